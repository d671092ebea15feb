"""What a plant offers in an auction: for each setting of its levels, a few uses and their costs."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from dmpc_ros.agent.auction.bid import MOST_OPTIONS
from dmpc_ros.agent.control.chooser import Choice, Chooser, Setting
from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Array

_MOST_SETTINGS = 16
_ALIKE = 1e-6  # headrooms; closer uses are not worth an option each


class Options:
    """Finds one step's options. `share` is a block, and `claim` the use that the rounds agreed."""

    def __init__(
        self, view: AgentView, planner: Planner, chooser: Chooser, share: Array, claim: Array
    ) -> None:
        self._view, self._planner, self._chooser, width = view, planner, chooser, len(view.rows)
        self._share, self._claim, self._floor = share, claim[:width], view.least_claim[:width]

    def all(self) -> list[tuple[int, Choice]]:
        """Return each option, after the number of its setting."""
        chains = enumerate(map(self._chain, self._settings()))
        found = [(number, choice) for number, chain in chains for choice in chain]
        return [(n, c._replace(use=np.maximum(c.use, self._floor))) for n, c in found][
            :MOST_OPTIONS
        ]

    def _settings(self) -> list[Setting]:
        """Return the combinations of levels, or an even spread of them if there are many."""
        levels = self._view.model.levels
        if not levels:
            return [{}]
        low, high = (side[0] for side in self._chooser.limits)
        count = max(2, int(_MOST_SETTINGS ** (1 / len(levels))))
        each = [_spread(e.within(low[e.index], high[e.index]), count) for e in levels]
        settings = _spread(list(itertools.product(*each)), _MOST_SETTINGS)
        return [{e.index: level for e, level in zip(levels, s, strict=True)} for s in settings]

    def _chain(self, setting: Setting) -> Iterator[Choice]:
        """Yield the best choice if share were free, and then those that use less of each row."""
        chooser, width = self._chooser, len(self._claim)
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
        if (least <= share).all() and not any((each.use <= share + _ALIKE).all() for each in found):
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
        for j, level in setting.items():
            low[j], high[j] = np.array(level) - model.operating_point[n + j]
        uses = rows.uses[:, n:]
        least = (uses * np.where(uses > 0, low, np.where(uses < 0, high, 0.0))).sum(axis=1)
        least = np.where(rows.on_states, np.where(uses.any(axis=1), -np.inf, np.inf), least)
        return np.asarray(np.maximum(least, self._floor))

    def _leaves_a_plan(self, choice: Choice) -> bool:
        """Say whether a plant that does not switch could do this inside its later shares."""
        width = len(choice.use)
        if self._view.model.levels or (choice.use >= self._share[:width] - _ALIKE).all():
            return True
        planner, now = self._planner, np.maximum(choice.use, self._floor) + self._view.tolerance
        share = planner.allowed(np.concatenate([now, self._share[width:]]))
        problem = planner.problems.present
        return problem.nearest(choice.plan, share, planner.yielding.firm) is not None


def _spread(items: list, count: int) -> list:  # type: ignore[type-arg]
    """Return up to `count` items, evenly spaced, with the first and the last."""
    places = np.unique(np.linspace(0, len(items) - 1, min(count, len(items))).round())
    return [items[int(place)] for place in places]
