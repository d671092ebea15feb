"""Keeps one robot's trip up to date: it decides when to plan, and spreads the work over steps."""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np

from dmpc_ros.floor.ground.ground import Ground
from dmpc_ros.floor.ground.walls import NO_WALLS, Walls
from dmpc_ros.floor.messages import Kind, Level, Trip
from dmpc_ros.floor.plane import Points, as_points
from dmpc_ros.floor.routes.routing import Request, Routing
from dmpc_ros.floor.routes.terrain import Terrain
from dmpc_ros.floor.routes.track import standing
from dmpc_ros.floor.traffic.blockers import Blockers
from dmpc_ros.floor.traffic.goal import Goal
from dmpc_ros.floor.traffic.journey import RETRY, Journey
from dmpc_ros.floor.traffic.right_of_way import RightOfWay, Verdict
from dmpc_ros.floor.traffic.timetable import Timetable
from dmpc_ros.floor.view import RobotView

ROOMY = 3.0  # radii from every wall; on such a way the prices alone keep robots apart
_WORK = 20_000  # states searched for each second of a period; they take about a fifth of it

Job = Generator[int, None, Verdict]


class Navigator:
    """Call `new_step` in each step with a pose. `trip` is then what the others are told."""

    def __init__(self, view: RobotView, goal: Goal, ground: Ground, stopping: float) -> None:
        """`stopping` is the length of a reservation, in seconds at full speed."""
        robot = view.robot
        self._view, self._goal, self.timetable = view, goal, Timetable(view)
        # Seconds by which two routes keep apart, and those without progress before a new plan.
        self._leeway = max(stopping + 2 * view.period, 1.5 * robot.reach / robot.speed[1])
        turning = math.pi / min(map(abs, robot.turn_rate)) if robot.differential else 0.0
        self._patience = max(RETRY, 5 * self._leeway) + turning
        self._rule = RightOfWay(view, self.timetable)
        self._blockers, self._checked = Blockers(view, self.timetable), NO_WALLS
        self._routing = Routing(Terrain(ground, robot), robot, self._leeway)
        self._job: Job | None = None
        self._step, self._place, self._end = 0, 0j, 0j  # `_end` is where the way to the goal ends
        self._stalls, self._stalled_at = 0, 0j  # how many routes in a row failed, and where
        self._order = -1  # the number of the goal that the journey is for
        self._waypoints = 0  # how many are left when the journey's own are passed
        self.blocked = False  # whether the way ends short of the goal
        self.obstruction: int | None = None  # then the robot to blame, or UNMAPPED
        self.parked = False  # whether it has reached the end of the way
        self.journey = self._standing(Kind.UNSETTLED)

    @property
    def is_current(self) -> bool:
        """Whether the journey is for the goal's latest order."""
        return self._order == self._goal.number

    @property
    def way(self) -> Points:
        """On open floor, the corners of the way ahead."""
        return np.append(self.journey.via, self._goal.ahead(self._place))

    @property
    def left(self) -> float:
        """The metres still to go, as far as the way is known."""
        journey, path = self.journey, self._goal.path
        if journey.kind is Kind.TIMED and journey.verdict.arrives and not journey.follower.at_end:
            return journey.follower.left + float(
                np.abs(np.diff(path[-1 - self._waypoints :])).sum()
            )
        return float(np.abs(np.diff(np.append(self._place, path))).sum())

    def trip(self) -> Trip:
        """Return this step's trip."""
        view, journey, goal = self._view, self.journey, complex(self._goal.path[-1])
        header = view.index, self._step, journey.number, journey.kind, journey.follower.passed
        rank, corners = journey.verdict.rank, journey.verdict.corners
        yields = journey.verdict.arrives and not view.robot.stays
        return Trip(*header, yields, view.robot.reach, self._place, goal, rank, corners)

    def new_step(
        self, step: int, ground: Ground, places: Points, unmapped: tuple[Walls, Walls], able: bool
    ) -> None:
        """`places` are where the robot is and would come to rest; `able`, whether it got its votes.

        `unmapped` is all that the laser sees, and the part of it that stays.
        """
        view, goal, (place, rest) = self._view, self._goal, places.tolist()
        self._step, self._place, now = step, place, step * view.period
        goal.advance(place, rest)
        self._blockers.update(place, goal.path[-1], unmapped[1], now)
        self.journey.stalled += view.period * able
        anew = False
        if self._routing.terrain.ground is not ground:
            self._routing = Routing(Terrain(ground, view.robot), view.robot, self._leeway)
            anew = self.blocked or not self.parked  # one that has arrived needs no new route
        if not self.is_current:
            self._order, self.parked, self.blocked, anew = goal.number, False, False, True
            self._rule.enter(Level.TRAVELLING, now, abs(goal.path[-1] - place))
            self.journey = self._standing(Kind.LOOSE)
            if len(goal.path) == 1 and abs(goal.path[0] - place) <= view.robot.goal_tolerance:
                self._job, self._end, self._waypoints, anew = None, goal.path[0], 0, False
                self._park(now, self._has_room(goal.path))
        if anew or (self._job is None and self._is_outdated(now, moves=rest != place)):
            self._job = self._plan(now)
        self._work()
        if self.journey.kind is Kind.TIMED:
            self.journey.follower.advance(place, self.timetable, unmapped[0])
        elif len(self.journey.via):
            self.journey.cut_corners(place, self._blockers.walls)
        self._note_progress(now)

    def _work(self) -> None:
        """Search for as long as a step allows. Until a search ends, the robot stands."""
        work, old = _WORK * self._view.period, self.journey
        try:
            while self._job is not None and work > 0:
                work -= next(self._job)
        except StopIteration as done:
            self._job, self.journey = (
                None,
                Journey(self._view, self.timetable, done.value, self._step),
            )
            if (
                old.kind is self.journey.kind is Kind.UNSETTLED
                and old.verdict.rank == done.value.rank
            ):
                self.journey.number = old.number  # no news, so the others need not plan again
        if self._job is not None and old.kind is not Kind.UNSETTLED:
            self.journey = self._standing(Kind.UNSETTLED)

    def _standing(self, kind: Kind, yields_to: int | None = None) -> Journey:
        corners = standing(self._place, self._step * self._view.period)
        verdict = Verdict(kind, corners, self._rule.rank, {}, self.parked, yields_to)
        return Journey(self._view, self.timetable, verdict, self._step)

    def _plan(self, now: float) -> Job:
        goal, rule, routing, old = self._goal, self._rule, self._routing, self.journey
        place, terrain = self._place, routing.terrain
        start, self._checked = old.clock(now), self._blockers.walls
        terrain.set_blockers(self._checked)
        if self.parked:
            self.parked = False
            rule.enter(Level.MAKING_WAY, now)
        if old.kind is Kind.TIMED and old.follower.at_end:
            rule.end_escape()
        if stalled := old.stalled > self._patience:
            again = abs(place - self._stalled_at) < 2 * self._view.robot.reach
            self._stalls, self._stalled_at = again * self._stalls + 1, place
        if stalled and self._stalls > 2 and self._stalls % 2:  # let the others go round it
            rule.end_escape()
            return Verdict(Kind.FIXED, standing(place, now), rule.own, {})
        wedged, ahead = stalled and self._stalls > 1, goal.ahead(place)
        self._waypoints, self._end = len(goal.path) - len(ahead), ahead[-1]
        loose = old.kind is Kind.LOOSE and not stalled and self._has_room(ahead)
        if loose and terrain.misses_blockers(np.append(place, ahead)):
            return Verdict(Kind.LOOSE, standing(place, now), rule.own, {}, arrives=True)
        if not wedged and (verdict := rule.direct(routing, place, start, ahead)) is not None:
            self.blocked = False
            return verdict
        while len(goal.path) > 1 and not terrain.fits(goal.path[0]):
            goal.skip()
        self._waypoints = len(goal.path) - 1
        self._end, self.blocked, cause = yield from terrain.destination(
            place, complex(goal.path[0])
        )
        self.obstruction = None if cause is None else self._blockers.owner(cause)
        if loose and self._end == goal.path[0] and not self._blockers.has_unmapped:
            corners = yield from routing.to(Request(place, now, [], NO_WALLS), self._end)
            if corners is not None and self._has_room(as_points(corners[1:])):
                return Verdict(Kind.LOOSE, corners, rule.own, {}, arrives=True)
        return (yield from rule.route(routing, place, (now, start), self._end, wedged))

    def _has_room(self, way: Points) -> bool:
        line = np.append(self._place, way)
        is_apart = not self.timetable.timed_near(line, self.parked)
        return is_apart and self._routing.terrain.misses_walls(line, ROOMY)

    def _is_outdated(self, now: float, moves: bool) -> bool:
        journey, robot, blockers = self.journey, self._view.robot, self._blockers.walls
        noise = 0.0 if moves else 1.5 * robot.margin + 0.02 * robot.reach
        if self.parked and abs(self._place - self._end) > robot.goal_tolerance + noise:
            return True
        if journey.kind is Kind.FIXED:
            awaited = journey.verdict.yields_to is not None
            awaited &= self.timetable.timed_near(np.array([self._place] * 2), moving=False)
            return not self.parked and now > journey.since + (4 if awaited else 1) * self._patience
        if journey.stalled > self._patience:
            return True
        if journey.verdict.arrives and len(self._goal.path) <= self._waypoints:
            return True
        if journey.kind is Kind.LOOSE:
            line = np.append(self._place, self.way)
            cut = not self.parked and (blockers.clearances(line[0], line[1:2]) < 0.7 * robot.reach)
            return bool(cut) or self.timetable.timed_near(line, self.parked)
        if self._checked is not blockers and self.blocked:  # the way may have opened
            if now > journey.since + RETRY / 2:
                return True
        elif self._checked is not blockers:
            self._checked = blockers
            if journey.is_cut(self._place, blockers):
                return True
        return journey.is_void(self._place, now, self._leeway)

    def _note_progress(self, now: float) -> None:
        journey, follower, robot = self.journey, self.journey.follower, self._view.robot
        loose = journey.kind is Kind.LOOSE
        left = self.left if loose else follower.left
        waits = left < robot.reach if loose else follower.in_turn and len(follower.ahead) < 3
        journey.note_progress(left, excused=waits or self.parked)
        last = journey.verdict.arrives and (self.blocked or len(self._goal.path) == 1)
        near = abs(self._place - self._end) <= robot.goal_tolerance and left <= robot.goal_tolerance
        short = abs(self._place - follower.ahead[-1])
        if last and near and not self.parked:
            self._park(now, loose or (not self.blocked and self._has_room(self._goal.path)))
        elif journey.verdict.pulls_over and follower.at_end and short <= journey.tolerance:
            self._rule.end_escape()
            self.journey = self._standing(Kind.FIXED, journey.verdict.yields_to)

    def _park(self, now: float, loose: bool) -> None:
        self.parked, kind = True, Kind.LOOSE if loose else Kind.TIMED
        self._rule.enter(Level.PARKED, now)
        stays = self._view.robot.stays and not self.blocked
        self.journey = self._standing(Kind.FIXED if stays else kind)
