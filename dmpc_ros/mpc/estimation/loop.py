"""The unconstrained loop of LQR and observer: its noise gain and its robustness to model error.

Variables are in units of `Lqr.scale`, and sensor noise has variance 1.
"""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np
from scipy.linalg import block_diag, null_space, solve_discrete_lyapunov
from scipy.linalg.lapack import dgesv

from dmpc_ros.mpc.estimation.motion import Motion
from dmpc_ros.mpc.lqr import Lqr, riccati_gain, spectral_radius
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import Array, Mask

MODEL_ERRORS = (0.7, 1.3)  # factors on a plant's speed, and on its inputs' effect


class ObservedLoop:
    """The observer's model is `z⁺ = F z + inputs`, `y = H z`, with `z` the state and disturbance.

    Only the scenario's own `states` are uncertain: outputs follow from them, and past inputs are
    known. So noise, disturbances and corrections all lie in the span of `basis`.
    """

    def __init__(self, model: LinearModel, lqr: Lqr) -> None:
        n, self.measured = len(model.states), list(model.measured)
        sx, su = lqr.scale[:n], lqr.scale[n:]
        self.A, self.B = model.A * sx / sx[:, None], model.B * su / sx[:, None]
        self.K = lqr.K * sx / su[:, None]
        layout = model.layout
        lift = layout.lift * sx[: len(layout.states)] / sx[:, None]
        self.basis: Array = np.linalg.solve(np.linalg.cholesky(lift.T @ lift), lift.T).T
        # The input matrix without dead time.
        self.effect = lift @ (model.unaugmented[1] * su / sx[: lift.shape[1], None])
        lengths = np.maximum(np.linalg.norm(self.effect, axis=0), 1e-300)
        self.inputs = self.effect / lengths
        outputs = max(self.measured) >= len(layout.states)
        self.noise_basis = self._along_steady_states() if outputs else self.basis
        self.jump = self.jump_to(np.ones(len(self.measured), bool))
        self._plants = list(self._perturbed_plants(lift))
        self.plain_decay = 1 - max(spectral_radius(A + B @ self.K) for A, B in self._plants)
        self.directions = self._directions() if model.offset_free else np.zeros((n, 0))
        count = self.directions.shape[1]
        self.F = np.block([[self.A, self.directions], [np.zeros((count, n)), np.eye(count)]])
        self.H = np.eye(n + count)[self.measured]
        self._sensor_noise = np.eye(len(self.H))

        # Each disturbance's steady-state target: weighted, measured states at 0, with least input.
        balance = np.hstack([self.A - np.eye(n), self.B])
        steady, free = -np.linalg.pinv(balance) @ self.directions, null_space(balance)
        weight = np.concatenate([np.sqrt(np.diag(model.Q)) * sx, np.full(len(su), 1e-6)])
        weight[:n] *= np.where(np.isin(np.arange(n), model.controlled), 1.0, 1e-4)
        weight[[i for i in model.controlled if not model.Q[i, i]]] = 1.0
        steady -= free @ np.linalg.pinv(weight[:, None] * free) @ (weight[:, None] * steady)
        self.law = np.hstack([self.K, steady[n:] - self.K @ steady[:n]])

    def jump_to(self, read: Mask) -> Array:
        """Return the gain that moves the state to these sensors' readings, and learns nothing."""
        seen = self.noise_basis[self.measured] * read[:, None]
        return np.asarray(self.noise_basis @ np.linalg.pinv(seen, 1e-9))

    def _along_steady_states(self) -> Array:
        """Return the directions of state jumps and process noise when outputs are measured.

        The columns lie mostly along the steady states, since in an identified model a change in one
        state alone would cause a large transient.
        """
        basis, n = self.basis, self.basis.shape[1]
        steady = null_space(basis.T @ np.hstack([self.A @ basis - basis, self.inputs]))[:n]
        ways = basis @ np.hstack([steady, 1e-2 * np.eye(n)])
        return np.asarray(ways / np.linalg.norm(ways[self.measured], 2))

    def _directions(self) -> Array:
        """Return the disturbance model: one direction per sensor, for offset-free tracking.

        The augmented system must be detectable (Pannocchia and Rawlings, 2003). Among the
        directions that make it so, those of the inputs are preferred.
        """
        basis, sensors = self.basis, self.basis[self.measured]
        n = basis.shape[1]
        unseen = null_space(sensors, 1e-9)
        if np.array_equal(sensors, np.eye(len(basis), n)[self.measured]):
            unseen = np.delete(np.eye(n), self.measured, axis=1)  # the null space, exactly
        if not unseen.size:
            return basis
        hidden = (basis.T @ self.A @ basis - np.eye(n)) @ unseen
        seen, inputs = null_space(hidden.T)[:, : n - unseen.shape[1]], basis.T @ self.inputs
        return np.asarray(basis @ np.linalg.qr((inputs @ inputs.T + 1e-3 * np.eye(n)) @ seen)[0])

    def _perturbed_plants(self, lift: Array) -> Iterator[tuple[Array, Array]]:
        """Yield `(A, B)` of the model, and of each perturbed plant that the LQR gain stabilises."""
        yield self.A, self.B
        n, m = self.B.shape
        motion = Motion(self.A, self.B, np.ones(n + m), 0.0, lift)
        moving, driving = lift.any(axis=1, keepdims=True), np.arange(n + m) >= lift.shape[1]
        for speed in MODEL_ERRORS:
            step = motion.transition(speed)[:, : n + m]
            for effect in np.array(MODEL_ERRORS) / speed:
                wrong = np.where(driving, effect * step, step)
                A, B = np.hsplit(np.where(moving, wrong, np.hstack([self.A, self.B])), [n])
                if spectral_radius(A + B @ self.K) < 1:
                    yield A, B

    def extended(self, state: Array, disturbance: float) -> Array:
        """Return the process noise covariance of `z`: `diag(state, disturbance² I)`."""
        return np.asarray(block_diag(state, disturbance**2 * np.eye(self.directions.shape[1])))

    def kalman(self, process_noise: Array) -> tuple[Array, Array]:
        """Return the steady-state Kalman filter's prior covariance, and its gain."""
        span = block_diag(self.basis, np.eye(self.directions.shape[1]))
        F, H, noise = span.T @ self.F @ span, self.H @ span, span.T @ process_noise @ span
        P = span @ riccati_gain(F.T, H.T, (noise + noise.T) / 2, np.eye(len(H)))[1] @ span.T
        return P, self.gain(P)

    def gain(self, P: Array, read: Mask | None = None) -> Array:
        """Return the Kalman gain at a covariance. Sensors that are not `read` get a gain of 0."""
        H = self.H if read is None else self.H * read[:, None]
        seen = H.dot(P)
        # LAPACK itself, since this runs in each step and NumPy's wrapper takes four times as long.
        return np.asarray(dgesv(seen.dot(H.T) + self._sensor_noise, seen)[2].T)

    def worst_decay(self, gain: Array) -> float:
        """Return 1 minus the largest closed-loop spectral radius, over the perturbed plants."""
        return 1 - max(spectral_radius(self._closed(gain, *plant)[0]) for plant in self._plants)

    def noise_gain(self, gain: Array) -> float:
        """Return the ratio of input noise (RMS) to that under plain LQR, for the worst sensor.

        Plain LQR reads the sensors raw, and knows the other states exactly.
        """
        raw = self.K @ self.jump
        plain = _input_variances(self.A + self.B @ self.K, self.B @ raw, self.K, raw)
        ours = _input_variances(*self._closed(gain, self.A, self.B))
        # A sensor that LQR all but ignores is judged against the others.
        least = max(0.02 * plain.max(), 1e-5 * float((self.K**2).sum()), 1e-12)
        return float(np.sqrt((ours / np.maximum(plain, least)).max() + 1e-12))

    def _closed(self, gain: Array, A: Array, B: Array) -> tuple[Array, Array, Array, Array]:
        """Return `(A, B, C, D)` from sensor noise to inputs, on the state and its prediction."""
        n, size = len(self.A), len(self.F)
        estimate = np.hstack([gain @ self.H[:, :n], np.eye(size) - gain @ self.H])
        drive = np.vstack([B, self.B, np.zeros((size - n, self.B.shape[1]))])
        effect = drive @ self.law + np.vstack([np.zeros((n, size)), self.F])
        whole = block_diag(A, np.zeros((size, size))) + effect @ estimate
        return whole, effect @ gain, self.law @ estimate, self.law @ gain


def _input_variances(A: Array, B: Array, C: Array, D: Array) -> Array:
    """Return a stable system's total output variance under unit white noise in each input."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # slow loops are ill conditioned, and two digits will do
        gramian = solve_discrete_lyapunov(A.T, C.T @ C, method="bilinear")
    return np.abs(np.diag(B.T @ gramian @ B + D.T @ D))
