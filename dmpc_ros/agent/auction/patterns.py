"""The options of a discrete plant: the ways in which it can switch over the first stages."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np

from dmpc_ros.agent.auction.places import ALIKE, STAGES, Option, auctioned_places, least_use
from dmpc_ros.agent.control.branching import Box
from dmpc_ros.agent.control.chooser import Choice, Chooser
from dmpc_ros.agent.control.dwell import Dwell
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.levels import Levels
from dmpc_ros.scenario.types import Array

_MOST_PATTERNS = 48  # that a plant values, at one QP each: five stages of on or off
_OF_A_PLANT, _OF_A_CELL = 8, 240  # options that one may offer at the least, and all together


def pattern_options(view: AgentView, chooser: Chooser, dwell: Dwell, price: Array) -> list[Option]:
    """Return the best patterns at stage 0's `price`, and the most frugal one.

    A pattern is left out if another costs no more, and uses no more at any place.
    """
    levels, width, places = view.model.levels, len(view.rows), auctioned_places(view)
    patterns = patterns_of(levels, dwell, chooser.limits)
    settings = (
        {(stage, levels[k].index): (value, value) for (stage, k), value in np.ndenumerate(each)}
        for each in patterns
    )
    found: list[Choice] = [*filter(None, (chooser.best(np.inf, each) for each in settings))]
    if not found:
        return []
    found.sort(key=lambda each: (each.strain, each.cost + each.use[:width] @ price))
    uses = np.maximum([each.use for each in found], view.least_claim)[:, places]
    free = places >= len(patterns[0]) * width  # past the pattern, the plant could still give way
    uses[:, free] = np.minimum(uses, view.block(least_use(view, {}))[places])[:, free]

    kept: list[int] = []
    for k in sorted(range(len(found)), key=lambda k: (found[k].strain, found[k].cost)):
        if not (uses[kept] <= uses[k] + ALIKE).all(axis=1).any():
            kept.append(k)
    kept.sort()
    firsts = {uses[k, :width].tobytes(): k for k in reversed(kept)}  # the best for each level now
    needed = [*firsts.values(), kept[uses[kept].sum(axis=1).argmin()]]
    most = max(_OF_A_PLANT, _OF_A_CELL // len(view.cell.members), len(needed))
    chosen = [*dict.fromkeys([*needed, *kept])][:most]
    return [Option(number, found[k], uses[k]) for number, k in enumerate(chosen)]


def patterns_of(levels: Sequence[Levels], dwell: Dwell, limits: Box) -> list[Array]:
    """Return the sequences of levels, by stage and switching input, for as long as they are few.

    After stage 0 they take only the lowest and the highest level. They keep `min_run` and
    `min_rest`, but may break at once what is owed now. There are none if stage 0 has too many.
    """
    found: list[tuple[tuple[float, ...], ...]] = [()]
    for stage in range(min(STAGES, len(limits.low))):
        sides = [(limits.low[stage, e.index], limits.high[stage, e.index]) for e in levels]
        values = [[low for low, _ in e.within(*s)] for e, s in zip(levels, sides, strict=True)]
        values = [sorted({each[0], each[-1]}) for each in values] if stage else values
        if math.prod(map(len, values)) > _MOST_PATTERNS:
            break
        longer = [
            (*pattern, following)
            for pattern in found
            for following in itertools.product(
                *(
                    _allowed(each, dwell, [step[k] for step in pattern], values[k])
                    for k, each in enumerate(levels)
                )
            )
        ]
        if len(longer) > _MOST_PATTERNS:
            break
        found = longer
    return [np.array(pattern) for pattern in found if pattern]


def _allowed(levels: Levels, dwell: Dwell, past: list[float], values: list[float]) -> list[float]:
    """Return those of `values` that may follow the `past` stages. The limits come first."""
    if not past:
        return values
    states = [dwell.on[levels], *map(levels.is_on, past)]
    on, held = states[-1], len(list(itertools.takewhile(states[-1].__eq__, reversed(states))))
    needed = levels.min_run if on else levels.min_rest
    is_free = held > dwell.owed[levels] if held == len(states) else held >= needed
    return values if is_free else [each for each in values if levels.is_on(each) == on] or values
