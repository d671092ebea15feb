"""Names the winners of a table of bids. Every agent with the same table names the same."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmpc_ros.agent.auction.bid import Bid
from dmpc_ros.agent.auction.knapsack import Knapsack, Menu
from dmpc_ros.agent.auction.pools import Pool
from dmpc_ros.scenario.types import Array

_SLICES = 3  # into which the way between two options of one setting is cut
_STRAIN = 1e4  # the cost of a strain of 1, where all costs together span 1


class Award(NamedTuple):
    """What one bid has won."""

    setting: int
    use: Array  # by the bid's places


def awards_of(bids: Sequence[Bid], pools: Sequence[Pool]) -> list[Award]:
    """Return each bid's award. Hard pools come first, then strain, then soft pools, then cost."""
    worth = sum(np.ptp(bid.cost) for bid in bids) or 1.0
    settings, costs, uses = zip(*(_points(bid, worth) for bid in bids), strict=True)
    wide, hard = [np.zeros((len(cost), len(pools))) for cost in costs], np.zeros(len(pools), bool)
    for p, pool in enumerate(pools):
        for i, column in pool.columns.items():
            wide[i][:, p] = uses[i][:, column]
            hard[p] |= bool(bids[i].hard[column])
    room = np.array([sum(pool.shares.values()) for pool in pools])
    size = sum(abs(each).max(axis=0) for each in wide) + abs(room)
    size = np.where(size > 0, size, 1.0)
    menus = [Menu(cost, use / size) for cost, use in zip(costs, wide, strict=True)]
    problem = Knapsack(menus, room / size, hard)
    # The best choice that needs no gift, in case the search has lost all that fit.
    unchanged = [
        int(np.lexsort((cost, ((use - bid.share).clip(0) * bid.hard).sum(axis=1)))[0])
        for bid, cost, use in zip(bids, costs, uses, strict=True)
    ]
    picks = min(problem.searched(), unchanged, key=problem.rank)
    return [
        Award(int(setting[k]), use[k] + part * (use[to] - use[k]))
        for setting, use, k, (to, part) in zip(
            settings, uses, picks, _filled(menus, settings, picks, room / size), strict=True
        )
    ]


def points_between(options: Array, slices: int) -> Array:
    """Return options, a row each, with points between those that begin with the same setting."""
    parts = np.arange(1, slices)[:, None] / slices
    for k in np.flatnonzero(np.diff(options[:, 0]) == 0)[::-1]:
        between = options[k] + parts * (options[k + 1] - options[k])
        options = np.insert(options, k + 1, between, axis=0)
    return options


def _points(bid: Bid, worth: float) -> tuple[Array, Array, Array]:
    """Return the setting, the cost and the use of a bid's options, and of points between them."""
    cost = (bid.cost - bid.cost.min()) / worth + _STRAIN * (bid.strain - bid.strain.min())
    points = points_between(np.column_stack([bid.setting, cost, bid.use]), _SLICES)
    return points[:, 0], points[:, 1], points[:, 2:]


def _filled(
    menus: Sequence[Menu], settings: Sequence[Array], picks: Sequence[int], room: Array
) -> list[tuple[int, float]]:
    """Hand out the slack. Return for each bid a cheaper point, and the part of the way to it."""
    pairs = list(zip(menus, picks, strict=True))
    slack = (room - np.sum([menu.use[k] for menu, k in pairs], axis=0)).clip(0)
    moves = [
        (menu.cost[to] - menu.cost[k], menu.use[to] - menu.use[k], i, to)
        for i, (menu, k) in enumerate(pairs)
        for to in (k - 1, k + 1)
        if 0 <= to < len(menu.cost) and settings[i][to] == settings[i][k]
        if menu.cost[to] < menu.cost[k]
    ]
    filled = [(k, 0.0) for k in picks]
    while moves:
        parts = [min([1.0, *(slack[more > 0] / more[more > 0])]) for _, more, _, _ in moves]
        best = min(range(len(moves)), key=lambda m: parts[m] * moves[m][0])
        if parts[best] <= 0:
            break
        _, more, i, to = moves[best]
        filled[i], slack = (to, parts[best]), (slack - parts[best] * more).clip(0)
        moves = [move for move in moves if move[2] != i]
    return filled
