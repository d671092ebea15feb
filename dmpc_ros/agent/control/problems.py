"""Holds each step's MPC problem, and rescales one with a linear cost as prices change."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from dmpc_ros.agent.control.dwell import Dwell
from dmpc_ros.agent.control.setup import local_problem, timing_margin
from dmpc_ros.agent.control.targets import Goal
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.cost_form import cost_form
from dmpc_ros.mpc.prediction import Prediction
from dmpc_ros.mpc.preview import Preview, PreviewProblem
from dmpc_ros.mpc.problem import LocalProblem
from dmpc_ros.mpc.scaling import Scaler, Scaling
from dmpc_ros.scenario.types import Array


class Problems:
    """`present` is the step's `LocalProblem`. `load` and `rescale` may replace that object.

    An input with levels may lie anywhere between them here, as far as `dwell` allows.
    """

    def __init__(self, view: AgentView, dwell: Dwell, lead: float = 0.0) -> None:
        """Commands take effect `lead` periods after the state is sampled."""
        self._view, self.dwell, self._lead = view, dwell, lead
        self._least, self._most = view.model.input_range
        proximal = cost_form(view.model).proximal
        self._scaler = Scaler(view.model, view.rows.uses) if proximal else None
        self._build = lru_cache(maxsize=8)(self._build_preview)
        self._step: tuple[Array, Array, Preview, Array] | None = None
        self.present: LocalProblem = local_problem(view)
        self.movable = self.present.movable
        self._dwells = True
        self.pinned: Array | None = None  # the usage, if the limits leave the inputs no choice

    def load(self, goal: Goal, price: Array) -> None:
        """Load a step's data. `price` is the previous step's final price, per stage and row."""
        view, estimate, reference = self._view, goal.estimate, goal.target.reference
        previous = np.minimum(np.maximum(estimate.previous, self._least), self._most)
        margin = timing_margin(view, estimate, reference, self._lead)
        if goal.preview is None:
            self.present.load(estimate.state, previous, reference, margin)
            return
        if self._scaler is not None:
            self._scaler.load(estimate.state, goal.preview.outlook, goal.preview.targets)
        self._dwells = True
        self._step = estimate.state, previous, goal.preview, margin
        problem = self._scaled_for(price, np.abs(previous))
        self._adopt(problem)
        self.pinned = problem.pinned_usage()

    def rescale(self, price: Array) -> None:
        """Rescale a linear cost's problem for the shared prices and the latest plan's inputs."""
        if self._scaler is None or self._step is None:
            return
        assert isinstance(self.present, PreviewProblem)
        problem = self._scaled_for(price, self.present.claimed_sizes())
        if problem is not self.present:
            self._adopt(problem)

    def _adopt(self, problem: PreviewProblem) -> None:
        assert self._step is not None
        self.present = problem
        problem.load_preview(*self._step)
        if self.dwell.owed:
            self.confine()

    def confine(self) -> None:
        """Bound a switching plant's inputs by their limits, and by what `dwell` owes."""
        assert isinstance(self.present, PreviewProblem)
        limits = self.present.input_limits
        self.present.confine(*(self.dwell.bounds(*limits) if self._dwells else limits))

    def forget_dwell(self) -> None:
        """Leave what `dwell` owes out of the problem, for the rest of the step."""
        self._dwells = False
        self.confine()

    def worth(self) -> Array:
        """Return the estimated cost per headroom of each shared row; 0 under a quadratic cost."""
        return np.zeros(len(self._view.rows)) if self._scaler is None else self._scaler.worth()

    def slope(self) -> Array:
        """Return each row's range of use over its `worth`, in headrooms per unit of price; or 0."""
        worth, scaler = self.worth(), self._scaler
        return worth if scaler is None else scaler.span() / np.where(worth > 0, worth, np.inf)

    def _scaled_for(self, price: Array, inputs: Array) -> PreviewProblem:
        if self._scaler is None:
            return self._build(None)
        stages = price.reshape(self._view.horizon, len(self._view.rows))
        return self._build(self._scaler.scaling(stages, inputs))

    def _build_preview(self, scaling: Scaling | None) -> PreviewProblem:
        view, rows = self._view, self._view.rows
        prediction = Prediction(view.model, view.horizon, view.prediction.lqr, scaling)
        return PreviewProblem(prediction, rows.uses, rows.on_states, view.backend)
