"""Mobile bases in ir-sim, behind the topics that real ones have. It imports nothing of dmpc_ros."""

import itertools
import math

import irsim
import numpy as np
import yaml
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry


class Bases:
    """Each keeps a command for half a second, as `diff_drive_controller` does, and then stops.

    Every second one takes `TwistStamped`. `robots` has ir-sim's kinematics and a start by name.
    """

    tick = 0.02  # seconds

    def __init__(self, node, folder, robots, radius, clock, every, obstacles=(), sensors=()):
        world = {"height": 20, "width": 20, "offset": [-10, -10], "step_time": self.tick}
        described = [
            {"kinematics": {"name": kind}, "shape": {"name": "circle", "radius": radius}}
            | {"state": list(start), "goal": [50, 50, 0], "vel_min": [-1, -3], "vel_max": [1, 3]}
            | {"acce": [4, 30 if kind == "diff" else 4], "sensors": list(sensors)}
            for kind, start in robots.values()
        ]
        path = folder / "world.yaml"
        path.write_text(
            yaml.safe_dump(
                {"world": world, "robot": described, "obstacle": list(obstacles) or None}
            )
        )
        self._world = irsim.make(str(path), display=False, disable_all_plot=True, log_level="ERROR")
        self.bodies = dict(zip(robots, self._world.robot_list, strict=True))
        self.frames = dict.fromkeys(robots, "map")
        self.timeout = 0.5  # seconds for which a base keeps its command
        self.frozen = {}  # by robot: the odometry that it repeats
        self.odometry, self.least_gap, self.collided = {}, math.inf, False
        self._kinds, self._radius = {name: kind for name, (kind, _) in robots.items()}, radius
        self._now, self._time = clock.time, clock.time()
        self._commands = {name: (-math.inf, Twist()) for name in robots}
        self._node, self._odometers = node, {}
        self._advertise()
        for name, kind in zip(robots, itertools.cycle((Twist, TwistStamped))):
            node.create_subscription(kind, f"/{name}/cmd_vel", self._drive(name), 10)
        every(self.tick, self._tick)

    def place(self, name):
        return self.bodies[name].state.ravel()[:2]

    def speed(self, name):
        return float(np.abs(self.bodies[name].velocity).max())

    def _advertise(self):
        for name in self.bodies:
            self._odometers[name] = self._node.create_publisher(Odometry, f"/{name}/odom", 10)

    def _drive(self, name):
        def on_command(message):
            self._commands[name] = self._now(), getattr(message, "twist", message)

        return on_command

    def _action(self, name):
        heard_at, twist = self._commands[name]
        second = twist.angular.z if self._kinds[name] == "diff" else twist.linear.y
        return np.array([[twist.linear.x], [second]]) * (self._time < heard_at + self.timeout)

    def _tick(self):
        while self._time + self.tick <= self._now():
            self._world.step(list(map(self._action, self.bodies)), list(range(len(self.bodies))))
            self._time += self.tick
            self.collided |= any(body.collision for body in self.bodies.values())
            for a, b in itertools.combinations(map(self.place, self.bodies), 2):
                self.least_gap = min(self.least_gap, math.dist(a, b) - 2 * self._radius)
        self._publish()

    def _publish(self):
        for name, body in self.bodies.items():
            message = self.odometry[name] = Odometry()
            stamp, pose = message.header.stamp, message.pose.pose
            stamp.sec, stamp.nanosec = divmod(int(self._time * 1e9), 10**9)
            message.header.frame_id = self.frames[name]
            pose.position.x, pose.position.y, heading = map(float, body.state.ravel()[:3])
            pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
            self._odometers[name].publish(self.frozen.get(name, message))
