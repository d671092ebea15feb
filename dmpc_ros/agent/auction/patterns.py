"""The ways in which a plant whose levels are single values can switch over the first stages."""

from __future__ import annotations

import itertools
import os
from collections.abc import Sequence

import numpy as np

from dmpc_ros.agent.control.branching import Box
from dmpc_ros.agent.control.dwell import Dwell
from dmpc_ros.scenario.levels import Levels
from dmpc_ros.scenario.types import Array

STAGES = int(os.environ.get("X_J", "8"))  # that an auction settles together
_MOST_PATTERNS = int(os.environ.get("X_P", "32"))


def patterns_of(levels: Sequence[Levels], dwell: Dwell, limits: Box) -> list[Array]:
    """Return every sequence of levels, by stage and switching input, as far ahead as they are few.

    None breaks `min_run` or `min_rest` of its own accord. Those owed now are kept, or broken at once.
    The list is empty if even this step has too many.
    """
    found: list[tuple[tuple[float, ...], ...]] = [()]
    for stage in range(min(STAGES, len(limits.low))):
        sides = [(limits.low[stage, e.index], limits.high[stage, e.index]) for e in levels]
        values = [[low for low, _ in e.within(*s)] for e, s in zip(levels, sides, strict=True)]
        if np.prod([len(each) for each in values]) > _MOST_PATTERNS:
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
