"""The ledger: what an agent may use of each shared row, whatever the network does.

For each link and each step ahead, an agent keeps the total that it has ever given and
the largest total that it has seen given to it. Totals only grow, and a gift counts
against the giver before it is sent. A receiver therefore never counts more than was
given, and the shares never add up to more than the limit.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from dmpc_ros.mpc.arrays import total
from dmpc_ros.scenario.types import Array

UNKNOWN = 2**62  # for `last_traded`: an earlier start may have traded until just now
ANY_GUEST = 0  # for `guests`, when they are unknown: an id that never answers
_NEGLIGIBLE = 1e-12  # headrooms
_LEAST_UNIT = 1e-6  # headrooms; with less room under a live limit, rounding would dominate a gift


class Ledger:
    """One agent's gift totals. Each link's array is ordered by stage from `step`, then by row.

    The links to members come first, and stay. Those to guests come and go.
    """

    def __init__(
        self,
        base: Array,
        links: int,
        width: int,
        last_traded: int | None,
        guests: Collection[int] = (),
    ) -> None:
        """`base` is the base share per stage and row, with `width` rows to a stage.

        `last_traded` is the last step in which an earlier start of this agent may have
        made gifts, or None if there was no such start. `guests` are that start's guest ids.
        """
        self._width, self._base = width, base
        self._unit: Array | float = 1.0
        self._per_unit: Array | None = None  # None: 1 throughout
        self._last_traded = last_traded
        self._hold_until = 0
        self.step: int | None = None
        self.given: Array = np.zeros((links, len(base)))
        self.seen: Array = np.zeros((links, len(base)))
        self.intact = [last_traded is None] * links
        self._members = links
        self._guests: list[int] = []  # the guest id of each link after the members'
        self._awaited = set() if last_traded is None else set(guests)

    @property
    def holding(self) -> bool:
        """Whether gifts that this agent has forgotten may be in use."""
        return bool(self._awaited) or not all(self.intact[: self._members])

    @property
    def guests(self) -> frozenset[int]:
        """The ids of the guests that may hold gifts of this agent."""
        return frozenset([*self._guests, *self._awaited])

    def add_guest(self, guest: int) -> None:
        """Add a link. Nothing may be given over it until the guest has sent its totals."""
        self.given, self.seen = (np.pad(each, ((0, 1), (0, 0))) for each in (self.given, self.seen))
        self.intact.append(False)
        self._guests.append(guest)

    def is_clear(self, link: int, for_good: bool) -> bool:
        """Say whether a link has no gifts left, or no net gift if its guest left `for_good`."""
        if for_good:
            return bool(np.abs(self.seen[link] - self.given[link]).max(initial=0.0) <= _NEGLIGIBLE)
        return not (self.given[link].any() or self.seen[link].any())

    def keep(self, links: Sequence[int]) -> None:
        """Keep only the links with these indices, which must include all the members'."""
        self.given, self.seen = self.given[links], self.seen[links]
        self.intact = [self.intact[i] for i in links]
        self._guests = [self._guests[i - self._members] for i in links[self._members :]]

    def share(self) -> Array:
        """Return what the agent may use, unless it is `holding`."""
        return self._base + total(self.net())

    def net(self, link: int | None = None) -> Array:
        """Return gifts received minus gifts given, in headrooms, for one link or for each."""
        net: Array = self.seen - self.given if link is None else self.seen[link] - self.given[link]
        return net if self._per_unit is None else self._unit * net

    def rebase(self, base: Array, unit: Array | float) -> None:
        """Set this step's base share, and the headrooms per unit of the totals."""
        self._base, self._unit, self._per_unit = base, unit, None
        if isinstance(unit, np.ndarray) or unit != 1:
            self._per_unit = np.where(unit > _LEAST_UNIT, 1 / np.maximum(unit, _LEAST_UNIT), 0.0)

    def advance(self, step: int, horizon: int) -> None:
        """Shift the totals to a later step, with 0 for new stages, and end a hold that is over."""
        if self.step is not None:
            gone = min(step - self.step, horizon) * self._width
            fresh = np.zeros((len(self.given), gone))
            self.given = np.concatenate([self.given[:, gone:], fresh], axis=1)
            self.seen = np.concatenate([self.seen[:, gone:], fresh], axis=1)
        elif self._last_traded is not None:
            self._hold_until = min(self._last_traded, step) + horizon
        self.step = step
        if step >= self._hold_until:
            self.intact[: self._members] = [True] * self._members
            self._awaited.clear()

    def give(self, gifts: Array) -> None:
        """Add gifts, in headrooms per link. `given` is replaced, as sent messages refer to it."""
        self.given = self.given + (gifts if self._per_unit is None else gifts * self._per_unit)

    def give_back(self) -> None:
        """Give the net gain back, split in proportion over the links that it came from."""
        net = self.seen - self.given
        gains = net.clip(0)
        part = net.sum(axis=0).clip(0) / gains.sum(axis=0).clip(_NEGLIGIBLE)
        self.given = self.given + gains * part

    def merge(self, link: int, given: Array) -> None:
        """Raise `seen` to the total that a neighbour has given, for this step.

        The total must come from the neighbour's latest known start, in a message that names our
        present start.
        """
        known = self.seen[link]
        np.maximum(known, given, out=known)

    def recover(self, link: int, seen: Array, final: bool) -> None:
        """Restore `given` after a restart, from the `seen` of a neighbour whose totals are intact.

        The message must qualify as for `merge`. The neighbour then ignores our earlier starts, so
        no other old gift will ever count. That also holds for a leaving guest's `final` totals.
        """
        if final or not self.intact[link]:
            self.given = self.given.copy()
            self.given[link] = seen
            self.intact[link] = True
            if link >= self._members:
                self._awaited.discard(self._guests[link - self._members])
