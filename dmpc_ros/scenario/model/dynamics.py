"""A model's `A` and `B`: checks of stabilisability and detectability, and discretisation."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import expm, matrix_balance

from dmpc_ros.scenario.model.matrices import read_matrix
from dmpc_ros.scenario.plants.modes import Eigenmode, uncontrollable_modes
from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.errors import listed
from dmpc_ros.scenario.types import Array, frozen

_DECAYS = -1e-9  # a mode decays if the logarithm of its growth per step is below this
_GROWS = 1e-5  # rounding splits a repeated eigenvalue on the stability boundary by about this


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A plant's matrices before discretisation."""

    states: tuple[str, ...]
    A: Array
    B: Array
    continuous: bool
    period: float

    def discrete(self, entry: Entry) -> tuple[Array, Array]:
        """Return the discrete-time `A` and `B`, by zero-order hold if the model is continuous."""
        if not self.continuous:
            return frozen(self.A), frozen(self.B)
        n, m = self.B.shape
        # Balance the matrix first, so that small entries are not lost to rounding in `expm`.
        with np.errstate(all="ignore"):
            A, (unit, _) = matrix_balance(self.A * self.period, permute=False, separate=True)
            B = self.B * self.period / unit[:, None]
            gain = np.where(B.any(axis=0), np.abs(B).max(axis=0), 1.0)
            step = _exponential(np.block([[A, B / gain], [np.zeros((m, n + m))]]))[:n]
            step = step * unit[:, None] / np.concatenate([unit, 1 / gain])
        if not (np.abs(step) < 1e100).all():
            raise entry.error(f"the plant overflows within one period of {self.period:g} s")
        return frozen(step[:, :n]), frozen(step[:, n:])

    def check_stabilisable(self, entry: Entry) -> None:
        """Refuse a plant with an uncontrollable mode that does not decay, also once sampled."""
        if mode := self._uncontrollable_mode(self.A, self.B):
            raise entry.error(
                f"the plant cannot be stabilised: {mode} does not decay, and no input moves it"
            )
        for value in self._lasting if self.continuous else ():
            half_turns = abs(value.imag) * self.period / math.pi
            if half_turns > 0.5 and abs(half_turns - round(half_turns)) < 1e-9:
                raise entry.error(
                    f"the plant cannot be stabilised with a period of {self.period:g} s, which is "
                    f"a multiple of half a cycle of its oscillation at {abs(value.imag):.6g} rad/s"
                )

    def check_detectable(self, sensors: Array, entry: Entry) -> None:
        """Refuse a plant that is not detectable. `sensors` is the measurement matrix."""
        if mode := self._uncontrollable_mode(self.A.T, sensors.T):
            raise entry.error(
                f"the plant cannot be observed: {mode} does not decay, "
                "and no measured state shows it"
            )

    def is_weighted(self, Q: Array) -> bool:
        """Say whether `Q` weighs each marginally stable mode, as a stabilising LQR needs."""
        return not self._uncontrollable_mode(self.A.T, Q, below=_GROWS)

    def check_weighted(self, Q: Array, entry: Entry) -> None:
        """Refuse a `Q` for which the Riccati equation has no stabilising solution."""
        if mode := self._uncontrollable_mode(self.A.T, Q, below=_GROWS):
            raise entry.error(
                f"this cost cannot stabilise the plant: {mode} does not decay, "
                "and Q gives it no weight"
            )

    @cached_property
    def _lasting(self) -> list[complex]:
        return [value for value in np.linalg.eigvals(self.A) if self._growth(value) >= _DECAYS]

    def _growth(self, eigenvalue: complex) -> float:
        if self.continuous:
            return eigenvalue.real * self.period
        return math.log(max(abs(eigenvalue), 1e-300))

    def _uncontrollable_mode(self, A: Array, B: Array, below: float = math.inf) -> str | None:
        one_each = B.shape == A.shape and np.count_nonzero(B) == np.count_nonzero(np.diag(B))
        if (one_each and np.diag(B).all()) or not self._lasting:
            return None
        for mode in uncontrollable_modes(A, B):
            if _DECAYS <= self._growth(mode.eigenvalue) < below:
                return self._describe(mode)
        return None

    def _describe(self, mode: Eigenmode) -> str:
        value = complex(round(mode.eigenvalue.real, 12), round(mode.eigenvalue.imag, 12))
        shown = f"{value:.6g}" if value.imag else f"{value.real + 0.0:.6g}"
        return f"its mode at {shown} (in {listed(self.states[i] for i in mode.states)})"


def _exponential(matrix: Array) -> Array:
    """Return the matrix exponential, which is not finite where it overflows."""
    try:
        return np.asarray(expm(matrix))
    except (OverflowError, ValueError):  # SciPy 1.8 raises on overflow
        return np.full(matrix.shape, np.inf)


def read_dynamics(keys: Section, states: tuple[str, ...], inputs: int, period: float) -> Dynamics:
    """Read a model's `time`, `A` and `B`."""
    if "time" not in keys.given:
        raise keys.entry.error("the key 'time' is missing: say discrete or continuous")
    n = len(states)
    return Dynamics(
        states=states,
        continuous=keys["time"].keyword(("discrete", "continuous")) == "continuous",
        A=read_matrix(keys["A"], n, n, "states by states"),
        B=read_matrix(keys["B"], n, inputs, "states by inputs"),
        period=period,
    )
