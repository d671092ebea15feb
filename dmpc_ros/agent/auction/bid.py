"""One agent's bid, and the table of those that an agent has heard, which it sends as `Dual.bids`.

That field has the count of bidders in the table, their ids, and then those bids that a neighbour
lacks. A bid is its bidder's id; the counts of its places, of those at stage 0, of its links and of
its options; and then the other fields of `Bid`, in their order.
"""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmpc_ros.scenario.types import Array

MOST_OPTIONS = 256
_MOST_BIDS = 512
_HEAD = 5


@lru_cache(maxsize=4096)
def bidder_id(name: str) -> float:
    """Return the number that stands for an agent in a table."""
    return float(int.from_bytes(hashlib.sha256(name.encode()).digest()[:6], "big"))


class Bid(NamedTuple):
    """What a plant could do in the first stages, and the share that it brings.

    Uses, shares and gifts are in physical units from the operating point, negated on a `min` row.
    The plant can also do anything between two successive options of one setting.
    """

    bidder: float
    places: Array  # each is `stage × the fleet's rows + row`; those of stage 0 come first
    hard: Array  # for each place: 1 on a hard row at stage 0, else 0
    share: Array  # for each place; after stage 0, without the gifts over `links`
    links: Array  # the neighbours in its cell that it has heard
    net: Array  # for each of those and each place of stage 0: gifts received minus gifts given
    setting: Array  # for each option: a number for the levels that it takes
    strain: Array  # see `Choice`
    cost: Array
    use: Array  # for each option and place

    def numbers(self) -> Array:
        """Return the bid as it is sent."""
        head = self.bidder, len(self.places), *self.net.shape[::-1], len(self.cost)
        return np.concatenate([head, *self[1:]], axis=None)


class Table:
    """The bids heard in one step. Of two from one bidder, the first stands."""

    def __init__(self, own: Bid) -> None:
        self.bids = {own.bidder: own}
        self._numbers = {own.bidder: own.numbers()}

    @property
    def is_whole(self) -> bool:
        """Whether every neighbour that a bid names has a bid too."""
        return all(link in self.bids for bid in self.bids.values() for link in bid.links.tolist())

    def written(self, known: Iterable[Collection[float]]) -> Array:
        """Return the field to send, given the bidders that each neighbour has heard."""
        lacking = set().union(*(self.bids.keys() - each for each in known))
        bids = (numbers for bidder, numbers in self._numbers.items() if bidder in lacking)
        return np.concatenate([[len(self.bids), *self.bids], *bids])

    def read(self, field: Array) -> set[float]:
        """Add a field's bids, up to any malformed one. Return the bidders that its sender has."""
        at = 1 + min(max(int(field[0]), 0), _MOST_BIDS)
        known = set(field[1:at].tolist())
        while at + _HEAD <= len(field) and len(self.bids) < _MOST_BIDS:
            bidder, *counts = field[at : at + _HEAD].tolist()
            places, now, links, options = map(int, counts)
            sizes = *[places] * 3, links, links * now, *[options] * 3, options * places
            end = at + _HEAD + sum(sizes)
            if not (0 < now <= places and links >= 0 and 0 < options <= MOST_OPTIONS):
                break
            if end <= len(field) and bidder not in self.bids:
                bid = Bid(bidder, *np.split(field[at + _HEAD : end], np.cumsum(sizes[:-1])))
                net, use = bid.net.reshape(links, now), bid.use.reshape(options, places)
                self.bids[bidder] = bid._replace(net=net, use=use)
                self._numbers[bidder] = field[at:end]
            at = end
        return known
