"""Robots with lidar in a building in ir-sim, behind the topics that Nav2's users have.

It imports nothing of dmpc_ros. Call `interfaces.load` before importing it.
"""

import array
import math

import numpy as np
from nav_msgs.msg import OccupancyGrid
from outside_nav2 import LATCHED, link, stamp
from outside_robots import Bases
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

LASER = (0.08, 0.0, math.pi / 2)  # on the robot: ahead of its centre, and facing left
CELL = 0.05
_LIDAR = {"name": "lidar2d", "range_min": 0.1, "range_max": 3.5, "angle_range": 6.25, "number": 180}
_SCALE, _CURL = 1.03, 0.02  # the odometry's errors: of distance, and in radians for each metre


def matrix(x, y, heading):
    cos, sin = math.cos(heading), math.sin(heading)
    return np.array([[cos, -sin, x], [sin, cos, y], [0, 0, 1]])


def planar(pose):
    return float(pose[0, 2]), float(pose[1, 2]), math.atan2(pose[1, 0], pose[0, 0])


def grid_of(walls):
    """Return the map of rectangles, each (left, bottom, right, top)."""
    (left, bottom, _, _), (_, _, right, top) = np.min(walls, axis=0), np.max(walls, axis=0)
    x, y = np.meshgrid(
        *(np.arange(a + CELL / 2, b, CELL) for a, b in ((left, right), (bottom, top)))
    )
    inside = np.any([(a < x) & (x < c) & (b < y) & (y < d) for a, b, c, d in walls], axis=0)
    grid = OccupancyGrid(data=array.array("b", (100 * inside).astype(np.int8).tobytes()))
    grid.header.frame_id, grid.info.resolution = "map", CELL
    grid.info.height, grid.info.width = inside.shape
    grid.info.origin.position.x, grid.info.origin.position.y = float(left), float(bottom)
    return grid


class Building(Bases):
    """Each robot has its own `tf`, whose odometry starts at 0 and drifts, and a `scan` at 5 Hz.

    Like AMCL, a localiser corrects the odometry in a jump every 2 s, and repeats that with each
    scan, dated a second ahead. Every second robot has its name before its frames, and its laser
    upside down. `people` are circles (x, y, radius) that no map shows. If `shared`, all
    robots have their names before their frames, and there is one `/tf` and one `/map`.
    """

    tick = 0.05

    def __init__(self, ros, clock, starts, radius, walls, people=(), shared=False):
        shapes = [
            ({"name": "rectangle", "length": c - a, "width": d - b}, (a + c) / 2, (b + d) / 2)
            for a, b, c, d in walls
        ] + [({"name": "circle", "radius": r}, x, y) for x, y, r in people]
        obstacles = [{"shape": shape, "state": [x, y, 0]} for shape, x, y in shapes]
        robots = {name: ("diff", start) for name, start in starts.items()}
        sensors = [_LIDAR | {"offset": list(LASER)}]
        self._odd, self._shared = list(starts)[1::2], shared
        super().__init__(ros.node, ros.folder, robots, radius, clock, ros.every, obstacles, sensors)
        self.grid, self.localised, self.scanning = grid_of(walls), True, True
        self.largest_jump, self.tracks = 0.0, {name: [] for name in starts}
        self._lasers = {name: body.sensors.pop() for name, body in self.bodies.items()}
        self._true = {name: matrix(*start) for name, start in starts.items()}
        self.odometry = {name: np.eye(3) for name in starts}
        self.corrections, self._rng = dict(self._true), np.random.default_rng(22)
        ros.every(0.2, self._scan)
        ros.every(2.0, self._localise)

    def heading(self, name):
        return planar(self._true[name])[2]

    def serve_map(self, grid=None):
        for publisher in self._maps:
            publisher.publish(grid or self.grid)

    def _frame(self, name, frame):
        return f"{name}/{frame}" if self._shared or name in self._odd else frame

    def _advertise(self):
        def each(kind, topic, qos):
            home = "" if self._shared and kind is not LaserScan else "/{}"
            names = {name: f"{home.format(name)}/{topic}" for name in self.bodies}
            return {n: self._node.create_publisher(kind, full, qos) for n, full in names.items()}

        self._tf = each(TFMessage, "tf", 100)
        self._scans = each(LaserScan, "scan", qos_profile_sensor_data)
        self._maps = each(OccupancyGrid, "map", LATCHED).values()
        for name, publisher in each(TFMessage, "tf_static", LATCHED).items():
            foot, base, laser = (self._frame(name, f) for f in ("footprint", "base_link", "laser"))
            fixed = [link(foot, base, (0, 0, 0)), link(base, laser, LASER, 0, name in self._odd)]
            publisher.publish(TFMessage(transforms=fixed))

    def _publish(self):
        for name, body in self.bodies.items():
            true = matrix(*body.state.ravel()[:3])
            x, y, turn = planar(np.linalg.solve(self._true[name], true))
            self.odometry[name] = self.odometry[name] @ matrix(_SCALE * x, y, turn + _CURL * x)
            self._true[name] = true
            self.tracks[name].append(planar(true)[:2])
            frames = self._frame(name, "odom"), self._frame(name, "footprint")
            moved = link(*frames, planar(self.odometry[name]), self._time)
            self._tf[name].publish(TFMessage(transforms=[moved]))

    def _localise(self):
        for name, odometry in self.odometry.items():
            believed = self._true[name] @ matrix(*self._rng.uniform(-0.01, 0.01, 3))
            before = planar(self.corrections[name] @ odometry)
            self.largest_jump = max(self.largest_jump, math.dist(before[:2], believed[:2, 2]))
            self.corrections[name] = believed @ np.linalg.inv(odometry)

    def _scan(self):
        for name, laser in self._lasers.items():
            if self.localised:
                correction = planar(self.corrections[name])
                ahead = link("map", self._frame(name, "odom"), correction, self._time + 1)
                self._tf[name].publish(TFMessage(transforms=[ahead]))
            if self.scanning:
                laser.step(self.bodies[name].state[:3])
                ranges = np.where(laser.range_data < laser.range_max, laser.range_data, np.inf)
                scan = LaserScan(angle_min=laser.angle_min, angle_increment=laser.angle_inc)
                scan.header.frame_id = self._frame(name, "laser")
                scan.header.stamp = stamp(self._time)
                scan.range_min, scan.range_max = laser.range_min, laser.range_max
                scan.ranges = array.array("f", ranges[::-1] if name in self._odd else ranges)
                self._scans[name].publish(scan)
