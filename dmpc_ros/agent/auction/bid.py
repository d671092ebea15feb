"""One agent's bid, and a table of bids as the numbers of `Dual.bids`.

Each bid is written as: its bidder, the counts of its rows, links and options; for each row its
number, whether it is hard, the share and the price; for each link the neighbour and the net gifts;
and for each option its setting, strain, cost and uses.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from dmpc_ros.scenario.types import Array

MOST_OPTIONS = 256
_HEAD = 4


@lru_cache(maxsize=4096)
def bidder_id(name: str) -> float:
    """Return the number that stands for an agent in a table."""
    return float(int.from_bytes(hashlib.sha256(name.encode()).digest()[:6], "big"))


class Bid(NamedTuple):
    """What a plant could do in this step, and the share that it brings.

    Uses, shares and gifts are in physical units from the operating point, negated on a `min` row.
    The plant can also do anything between two successive options of one setting.
    """

    bidder: float
    rows: Array  # see `Rows.numbers`
    hard: Array  # 1 or 0 for each row
    share: Array
    links: Array  # the neighbours in its cell that it has heard
    net: Array  # for each of those and each row: gifts received minus gifts given
    setting: Array  # for each option: a number for the levels that it takes
    strain: Array  # see `Choice`
    cost: Array
    use: Array  # for each option and row

    def numbers(self) -> Array:
        """Return the bid as it is sent."""
        head = self.bidder, len(self.rows), len(self.links), len(self.cost)
        return np.concatenate([head, *self[1:]], axis=None)


def written(table: Array) -> Iterator[tuple[float, Array]]:
    """Yield the bidder and the numbers of each bid in a table, up to the first malformed one."""
    at = 0
    while at + _HEAD <= len(table):
        bidder, *counts = table[at : at + _HEAD].tolist()
        rows, links, options = map(int, counts)
        end = at + _HEAD + 3 * rows + links * (1 + rows) + options * (3 + rows)
        if rows < 1 or links < 0 or not 0 < options <= MOST_OPTIONS or end > len(table):
            return
        yield bidder, table[at:end]
        at = end


def parsed(numbers: Array) -> Bid:
    """Return a bid, from what `written` yields."""
    rows, links, options = map(int, numbers[1:_HEAD])
    parts, at = [], _HEAD
    for size in (*[rows] * 3, links, links * rows, *[options] * 3, options * rows):
        parts.append(numbers[at : at + size])
        at += size
    bid = Bid(float(numbers[0]), *parts)
    return bid._replace(net=bid.net.reshape(links, rows), use=bid.use.reshape(options, rows))
