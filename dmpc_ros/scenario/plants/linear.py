"""A linear plant."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from dmpc_ros.scenario.plants.modes import uncontrollable_modes
from dmpc_ros.scenario.types import Array, Model, frozen

_UNSTEADY = 1e-6  # variance off the steady-state subspace, relative to that along it
_DECAYS = 1 - 1e-9  # a mode decays if its eigenvalue is smaller than this


@dataclass(frozen=True, eq=False, kw_only=True)
class LinearModel(Model):
    """`x⁺ − x_op = A (x − x_op) + B (u − u_op)`, in discrete time."""

    A: Array
    B: Array
    P: Array | None  # the terminal cost; None: the Riccati solution
    sensor_noise: Array  # over `measured`: the least standard deviation of each
    sensor_timeout: Array  # over `measured`: the steps for which the model may stand in for each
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

    def can_do_without(self, dead: Collection[int]) -> bool:
        """Say whether control may go on without the sensors of these states.

        The others must show every mode that does not decay, and all that the whole set shows of
        the variables with a cost or a limit. And a hard or shared limit that was measured must
        still be: an unknown disturbance would move its variable unseen, whatever the model says.
        """
        lift, A, n = self.layout.lift, self.unaugmented[0], len(self.states)
        whole, rest = lift[list(self.measured)], lift[[i for i in self.measured if i not in dead]]
        bounded = (np.isfinite(self.low) | np.isfinite(self.high))[:n]
        bounded[[i for i in (*self.low_signals, *self.high_signals) if i < n]] = True
        limits = np.vstack([lift[bounded], *(each[:n] @ lift for each in self.uses.values())])
        costly = (np.diag(self.Q) > 0) | bool(self.terms)
        costly[[i for i in (*self.price, *(s.index for s in self.soft_limits)) if i < n]] = True

        def unseen(sensors: Array) -> int:
            """Count the modes that matter, and that these sensors do not show."""
            more = np.vstack([sensors, limits, lift[costly]])
            return len(uncontrollable_modes(A.T, sensors.T)) - len(
                uncontrollable_modes(A.T, more.T)
            )

        return (
            bool(len(rest))
            and all(abs(mode.eigenvalue) < _DECAYS for mode in uncontrollable_modes(A.T, rest.T))
            and unseen(rest) <= unseen(whole)
            and all(_measures(rest, limit) or not _measures(whole, limit) for limit in limits)
        )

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


def _measures(sensors: Array, row: Array) -> bool:
    """Say whether a row is a combination of the sensors' rows, whatever the units."""
    rows, still = np.vstack([sensors, row]), np.zeros((len(row), len(row)))
    return len(uncontrollable_modes(still, rows.T)) == len(uncontrollable_modes(still, sensors.T))
