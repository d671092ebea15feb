"""A model's state vector: the states as written, then the outputs, then past inputs.

Outputs, dead time and a weight on input changes all become further states, so that a
controller needs no case for them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Layout:
    """Where each part lies, and how the parts are tied together."""

    states: tuple[str, ...]  # as written
    outputs: tuple[str, ...]
    inputs: tuple[str, ...]
    C: Array  # outputs by states: `y − y_op = C (x − x_op)`
    delay: tuple[int, ...]  # of each input, in steps
    past: tuple[tuple[int, int], ...]  # for each past input: its index, and how many steps ago

    @property
    def named(self) -> tuple[str, ...]:
        """The states and outputs, which the file names."""
        return self.states + self.outputs

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the whole state vector."""
        return self.named + tuple(f"{self.inputs[j]}_lag_{ago}" for j, ago in self.past)

    @property
    def lift(self) -> Array:
        """The map from a change in the written states to that in the whole state."""
        n = len(self.states)
        return np.vstack([np.eye(n), self.C, np.zeros((len(self.past), n))])

    @property
    def held(self) -> Array:
        """The map from inputs that have been constant to the past inputs in the whole state."""
        m = len(self.inputs)
        return np.vstack([np.zeros((len(self.named), m)), np.eye(m)[[j for j, _ in self.past]]])

    @cached_property
    def arriving(self) -> tuple[int, ...]:
        """For each input, the index of the variable that acts on the plant in this step."""
        return tuple(self.index(j, ago) for j, ago in enumerate(self.delay))

    def index(self, j: int, ago: int) -> int:
        """Return where input `j` of some steps ago lies, among the whole state and the inputs."""
        return len(self.named) + (self.past.index((j, ago)) if ago else len(self.past) + j)

    def extended(self, A: Array, B: Array) -> tuple[Array, Array]:
        """Return `A` and `B` of the whole state, from the discrete ones of the written states."""
        n, size = len(A), len(self.names)
        step = np.zeros((n, size + len(self.inputs)))
        step[:, :n], step[:, list(self.arriving)] = A, B
        step = self.lift @ step
        for j, ago in self.past:
            step[self.index(j, ago), self.index(j, ago - 1)] = 1.0
        return step[:, :size], step[:, size:]

    def changes(self) -> Array:
        """Return the map from the variables to each input's change, or to 0 without a past."""
        rows = np.zeros((len(self.inputs), len(self.names) + len(self.inputs)))
        for j, ago in self.past:
            if ago == 1:
                rows[j, [self.index(j, 0), self.index(j, 1)]] = 1.0, -1.0
        return rows
