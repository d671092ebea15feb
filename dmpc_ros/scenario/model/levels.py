"""A model's `levels`, `min_run` and `min_rest`."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from dmpc_ros.scenario.levels import Levels, Range
from dmpc_ros.scenario.model.limits import Limits
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.errors import quoted
from dmpc_ros.scenario.types import frozen

_FORM = "a list of numbers and [low, high] ranges, such as [0, 3] or [0, [6, 16]]"
_LONGEST = 1_000_000  # steps


def read_levels(
    keys: Section, inputs: Sequence[str], limits: Limits, rates: Mapping[str, float]
) -> tuple[Levels, ...]:
    """Return the levels of each input that has some, in the order of the inputs."""
    entries = {k: v for k, v in keys.named("levels", inputs, "input").items() if not v.is_null}
    if len(entries) > caps.SWITCHING_INPUTS:
        raise keys["levels"].error(
            f"{len(entries)} inputs with levels; the limit is {caps.SWITCHING_INPUTS} for a model"
        )
    ranges = {name: _read_ranges(entry) for name, entry in entries.items()}
    run, rest = (_read_steps(keys, key, inputs, ranges) for key in ("min_run", "min_rest"))
    found, n = [], len(limits.low) - len(inputs)
    for j, name in enumerate(inputs):
        if name in entries:
            levels = Levels(j, ranges[name], run.get(name, 1), rest.get(name, 1))
            sides = limits.low[n + j], limits.high[n + j]
            _check(entries[name], name, levels.inside(*sides), sides, rates.get(name, math.inf))
            found.append(levels)
    return tuple(found)


def narrowed(limits: Limits, levels: Sequence[Levels], inputs: int) -> Limits:
    """Return the limits, with each constant one moved in to the outermost level that it allows."""
    low, high = limits.low.copy(), limits.high.copy()
    for each in levels:
        i = len(low) - inputs + each.index
        inside = each.inside(low[i], high[i])
        low[i] = low[i] if i in limits.low_signals else inside[0][0]
        high[i] = high[i] if i in limits.high_signals else inside[-1][1]
    return limits._replace(low=frozen(low), high=frozen(high))


def _read_ranges(entry: Entry) -> tuple[Range, ...]:
    items, ranges = entry.items(_FORM), []
    if not items:
        raise entry.expected(_FORM)
    if len(items) > caps.LEVELS:
        raise entry.error(f"{len(items):,} levels; the limit is {caps.LEVELS}. Give a range")
    for item in items:
        ends = item.items() if item.is_list else [item, item]
        if len(ends) != 2:
            raise item.expected("a number or [low, high]")
        low, high = (end.number() + 0.0 for end in ends)
        if low > high:
            raise item.error(f"the range is reversed: low {low:.12g} is above high {high:.12g}")
        ranges.append((low, high))
    merged: list[Range] = []
    for low, high in sorted(ranges):
        if merged and low <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], high)
        else:
            merged.append((low, high))
    return tuple(merged)


def _read_steps(
    keys: Section, key: str, inputs: Sequence[str], ranges: Mapping[str, Sequence[Range]]
) -> dict[str, int]:
    steps = {}
    for name, entry in keys.named(key, inputs, "input").items():
        if entry.is_null:
            continue
        if len(ranges.get(name, ())) < 2:
            raise entry.error(
                f"{quoted(name)} needs 'levels' with a gap between off and on, such as [0, 3]"
            )
        steps[name] = max(entry.integer(0, _LONGEST), 1)
    return steps


def _check(entry: Entry, name: str, inside: Sequence[Range], sides: Range, rate: float) -> None:
    if not inside:
        raise entry.error(
            f"no level lies within the limits of {quoted(name)}, [{sides[0]:.12g}, {sides[1]:.12g}]"
        )
    for (_, below), (above, _) in pairwise(inside):
        if above - below > rate * (1 + 1e-9):
            raise entry.error(
                f"{quoted(name)} could never go from {below:.12g} to {above:.12g}, since its rate"
                f" limit is {rate:.12g} in a step. Raise that, or use min_run and min_rest"
            )
