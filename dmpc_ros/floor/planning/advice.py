"""One robot's planning from step to step: its route, the others' plans, the prices and its plan."""

from __future__ import annotations

import numpy as np

from dmpc_ros.floor.messages import Wish
from dmpc_ros.floor.planning.gaps import Gaps
from dmpc_ros.floor.planning.jam import Jam
from dmpc_ros.floor.planning.others import Others
from dmpc_ros.floor.planning.planner import Planner
from dmpc_ros.floor.planning.route import Route
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array


class Advice:
    """Call `new_step`, and `reprice` once for each round."""

    def __init__(self, view: RobotView, others: Others, route: Route, stopping: float) -> None:
        self._view, self._others, self._route = view, others, route
        self._planner, self._gaps = Planner(view), Gaps(view, others, stopping)
        self._jam = Jam(view, others)
        self._step: int | None = None

    @property
    def plan(self) -> Array:
        """Where the robot is, and would like to be at each stage."""
        return self._planner.plan

    @property
    def busy(self) -> bool:
        """Whether any gap has a price."""
        return self._gaps.busy

    @property
    def still(self) -> int:
        """For how many steps the robot has been short of its goal, and come no nearer."""
        return self._jam.still

    def new_step(self, step: int, place: Array, velocity: Array) -> None:
        """Set the step's problem up."""
        others, route, gaps = self._others, self._route, self._gaps
        steps = self._view.horizon + 1 if self._step is None else max(step - self._step, 0)
        reference, self._step = route.reference(place, others.standing(place, route.goal)), step
        self._jam.new_step(step, place, route.left, gaps.price)
        self._planner.new_step(steps, place, velocity, reference, gaps.busy)
        self._planner.keep_clear(others.silent())
        gaps.new_step(steps)

    def reprice(self, theirs: dict[int, Array]) -> bool:
        """Take the others' prices, and plan again. Say whether that worked."""
        self._gaps.update(self.plan, self._jam.weight, theirs)
        return self._planner.solve(self._gaps.gradient / self._jam.weight)

    def wish(self) -> Wish:
        """Return what to tell the others."""
        near, goal = np.flatnonzero(self._gaps.price.any(axis=1)), self._route.goal
        assert goal is not None
        return Wish(
            plan=np.vstack([self.plan, goal]),
            reach=self._view.robot.reach,
            priority=self._jam.weight,
            insists=self._jam.insists,
            near=tuple(near.tolist()),
            price=self._gaps.price[near],
        )
