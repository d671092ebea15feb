"""Names the winners: one option for each bid, at the least total cost that fits the pools.

That is a multiple-choice knapsack. It is solved by dynamic programming over the bids, which is
exact while the partial totals are few, and keeps a spread of the best ones beyond that. Every step
is plain arithmetic or a stable sort, so all agents with the same table name the same winners.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmpc_ros.agent.auction.bid import Bid
from dmpc_ros.agent.auction.pools import Pool, spread
from dmpc_ros.scenario.types import Array, Ints

_STATES = 256
_SLICES = 3  # into which the way between two options of one setting is cut
_ROUNDING = 1e-12  # of a pool's size
# In units of all that costs can differ by: a strain of 1, and missing a soft pool by its size.
_STRAIN, _MISS = 1e5, 1e2


class _Menu(NamedTuple):
    """One bid's options, and points between them."""

    setting: Array
    cost: Array  # with the strain in it
    use: Array  # by the bid's own rows
    wide: Array  # by pool


def awards_of(bids: Sequence[Bid], pools: Sequence[Pool]) -> list[Array]:
    """Return each bid's use of its rows."""
    worth = sum(np.ptp(bid.cost) for bid in bids) or 1.0
    menus = [_menu(bid, i, pools, _STRAIN * worth) for i, bid in enumerate(bids)]
    problem = _Knapsack(bids, pools, menus, worth)
    picks = min(problem.searched(), problem.unchanged(), key=problem.rank)
    return problem.filled(picks)


def _menu(bid: Bid, i: int, pools: Sequence[Pool], per_strain: float) -> _Menu:
    cost = bid.cost - bid.cost.min() + per_strain * (bid.strain - bid.strain.min())
    ends = np.column_stack([bid.setting, cost, bid.use])
    points = [ends[:1]]
    for k in range(1, len(ends)):
        if ends[k, 0] == ends[k - 1, 0]:
            parts = np.arange(1, _SLICES)[:, None] / _SLICES
            points.append(ends[k - 1] + parts * (ends[k] - ends[k - 1]))
        points.append(ends[k : k + 1])
    table = np.vstack(points)
    return _Menu(table[:, 0], table[:, 1], table[:, 2:], spread(pools, i, table[:, 2:]))


class _Knapsack:
    """A choice is an index into each menu. Hard pools come first, then strain, soft pools, cost."""

    def __init__(
        self, bids: Sequence[Bid], pools: Sequence[Pool], menus: Sequence[_Menu], worth: float
    ) -> None:
        self._bids, self._menus = bids, menus
        self._room = np.array([sum(pool.shares.values()) for pool in pools])
        size = sum(abs(menu.wide).max(axis=0) for menu in menus) + abs(self._room)
        self._size = np.where(size > 0, size, 1.0)
        entries = [[(bids[i], k) for i, k in pool.columns.items()] for pool in pools]
        self._price = np.array([np.median([b.price[k] for b, k in each]) for each in entries])
        self._hard = np.array([any(b.hard[k] for b, k in each) for each in entries])
        self._per_miss = _MISS * worth * ~self._hard

    def searched(self) -> list[int]:
        """Return the best choice found. Bids with the widest steps come first; others fill up."""
        menus = self._menus
        steps = [(abs(np.diff(m.wide, axis=0)) / self._size).max(initial=0.0) for m in menus]
        order = sorted(range(len(menus)), key=lambda i: -steps[i])
        least = [menus[i].wide.min(axis=0) for i in order]
        to_come = np.cumsum([0 * self._room, *least[:0:-1]], axis=0)[::-1]
        use, cost, trail = np.zeros((1, len(self._room))), np.zeros(1), []
        for i, rest in zip(order, to_come, strict=True):
            use = (use[:, None] + menus[i].wide).reshape(-1, len(rest))
            cost = (cost[:, None] + menus[i].cost).ravel()
            broken, missed = self._excess(use + rest)
            kept = np.flatnonzero(broken <= broken.min())
            if i == order[-1]:
                kept = kept[[np.argmin((cost + missed)[kept])]]
            else:
                kept = kept[self._thinned(use[kept], (cost + missed)[kept])]
            use, cost = use[kept], cost[kept]
            trail.append(kept)
        picks, state = [0] * len(menus), 0
        for i, kept in zip(order[::-1], trail[::-1], strict=True):
            state, picks[i] = divmod(int(kept[state]), len(menus[i].cost))
        return picks

    def unchanged(self) -> list[int]:
        """Return the best choice that needs no gift, which the search may have lost."""
        return [
            int(np.lexsort((menu.cost, (menu.use - bid.share).clip(0).sum(axis=1)))[0])
            for bid, menu in zip(self._bids, self._menus, strict=True)
        ]

    def rank(self, picks: Sequence[int]) -> tuple[float, float]:
        """Return a choice's excess over the hard pools, and its cost."""
        pairs = list(zip(self._menus, picks, strict=True))
        broken, missed = self._excess(np.sum([menu.wide[k] for menu, k in pairs], axis=0)[None])
        return broken[0], missed[0] + sum(menu.cost[k] for menu, k in pairs)

    def filled(self, picks: Sequence[int]) -> list[Array]:
        """Return the uses, after moving each towards a cheaper point as far as the slack allows."""
        pairs = list(zip(self._menus, picks, strict=True))
        slack = (self._room - np.sum([menu.wide[k] for menu, k in pairs], axis=0)).clip(0)
        moves = [
            (menu.cost[to] - menu.cost[k], menu.wide[to] - menu.wide[k], i, to)
            for i, (menu, k) in enumerate(pairs)
            for to in (k - 1, k + 1)
            if 0 <= to < len(menu.cost) and menu.setting[to] == menu.setting[k]
        ]
        uses = [menu.use[k] for menu, k in pairs]
        while moves:
            parts = [min([1.0, *(slack[more > 0] / more[more > 0])]) for _, more, _, _ in moves]
            best = min(range(len(moves)), key=lambda m: parts[m] * moves[m][0])
            change, more, i, to = moves[best]
            if not parts[best] * change < 0:
                break
            uses[i] = uses[i] + parts[best] * (self._menus[i].use[to] - uses[i])
            slack = (slack - parts[best] * more).clip(0)
            moves = [move for move in moves if move[2] != i]
        return uses

    def _excess(self, use: Array) -> tuple[Array, Array]:
        """Return each total's excess over the hard pools, and its penalty on the soft ones."""
        over = ((use - self._room) / self._size - _ROUNDING).clip(0)
        return (over * self._hard).sum(axis=1), (over * self._per_miss).sum(axis=1)

    def _thinned(self, use: Array, cost: Array) -> Ints:
        """Return the partial totals to keep: those of least reduced cost in a grid's cells."""
        if len(use) <= _STATES:
            return np.arange(len(use))
        order = np.argsort(cost + (use * self._price).sum(axis=1), kind="stable")
        places = (use[order] - use.min(axis=0)) / self._size
        places /= places.max(axis=0) + _ROUNDING
        fresh = _turns(places * 1e6) == 0
        order, places = order[fresh], places[fresh]
        turns = _turns(places * round(_STATES ** (1 / use.shape[1])))
        return order[np.argsort(turns, kind="stable")[:_STATES]]


def _turns(places: Array) -> Ints:
    """Return for each point how many earlier ones lie in its unit cell."""
    cells = places.astype(np.int64)
    order = np.lexsort(cells.T)
    first = np.append(True, (np.diff(cells[order], axis=0) != 0).any(axis=1))
    count, turns = np.arange(len(order)), np.empty(len(order), np.intp)
    turns[order] = count - np.maximum.accumulate(count * first)
    return turns
