"""The part of `dmpc check` on inputs that switch, and on plants that make room."""

from __future__ import annotations

import math
from collections.abc import Iterator

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.report.words import count, some
from dmpc_ros.scenario.levels import Levels
from dmpc_ros.scenario.offsets import room_makers, use_range, wanting_offsets
from dmpc_ros.scenario.rows import Row, reserves_by_limit
from dmpc_ros.scenario.types import Model, Scenario

_MOST_SHOWN = 8
_ROUNDING = 1e-9  # headrooms


def level_lines(model: Model) -> Iterator[str]:
    """Describe a plant's `levels`, `min_run` and `min_rest`."""
    for each in model.levels:
        i = len(model.states) + each.index
        inside = each.inside(model.low[i], model.high[i])
        *first, last = (f"{a:g}" if a == b else f"{a:g} to {b:g}" for a, b in inside)
        if len(first) > _MOST_SHOWN:
            first[_MOST_SHOWN - 1 :] = ["..."]
        stays = [
            f"; stays {how} for at least {count(steps, 'step')}"
            for how, steps in (("on", each.min_run), ("off", each.min_rest))
            if steps > 1
        ]
        values = f"{', '.join(first)} or {last}" if first else last
        yield f"  {model.inputs[each.index]} is {values}{''.join(stays)}"
        if len(inside) == 1 < len(each.ranges):
            yield f"  warning: {model.inputs[each.index]} never switches within its limits"


def switching_lines(fleet: Fleet) -> Iterator[str]:
    """Say who can never switch on, who can only with its neighbours' help, and who makes room."""
    scenario = fleet.scenario
    never: dict[str, dict[str, None]] = {}
    helped: dict[str, dict[str, None]] = {}
    for r, row in enumerate(fleet.rows):
        for name, use, left in _uses_when_on(scenario, row):
            live = row.signal is not None and scenario.signals[row.signal].port is not None
            if use > left + _ROUNDING * row.scale and not live:
                never.setdefault(row.limit, {})[name] = None
            elif use > _equal_share(fleet, name, r) + _ROUNDING * row.scale:
                helped.setdefault(row.limit, {})[name] = None
    for limit, names in list(never.items())[:_MOST_SHOWN]:
        yield (
            f"warning: {some(names)} can never switch on, since the lowest running level needs"
            f" more of {limit} than the others can leave"
        )
    for limit, names in list(helped.items())[:_MOST_SHOWN]:
        yield (
            f"without word from neighbours, these stay off, since the lowest running level is above"
            f" their equal share of {limit}: {some(names)}"
        )
    yield from _offset_lines(fleet)


def _offset_lines(fleet: Fleet) -> Iterator[str]:
    makers: dict[str, dict[str, None]] = {}
    for row in (row for row in fleet.rows if row.offsets):
        makers.setdefault(row.limit, {}).update(dict.fromkeys(room_makers(fleet.scenario, row)))
    for limit, names in list(makers.items())[:_MOST_SHOWN]:
        if names:
            yield f"{limit} has offsets, so {some(names)} may make room for others"
            yield "  if one dies or fails to act, the limit may be passed until that step ends"
        else:
            yield f"{limit} has offsets, but no member in this file has room to make"
    for limit, wanted in list(wanting_offsets(fleet.scenario).items())[:_MOST_SHOWN]:
        yield (
            f"'offsets: true' on {limit} may lower the cost: {some(wanted)} could then make room"
            " for others, by using less than at fail_safe. It weakens the promise"
        )


def _uses_when_on(scenario: Scenario, row: Row) -> Iterator[tuple[str, float, float]]:
    """Yield an agent, its least `sign · use` with one input on, and the most that it could get."""
    users = reserves_by_limit(scenario)[row.limit]
    if not row.hard or any(reserve.rest is None for reserve in users.values()):
        return
    least = {}
    for name, reserve in users.items():
        least[name] = row.sign * (reserve.rest or 0.0)
        if row.offsets or not reserve.fail_safe:
            spec = scenario.agents.get(name)
            least[name] = use_range(spec.model, row)[0] if spec else -math.inf
    for name, spec in scenario.agents.items():
        for each in spec.model.levels if row.limit in spec.model.uses else ():
            if (use := _use_when_on(spec.model, each, row)) is not None:
                others = sum(part for other, part in least.items() if other != name)
                yield name, use, row.sign * row.bound - others


def _use_when_on(model: Model, levels: Levels, row: Row) -> float | None:
    """Return None if the input cannot be on, or being on takes no more of this row."""
    n, j = len(model.states), levels.index
    uses = row.sign * model.uses[row.limit][n:]
    on = [a for a, _ in levels.inside(model.low[n + j], model.high[n + j]) if levels.is_on(a)]
    if uses[j] <= 0 or not on:
        return None
    own, uses[j] = uses[j] * on[0], 0.0
    return float(own + model.least_use(uses))


def _equal_share(fleet: Fleet, name: str, r: int) -> float:
    """Return the most of `sign · use` that an agent may have without any gift."""
    row, model = fleet.rows[r], fleet.scenario.agents[name].model
    share = fleet.base_shares(name)[0, list(fleet.carried[name]).index(r)]
    return float(row.sign * model.uses[row.limit] @ model.operating_point + share * row.scale)
