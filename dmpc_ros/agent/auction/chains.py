"""The options of a plant with a continuous range: a chain of uses for each setting."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from dmpc_ros.agent.auction.bid import MOST_OPTIONS
from dmpc_ros.agent.auction.places import ALIKE, Option, auctioned_places, least_use
from dmpc_ros.agent.control.chooser import Choice, Chooser, Setting
from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Array

T = TypeVar("T")

_MOST_SETTINGS = 16
_NEAR = 0.1, 0.4  # where a curved cost is sampled, from the agreed use towards each end


class Chains:
    """Finds one step's options. `share` and `claim` are blocks, as the rounds left them."""

    def __init__(
        self, view: AgentView, planner: Planner, chooser: Chooser, share: Array, claim: Array
    ) -> None:
        self._view, self._planner, self._chooser = view, planner, chooser
        self._share, self._claim, self._width = share, claim, len(view.rows)

    def options(self) -> list[Option]:
        """Return the options. They differ at stage 0 only, as the plant could give way later."""
        view = self._view
        least = view.block(least_use(view, {})).clip(self._claim - 1, self._claim)
        later = least[auctioned_places(view)[self._width :]]
        return [
            Option(number, each, np.append(self._needed(each), later))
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
        least, share, found = least_use(self._view, setting), self._share[:width], [free]
        yield free
        for row in range(width):
            if min(each.use[row] for each in found) <= least[row] + ALIKE:
                continue
            if found[-1] is not free:
                yield free
            for bound in self._stops(row, least[row], free.use[row]):
                choice = chooser.best(np.where(np.arange(width) == row, bound, np.inf), setting)
                if choice is None or not self._leaves_a_plan(choice):
                    break
                found.append(choice)
                yield choice
        fits = any((each.use[:width] <= share + ALIKE).all() for each in found)
        if (least <= share).all() and not fits:
            yield from filter(None, [chooser.best(share, setting)])

    def _stops(self, row: int, least: float, most: float) -> list[float]:
        """Return the uses at which to sample the cost, from just below `most` down to `least`."""
        agreed = min(max(self._claim[row], least), most)
        least = max(least, agreed - max(1.0, abs(agreed)))  # an input may have no limits
        stops = [most, agreed, least]
        if self._view.model.weight.any() or self._view.model.terms:
            stops += [agreed + part * (end - agreed) for part in _NEAR for end in (least, most)]
        stops.sort(reverse=True)
        return [b for a, b in itertools.pairwise(stops) if a - b > ALIKE]

    def _needed(self, choice: Choice) -> Array:
        return np.asarray(np.maximum(choice.use, self._view.least_claim)[: self._width])

    def _leaves_a_plan(self, choice: Choice) -> bool:
        """Say whether a plant that does not switch could do this inside its later shares."""
        planner, width, now = self._planner, self._width, self._needed(choice)
        if self._view.model.levels or (now >= self._share[:width] - ALIKE).all():
            return True
        share = planner.allowed(np.concatenate([now + self._view.tolerance, self._share[width:]]))
        problem = planner.problems.present
        return problem.nearest(choice.plan, share, planner.yielding.firm) is not None


def _spread(items: list[T], count: int) -> list[T]:
    """Return up to `count` items, evenly spaced, with the first and the last."""
    places = np.unique(np.linspace(0, len(items) - 1, min(count, len(items))).round())
    return [items[int(place)] for place in places]
