"""The options of a plant with a continuous range: a chain of uses for each setting."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from operator import attrgetter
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
_HALVINGS = 4  # in the search for the least use that leaves a plan
_LASTING = 2, 3, 4, 6  # the stages for which a plant also offers to go on making room
_NEAR = 0.1, 0.4  # where a curved cost is sampled, from the agreed use towards each end


class Chains:
    """Finds one step's options. `share` and `claim` are blocks, as the rounds left them."""

    def __init__(
        self, view: AgentView, planner: Planner, chooser: Chooser, share: Array, claim: Array
    ) -> None:
        self._view, self._planner, self._chooser = view, planner, chooser
        self._share, self._claim, self._width = share, claim, len(view.rows)
        self._rooms = view.rows.offsets & (least_use(view, {}) < view.rows.floor - ALIKE)  # rows

    def options(self) -> list[Option]:
        """Return the options. At later stages the plant could give way, as far as to rest."""
        view, places = self._view, auctioned_places(self._view)
        least = view.block(least_use(view, {})).clip(self._claim - 1, self._claim)
        rest = np.where(view.block(view.rows.offsets), view.block(view.rows.floor), least)
        chains = [self._chain(setting, 1) for setting in self._settings()]
        if not view.model.levels and self._rooms.any():
            chains += [self._chain({}, stages) for stages in _LASTING if stages <= view.horizon]
        # Between being done now and running again, the remainder would be too small to run.
        pieces = (
            p for each in chains for _, p in itertools.groupby(each, attrgetter("runs_later"))
        )
        options = []
        for number, piece in enumerate(pieces):
            for choice in piece:
                later = np.minimum(
                    np.maximum(choice.use, view.least_claim), np.maximum(rest, least)
                )
                use = np.append(self._needed(choice), later[places[self._width :]])
                options.append(Option(number, choice, use))
        return options[:MOST_OPTIONS]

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

    def _chain(self, setting: Setting, stages: int) -> Iterator[Choice]:
        """Yield the best choice if share were free, and then those that use less of each row."""
        chooser, width = self._chooser, self._width
        if (free := chooser.best(np.inf, setting)) is None:
            return
        least, share, found = least_use(self._view, setting), self._share[:width], [free]
        yield free
        for row in range(width) if stages == 1 else np.flatnonzero(self._rooms).tolist():
            if stages == 1 and min(each.use[row] for each in found) <= least[row] + ALIKE:
                continue
            if found[-1] is not free:
                yield free
            for choice in self._descent(setting, stages, row, least[row], free):
                found.append(choice)
                yield choice
        fits = any((each.use[:width] <= share + ALIKE).all() for each in found)
        if stages == 1 and (least <= share).all() and not fits:
            yield from filter(None, [chooser.best(share, setting)])

    def _descent(
        self, setting: Setting, stages: int, row: int, least: float, free: Choice
    ) -> Iterator[Choice]:
        """Yield choices under ever lower bounds on a row, down to the least that leaves a plan."""

        def under(bound: float) -> Choice | None:
            bounds = np.where(np.arange(self._width) == row, bound, np.inf)
            choice = self._chooser.best(np.tile(bounds, stages), setting)
            return choice if choice and self._leaves_a_plan(choice, free) else None

        above = free.use[row :: self._width][:stages].max()
        for bound in self._stops(row, least, above, free.runs_later):
            if choice := under(bound):
                above = bound
                yield choice
                continue
            for _ in range(_HALVINGS):
                found = under(middle := (above + bound) / 2)
                choice, above, bound = (found, middle, bound) if found else (choice, above, middle)
            yield from filter(None, [choice])
            return

    def _stops(self, row: int, least: float, most: float, runs_later: bool) -> list[float]:
        """Return the uses at which to sample the cost, from just below `most` down to `least`."""
        model = self._view.model
        agreed = min(max(self._claim[row], least), most)
        least = max(least, agreed - max(1.0, abs(agreed)))  # an input may have no limits
        stops = [most, agreed, least]
        for each in () if runs_later else model.levels:  # leave just enough to run again
            use = self._view.rows.uses[row, len(model.states) + each.index]
            gap = each.first_gap[1] - each.first_gap[0]
            stops += [max(most - use * gap, least)] if use > 0 else []
        if model.weight.any() or model.terms:
            stops += [agreed + part * (end - agreed) for part in _NEAR for end in (least, most)]
        stops.sort(reverse=True)
        return [b for a, b in itertools.pairwise(stops) if a - b > ALIKE]

    def _needed(self, choice: Choice) -> Array:
        return np.asarray(np.maximum(choice.use, self._view.least_claim)[: self._width])

    def _leaves_a_plan(self, choice: Choice, free: Choice) -> bool:
        """Say whether a plant that does not switch could do this inside its later shares.

        One that makes room must keep its own limits too.
        """
        planner, width, now = self._planner, self._width, self._needed(choice)
        if self._view.model.levels:
            return True
        if choice.strain > free.strain + ALIKE and self._rooms.any():
            return False
        if (now >= self._share[:width] - ALIKE).all():
            return True
        share = planner.allowed(np.concatenate([now + self._view.tolerance, self._share[width:]]))
        problem = planner.problems.present
        return problem.nearest(choice.plan, share, planner.yielding.firm) is not None


def _spread(items: list[T], count: int) -> list[T]:
    """Return up to `count` items, evenly spaced, with the first and the last."""
    places = np.unique(np.linspace(0, len(items) - 1, min(count, len(items))).round())
    return [items[int(place)] for place in places]
