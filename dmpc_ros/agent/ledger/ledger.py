"""The ledger: what an agent may use of each shared row, whatever the network does.

For each link and each step ahead, an agent keeps the total that it has ever given and
the largest total that it has seen given to it. Totals only grow, and a gift counts
against the giver before it is sent. A receiver therefore never counts more than was
given, and the shares never add up to more than the limit.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from dmpc_ros.scenario.types import Array

UNKNOWN = 2**62  # for `last_traded`: an earlier start may have traded until just now
_LEAST_UNIT = 1e-6  # of less room nothing is given, as rounding would count for much of it


class Ledger:
    """One agent's accounts. A block runs over the stages from `step` on, then over rows."""

    def __init__(self, base: Array, links: int, width: int, last_traded: int | None) -> None:
        """Take the base share as a block with `width` rows to a stage.

        `last_traded` is the last step in which an earlier start of this agent may have
        made gifts, or None if there was no such start.
        """
        self._width = width
        self.rebase(base, np.ones(len(base)))
        self._last_traded = last_traded
        self._hold_until = 0
        self.step: int | None = None
        self.given: Array = np.zeros((links, len(base)))
        self.seen: Array = np.zeros((links, len(base)))
        self.intact = [last_traded is None] * links

    @property
    def holding(self) -> bool:
        """Whether gifts that this agent has forgotten may be in use."""
        return not all(self.intact)

    def share(self) -> Array:
        """Return what the agent may use, unless it is `holding`."""
        return self._base + self._unit * (self.seen - self.given).sum(axis=0)

    def net(self, link: int | slice = slice(None)) -> Array:
        """Return what the agent has gained over one link, or over each."""
        return self._unit * (self.seen[link] - self.given[link])

    def rebase(self, base: Array, unit: Array) -> None:
        """Take this step's base share, and how many headrooms 1 in the totals is worth."""
        self._base, self._unit = base, unit
        self._per_unit = np.where(unit > _LEAST_UNIT, 1 / np.maximum(unit, _LEAST_UNIT), 0.0)

    def advance(self, step: int, horizon: int) -> None:
        """Move to a later step. Stages that come into view have not been traded."""
        if self.step is not None:
            gone = min(step - self.step, horizon) * self._width
            fresh = np.zeros((len(self.given), gone))
            self.given = np.concatenate([self.given[:, gone:], fresh], axis=1)
            self.seen = np.concatenate([self.seen[:, gone:], fresh], axis=1)
        elif self._last_traded is not None:
            self._hold_until = min(self._last_traded, step) + horizon
        self.step = step
        if step >= self._hold_until:
            self.intact = [True] * len(self.intact)

    def give(self, gifts: Array) -> None:
        """Count gifts, one block per link. Earlier messages keep the array that they had."""
        self.given = self.given + gifts * self._per_unit

    def merge(self, link: int, rows: Any, given: Array, seen: Array, intact: bool) -> None:
        """Take a neighbour's totals for this step.

        They must come from its latest start that we know of, in a message that names our
        present start. From then on it ignores our earlier starts, so what it has seen is
        all of our old gifts that will ever count, unless it has lost its totals too.
        """
        self.seen[link, rows] = np.maximum(self.seen[link, rows], given)
        if intact and not self.intact[link]:
            self.given = self.given.copy()
            self.given[link, rows] = seen
            self.intact[link] = True
