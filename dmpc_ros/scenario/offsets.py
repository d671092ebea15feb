"""Which plants could make room under a hard limit, by using less than their `fail_safe`."""

from __future__ import annotations

import math

from dmpc_ros.scenario.rows import Row, limit_rows, reserves_by_limit
from dmpc_ros.scenario.types import Model, Scenario

_NEAR = 1e-3  # headrooms; less room is not worth making


def use_range(model: Model, row: Row) -> tuple[float, float]:
    """Return the least and the most of `sign · use` that the limits on the inputs allow."""
    uses = row.sign * model.uses[row.limit][len(model.states) :]
    return model.least_use(uses), -model.least_use(-uses)


def room_makers(scenario: Scenario, row: Row) -> list[str]:
    """Return this file's members whose `fail_safe` keeps room that they could do without."""
    users = {name: each[row.limit] for name, each in scenario.members.items() if row.limit in each}
    return [
        name
        for name, reserve in users.items()
        if row.hard and len(users) > 1 and name in scenario.agents
        if reserve.fail_safe and reserve.rest is not None
        if row.sign * reserve.rest - use_range(scenario.agents[name].model, row)[0]
        > _NEAR * row.scale
    ]


def wanting_offsets(scenario: Scenario) -> dict[str, list[str]]:
    """Return the limits on which `offsets` could raise some plant's use, and who would make room.

    That needs the others to be able to pass the bound, while one plant is at its `fail_safe`.
    """
    found: dict[str, dict[str, None]] = {}
    reserves = reserves_by_limit(scenario)
    for row in (row for row in limit_rows(scenario) if not row.offsets):
        users = reserves[row.limit]
        if any(reserve.rest is None for reserve in users.values()):
            continue
        most = dict.fromkeys(users, math.inf)  # of members whose models are absent
        for name, spec in scenario.agents.items():
            if row.limit in spec.model.uses:
                most[name] = use_range(spec.model, row)[1]
        endless = {name for name, use in most.items() if use == math.inf}
        total = math.fsum(use for use in most.values() if use < math.inf)
        for name in room_makers(scenario, row):
            others = total - (0.0 if name in endless else most[name])
            reach = others + row.sign * ((users[name].rest or 0.0) - row.bound)
            if row.signal or endless - {name} or reach > _NEAR * row.scale:
                found.setdefault(row.limit, {})[name] = None
    return {limit: list(names) for limit, names in found.items()}
