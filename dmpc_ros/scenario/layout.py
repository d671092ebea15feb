"""A model's augmented state: the file's states, then the outputs, then past inputs.

Outputs, dead time and a weight on input changes all become extra states, so that the
controller needs no special case for them.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Layout:
    """The indices of the augmented state's parts, and the linear maps between them."""

    states: tuple[str, ...]  # the file's states, without outputs and past inputs
    outputs: tuple[str, ...]
    inputs: tuple[str, ...]
    C: Array  # outputs by states: `y − y_op = C (x − x_op)`
    delay: tuple[int, ...]  # each input's dead time, in steps
    past: tuple[tuple[int, int], ...]  # for each past input: its index, and how many steps ago

    @property
    def named(self) -> tuple[str, ...]:
        """The states and outputs, which the file names."""
        return self.states + self.outputs

    @property
    def names(self) -> tuple[str, ...]:
        """The names of the augmented state."""
        return self.named + tuple(f"{self.inputs[j]}_lag_{ago}" for j, ago in self.past)

    @property
    def lift(self) -> Array:
        """`[I; C; 0]`, which maps a change of the file's states to one of the augmented state."""
        n = len(self.states)
        return np.vstack([np.eye(n), self.C, np.zeros((len(self.past), n))])

    @property
    def held(self) -> Array:
        """The matrix that copies a constant input into the augmented state's past inputs."""
        m = len(self.inputs)
        return np.vstack([np.zeros((len(self.named), m)), np.eye(m)[[j for j, _ in self.past]]])

    @cached_property
    def delayed_inputs(self) -> tuple[int, ...]:
        """For each input `j`, the index in `[x; u]` of `u_j(k − delay_j)`, which acts at step k."""
        return tuple(self.index(j, ago) for j, ago in enumerate(self.delay))

    def index(self, j: int, ago: int) -> int:
        """Return the index of `u_j(k − ago)` in `[x; u]`, where `x` is the augmented state."""
        return len(self.named) + (self.past.index((j, ago)) if ago else len(self.past) + j)

    def extended(self, A: Array, B: Array) -> tuple[Array, Array]:
        """Return the augmented `A` and `B`, given the discrete-time ones of the file's states."""
        n, size = len(A), len(self.names)
        step = np.zeros((n, size + len(self.inputs)))
        step[:, :n], step[:, list(self.delayed_inputs)] = A, B
        step = self.lift @ step
        for j, ago in self.past:
            step[self.index(j, ago), self.index(j, ago - 1)] = 1.0
        return step[:, :size], step[:, size:]

    def changes(self) -> Array:
        """Return `D` in `Δu = D [x; u]`. The row of an input with no stored past value is zero."""
        rows = np.zeros((len(self.inputs), len(self.names) + len(self.inputs)))
        for j, ago in self.past:
            if ago == 1:
                rows[j, [self.index(j, 0), self.index(j, 1)]] = 1.0, -1.0
        return rows
