"""Remembers the laser's returns that are neither a known wall nor a robot of the fleet."""

from __future__ import annotations

import cmath
import math

import numpy as np

from dmpc_ros.floor.ground.ground import Ground
from dmpc_ros.floor.ground.walls import NO_WALLS, Walls, discs
from dmpc_ros.floor.laser.scan import Scan
from dmpc_ros.floor.plane import Points
from dmpc_ros.floor.pose import PoseTracker
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array, Mask

CELL = 0.05  # metres; one return is kept for each square of this side
BERTH = 0.05, 0.1  # metres kept from a return, beyond the margin: at least, and when going round
STAYS, FORGOTTEN = 1.0, 60.0  # seconds until a robot goes round a return, or drops an unseen one
_STALE = 1.0, 3  # a scan is stale after these seconds, and these periods
_SWAY = 0.03, 0.05  # a beam's bearing may be off by these radians, and by these seconds of turning


class Sightings:
    """`all` is what the robot stops for, and `lasting` the part of it that it goes round."""

    def __init__(self, view: RobotView, needed: bool) -> None:
        """`needed` says that the robot may not drive without scans."""
        self._view, self.needed = view, needed
        robot = view.robot
        braking = robot.speed[1] * (
            robot.watchdog + view.period * robot.speed[1] / robot.speed_change
        )
        self._range = robot.reach + max(2.5, 2 * braking)
        self._scan: Scan | None = None  # one that waits for `new_step`
        self._scanned_at = -math.inf
        self._points: Points = np.zeros(0, complex)
        self._first = self._last = np.zeros(0)  # when each was seen
        self.all = self.lasting = NO_WALLS
        self.fault: str | None = None  # why the robot may not drive

    def see(self, scan: Scan) -> None:
        """Take the newest scan."""
        self._scan, self.needed = scan, True

    def new_step(self, now: float, tracker: PoseTracker, ground: Ground, fleet: Walls) -> None:
        """Work in a new scan, if there is one. `fleet` covers the other robots."""
        scan, self._scan = self._scan, None
        if scan is not None and not np.isnan(scan.ranges).all():
            self._scanned_at = now - scan.age
            self._merge(scan, now, tracker, ground, fleet)
        self.fault = None
        if (
            not 0
            <= now - self._scanned_at + self._view.period
            <= max(_STALE[0], _STALE[1] * self._view.period) + self._view.period
        ):
            self.fault = (
                "its scan is stale" if self._scanned_at > -math.inf else "it has no scan yet"
            )

    def _merge(
        self, scan: Scan, now: float, tracker: PoseTracker, ground: Ground, fleet: Walls
    ) -> None:
        x, y, heading = tracker.before(scan.age).tolist()
        robot, turned = self._view.robot, cmath.exp(1j * heading)
        origin = complex(x, y) + complex(*scan.origin) * turned
        hit = scan.ranges < min(scan.longest, self._range)
        points = origin + scan.ranges[hit] * np.exp(1j * scan.angles[hit]) * turned
        turning = abs(tracker.last_command[1]) * robot.differential
        doubt = robot.margin + 1.5 * CELL + (_SWAY[0] + _SWAY[1] * turning) * scan.ranges[hit]
        new = ground.field.nearest(points, 2 * doubt.max(initial=CELL))[0] > doubt
        new &= ~ground.is_wall(points) & (np.abs(points - complex(x, y)) > robot.radius)
        new &= (fleet.distances(points[:, None]) > doubt[:, None]).all(axis=1)
        points = (np.round(points[new] / CELL) * CELL).astype(complex)

        kept = (self._last > now - FORGOTTEN) & ~_seen_through(
            scan, (self._points - origin) / turned
        )
        kept &= np.abs(self._points - complex(x, y)) > robot.radius
        kept &= ground.field.nearest(self._points, 2 * CELL)[0] > CELL  # a new map may have them
        kept |= np.isin(self._points, points)
        old, first = self._points[kept], self._first[kept]
        # A return beside an older one belongs to the same thing, if that has stayed.
        beside = np.abs(points[:, None] - self.lasting.starts) < 3 * CELL
        since = np.append(first, np.where(beside.any(axis=1), now - STAYS, now))
        until = np.append(self._last[kept], np.full(len(points), now))
        self._points, cells = np.unique(np.append(old, points), return_inverse=True)
        self._first, self._last = np.full(len(self._points), np.inf), np.zeros(len(self._points))
        np.minimum.at(self._first, cells, since)
        np.maximum.at(self._last, cells, until)
        self.all = discs(self._points, BERTH[0])
        lasting = self._points[self._last - self._first >= STAYS - 1e-9]
        if not np.array_equal(lasting, self.lasting.starts):
            self.lasting = discs(lasting, BERTH[1])


def _seen_through(scan: Scan, points: Points) -> Mask:
    """Say of points, relative to the laser, whether the beams on both sides went well past them."""
    valid = ~np.isnan(scan.ranges)
    bearings = np.angle(np.exp(1j * scan.angles[valid]))
    order = np.argsort(bearings)
    bearings, ranges = bearings[order], np.minimum(scan.ranges[valid][order], scan.longest)
    after = bearings.searchsorted(np.angle(points))
    sides = np.array([after - 1, after % len(bearings)])
    gap: Array = (bearings[sides[1]] - bearings[sides[0]]) % math.tau
    step = np.median(np.abs(np.diff(scan.angles))) if len(scan.angles) > 1 else 0.0
    return np.asarray((gap <= 5 * step) & (ranges[sides].min(axis=0) > np.abs(points) + 2 * CELL))
