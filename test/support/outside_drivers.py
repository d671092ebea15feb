"""Drivers as a user has them. They import nothing of dmpc_ros.

A `clock` has `time()`, and `every(seconds, action)` makes a timer on that clock.
"""

import math
import time
from collections import deque

from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray


class TankRig:
    """Double tanks under Torricelli's law, in continuous time, with all levels on one topic."""

    def __init__(self, node, levels, period, clock=time, every=None):
        self.levels = {name: list(pair) for name, pair in levels.items()}
        self.commands = {name: [] for name in levels}  # (wall time, inflow)
        self.silent, self.broken = set(), set()
        self._inflows = dict.fromkeys(levels, 0.0)
        self._period, self._now, self._last = period, clock.time, clock.time()
        self._sensors = node.create_publisher(
            JointState, "/rig/joint_states", qos_profile_sensor_data
        )
        for i, name in enumerate(levels):
            qos = qos_profile_sensor_data if i % 2 else 10  # best effort, or reliable
            topic = f"/rig/{name}/commands"
            node.create_subscription(Float64MultiArray, topic, self._pump(name), qos)
        (every or node.create_timer)(0.02, self._tick)

    def _pump(self, name):
        def on_command(message):
            self._flow()
            (self._inflows[name],) = message.data
            self.commands[name].append((self._now(), message.data[0]))

        return on_command

    def _flow(self):
        now = self._now()
        steps, self._last = (now - self._last) / self._period, now
        for name, (h1, h2) in self.levels.items():
            between = 0.15 * math.copysign(math.sqrt(abs(h1 - h2)), h1 - h2)
            h1 += steps * (0.3 * self._inflows[name] - between)
            h2 += steps * (between - 0.1125 * math.sqrt(h2))
            self.levels[name] = [max(h1, 0.0), max(h2, 0.0)]

    def _tick(self):
        self._flow()
        for name, (h1, h2) in self.levels.items():
            if name not in self.silent:
                lower = math.nan if name in self.broken else h2
                joints = [f"{name}_lower", "valve", f"{name}_upper"]
                self._sensors.publish(JointState(name=joints, position=[lower, 7.0, h1]))

    def stop(self, name):
        """Stop a pump, as its watchdog does."""
        self._pump(name)(Float64MultiArray(data=[0.0]))

    def inflow(self, name, moment):
        """Return what a pump had been told at a moment of the wall clock."""
        return next((q for when, q in reversed(self.commands[name]) if when <= moment), 0.0)


class Robots:
    """Robots that move at the commanded velocity. Their stamped poses come `latency` late."""

    def __init__(self, node, places, clock, every, latency):
        self.places = {name: list(place) for name, place in places.items()}
        self.history = []
        self.twists = {name: TwistStamped() for name in places}
        self._now, self._last, self._latency = clock.time, clock.time(), latency
        self._on_the_way = deque()
        self._poses = {n: node.create_publisher(PoseStamped, f"/{n}/pose", 10) for n in places}
        for name in places:
            node.create_subscription(TwistStamped, f"/{name}/cmd_vel", self._drive(name), 10)
        every(0.02, self._tick)

    def _drive(self, name):
        def on_twist(message):
            self._move()
            self.twists[name] = message

        return on_twist

    def _move(self):
        now = self._now()
        elapsed, self._last = now - self._last, now
        for name, place in self.places.items():
            place[0] += elapsed * self.twists[name].twist.linear.x
            place[1] += elapsed * self.twists[name].twist.linear.y

    def _tick(self):
        self._move()
        self.history.append({name: tuple(place) for name, place in self.places.items()})
        self._on_the_way.append((self._last, self.history[-1]))
        while self._on_the_way[0][0] < self._last - self._latency:
            taken, places = self._on_the_way.popleft()
            for name, (x, y) in places.items():
                pose = PoseStamped()
                pose.header.stamp.sec, pose.header.stamp.nanosec = divmod(int(taken * 1e9), 10**9)
                pose.pose.position.x, pose.pose.position.y = x, y
                self._poses[name].publish(pose)


class SimulatedRooms:
    """A simulator that owns /clock. Each room obeys dT/dt = (power − T) / 20 s."""

    def __init__(self, node, names, every, stride):
        self.now, self.paused = 1000.0, True
        self.temperatures = dict.fromkeys(names, 0.0)
        self.commands = {name: [] for name in names}  # (simulated time, power)
        self._stride = stride
        self._clock = node.create_publisher(Clock, "/clock", 10)
        self._sensors = {n: node.create_publisher(Float64, f"/{n}/sensor", 10) for n in names}
        for name in names:
            node.create_subscription(Float64, f"/{name}/heater", self._heater(name), 10)
        every(0.01, self._tick)

    def _heater(self, name):
        return lambda message: self.commands[name].append((self.now, message.data))

    def _tick(self):
        stride = 0.0 if self.paused else self._stride
        self.now += stride
        for name, commands in self.commands.items():
            power = commands[-1][1] if commands else 0.0
            self.temperatures[name] += stride * (power - self.temperatures[name]) / 20
            self._sensors[name].publish(Float64(data=self.temperatures[name]))
        clock = Clock()
        clock.clock.sec, clock.clock.nanosec = divmod(round(self.now * 1e9), 10**9)
        self._clock.publish(clock)
