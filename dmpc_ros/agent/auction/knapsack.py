"""A multiple-choice knapsack: one item from each menu, at the least cost that fits the pools.

It is solved by dynamic programming over the menus. That is exact while the partial totals are few.
Beyond, it keeps those with the least Lagrangian bound on their final cost. Sorts are stable and
comparisons are rounded, so that every host picks the same items.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmpc_ros.scenario.types import Array, Ints, Mask

_STATES = 128  # partial totals that are kept
_ROUNDING = 1e-12  # of a pool's size
_MISS = 1e2  # the cost of passing a soft pool by its size
_OCTAVES = 3 * 0.85 ** np.arange(24)  # by which each step of the search for prices moves them


class Menu(NamedTuple):
    """One bid's items. Pools have a size of about 1. Costs lie from 0 to 1, but for penalties."""

    cost: Array
    use: Array  # by item and pool


class Knapsack:
    """A choice is an index into each menu. Hard pools come before any cost."""

    def __init__(self, menus: Sequence[Menu], room: Array, hard: Mask) -> None:
        binds = np.sum([menu.use.max(axis=0) for menu in menus], axis=0) > room + _ROUNDING
        self._menus = [Menu(menu.cost, menu.use[:, binds]) for menu in menus]
        self._room, self._hard = room[binds], hard[binds]
        # The menus side by side, filled up with items that are never chosen.
        longest = max(len(menu.cost) for menu in menus)
        self._cost = np.full((len(menus), longest), np.inf)
        self._use = np.zeros((len(menus), longest, len(self._room)))
        for i, (cost, use) in enumerate(self._menus):
            self._cost[i, : len(cost)], self._use[i, : len(cost)] = cost, use

    def rank(self, picks: Sequence[int]) -> tuple[float, float]:
        """Return a choice's excess over the hard pools, and its cost."""
        items = np.arange(len(picks)), picks
        broken, missed = self._excess(self._use[items].sum(axis=0)[None])
        return broken[0], missed[0] + self._cost[items].sum()

    def searched(self) -> list[int]:
        """Return the best choice found. Menus with penalties or wide steps come first."""
        menus, prices = self._menus, self._prices()
        steps = [abs(np.diff(menu.use, axis=0)).max(initial=0.0) for menu in menus]
        order = sorted(range(len(menus)), key=lambda i: (menus[i].cost.max() <= 1, -steps[i]))
        # For the menus after each: their least use, and their least cost at each set of prices.
        least = _after(self._least_uses()[order])
        cheapest = _after((self._cost[:, :, None] + self._use @ prices.T).min(axis=1)[order])
        use, cost, trail = np.zeros((1, len(self._room))), np.zeros(1), []
        for i, rest, to_come in zip(order, least, cheapest - prices @ self._room, strict=True):
            cost = (cost[:, None] + menus[i].cost).ravel()
            use = (use[:, None] + menus[i].use).reshape(len(cost), len(rest))
            broken, bound = self._excess(use + rest)
            kept = np.flatnonzero(broken <= broken.min())
            bound = bound[kept]
            if i != order[-1] and len(kept) > _STATES:
                bound = np.maximum(
                    bound + to_come[0], (prices @ use[kept].T + to_come[:, None]).max(axis=0)
                )
            kept = kept[np.argsort((bound + cost[kept]).round(11), kind="stable")[: 4 * _STATES]]
            kept = kept[_distinct(use[kept])[:_STATES]]
            use, cost = use[kept], cost[kept]
            trail.append(kept)
        picks, state = [0] * len(menus), 0
        for i, kept in zip(order[::-1], trail[::-1], strict=True):
            state, picks[i] = divmod(int(kept[state]), len(menus[i].cost))
        return picks

    def _least_uses(self) -> Array:
        """Return each menu's least use. Penalised items are left out if the rest may then fit."""
        plain = np.array([menu.use[menu.cost <= 1 + 1e-9].min(axis=0) for menu in self._menus])
        every = np.array([menu.use.min(axis=0) for menu in self._menus])
        fits = not self._excess(plain.sum(axis=0)[None])[0].any()
        return np.where(self._hard & fits, plain, every)

    def _excess(self, use: Array) -> tuple[Array, Array]:
        """Return each total's excess over the hard pools, and its penalty on the soft ones."""
        over = (use - self._room - _ROUNDING).clip(0)
        return over[:, self._hard].sum(axis=1), _MISS * over[:, ~self._hard].sum(axis=1)

    def _prices(self) -> Array:
        """Return sets of multipliers: 0, the steps of a search for the best, and some near it."""
        width, rows = len(self._room), np.arange(len(self._cost))
        price, found = np.full(width, 1e-2), [np.zeros(width)]
        for octaves in _OCTAVES:
            picks = (self._cost + self._use @ price).round(11).argmin(axis=1)
            is_over = self._use[rows, picks].sum(axis=0) > self._room + _ROUNDING
            price = price * np.where(is_over, 2**octaves, 2**-octaves)
            found.append(price := np.where(self._hard, price, price.clip(max=_MISS)))
        each = np.eye(width)
        beside = [price + each * change for change in (-price, 0.3 * price, price.max(initial=0.0))]
        return np.vstack([*found[::2], *beside])


def _after(values: Array) -> Array:
    """Return for each row the sum of those after it."""
    return np.cumsum([0 * values[0], *values[:0:-1]], axis=0)[::-1]


def _distinct(use: Array) -> Ints:
    """Return the indices of the totals that no earlier one equals, in their order."""
    keys = (use * 1e8 + 0.3).astype(np.int64) @ 1_000_003 ** np.arange(use.shape[1], dtype=np.int64)
    return np.sort(np.unique(keys, return_index=True)[1])
