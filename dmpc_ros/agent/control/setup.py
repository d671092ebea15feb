"""Builds an agent's MPC problem and target selector, and computes its margin and use at rest."""

from __future__ import annotations

import numpy as np

from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.estimation.estimator import Estimate
from dmpc_ros.mpc.problem import LocalProblem
from dmpc_ros.mpc.target import TargetSelector
from dmpc_ros.scenario.types import Array

_LATE = 0.2  # the delay of a command that the margin covers, as a fraction of the lead


def target_selector(view: AgentView) -> TargetSelector:
    """Return the selector, with the set-points of the file."""
    selector = TargetSelector(view.model, view.prediction.lqr, view.backend)
    origin = dict(zip(view.model.variables, view.model.operating_point.tolist(), strict=True))
    selector.request({**view.spec.setpoint, **{k: origin[k] for k in view.spec.setpoint_signals}})
    return selector


def local_problem(view: AgentView) -> LocalProblem:
    """Return the problem, with a terminal set that is sized for the set-points of the file."""
    still = np.zeros(len(view.model.states))
    return LocalProblem(
        view.prediction,
        target_selector(view).select(still, still).nearest,
        view.rows.uses,
        view.rows.on_states,
        view.base_shares[-1] if view.terminal_set else None,
        view.backend,
    )


def timing_margin(view: AgentView, estimate: Estimate, reference: Array, lead: float) -> Array:
    """Return the margin for timing error on each hard shared limit on states, in headrooms.

    It covers a slightly late command or reading. It grows with the plant's speed and with the
    expected change of input, and is 0 at rest on the target.
    """
    model, rows, n = view.model, view.rows, len(estimate.state)
    if not lead:
        return np.zeros(len(rows))
    state, previous = estimate.state, estimate.previous
    wish = reference[n:] + view.prediction.lqr.K @ (state - reference[:n])
    change = np.clip(wish, *model.input_range) - previous
    change = np.clip(change, -model.rate_limits, model.rate_limits)
    ahead = model.A @ state + model.B @ previous + estimate.disturbance
    moves = np.column_stack([ahead - state, model.B @ change])
    return np.asarray(_LATE * lead * rows.hard * np.abs(rows.uses[:, :n] @ moves).sum(axis=1))


def resting_claim(view: AgentView, estimate: Estimate) -> Array:
    """Return the use per stage and shared row under the rest input, with the state held."""
    model, rows = view.model, view.rows
    rest = model.rest_input - model.operating_point[len(model.states) :]
    claim = view.block(rows.uses @ np.concatenate([estimate.state, rest]))
    if estimate.measured_once:
        return np.asarray(claim)
    return np.where(view.block(rows.on_states), np.maximum(claim, view.base), claim)
