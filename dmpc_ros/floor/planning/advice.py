"""One robot's candidate commands: from priced MPC on open floor, or along a timed route."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dmpc_ros.floor.ground.ground import Ground
from dmpc_ros.floor.ground.walls import Walls, joined
from dmpc_ros.floor.messages import Intent, Kind
from dmpc_ros.floor.motion import velocity, wrapped
from dmpc_ros.floor.mover import Mover
from dmpc_ros.floor.plane import Points, as_rows
from dmpc_ros.floor.planning.gaps import Gaps
from dmpc_ros.floor.planning.others import Others
from dmpc_ros.floor.planning.planner import Planner
from dmpc_ros.floor.planning.pursuit import Pursuit
from dmpc_ros.floor.planning.steering import Steering
from dmpc_ros.floor.traffic.goal import Goal
from dmpc_ros.floor.traffic.navigator import Navigator
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array

_FACING = 0.03, 0.25  # radians from its goal's heading: where a robot stops, and turns again


class Advice:
    """Plans one robot's motion. Call `new_step` in each step, and `reprice` once in each round."""

    def __init__(self, view: RobotView, goal: Goal, mover: Mover, ground: Ground) -> None:
        self._view, self._goal, self._mover = view, goal, mover
        self.others, self.navigator = Others(view), Navigator(view, goal, ground, mover.stopping)
        self.timetable = self.navigator.timetable
        self._planner, self.gaps = Planner(view), Gaps(view, self.others, mover.stopping)
        self._steering, self._pursuit = Steering(view), Pursuit(view, mover.free_turn)
        self._priced_at: int | None = None  # the last step with prices
        self._pose = np.zeros(3)
        self._facing: float | None = None  # the goal's heading, once it has reached that
        self._turns = False
        self.plan = np.zeros((view.horizon + 1, 2))  # the present position, then each stage's

    @property
    def arrived(self) -> bool:
        """Whether the robot is at its goal, and has turned to the goal's heading."""
        return self.navigator.parked and not self.navigator.blocked and not self._turns

    @property
    def priced(self) -> bool:
        """Whether the robot is on open floor, where it trades prices."""
        return self.navigator.journey.kind is Kind.LOOSE

    def new_step(self, step: int, pose: Array, last: Array, walls: Walls) -> None:
        """Set up this step, once the navigator has had it. `walls` are those nearby."""
        view, navigator, place = self._view, self.navigator, complex(pose[0], pose[1])
        self._pose, ahead = pose, navigator.journey.follower.ahead
        if self.priced:
            steps = view.horizon + 1 if self._priced_at is None else max(step - self._priced_at, 0)
            reference = self._reference(place, navigator.way)[1:]
            moving, self._priced_at = velocity(view.robot, pose, last), step
            self._planner.new_step(steps, pose[:2], moving, reference, self.gaps.any_price)
            self.gaps.new_step(steps)
        else:
            self.gaps.clear()
            drives = navigator.journey.kind is Kind.TIMED and not navigator.parked
            ahead = ahead if drives else np.array([place])
            self.plan = self._reference(place, ahead[1:] if len(ahead) > 1 else ahead)
            self._aim(place, ahead, walls, last)
        self._face(pose[2])

    def reprice(self, theirs: dict[int, Array]) -> bool:
        """Update the prices with `theirs`, by robot index, and replan. Say if the QP was solved."""
        if not self.priced:
            return True
        priority = self._view.robot.priority
        self.gaps.update(self._planner.plan, priority, theirs, self.navigator.parked)
        solved = self._planner.solve(self.gaps.gradient / priority)
        self.plan = self._planner.plan
        return solved

    def commands(self, pose: Array, last: Array) -> Iterator[Array]:
        """Yield candidate commands, best first. If there are none, the robot brakes."""
        if not self.priced or (self.navigator.parked and not self.gaps.any_price):
            if self._turns or not self.priced:
                yield from self._pursuit.commands(last)
        elif (aim := self._steering.aim(self.plan)) is not None:
            yield from self._steering.commands(self._pose, last, self.plan)
            yield from self._steering.commands(
                self._pose, last, self.plan, self._mover.free_turn(aim)
            )

    def intent(self) -> Intent | None:
        """Return the plan and the prices to send to the other robots, if it trades prices."""
        if not self.priced:
            return None
        near, robot = np.flatnonzero(self.gaps.price.any(axis=1)), self._view.robot
        own = robot.reach, robot.priority, self.navigator.parked
        return Intent(self.plan, *own, tuple(near.tolist()), self.gaps.price[near])

    def _aim(self, place: complex, ahead: Points, walls: Walls, last: Array) -> None:
        robot, journey = self._view.robot, self.navigator.journey
        close = 0.2 * robot.reach + 0.4 * robot.margin
        if ahead[-1] == journey.follower.track.points[-1]:
            close = journey.tolerance / 2
        bodies = self.timetable.bodies()[1]
        bodies = bodies.only(bodies.distances(place) < self._pursuit.look + 2 * robot.reach)
        speed = abs(last[0]) if robot.differential else float(np.hypot(*last))
        held = self._mover.hindrance is not None and speed < 0.03 * robot.speed[1]
        self._pursuit.aim(self._pose, ahead, close, joined(walls, bodies), held)

    def _face(self, heading: float) -> None:
        """Turn a robot at its goal to the goal's heading."""
        goal, navigator = self._goal, self.navigator
        self._turns = False
        if goal.heading is None or not navigator.parked or navigator.blocked:
            self._facing = None
            return
        error = wrapped(goal.heading - heading)
        self._turns = abs(error) > _FACING[self._facing == goal.heading]
        self._facing = None if self._turns else goal.heading
        if self._turns:
            self._pursuit.turn_to(error)

    def _reference(self, place: complex, points: Points) -> Array:
        """Return the position now and at each stage, at top speed through some points."""
        view, points = self._view, np.append(place, points)
        lengths = np.append(0.0, np.abs(np.diff(points)).cumsum())
        stages = view.robot.speed[1] * view.period * np.arange(view.horizon + 1)
        return as_rows(np.interp(stages, lengths, points))
