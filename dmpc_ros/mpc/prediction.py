"""One plant's predictions and cost, condensed onto its inputs."""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag, cholesky, solve_triangular

from dmpc_ros.mpc.cost_form import cost_form
from dmpc_ros.mpc.lqr import Lqr, design_lqr, spectral_radius
from dmpc_ros.mpc.scaling import STRIDE, Scaling, effects
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import Array

_LEAST_RIDGE = 1e-8  # times the Hessian's diagonal, so that it stays definite under rounding


class Prediction:
    """Stages 0 to N−1 and the last state, as affine maps of the first state and of `w`.

    All are deviations from the target: `z(s) = free[s] x + forced[s] w` holds the
    states and then the inputs. Inputs are written as corrections to the LQR law, which
    keeps unstable plants well conditioned, and `w` is scaled so that the quadratic cost
    is `½ ‖w‖² + (gradient x)ᵀ w`, plus a term in `x` alone.

    A linear cost is not strictly convex, so `½ ‖w‖²` then includes a proximal term
    `½ wᵀ proximal w`, which `Program` takes out again. `w` then ends in a slack for each soft limit
    and stage, which does not enter the dynamics.
    """

    def __init__(
        self,
        model: LinearModel,
        horizon: int,
        lqr: Lqr | None = None,
        scaling: Scaling | None = None,
    ) -> None:
        """`scaling` applies to a linear cost, and defaults to the scales of `Lqr`."""
        self.model, self.horizon = model, horizon
        self.lqr = lqr or design_lqr(model)
        n, m = model.B.shape
        if scaling is None and cost_form(model).proximal:
            scaling = Scaling(tuple(self.lqr.scale[n:]), (1.0,) * (m + len(model.soft_limits)))
        self.scaling = scaling
        ranges = self.lqr.scale[n:] if scaling is None else np.array(scaling.ranges)
        # Without prestabilisation, input limits stay sparse, which a linear program needs.
        plain = scaling is not None and spectral_radius(model.A) ** horizon < 10
        self.gain = 0 * self.lqr.K if plain else self.lqr.K
        stages = np.zeros((horizon, n + m, n + horizon * m))
        x = np.eye(n, n + horizon * m)
        for s in range(horizon):
            u = self.gain @ x
            u[:, n + s * m : n + (s + 1) * m] += np.diag(ranges)
            stages[s, :n], stages[s, n:] = x, u
            x = model.A @ x + model.B @ u

        states, inputs = stages[:, :n], stages[:, n:]
        half = x.T @ self.lqr.P @ x
        Q, R, cross = model.weights
        for part, weight in ((states, Q), (inputs, R)):
            half += np.tensordot(part, weight @ part, axes=([0, 1], [0, 1]))
        if cross is not None:
            mixed = np.tensordot(states, cross @ inputs, axes=([0, 1], [0, 1]))
            half += mixed + mixed.T
        hessian, ridge = 2 * half[n:, n:], np.zeros(horizon * m)
        if scaling is not None:
            ridge = np.tile(scaling.stakes[:m], horizon) / STRIDE
            ridge = np.maximum(ridge, _LEAST_RIDGE * np.diag(hessian))
        whiten = solve_triangular(cholesky(hessian + np.diag(ridge)), np.eye(horizon * m))
        slacks = horizon * len(model.soft_limits)
        self.proximal: Array | None = None
        if scaling is not None:
            self.proximal = block_diag(whiten.T * ridge @ whiten, np.eye(slacks))
        whiten = np.pad(whiten, ((0, 0), (0, slacks)))

        self.free: Array = stages[:, :, :n].copy()
        self.forced: Array = stages[:, :, n:] @ whiten
        self.last_free: Array = x[:, :n]
        self.last_forced: Array = x[:, n:] @ whiten
        self.gradient: Array = whiten.T @ (2 * half[n:, :n])
        # Each state's and input's deviation for a change of about 1 in `w`.
        self.scale: Array = self.lqr.scale
        if scaling is not None:
            sizes = (effects(model) * ranges).max(axis=1)
            self.scale = np.where(sizes > 0, sizes, self.lqr.scale) / scaling.amplitude

    def usage(self, uses: Array) -> tuple[Array, Array]:
        """Return `F` and `G` of the use `f = F x + G w`, from the shared rows' coefficients."""
        size = self.horizon * len(uses)
        return (
            (uses @ self.free).reshape(size, self.free.shape[2]),
            (uses @ self.forced).reshape(size, self.forced.shape[2]),
        )

    def curvature(self, uses: Array) -> Array:
        """Return `Θ = G H⁻¹ Gᵀ = −∂f/∂λ`, the use's sensitivity to price with no limit active."""
        G = self.usage(uses)[1]
        return G @ G.T
