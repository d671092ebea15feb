"""Keeps one robot's trip up to date: it decides when to plan, and spreads the work over steps."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from dmpc_ros.floor.ground.ground import Ground
from dmpc_ros.floor.ground.walls import NO_WALLS, Walls
from dmpc_ros.floor.messages import Kind, Trip
from dmpc_ros.floor.plane import Points
from dmpc_ros.floor.traffic.blockers import Blockers
from dmpc_ros.floor.traffic.follower import Follower
from dmpc_ros.floor.traffic.goal import Goal
from dmpc_ros.floor.traffic.right_of_way import Level, RightOfWay, Verdict
from dmpc_ros.floor.traffic.routing import Routing
from dmpc_ros.floor.traffic.timetable import Timetable
from dmpc_ros.floor.traffic.track import Claim, standing
from dmpc_ros.floor.view import RobotView

ROOMY = 3.0  # radii from every wall; on such a way the prices alone keep robots apart
_WORK = 20_000  # states searched for each second of a period; about a quarter of it on a laptop
_RETRY = 2.0  # seconds without progress, after which a robot plans anew


class Navigator:
    """Call `new_step` in each step with a pose. `trip` is then what the others are told."""

    def __init__(self, view: RobotView, goal: Goal, timetable: Timetable, stopping: float) -> None:
        """`stopping` is the length of a reservation, in seconds at full speed."""
        robot = view.robot
        self._view, self._goal, self._timetable = view, goal, timetable
        self._leeway = max(stopping + 2 * view.period, 1.5 * robot.reach / robot.speed[1])
        turning = math.pi / min(map(abs, robot.turn_rate)) if robot.differential else 0.0
        self._patience = max(_RETRY, 5 * self._leeway) + turning
        self._rule, self._blockers = RightOfWay(view, timetable), Blockers(view, timetable)
        self._routing: Routing | None = None
        self._job: Generator[int, None, Verdict] | None = None
        self._verdict = Verdict(Kind.UNSETTLED, standing(0j, 0.0), self._rule.own, {})
        self.follower = Follower(view, self._verdict.corners)
        self._order = -1  # the number of the goal that the trip is for
        self._waypoints = 0  # how many are left when the trip's own are passed
        self._step = self._number = 0
        self._known: set[int] = set()  # the robots that it had heard of when it planned
        self._place, self._planned_at, self._checked = 0j, -math.inf, NO_WALLS
        self._least, self._stalled = math.inf, 0.0  # metres to go so far, and seconds since then
        self.end = 0j  # where the way to the goal ends
        self.blocked = False  # whether that is short of the goal
        self.obstruction: int | None = None  # then the robot to blame, or UNMAPPED
        self.parked = False  # whether it has reached `end`, and has no need to move

    @property
    def kind(self) -> Kind:
        """How the robot moves now."""
        return self._verdict.kind

    @property
    def yields_to(self) -> int | None:
        """The robot for whose sake this one is not on its way."""
        return None if self._verdict.arrives else self._verdict.yields_to

    @property
    def left(self) -> float:
        """The metres still to go, as far as the way is known."""
        path = self._goal.path
        if self.kind is Kind.LOOSE or not self._verdict.arrives or self.follower.at_end:
            return float(np.abs(np.diff(path, prepend=self._place)).sum())
        return self.follower.left + float(np.abs(np.diff(path[-1 - self._waypoints :])).sum())

    def is_for(self, goal: Goal) -> bool:
        """Say whether the trip is for the goal's latest order."""
        return self._order == goal.number

    def trip(self) -> Trip:
        """Return this step's trip."""
        view, verdict, goal = self._view, self._verdict, complex(self._goal.path[-1])
        header = view.index, self._step, self._number, verdict.kind, self.follower.passed
        return Trip(*header, view.robot.reach, self._place, goal, verdict.rank, verdict.corners)

    def new_step(
        self, step: int, ground: Ground, places: Points, unmapped: tuple[Walls, Walls], able: bool
    ) -> None:
        """`places` are where the robot is and would come to rest; `able`, whether it got its votes.

        `unmapped` is all that the laser sees, and the part of it that stays.
        """
        view, goal, (place, rest) = self._view, self._goal, places.tolist()
        self._step, self._place, now = step, place, step * view.period
        goal.advance(place, rest)
        self._blockers.update(place, goal.path[-1], unmapped[1])
        anew = (
            self._routing is None
            or self._routing.ground is not ground
            or self._order != goal.number
        )
        if self._routing is None or self._routing.ground is not ground:
            self._routing = Routing(ground, view.robot, self._leeway)
        if self._order != goal.number:
            self._order, self.parked, self.blocked = goal.number, False, False
            self._rule.enter(Level.TRAVELLING, now, abs(goal.path[-1] - place))
            self._adopt(Verdict(Kind.LOOSE, standing(place, now), self._rule.own, {}))
        self._stalled += view.period * able
        if self._job is None:
            self._routing.set_blockers(self._blockers.walls)
        if anew or (self._job is None and self._is_outdated(now)):
            self._job = self._plan(self._routing, place, now)
        self._work(now)
        if self.kind is Kind.TIMED:
            self.follower.advance(place, self._timetable, unmapped[0])
        self._note_progress(now)

    def _work(self, now: float) -> None:
        """Search for as long as a step allows. Until a search ends, the robot stands."""
        work = _WORK * self._view.period
        try:
            while self._job is not None and work > 0:
                work -= next(self._job)
        except StopIteration as done:
            self._job, self._planned_at = None, now
            self._adopt(done.value)
        if self._job is not None and self.kind is not Kind.UNSETTLED:
            self._adopt(
                Verdict(
                    Kind.UNSETTLED, standing(self._place, self._clock(now)), self._verdict.rank, {}
                )
            )

    def _adopt(self, verdict: Verdict) -> None:
        stands = len(verdict.corners) == len(self._verdict.corners) == 1
        if not (stands and verdict.kind is self.kind is Kind.UNSETTLED):
            self._number = self._step
        self._verdict, self.follower = verdict, Follower(self._view, verdict.corners)
        self._least, self._stalled = math.inf, 0.0

    def _clock(self, now: float) -> float:
        """Return the time at which a new route starts. One under way keeps its lag."""
        track, passed = self.follower.track, self.follower.passed
        return (
            now if self.follower.at_end else min(max(now, track.times[passed]), track.until[passed])
        )

    def _plan(self, routing: Routing, place: complex, now: float) -> Generator[int, None, Verdict]:
        goal, rule = self._goal, self._rule
        start, self._checked = self._clock(now), self._blockers.walls
        routing.set_blockers(self._checked)
        self._known = set(self._timetable.trips)
        if self.parked:
            self.parked = False
            rule.enter(Level.MAKING_WAY, now)
        if self.kind is Kind.TIMED and self.follower.at_end:
            rule.end_escape()
        ahead = goal.ahead(place)
        self._waypoints, self.end = len(goal.path) - len(ahead), complex(ahead[-1])
        if self.kind is Kind.LOOSE and self._stalled < self._patience and self._has_room(place):
            self.blocked = False
            return Verdict(Kind.LOOSE, standing(place, now), rule.own, {}, arrives=True)
        if (verdict := rule.direct(routing, place, start, ahead)) is not None:
            self.blocked = False
            return verdict
        while len(goal.path) > 1 and not routing.is_open(goal.path[[0, 0]], 1.0):
            goal.skip()
        waypoint, self._waypoints = complex(goal.path[0]), len(goal.path) - 1
        self.end, self.blocked, cause = yield from routing.destination(place, waypoint)
        self.obstruction = None if cause is None else self._blockers.owner(cause)
        return (yield from rule.route(routing, place, (now, start), self.end))

    def _has_room(self, place: complex) -> bool:
        assert self._routing is not None
        line = np.append(place, self._goal.ahead(place))
        return not self._timetable.timed_near(line, self.parked) and self._routing.is_open(
            line, ROOMY
        )

    def _is_outdated(self, now: float) -> bool:
        verdict, follower, robot = self._verdict, self.follower, self._view.robot
        place, age = self._place, now - self._planned_at
        if (
            self.parked
            and abs(place - self.end)
            > robot.goal_tolerance + 1.5 * robot.margin + 0.02 * robot.reach
        ):
            return True
        if verdict.kind is Kind.FIXED:
            return not self.parked and age > 3 * self._patience
        if self._stalled > self._patience:
            return True
        if self._checked is not self._blockers.walls and self._blockers_matter(age):
            return True
        if verdict.kind is Kind.LOOSE:
            line = np.append(place, self._goal.ahead(place))
            return len(self._goal.path) <= self._waypoints or self._timetable.timed_near(
                line, self.parked
            )
        above = self._timetable.above(verdict.rank)
        if not verdict.arrives and follower.at_end:
            numbers = {i: trip.number for i, trip in above.items()}
            waits = verdict.kind is Kind.UNSETTLED or (
                verdict.rank == self._rule.own and len(verdict.corners) == 1
            )
            if not waits or (numbers.keys() != verdict.cleared.keys()) or age > _RETRY:
                return True
            if verdict.kind is Kind.UNSETTLED:
                return numbers != verdict.cleared
        if verdict.arrives and len(self._goal.path) <= self._waypoints:
            return True
        if abs(place - follower.track.points[follower.passed]) > 2 * robot.reach + robot.margin:
            return True
        if not self.parked and not self._known >= self._timetable.trips.keys():
            self._known, bystanders = (
                set(self._timetable.trips),
                self._timetable.bystanders(verdict.rank),
            )
            if (bystanders.distances(follower.track.points[:, None]) < robot.reach).any():
                return True
        for index, trip in above.items():
            if verdict.cleared.get(index) != trip.number:
                own = Claim(follower.track, follower.passed, place)
                if self._timetable.claim(trip).clashes(own, 0.3 * self._leeway):
                    return True
                verdict.cleared[index] = trip.number
        return False

    def _blockers_matter(self, age: float) -> bool:
        """Say whether a change of the blockers cuts the way, or may have opened it."""
        if self.blocked:
            return age > _RETRY / 2
        walls, self._checked, follower = self._blockers.walls, self._blockers.walls, self.follower
        if self.parked:
            return False
        if self.kind is Kind.LOOSE:
            return not self._has_room(self._place)
        least = min(self._view.robot.reach, walls.distances(self._place).min(initial=np.inf))
        return bool(
            (
                walls.distances(follower.track.points[follower.passed + 1 :, None]) < 0.98 * least
            ).any()
        )

    def _note_progress(self, now: float) -> None:
        verdict, follower, robot = self._verdict, self.follower, self._view.robot
        loose = verdict.kind is Kind.LOOSE
        left = self.left if loose else follower.left
        waits = follower.in_turn and len(follower.ahead) < 3
        if (
            left < self._least - robot.reach / 2
            or self.parked
            or waits
            or (loose and left < robot.reach)
        ):
            self._least, self._stalled = min(left, self._least), 0.0
        last = self.blocked or len(self._goal.path) == 1
        there = verdict.arrives and last and (loose or left <= robot.goal_tolerance)
        if there and not self.parked and abs(self._place - self.end) <= robot.goal_tolerance:
            self.parked = True
            self._rule.enter(Level.PARKED, now)
            kind = Kind.FIXED if robot.stays and not self.blocked else verdict.kind
            self._adopt(Verdict(kind, standing(self._place, now), self._rule.own, {}, arrives=True))
