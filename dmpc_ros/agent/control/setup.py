"""One agent's MPC problem: how it is built from the view, and set up for each step."""

from __future__ import annotations

import numpy as np

from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.estimation.estimator import Estimate
from dmpc_ros.mpc.problem import LocalProblem
from dmpc_ros.mpc.target import TargetSelector
from dmpc_ros.scenario.types import Array

_LATE = 0.2  # of the lead: how late a command may land


def target_selector(view: AgentView) -> TargetSelector:
    """Return the selector, with the set-points of the file."""
    selector = TargetSelector(view.model, view.prediction.lqr, view.backend)
    origin = dict(zip(view.model.variables, view.model.operating_point.tolist(), strict=True))
    selector.wish({**view.spec.setpoint, **{k: origin[k] for k in view.spec.setpoint_signals}})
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
    """Return how far a command or a reading that is a little late may move hard rows on states.

    It grows with the plant's speed and with the change that its inputs may make, and is
    0 at rest on the target.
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
    """Return what the plant needs of each row while it has its rest input, as a block."""
    model, rows = view.model, view.rows
    rest = model.rest_input - model.operating_point[len(model.states) :]
    claim = view.block(rows.uses @ np.concatenate([estimate.state, rest]))
    if estimate.measured_once:
        return np.asarray(claim)
    return np.where(view.block(rows.on_states), np.maximum(claim, view.base), claim)
