"""The LQR gain and terminal cost of one plant, computed so that its units do not matter."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_discrete_are

from dmpc_ros.mpc.cost_form import cost_form
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import Array

_RESIDUAL = 1e-4  # the relative error up to which a matrix solves the Riccati equation


@dataclass(frozen=True, eq=False)
class Lqr:
    """The law `u = K x`, and the terminal cost `xᵀ P x` (the given one, if any)."""

    K: Array
    P: Array
    radius: float  # the spectral radius of A + B K
    scale: Array  # for each state and input: the deviation whose cost-to-go is about 1


def riccati_gain(
    A: Array, B: Array, Q: Array, R: Array, cross: Array | None = None
) -> tuple[Array, Array]:
    """Return the stabilising `K` and its `P`, for matrices that are already well scaled.

    A semidefinite `Q` may ignore a mode on the unit circle. No stabilising solution
    exists then, so that mode gets the least weight that gives one.
    """
    S = np.zeros(B.shape) if cross is None else cross
    for ridge in (0.0, 1e-10, 1e-7, 1e-4):
        weight = Q + ridge * np.eye(len(A))
        try:
            P = solve_discrete_are(A, B, weight, R, s=cross)
        except (np.linalg.LinAlgError, ValueError):
            continue
        K = -np.linalg.solve(R + B.T @ P @ B, B.T @ P @ A + S.T)
        # With a mode on the unit circle, SciPy can return a matrix that solves nothing.
        terms = np.array([A.T @ P @ A, -P, weight, (A.T @ P @ B + S) @ K])
        sizes = np.sqrt(np.abs(terms).sum(axis=0).diagonal())
        allowed = _RESIDUAL * np.outer(sizes, sizes) + _RESIDUAL**2 * max(sizes.max() ** 2, 1.0)
        if (np.abs(terms.sum(axis=0)) <= allowed).all() and spectral_radius(A + B @ K) < 1 - 1e-9:
            return K, (P + P.T) / 2
    raise np.linalg.LinAlgError("the Riccati equation has no stabilising solution")


def spectral_radius(A: Array) -> float:
    """Return the largest modulus of an eigenvalue."""
    return float(np.abs(np.linalg.eigvals(A)).max())


def design_lqr(model: LinearModel) -> Lqr:
    """Return the LQR gain and the terminal cost.

    A linear cost may have no LQR gain. One for substitute weights then provides the scales, and the
    observer is tuned for it.
    """
    if cost_form(model).has_lqr:
        return _solved(model)
    n = len(model.states)
    su = _input_sizes(model)
    sx = (_step_response(model) * su).max(axis=1)
    made_up = np.diag(np.where(sx > 0, sx, 1.0) ** -2.0), np.diag(su**-2.0)
    law = _solved(replace(model, Q=made_up[0], R=made_up[1], rate=None, P=None))
    P = np.zeros((n, n)) if model.P is None else model.P
    if model.P is None and model.Q.any():
        size = np.trace(model.Q * np.outer(law.scale[:n], law.scale[:n]))
        P = _solved(replace(model, R=model.R + 1e-9 * size * np.diag(law.scale[n:] ** -2.0))).P
    return replace(law, P=P)


def _input_sizes(model: LinearModel) -> Array:
    """Return each input's range, or else a size from the model's other limits, or else 1."""
    n, ranges = len(model.states), model.high - model.low
    numbers = np.array([model.low, model.high, *[model.operating_point] * 3])
    for each in model.soft_limits:
        sides = each.low, each.high
        numbers[-2:, each.index] = [np.inf if isinstance(side, str) else side for side in sides]
    spans = np.ptp(np.where(np.isfinite(numbers), numbers, model.operating_point), axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        by_states = np.where(spans[:n, None] > 0, spans[:n, None] / _step_response(model), np.inf)
    sizes = np.ones(len(model.inputs))
    for better in (model.rate_limits, by_states.min(axis=0), spans[n:], ranges[n:]):
        sizes = np.where(np.isfinite(better) & (better > 0), better, sizes)
    return sizes


def _step_response(model: LinearModel) -> Array:
    """Return the peak of each state's step response to each input, over `n + 10` steps."""
    A = model.A / max(spectral_radius(model.A), 1.0)
    response = farthest = np.zeros(model.B.shape)
    for _ in range(len(A) + 10):
        response = A @ response + model.B
        farthest = np.maximum(farthest, np.abs(response))
    return farthest


def _solved(model: LinearModel) -> Lqr:
    """Solve the Riccati equation in scaled variables, and return physical ones."""
    Q, R, cross = model.weights
    su = 1 / np.sqrt(np.diag(R))
    sx = _reach(model, su)
    K, P = riccati_gain(
        model.A * sx / sx[:, None],
        model.B * su / sx[:, None],
        Q * np.outer(sx, sx),
        R * np.outer(su, su),
        None if cross is None else cross * np.outer(sx, su),
    )
    weight = np.diag(P)
    costly = weight > 1e-12 * max(weight.max(), 1e-12)
    state_scale = sx / np.sqrt(np.where(costly, weight, 1.0))
    K, P = K * su[:, None] / sx, P / np.outer(sx, sx)
    input_scale = 1 / np.sqrt(np.diag(R + model.B.T @ P @ model.B))
    return Lqr(
        K=K,
        P=P if model.P is None else model.P,
        radius=spectral_radius(model.A + model.B @ K),
        scale=np.concatenate([state_scale, input_scale]),
    )


def _reach(model: LinearModel, input_scale: Array) -> Array:
    """Return each state's scale: its peak impulse response to inputs of unit cost."""
    reach = np.zeros(len(model.A))
    response = model.B * input_scale
    for _ in model.A:
        reach = np.maximum(reach, np.abs(response).max(axis=1))
        response = model.A @ response
    weight = np.diag(model.Q)
    by_cost = 1 / np.sqrt(np.where(weight > 0, weight, 1.0))
    return np.where(reach > 0, reach, by_cost)
