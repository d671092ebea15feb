"""A linear plant."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from dmpc_ros.scenario.types import Array, Model, frozen

_UNSTEADY = 1e-6  # variance off the steady-state subspace, relative to that along it


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearModel(Model):
    """`x⁺ − x_op = A (x − x_op) + B (u − u_op)`, in discrete time."""

    A: Array
    B: Array
    P: Array | None  # the terminal cost; None: the Riccati solution
    sensor_noise: Array  # over `measured`: the least standard deviation of each
    offset_free: bool  # whether the agent estimates a disturbance

    def next_state(self, state: Array, inputs: Array) -> Array:
        x_op, u_op = self.operating_point[: len(state)], self.operating_point[len(state) :]
        return np.asarray(x_op + self.A.dot(state - x_op) + self.B.dot(inputs - u_op))

    def state_prior(self) -> Array:
        # Mostly along the steady states: moving one identified state alone starts a transient.
        (A, B), n = self.unaugmented, len(self.layout.states)
        unit, response = np.zeros(n), B
        for _ in range(n):
            unit, response = np.maximum(unit, np.abs(response).max(axis=1)), A @ response
        unit = np.where(unit > 0, unit, 1.0)
        steady = null_space(np.hstack([(A - np.eye(n)) * unit, B]) / unit[:, None])[:n]
        return np.asarray((steady @ steady.T + _UNSTEADY * np.eye(n)) * np.outer(unit, unit))

    @property
    def unaugmented(self) -> tuple[Array, Array]:
        """`A` and `B` of the file's states, without outputs or dead time."""
        n = len(self.layout.states)
        return self.A[:n, :n], np.hstack([self.A, self.B])[:n, list(self.layout.delayed_inputs)]

    @cached_property
    def weight(self) -> Array:
        """`W` in the stage cost `zᵀ W z`, with `z = [x; u]`. It combines `Q`, `R` and `rate`."""
        apart = np.zeros(self.B.shape)
        weight = np.block([[self.Q, apart], [apart.T, self.R]])
        if self.rate is None:
            return frozen(weight)
        changes = self.layout.changes()
        return frozen(weight + changes.T @ self.rate @ changes)

    @property
    def weights(self) -> tuple[Array, Array, Array | None]:
        """The state, input and cross blocks of `weight`. Without `rate`, the last is None."""
        if self.rate is None:
            return self.Q, self.R, None
        n, weight = len(self.states), self.weight
        return weight[:n, :n], weight[n:, n:], weight[:n, n:]
