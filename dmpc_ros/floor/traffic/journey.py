"""One route while a robot is on it: its progress, and whether it still holds."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.floor.ground.walls import Walls
from dmpc_ros.floor.messages import Kind, Level
from dmpc_ros.floor.plane import Points, as_points
from dmpc_ros.floor.routes.track import Claim
from dmpc_ros.floor.traffic.follower import Follower
from dmpc_ros.floor.traffic.right_of_way import Verdict
from dmpc_ros.floor.traffic.timetable import Timetable
from dmpc_ros.floor.view import RobotView

RETRY = 2.0  # seconds after which a robot that waits for a route searches again
_FRESH = 1.0  # seconds for which a route is improved, and not only mended


class Journey:
    """A `Verdict` that is being carried out."""

    def __init__(self, view: RobotView, timetable: Timetable, verdict: Verdict, step: int) -> None:
        self._robot, self._timetable = view.robot, timetable
        self.verdict, self.kind, self.number = verdict, verdict.kind, step
        self.since = step * view.period
        self.follower = Follower(view, verdict.corners)
        self.via: Points = as_points(verdict.corners[1:-1])  # on open floor: the way round blockers
        self.stalled = 0.0  # seconds without progress
        self._least = math.inf  # the fewest metres to go so far
        self._known = set(timetable.trips)  # the robots that it had heard of

    def clock(self, now: float) -> float:
        """Return the time at which a new route would start. One under way keeps its lag."""
        track, passed = self.follower.track, self.follower.passed
        if self.follower.at_end or self.kind is Kind.LOOSE:
            return now
        return float(min(max(now, track.times[passed]), track.until[passed]))

    @property
    def tolerance(self) -> float:
        """The metres within which the robot must come to the end of the route."""
        robot = self._robot
        if self.verdict.pulls_over:
            return 0.02 * robot.reach + robot.margin / 4
        near = 0.4 * robot.reach + 0.8 * robot.margin
        return min(near, robot.goal_tolerance) if self.verdict.arrives else near

    def note_progress(self, left: float, excused: bool) -> None:
        """Take the metres still to go, and whether there is a good reason to stand."""
        if excused or left < self._least - self._robot.reach / 2:
            self._least, self.stalled = min(left, self._least), 0.0

    def cut_corners(self, place: complex, blockers: Walls) -> None:
        """Drop the corners of `via` that have been passed. The goal's path follows the last."""
        corners = np.append(self.via, as_points(self.verdict.corners[-1]))
        clear = blockers.clearances(place, corners) >= self._kept_from(blockers, place)
        clear[1:] |= np.abs(self.via - place) < self._robot.reach / 2
        self.via = self.via[np.flatnonzero(clear).max(initial=0) :]

    def is_cut(self, place: complex, blockers: Walls) -> bool:
        """Say whether a blocker lies on the rest of a timed route."""
        rest = self.follower.track.points[self.follower.passed + 1 :, None]
        return bool((blockers.distances(rest) < self._kept_from(blockers, place)).any())

    def is_void(self, place: complex, now: float, leeway: float) -> bool:
        """Say whether a timed route has ended short, has been left, or clashes with another."""
        verdict, follower, timetable = self.verdict, self.follower, self._timetable
        above, robot = timetable.above(verdict.rank), self._robot
        if follower.at_end and not (verdict.arrives or verdict.pulls_over):
            numbers = {index: trip.number for index, trip in above.items()}
            if verdict.rank[0] == Level.ESCAPING or now > self.since + RETRY:
                return True
            if self.kind is Kind.UNSETTLED or numbers.keys() != verdict.cleared.keys():
                return numbers != verdict.cleared
        if abs(place - follower.track.points[follower.passed]) > 2 * robot.reach + robot.margin:
            return True
        if not follower.at_end and not self._known >= timetable.trips.keys():
            self._known = set(timetable.trips)
            if self.is_cut(place, timetable.bystanders(verdict.rank)):
                return True
        for index, trip in above.items():
            if verdict.cleared.get(index) != trip.number:
                if index in verdict.cleared and verdict.searched and now < self.since + _FRESH:
                    return True  # it may be waiting, or going round, for a route that is no more
                own = Claim(follower.track, follower.passed, place)
                if timetable.claim(trip, verdict.rank).clashes(own, 0.3 * leeway):
                    return True
                verdict.cleared[index] = trip.number
        return False

    def _kept_from(self, walls: Walls, place: complex) -> float:
        return float(0.98 * walls.distances(place).min(initial=self._robot.reach))
