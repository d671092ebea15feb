"""The rule for who gives way, and where to.

1. A robot takes the quickest route that keeps clear of the routes of all robots of higher rank.
2. If there is none it waits, off their routes.
3. If it cannot get off them, as in a dead end, it takes the highest rank until it has.
4. If there is no room off their routes, it pulls over to a wall, and they treat it as an obstacle.
"""

from __future__ import annotations

import random
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from dmpc_ros.floor.messages import Kind, Level, Rank
from dmpc_ros.floor.plane import Points
from dmpc_ros.floor.routes.routing import Request, Routing
from dmpc_ros.floor.routes.track import Claim, standing
from dmpc_ros.floor.traffic.timetable import Timetable
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array

_MEMORY = 500  # radii; an escape is remembered for as long as driving this far takes
_MOST_ESCAPES = 12  # after which a robot stays where it is, and says who is in its way


class Verdict(NamedTuple):
    """What a robot does next."""

    kind: Kind
    corners: Array
    rank: Rank
    cleared: dict[int, int]  # the numbers of the trips that it keeps clear of, by robot
    arrives: bool = False  # whether the route ends at the destination
    yields_to: int | None = None  # if it does not, the robot that is the reason
    searched: bool = False  # whether it is more than a straight line
    pulls_over: bool = False  # whether the route ends against a wall, to stay there


class RightOfWay:
    """One robot's rank, and its search for a route under the rule."""

    def __init__(self, view: RobotView, timetable: Timetable) -> None:
        self._view, self._timetable = view, timetable
        self._random = random.Random(view.index)
        self._escapes: list[float] = []  # when it took the highest rank
        self._passers: dict[int, Claim] = {}  # the routes that it is getting off
        self._escape: Rank | None = None
        self.own: Rank = self._rank(Level.PARKED, 0.0)

    @property
    def rank(self) -> Rank:
        """Its own rank, or the one that it has taken."""
        return self._escape or self.own

    def enter(self, level: Level, now: float, metres: float = 0.0) -> None:
        """Join the end of a level. Of trips that start at once, the shorter comes first."""
        self.own = self._rank(level, now + 1e-6 * metres)
        self.end_escape()
        if level is Level.TRAVELLING:
            self._escapes = []

    def end_escape(self) -> None:
        """Give the highest rank back."""
        self._escape, self._passers = None, {}

    def route(
        self,
        routing: Routing,
        place: complex,
        times: tuple[float, float],
        end: complex,
        wedged: bool,
    ) -> Generator[int, None, Verdict]:
        """Apply the rule. `times` are the present, and the time at which a route would start.

        A robot is `wedged` if its last routes proved undrivable. It then gets off those beside it.
        """
        (now, start), rank = times, self.rank
        request, claims, cleared = self._request(rank, place, start)
        reach, here, timetable = self._view.robot.reach, np.array([place]), self._timetable
        passers = self._passers | {
            robot: timetable.claim(trip, rank)
            for robot, trip in timetable.trips.items()
            if wedged and abs(trip.place - place) < 1.5 * (reach + trip.reach)
        }
        if not passers and (corners := (yield from routing.to(request, end))) is not None:
            return Verdict(
                Kind.TIMED,
                self._in_lane(routing, request, corners),
                rank,
                cleared,
                True,
                searched=True,
            )
        passers |= {i: claim for i, claim in claims.items() if claim.touches(here, reach).any()}
        if not passers:
            reason = min(claims, key=lambda i: abs(claims[i].points[-1] - end), default=None)
            return Verdict(Kind.TIMED, standing(place, start), rank, cleared, yields_to=reason)
        memory = _MEMORY * reach / self._view.robot.speed[1]
        self._escapes = [each for each in self._escapes if each > now - memory]
        # The same refuge might fail in the same way, so each further escape draws a further one.
        further = 4 * reach * len(self._escapes) * self._random.random()
        reason = next(reversed(passers))
        corners = yield from routing.aside(request, list(passers.values()), further)
        if corners is not None:
            return Verdict(Kind.TIMED, corners, rank, cleared, yields_to=reason)
        above = self._timetable.above(rank)
        changed = {i: trip.number for i, trip in above.items()} != cleared
        if changed or any(trip.kind is Kind.UNSETTLED for trip in above.values()):
            return Verdict(Kind.UNSETTLED, standing(place, start), rank, cleared, yields_to=reason)
        verdict = yield from self._force(routing, place, times, passers, further)
        return verdict._replace(yields_to=reason)

    def _force(
        self,
        routing: Routing,
        place: complex,
        times: tuple[float, float],
        passers: dict[int, Claim],
        further: float,
    ) -> Generator[int, None, Verdict]:
        """Take the highest rank, to go to a refuge or a wall. If neither is left, stay."""
        (now, start), routes, tries = times, list(passers.values()), len(self._escapes)
        top = float(Level.ESCAPING), 0.0, now, -float(self._view.index)
        request, _, cleared = self._request(top, place, start)
        self.end_escape()
        ways = (False, True) if tries % 4 < 3 else (True, False)
        for pulls_over in ways if tries < _MOST_ESCAPES else ():
            search = (
                routing.pull_over(request, routes)
                if pulls_over
                else routing.aside(request, routes, further)
            )
            if (corners := (yield from search)) is not None:
                self._escape, self._passers = top, passers
                self._escapes.append(now)
                return Verdict(Kind.TIMED, corners, top, cleared, pulls_over=pulls_over)
        return Verdict(Kind.FIXED, standing(place, start), self.own, {})

    def direct(
        self, routing: Routing, place: complex, start: float, waypoints: Points
    ) -> Verdict | None:
        """Return the straight line through the waypoints, if the rule allows it."""
        request, _, cleared = self._request(self.own, place, start)
        corners = None if self._escape else routing.direct(request, waypoints)
        if corners is not None and len(waypoints) == 1:
            corners = self._in_lane(routing, request, corners)
        return None if corners is None else Verdict(Kind.TIMED, corners, self.own, cleared, True)

    def _in_lane(self, routing: Routing, request: Request, corners: Array) -> Array:
        if len(self._view.names) == 1:
            return corners
        sizes = [trip.reach for trip in self._timetable.trips.values()]
        return routing.keep_right(request, corners, max(sizes, default=self._view.robot.reach))

    def _request(
        self, rank: Rank, place: complex, start: float
    ) -> tuple[Request, dict[int, Claim], dict[int, int]]:
        timetable, above = self._timetable, self._timetable.above(rank)
        claims = {robot: timetable.claim(trip, rank) for robot, trip in above.items()}
        request = Request(place, start, list(claims.values()), timetable.bystanders(rank))
        return request, claims, {robot: trip.number for robot, trip in above.items()}

    def _rank(self, level: Level, since: float) -> Rank:
        robot = self._view.robot  # one that `stays` comes last, as nobody can pass it afterwards
        return (
            float(level),
            0.0 if robot.stays else robot.priority,
            -since,
            -float(self._view.index),
        )
