"""The other robots' latest trips: who goes first, who makes way, and who will not move."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from dmpc_ros.floor.ground.walls import Walls, discs
from dmpc_ros.floor.messages import START, Kind, Level, Rank, Table, Trip
from dmpc_ros.floor.plane import Points, as_points
from dmpc_ros.floor.regions import circles
from dmpc_ros.floor.routes.track import PASSING, Claim, Track
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array, Ints

_GONE = 1.0, 8  # a robot that sends no trip for these seconds, and these steps, will not make way
_DWELL = 1.0  # seconds at its goal, before a robot can be asked to make way


class Timetable:
    """Trips by robot index. Any of them may be old, which only makes this robot wait longer."""

    def __init__(self, view: RobotView) -> None:
        self._index, self._reach = view.index, view.robot.reach
        self._patience = max(_GONE[0] / view.period, _GONE[1])
        self._heard = np.full(len(view.names), np.nan)  # the step in which its last news came
        self._tracks: dict[int, tuple[int, Track]] = {}
        self._step = 0
        self.trips: dict[int, Trip] = {}
        self._gone: dict[int, tuple[complex, float]] = {}  # the discs round their reservations
        self._newest: dict[int, int] = {}

    def hear(self, trips: Iterable[Trip]) -> None:
        """Keep each robot's newest trip."""
        for trip in trips:
            is_new = self._newest.get(trip.robot, -1) < trip.step <= self._step + self._patience
            if is_new and trip.robot != self._index:
                self.trips[trip.robot], self._newest[trip.robot] = trip, trip.step
                self._heard[trip.robot] = self._step

    def new_step(self, step: int, table: Table) -> None:
        """Note which robots have fallen silent."""
        known = table.words[START] > 0
        known[self._index], self._step = False, step
        self._heard[~known | np.isnan(self._heard)] = step
        gone = np.flatnonzero(self._heard < step - self._patience).tolist()
        self._gone = {}
        for robot in gone:
            centre, radius = circles(table.regions[robot, 0])
            self._gone[robot] = complex(as_points(centre)), float(radius)
            self.trips.pop(robot, None)

    def fixed(self) -> dict[int, tuple[complex, float]]:
        """Return the centre and radius of each robot that will not make way."""
        stay = {i: (t.place, t.reach) for i, t in self.trips.items() if t.kind is Kind.FIXED}
        return self._gone | stay

    def above(self, rank: Rank) -> dict[int, Trip]:
        """Return the trips that one of this rank must keep clear of."""
        timed = Kind.TIMED, Kind.UNSETTLED
        return {i: t for i, t in self.trips.items() if t.kind in timed and t.rank > rank}

    def bystanders(self, rank: Rank) -> Walls:
        """Return the robots that stand, and would have to make way for one of this rank."""
        above = self.above(rank)
        found = [t for i, t in self.trips.items() if len(t.corners) == 1 and i not in above]
        return _discs([trip for trip in found if trip.kind is not Kind.FIXED])

    def bodies(self) -> tuple[list[int], Walls]:
        """Return the robots whose trips are known, and their discs."""
        return list(self.trips), _discs(list(self.trips.values()))

    def claim(self, trip: Trip, rank: Rank) -> Claim:
        """Return what a robot of this rank must keep clear of, of a trip.

        Only one that is travelling may count on another to make way at its goal. Were those that
        make way to do so too, two could take turns at it for ever.
        """
        dwell = _DWELL if trip.yields and rank[0] == Level.TRAVELLING else np.inf
        return Claim(self._track(trip), trip.passed, trip.place, dwell)

    def timed_near(self, corners: Points, moving: bool) -> bool:
        """Say whether a timed route comes near a polyline; if `moving`, one that goes somewhere."""
        line = Walls(corners[:-1], corners[1:], np.zeros(len(corners) - 1))
        for trip in self.trips.values():
            if trip.kind is Kind.TIMED and (len(trip.corners) > 1 or not moving):
                points = self._track(trip).points[trip.passed :, None]
                if (line.distances(points) < 1.5 * (self._reach + trip.reach)).any():
                    return True
        return False

    def first_wait(self, points: Points, times: Array) -> tuple[int, int | None]:
        """Return how many samples of a route the robot may enter now, and whom it then waits for.

        It may not enter one that another robot is due to have left, and has not. So it waits only
        for a robot that is due at an earlier time than itself, and waits cannot form a circle.
        """
        free, awaited, span = len(points), None, np.abs(points - points[0]).max()
        for robot, trip in self.trips.items():
            if trip.kind is not Kind.TIMED or len(trip.corners) == 1:
                continue
            track, room = self._track(trip), PASSING * (self._reach + trip.reach)
            due = slice(trip.passed, int(track.until.searchsorted(times[-1])))
            near: Ints = np.flatnonzero(np.abs(track.points[due] - points[0]) < span + room)
            if len(near):
                taken = np.abs(points[:, None] - track.points[due][near]) < room
                taken = (taken & (track.until[due][near] < times[:, None])).any(axis=1)
                if taken[:free].any():
                    free, awaited = int(taken.argmax()), robot
        return free, awaited

    def _track(self, trip: Trip) -> Track:
        number, track = self._tracks.get(trip.robot, (None, None))
        if track is None or number != trip.number:
            track = Track(trip.corners, trip.reach)
            self._tracks[trip.robot] = trip.number, track
        return track


def _discs(trips: list[Trip]) -> Walls:
    return discs(np.array([t.place for t in trips], complex), np.array([t.reach for t in trips]))
