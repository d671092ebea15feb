"""One plant's predictions and cost, condensed onto its inputs."""

from __future__ import annotations

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from dmpc_ros.mpc.lqr import Lqr, design_lqr, spectral_radius
from dmpc_ros.scenario.types import Array, Model


class Prediction:
    """Stages 0 to N−1 and the last state, as affine maps of the first state and of `w`.

    All are deviations from the target: `z(s) = free[s] x + forced[s] w` holds the
    states and then the inputs. Inputs are written as corrections to the LQR law, which
    keeps unstable plants well conditioned, and `w` is scaled so that the quadratic cost
    is `½ ‖w‖² + (gradient x)ᵀ w`, plus a term in `x` alone.

    An economic model's cost also has `½ uᵀ diag(damping) u`, and its `w` ends in a slack for
    each soft limit and stage, which moves nothing.
    """

    def __init__(
        self, model: Model, horizon: int, lqr: Lqr | None = None, damping: Array | None = None
    ) -> None:
        self.model, self.horizon = model, horizon
        self.lqr = lqr or design_lqr(model)
        n, m = model.B.shape
        usual = self.lqr.scale[n:] ** -2.0 if model.economic else np.zeros(m)
        self.damping = usual if damping is None else damping
        # Without the law, limits on inputs stay sparse, which a linear program needs.
        plain = model.economic and spectral_radius(model.A) ** horizon < 10
        self.gain = 0 * self.lqr.K if plain else self.lqr.K
        stages = np.zeros((horizon, n + m, n + horizon * m))
        x = np.eye(n, n + horizon * m)
        for s in range(horizon):
            u = self.gain @ x
            u[:, n + s * m : n + (s + 1) * m] += np.diag(self.lqr.scale[n:])
            stages[s, :n], stages[s, n:] = x, u
            x = model.A @ x + model.B @ u

        states, inputs = stages[:, :n], stages[:, n:]
        half = x.T @ self.lqr.P @ x
        Q, R, cross = model.weights
        for part, weight in ((states, Q), (inputs, R + np.diag(self.damping / 2))):
            half += np.tensordot(part, weight @ part, axes=([0, 1], [0, 1]))
        if cross is not None:
            mixed = np.tensordot(states, cross @ inputs, axes=([0, 1], [0, 1]))
            half += mixed + mixed.T
        root = cholesky(2 * half[n:, n:])
        whiten = solve_triangular(root, np.eye(horizon * m))
        if model.soft_limits:
            whiten = np.pad(whiten, ((0, 0), (0, horizon * len(model.soft_limits))))

        self.free: Array = stages[:, :, :n].copy()
        self.forced: Array = stages[:, :, n:] @ whiten
        self.last_free: Array = x[:, :n]
        self.last_forced: Array = x[:, n:] @ whiten
        self.gradient: Array = whiten.T @ (2 * half[n:, :n])
        self.scale: Array = self._reach() if model.economic else self.lqr.scale

    def _reach(self) -> Array:
        """Return the deviation of each variable that costs about 1, as `Lqr.scale` would."""
        n, reach = len(self.last_free), np.linalg.norm(self.forced, axis=2).max(axis=0)
        reach[:n] = np.maximum(reach[:n], np.linalg.norm(self.last_forced, axis=1))
        return np.where(reach > 0, reach, self.lqr.scale * (reach / self.lqr.scale).max())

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
