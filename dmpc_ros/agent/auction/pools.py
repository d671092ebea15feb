"""The share that a table's bidders can pool, and the gifts that take it to the winners."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from dmpc_ros.agent.auction.bid import Bid
from dmpc_ros.scenario.types import Array


class Pool(NamedTuple):
    """One row's bidders that are connected by links which both ends have heard."""

    columns: dict[int, int]  # by bid: the index of the row among that bid's
    shares: dict[int, float]  # by bid, once the gifts on their way have arrived
    net: dict[int, dict[int, float]]  # by bid and neighbouring bid: net gifts received, likewise


def pools_of(bids: Sequence[Bid]) -> list[Pool]:
    """Return the pools of all rows."""
    index = {bid.bidder: i for i, bid in enumerate(bids)}
    rows: dict[float, dict[int, int]] = {}
    for i, bid in enumerate(bids):
        for column, row in enumerate(bid.rows.tolist()):
            rows.setdefault(row, {})[i] = column
    pools = []
    for _, columns in sorted(rows.items()):
        told = {
            i: dict(
                zip(map(index.get, bids[i].links.tolist()), bids[i].net[:, k].tolist(), strict=True)
            )
            for i, k in columns.items()
        }
        # The two ends differ by the gifts on their way, in either direction. Each takes half.
        net = {
            i: {j: (told[i][j] - told[j][i]) / 2 for j in columns if j in told[i] and i in told[j]}
            for i in columns
        }
        left = dict(columns)
        while left:
            members = sorted(_tree(net, next(iter(left))))
            shares = {
                i: bids[i].share[columns[i]] + sum(net[i][j] - told[i][j] for j in net[i])
                for i in members
            }
            pools.append(Pool({i: left.pop(i) for i in members}, shares, net))
    return pools


def net_gifts(pool: Pool, awards: Sequence[Array], own: int) -> dict[int, float]:
    """Return the net gifts over one bidder's links at which every award is met.

    Each shortfall is met from the nearest surplus, along a shortest path. Any slack stays put.
    """
    excess = {i: pool.shares[i] - awards[i][column] for i, column in pool.columns.items()}
    trees = {i: _tree(pool.net, i) for i in excess if excess[i] < 0}
    pairs = [(hops, i, j) for i, tree in trees.items() for j, (hops, _) in tree.items()]
    net = dict(pool.net[own])
    for _, short, giver in sorted(pair for pair in pairs if excess[pair[2]] > 0):
        amount = min(-excess[short], excess[giver])
        if amount <= 0:
            continue
        excess[short] += amount
        excess[giver] -= amount
        while giver != short:
            taker = trees[short][giver][1]
            if giver == own:
                net[taker] -= amount
            elif taker == own:
                net[giver] += amount
            giver = taker
    return net


def _tree(links: dict[int, dict[int, float]], root: int) -> dict[int, tuple[int, int]]:
    """Return for each bid that can be reached its distance from `root`, and the next on the way."""
    tree, queue = {root: (0, root)}, deque([root])
    while queue:
        here = queue.popleft()
        for other in links[here]:
            if other not in tree:
                tree[other] = tree[here][0] + 1, here
                queue.append(other)
    return tree
