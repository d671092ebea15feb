"""The shared limits as one-sided rows, each with the room that it leaves the fleet."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dmpc_ros.scenario.types import AgentSpec, Model, Scenario, SharedLimit


class Row(NamedTuple):
    """One side of a shared limit. It is broken when `sign · (total − bound) > 1e-6 · scale`."""

    limit: str
    sign: float  # +1 for max, −1 for min
    bound: float  # in physical units
    headroom: float  # sign · (bound − total use at the operating point); negative only if soft
    scale: float  # the headroom's size, or where that is zero a natural size of the use
    hard: bool = True  # False: priced, but outside the promise
    signal: str | None = None  # that moves the bound, which is then the widest in the file


def limit_rows(scenario: Scenario) -> tuple[Row, ...]:
    """Return the rows of all shared limits in the order of the file, `max` before `min`."""
    rows = []
    users = users_by_limit(scenario.shared_limits, scenario.agents)
    for name, limit in scenario.shared_limits.items():
        parts = operating_use(name, users[name])
        rooms = [(sign, bound, room(sign, bound, parts)) for sign, bound in sides(limit)]
        widest = max(abs(headroom) for _, _, headroom in rooms)
        for sign, bound, headroom in rooms:
            scale = abs(headroom) or widest or _natural_size(name, users[name], bound)
            signal = limit.high_signal if sign > 0 else limit.low_signal
            if signal:  # the file's values may say little of those to come
                scale = max(scale, _natural_size(name, users[name], bound) / len(users[name]))
            rows.append(Row(name, sign, bound, headroom, scale, limit.hard, signal))
    return tuple(rows)


def frozen_limits(scenario: Scenario) -> dict[str, str]:
    """Return the hard limits of which no agent can ever give a share away, each with the cause."""
    causes = {}
    for name, users in users_by_limit(scenario.shared_limits, scenario.agents).items():
        limit = scenario.shared_limits[name]
        if not limit.hard or len(users) < 2 or limit.low_signal or limit.high_signal:
            continue
        parts = resting_use(name, users)
        if limit.low == limit.high:
            causes[name] = "its min equals its max"
        elif parts is not None and all(model.fail_safe is not None for model in users):
            for sign, bound in sides(limit):
                if not room(sign, bound, parts) and any(_can_rise(name, sign, m) for m in users):
                    side = "max" if sign > 0 else "min"
                    causes[name] = f"the fail_safe inputs leave no room to its {side}"
    return causes


def _can_rise(limit: str, sign: float, model: Model) -> bool:
    """Say whether a plant's own limits let it use more of a row than it does at rest."""
    n = len(model.states)
    uses = sign * model.uses[limit][n:]
    farthest = np.where(uses > 0, model.high[n:], model.low[n:])
    return bool(((uses != 0) & (farthest != model.rest_input)).any())


def sides(limit: SharedLimit) -> list[tuple[float, float]]:
    """Return the sign and the bound of each side that is not open."""
    both = ((1.0, limit.high), (-1.0, limit.low))
    return [(sign, bound) for sign, bound in both if math.isfinite(bound)]


def users_by_limit(
    limits: Iterable[str], agents: Mapping[str, AgentSpec]
) -> dict[str, list[Model]]:
    """Return, for each limit, the model of every agent that uses it."""
    users: dict[str, list[Model]] = {name: [] for name in limits}
    for agent in agents.values():
        for name in agent.model.uses:
            users[name].append(agent.model)
    return users


def operating_use(limit: str, users: Iterable[Model]) -> list[float]:
    """Return what each variable of each user adds to the limit at the operating point."""
    return [
        part for model in users for part in (model.uses[limit] * model.operating_point).tolist()
    ]


def resting_use(limit: str, users: Sequence[Model]) -> list[float] | None:
    """Return what each rest input adds to the limit, or None if the limit is on states."""
    if any(model.uses[limit][: len(model.states)].any() for model in users):
        return None
    return [
        part
        for model in users
        for part in (model.uses[limit][len(model.states) :] * model.rest_input).tolist()
    ]


def room(sign: float, bound: float, parts: Sequence[float]) -> float:
    """Return `sign · (bound − Σ parts)`, or zero where only rounding separates the two."""
    gap = sign * (bound - math.fsum(parts))
    return gap if abs(gap) > 1e-13 * math.fsum(map(abs, parts)) else 0.0


def _natural_size(limit: str, users: Sequence[Model], bound: float) -> float:
    """Return how far the local limits let the use move, or else the size of what is given."""
    travel = coefficients = 0.0
    for model in users:
        reach = np.abs(np.array([model.low, model.high]) - model.operating_point)
        travel += float(np.abs(model.uses[limit]) @ np.where(np.isinf(reach), 0, reach).max(axis=0))
        coefficients += float(np.abs(model.uses[limit]).sum())
    return travel or math.fsum(map(abs, operating_use(limit, users))) or abs(bound) or coefficients
