"""The share that a table's bidders can pool, and the gifts that take it to the winners."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from dmpc_ros.agent.auction.bid import Bid
from dmpc_ros.scenario.types import Array


class Pool(NamedTuple):
    """The bidders for one place that are connected by links which both ends have heard."""

    columns: dict[int, int]  # by bid: the index of the place among that bid's
    shares: dict[int, float]  # by bid, once the gifts on their way have arrived
    net: dict[int, dict[int, float]]  # by bid and neighbouring bid: net gifts received, likewise


def pools_of(bids: Sequence[Bid]) -> list[Pool]:
    """Return the pools of all places."""
    index = {bid.bidder: i for i, bid in enumerate(bids)}
    heard = [{index[b]: k for k, b in enumerate(bid.links.tolist()) if b in index} for bid in bids]
    places: dict[float, dict[int, int]] = {}
    for i, bid in enumerate(bids):
        for column, place in enumerate(bid.places.tolist()):
            places.setdefault(place, {})[i] = column
    pools = []
    for _, columns in sorted(places.items()):
        told = {}
        for i, column in columns.items():
            nets = bids[i].net[:, column : column + 1].sum(axis=1).tolist()  # 0 after stage 0
            told[i] = {j: nets[k] for j, k in heard[i].items() if j in columns and i in heard[j]}
        # The two ends differ by the gifts on their way, in either direction. Each takes half.
        net = {i: {j: (own - told[j][i]) / 2 for j, own in told[i].items()} for i in columns}
        left = dict(columns)
        while left:
            members = {i: left.pop(i) for i in sorted(_tree(net, next(iter(left))))}
            shares = {
                i: bids[i].share[column] + sum(net[i].values()) - sum(told[i].values())
                for i, column in members.items()
            }
            pools.append(Pool(members, shares, net))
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
