"""One plant's continuous variables in the mixed-integer problem."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dmpc_ros.agent.control.dwell import Dwell
from dmpc_ros.mpc.preview import PreviewProblem
from dmpc_ros.mpc.problem import LocalProblem, Plan
from dmpc_ros.mpc.qp.milp import Milp
from dmpc_ros.scenario.levels import Levels
from dmpc_ros.scenario.types import Array, Model

_NOISE = 1e-9  # relative to a row's largest entry: what is smaller comes from rounding


class Member(NamedTuple):
    """A plant that is in control in this step."""

    model: Model
    problem: LocalProblem
    dwell: Dwell
    places: Array  # its indices into the shared constraints


class Block:
    """Variables `x`, with `w = relaxed.w + basis (x − centre)`.

    For a plant with levels, `x` begins with the N inputs, `u = base + span x`, so that a switching
    one runs from 0 to 1. Branching and cuts need the sparse rows that this gives.
    """

    def __init__(self, milp: Milp, member: Member, relaxed: Plan) -> None:
        self.member, self.relaxed = member, relaxed
        problem, size = member.problem, len(relaxed.w)
        self.columns = milp.variables(size)
        self.basis, self.centre = np.eye(size), np.zeros(size)
        self.base = self.span = np.zeros((0, 0))  # by stage and input, in physical units
        if member.model.levels:
            assert isinstance(problem, PreviewProblem)
            self._use_inputs(member.model, problem)

    def rows(self, A: Array) -> tuple[Array, Array]:
        """Return the matrix and the constant that give `A w` from `x`."""
        rows = A @ self.basis
        rows[np.abs(rows) < _NOISE * np.abs(rows).max(axis=1, keepdims=True)] = 0.0
        return rows, A @ self.relaxed.w - rows @ self.centre

    def confine(self, chosen: Mapping[Levels, Array], solution: Array) -> Plan:
        """Confine inputs to a physical `[low, high]` for each stage. Return a solution's plan."""
        model, problem, x = self.member.model, self.member.problem, solution[self.columns]
        if chosen:
            assert isinstance(problem, PreviewProblem)
            origin = model.operating_point[len(model.states) :]
            low, high = (side.copy() for side in problem.input_limits)
            for levels, bounds in chosen.items():
                low[:, levels.index], high[:, levels.index] = bounds.T - origin[levels.index]
            problem.confine(low, high)
            sides = (((side + origin - self.base) / self.span).ravel() for side in (low, high))
            x[: low.size] = np.clip(x[: low.size], *sides)
        return problem.plan(self.relaxed.w + self.basis @ (x - self.centre))

    def _use_inputs(self, model: Model, problem: PreviewProblem) -> None:
        origin, count = model.operating_point[len(model.states) :], len(problem.input_map)
        inputs, (low, high) = problem.inputs(self.relaxed), problem.input_limits
        base = inputs.copy()
        span = np.abs(problem.input_map).max(axis=1).reshape(base.shape)
        for j in (each.index for each in model.levels):
            base[:, j] = low[:, j].min()
            span[:, j] = high[:, j].max() - low[:, j].min() or span[:, j]
        self.basis[:count, :count] = np.linalg.solve(
            problem.input_map[:, :count], np.diag(span.ravel())
        )
        self.centre[:count] = ((inputs - base) / span).ravel()
        self.base, self.span = base + origin, span
