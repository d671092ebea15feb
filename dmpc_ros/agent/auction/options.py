"""What a plant offers in an auction: a few uses of the first stages, and what each would cost it."""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from dmpc_ros.agent.auction.bid import MOST_OPTIONS
from dmpc_ros.agent.auction.patterns import STAGES, patterns_of
from dmpc_ros.agent.control.chooser import Choice, Chooser, Setting
from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Array, Ints

T = TypeVar("T")

_MOST_SETTINGS = 16
_PATTERNS = (
    int(os.environ.get("X_M", "8")),
    int(os.environ.get("X_T", "240")),
)  # that a plant may offer at the least, and that a whole cell may
_ALIKE = 1e-6  # headrooms; closer uses are not worth an option each


class Option(NamedTuple):
    """A choice as it is offered. See `Bid`."""

    setting: int
    choice: Choice
    use: Array  # at the auctioned places


def auctioned_places(view: AgentView) -> Ints:
    """Return the places of a block that are bid for: stage 0, and hard rows on inputs after it."""
    stages = np.arange(len(view.base)) // max(len(view.rows), 1)
    later = view.block(view.rows.hard & ~view.rows.on_states) & (stages < STAGES)
    return np.flatnonzero((stages == 0) | later)


def is_discrete(view: AgentView) -> bool:
    """Say whether each input that uses a shared limit has only single values as its levels."""
    levels, uses = view.model.levels, view.rows.uses[:, len(view.model.states) :]
    single = [each.index for each in levels if all(low == high for low, high in each.ranges)]
    return bool(levels) and len(single) == len(levels) and not np.delete(uses, single, 1).any()


class Options:
    """Finds one step's options. `share`, `claim` and `price` are blocks, as the rounds left them."""

    def __init__(
        self,
        view: AgentView,
        planner: Planner,
        chooser: Chooser,
        share: Array,
        claim: Array,
        price: Array,
    ) -> None:
        self._view, self._planner, self._chooser, self._width = (
            view,
            planner,
            chooser,
            len(view.rows),
        )
        self._share, self._claim, self._floor, self._price = share, claim, view.least_claim, price
        self._places = auctioned_places(view)

    def all(self) -> list[Option]:
        """Return whole patterns if the plant is discrete, and else uses of this step."""
        return (self._patterns() if is_discrete(self._view) else []) or self._ranges()

    def _patterns(self) -> list[Option]:
        """Return the best patterns that no other beats in both cost and use, and the most frugal."""
        levels, chooser, found = self._view.model.levels, self._chooser, []
        for pattern in patterns_of(levels, self._planner.problems.dwell, chooser.limits):
            setting = {(s, levels[k].index): (v, v) for (s, k), v in np.ndenumerate(pattern)}
            found += filter(None, [chooser.best(np.inf, setting)])
        if not found:
            return []
        uses = np.array([np.maximum(each.use, self._floor)[self._places] for each in found])
        order = np.lexsort(np.array([(each.cost, each.strain) for each in found]).T)
        kept: list[int] = []
        for k in order:
            if not (uses[kept] <= uses[k] + _ALIKE).all(axis=1).any():
                kept.append(k)
        now = uses[:, : self._width]
        kept.sort(
            key=lambda k: (found[k].strain, found[k].cost + now[k] @ self._price[: self._width])
        )
        firsts = {(now[k].tobytes()): k for k in reversed(kept)}.values()
        frugal = [kept[k] for k in (uses[kept].sum(axis=1).argmin(),)]
        most = max(_PATTERNS[0], _PATTERNS[1] // len(self._view.cell.members))
        chosen = [*dict.fromkeys([*firsts, *frugal, *kept])][: max(most, len(firsts) + 1)]
        return [Option(number, found[k], uses[k]) for number, k in enumerate(chosen)]

    def _ranges(self) -> list[Option]:
        """Return a chain of uses for each setting. At later stages the plant could give way."""
        least = self._view.block(self._least({})).clip(self._claim - 1, self._claim)
        later = least[self._places[self._width :]]
        return [
            Option(number, each, np.append(np.maximum(each.use, self._floor)[: self._width], later))
            for number, setting in enumerate(self._settings())
            for each in self._chain(setting)
        ][:MOST_OPTIONS]

    def _settings(self) -> list[Setting]:
        """Return the combinations of levels, or an even spread of them if there are many."""
        levels = self._view.model.levels
        if not levels:
            return [{}]
        low, high = (side[0] for side in self._chooser.limits)
        count = max(2, int(_MOST_SETTINGS ** (1 / len(levels))))
        each = [_spread(e.within(low[e.index], high[e.index]), count) for e in levels]
        settings = _spread(list(itertools.product(*each)), _MOST_SETTINGS)
        return [dict(zip(((0, e.index) for e in levels), s, strict=True)) for s in settings]

    def _chain(self, setting: Setting) -> Iterator[Choice]:
        """Yield the best choice if share were free, and then those that use less of each row."""
        chooser, width = self._chooser, self._width
        if (free := chooser.best(np.inf, setting)) is None:
            return
        least, share, found = self._least(setting), self._share[:width], [free]
        yield free
        for row in range(width):
            if min(each.use[row] for each in found) <= least[row] + _ALIKE:
                continue
            if found[-1] is not free:
                yield free
            for bound in self._stops(row, least[row], free.use[row]):
                choice = chooser.best(np.where(np.arange(width) == row, bound, np.inf), setting)
                if choice is None or not self._leaves_a_plan(choice):
                    break
                found.append(choice)
                yield choice
        fits = any((each.use[:width] <= share + _ALIKE).all() for each in found)
        if (least <= share).all() and not fits:
            yield from filter(None, [chooser.best(share, setting)])

    def _stops(self, row: int, least: float, most: float) -> list[float]:
        """Return the uses at which to sample the cost, from just below `most` down to `least`."""
        agreed = min(max(self._claim[row], least), most)
        least = max(least, agreed - max(1.0, abs(agreed)))  # an input may have no limits
        stops = [most, agreed, least]
        if self._view.model.weight.any() or self._view.model.terms:
            stops += [
                agreed + part * (end - agreed) for part in (0.1, 0.4) for end in (least, most)
            ]
        stops.sort(reverse=True)
        return [b for a, b in itertools.pairwise(stops) if a - b > _ALIKE]

    def _least(self, setting: Setting) -> Array:
        """Return the least use of each row that the constant limits allow, and that frees share."""
        model, rows, n = self._view.model, self._view.rows, len(self._view.model.states)
        low, high = (side.copy() for side in model.input_range)
        for (_, j), level in setting.items():
            low[j], high[j] = np.array(level) - model.operating_point[n + j]
        uses = rows.uses[:, n:]
        least = (uses * np.where(uses > 0, low, np.where(uses < 0, high, 0.0))).sum(axis=1)
        least = np.where(rows.on_states, np.where(uses.any(axis=1), -np.inf, np.inf), least)
        return np.asarray(np.maximum(least, self._floor[: self._width]))

    def _leaves_a_plan(self, choice: Choice) -> bool:
        """Say whether a plant that does not switch could do this inside its later shares."""
        width, now = self._width, np.maximum(choice.use, self._floor)[: self._width]
        if self._view.model.levels or (now >= self._share[:width] - _ALIKE).all():
            return True
        planner = self._planner
        share = planner.allowed(np.concatenate([now + self._view.tolerance, self._share[width:]]))
        problem = planner.problems.present
        return problem.nearest(choice.plan, share, planner.yielding.firm) is not None


def _spread(items: list[T], count: int) -> list[T]:
    """Return up to `count` items, evenly spaced, with the first and the last."""
    places = np.unique(np.linspace(0, len(items) - 1, min(count, len(items))).round())
    return [items[int(place)] for place in places]
