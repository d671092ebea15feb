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
from dmpc_ros.scenario.levels import Levels, Range
from dmpc_ros.scenario.types import Array

Pattern = tuple[tuple[Range, ...], ...]  # by stage and switching input

_MOST_PATTERNS = 48  # that a plant values, at one QP each: five stages of on or off
_OF_A_PLANT, _OF_A_CELL = 8, 240  # options that one may offer at the least, and all together


def pattern_options(view: AgentView, chooser: Chooser, dwell: Dwell, price: Array) -> list[Option]:
    """Return the best patterns at stage 0's `price`, and the most frugal one.

    A pattern is left out if another costs no more, and uses no more at any place.
    """
    levels, width, places = view.model.levels, len(view.rows), auctioned_places(view)
    patterns = patterns_of(levels, dwell, chooser.limits)
    settings = (
        {
            (s, e.index): level
            for s, row in enumerate(each)
            for e, level in zip(levels, row, strict=True)
        }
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


def patterns_of(levels: Sequence[Levels], dwell: Dwell, limits: Box) -> list[Pattern]:
    """Return the sequences of levels, for as many stages as they are few.

    After stage 0 they only tell on from off. They keep `min_run` and `min_rest`, but may break at
    once what is owed now. There are none if stage 0 has too many.
    """
    found: list[Pattern] = [()]
    for stage in range(min(STAGES, len(limits.low))):
        ways = [e.within(limits.low[stage, e.index], limits.high[stage, e.index]) for e in levels]
        if stage:
            ways = [_off_and_on(each, way) for each, way in zip(levels, ways, strict=True)]
        if math.prod(map(len, ways)) > _MOST_PATTERNS:
            break
        longer = [
            (*pattern, following)
            for pattern in found
            for following in itertools.product(
                *(
                    _allowed(each, dwell, [step[k] for step in pattern], ways[k])
                    for k, each in enumerate(levels)
                )
            )
        ]
        if len(longer) > _MOST_PATTERNS:
            break
        found = longer
    return [pattern for pattern in found if pattern]


def _off_and_on(levels: Levels, ways: list[Range]) -> list[Range]:
    """Return the levels with all that are on joined into one range."""
    on = [each for each in ways if levels.is_on(each[0])]
    return [*ways[: len(ways) - len(on)], (on[0][0], on[-1][1])] if on else ways


def _allowed(levels: Levels, dwell: Dwell, past: list[Range], ways: list[Range]) -> list[Range]:
    """Return those of `ways` that may follow the `past` stages. The limits come first."""
    if not past:
        return ways
    states = [dwell.on[levels], *(levels.is_on(low) for low, _ in past)]
    on, held = states[-1], len(list(itertools.takewhile(states[-1].__eq__, reversed(states))))
    needed = levels.min_run if on else levels.min_rest
    is_free = held > dwell.owed[levels] if held == len(states) else held >= needed
    return ways if is_free else [each for each in ways if levels.is_on(each[0]) == on] or ways
