"""One plant's predictions and cost, condensed onto its inputs."""

from __future__ import annotations

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from dmpc_ros.mpc.lqr import design_lqr
from dmpc_ros.scenario.types import Array, Model


class Prediction:
    """Stages 0 to N−1 and the last state, as affine maps of the first state and of `w`.

    All are deviations from the target: `z(s) = free[s] x + forced[s] w` holds the
    states and then the inputs. Inputs are written as corrections to the LQR law, which
    keeps unstable plants well conditioned, and `w` is scaled so that the quadratic cost
    is `½ ‖w‖² + (gradient x)ᵀ w`, plus a term in `x` alone.
    """

    def __init__(self, model: Model, horizon: int) -> None:
        self.model, self.horizon = model, horizon
        self.lqr = design_lqr(model)
        n, m = model.B.shape
        stages = np.zeros((horizon, n + m, n + horizon * m))
        x = np.eye(n, n + horizon * m)
        for s in range(horizon):
            u = self.lqr.K @ x
            u[:, n + s * m : n + (s + 1) * m] += np.diag(self.lqr.scale[n:])
            stages[s, :n], stages[s, n:] = x, u
            x = model.A @ x + model.B @ u

        states, inputs = stages[:, :n], stages[:, n:]
        half = x.T @ self.lqr.P @ x
        for part, weight in ((states, model.Q), (inputs, model.R)):
            half += np.tensordot(part, weight @ part, axes=([0, 1], [0, 1]))
        root = cholesky(2 * half[n:, n:])
        whiten = solve_triangular(root, np.eye(horizon * m))

        self.free: Array = stages[:, :, :n].copy()
        self.forced: Array = stages[:, :, n:] @ whiten
        self.last_free: Array = x[:, :n]
        self.last_forced: Array = x[:, n:] @ whiten
        self.gradient: Array = whiten.T @ (2 * half[n:, :n])

    def usage(self, uses: Array) -> tuple[Array, Array]:
        """Return `F` and `G` in `f = F x + G w`, stage by stage, for rows over variables."""
        size = self.horizon * len(uses)
        return (
            (uses @ self.free).reshape(size, self.free.shape[2]),
            (uses @ self.forced).reshape(size, self.forced.shape[2]),
        )

    def curvature(self, uses: Array) -> Array:
        """Return `Θ = G H⁻¹ Gᵀ`: how far usage moves per unit of price, away from limits."""
        G = self.usage(uses)[1]
        return G @ G.T
