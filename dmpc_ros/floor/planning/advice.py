"""One robot's planning: its route, the prices of its separation constraints, and its QP."""

from __future__ import annotations

import numpy as np

from dmpc_ros.floor.messages import Intent
from dmpc_ros.floor.planning.gaps import Gaps
from dmpc_ros.floor.planning.jam import Jam
from dmpc_ros.floor.planning.others import Others
from dmpc_ros.floor.planning.planner import Planner
from dmpc_ros.floor.planning.route import Route
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array


class Advice:
    """Plans one robot's motion. Call `new_step` in each step, and `reprice` once in each round."""

    def __init__(self, view: RobotView, others: Others, route: Route, stopping: float) -> None:
        self._view, self._others, self._route = view, others, route
        self.planner, self.gaps = Planner(view), Gaps(view, others, stopping)
        self.jam = Jam(view, others)
        self._step: int | None = None

    def new_step(self, step: int, place: Array, velocity: Array) -> None:
        """Shift the last plan and prices to this step, and set up its QP."""
        others, route, gaps = self._others, self._route, self.gaps
        steps = self._view.horizon + 1 if self._step is None else max(step - self._step, 0)
        reference, self._step = route.reference(place, others.stationary(place, route.goal)), step
        self.jam.new_step(step, place, route.left, gaps.price)
        self.planner.new_step(steps, place, velocity, reference, gaps.any_price)
        self.planner.keep_clear(others.silent())
        gaps.new_step(steps)

    def reprice(self, theirs: dict[int, Array]) -> bool:
        """Update the prices with `theirs`, by robot index, and replan. Say if the QP was solved."""
        self.gaps.update(self.planner.plan, self.jam.weight, theirs)
        return self.planner.solve(self.gaps.gradient / self.jam.weight)

    def intent(self) -> Intent:
        """Return the plan, priority and prices to send to the other robots."""
        near, goal = np.flatnonzero(self.gaps.price.any(axis=1)), self._route.goal
        assert goal is not None
        return Intent(
            plan=np.vstack([self.planner.plan, goal]),
            reach=self._view.robot.reach,
            priority=self.jam.weight,
            insists=self.jam.insists,
            near=tuple(near.tolist()),
            price=self.gaps.price[near],
        )
