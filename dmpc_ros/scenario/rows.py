"""The shared limits as one-sided constraints (rows), each with its headroom and scale."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from dmpc_ros.scenario.contract import Reserve
from dmpc_ros.scenario.types import Model, Scenario, SharedLimit

NO_ROOM = "the fail_safe inputs leave no room"

_SIZE_RATIO = 1e3  # most of a plant's range over a row's other sizes: 1e9 may mean "no limit"
_NARROW = 0.01  # least tradable `max − min`, per plant's range: that gap caps each round's move


class Row(NamedTuple):
    """One side of a shared limit. It is broken when `sign · (total − bound) > 1e-6 · scale`."""

    limit: str
    sign: float  # +1 for max, −1 for min
    bound: float  # in physical units
    headroom: float  # sign · (bound − the members' use at their operating points)
    scale: float  # |headroom|, or a typical size of the use if that is 0 or a signal sets the bound
    hard: bool = True  # False: priced, but outside the promise
    signal: str | None = None  # the signal that sets the bound; `bound` is then its loosest value
    offsets: bool = False  # see `SharedLimit`


def limit_rows(scenario: Scenario) -> tuple[Row, ...]:
    """Return the rows of all shared limits in the order of the file, `max` before `min`.

    `scale` can depend on which models the file has, so it may differ between hosts.
    """
    rows, models = [], _models_by_limit(scenario)
    for name, users in reserves_by_limit(scenario).items():
        limit, parts = scenario.shared_limits[name], [each.operating for each in users.values()]
        rooms = [(sign, bound, room(sign, bound, parts)) for sign, bound in sides(limit)]
        widest = max(abs(headroom) for _, _, headroom in rooms)
        for sign, bound, headroom in rooms:
            scale = abs(headroom) or widest
            signal = limit.high_signal if sign > 0 else limit.low_signal
            if signal or not scale:  # the file's values of a signal may not show its live range
                natural = _natural_size(name, models[name], parts, bound)
                each = min(natural / len(parts), _SIZE_RATIO * scale)
                scale = max(scale, each) if scale else natural
            rows.append(Row(name, sign, bound, headroom, scale, limit.hard, signal, limit.offsets))
    return tuple(rows)


def untradable_limits(scenario: Scenario) -> dict[str, str]:
    """Return the hard limits whose shares agents can hardly trade, each with the reason."""
    causes, models = {}, _models_by_limit(scenario)
    guests = [spec.model for spec in scenario.agents.values() if spec.joins]
    for name, users in reserves_by_limit(scenario).items():
        limit = scenario.shared_limits[name]
        count = len(users) + sum(name in model.uses for model in guests)
        if not limit.hard or count < 2 or limit.low_signal or limit.high_signal:
            continue
        parts = resting_use(users.values())
        if limit.low == limit.high:
            causes[name] = "its min equals its max"
        elif limit.high - limit.low < _NARROW * least_range(name, models[name]):
            causes[name] = f"its min and max are less than {_NARROW:.0%} of a plant's range apart"
        elif parts and not limit.offsets and all(each.fail_safe for each in users.values()):
            for sign, bound in sides(limit):
                wanted = any(_can_rise(name, sign, model) for model in models[name])
                if wanted and not room(sign, bound, parts):
                    side = "max" if sign > 0 else "min"
                    causes[name] = f"{NO_ROOM} to its {side}"
    return causes


def least_range(limit: str, models: Sequence[Model]) -> float:
    """Return the narrowest finite, nonzero range of use that a user's own limits allow, or 0."""
    travels = []
    for model in models:
        used = model.uses[limit] != 0
        travels.append(float(np.abs(model.uses[limit][used]) @ (model.high - model.low)[used]))
    return min((each for each in travels if 0 < each < math.inf), default=0.0)


def _can_rise(limit: str, sign: float, model: Model) -> bool:
    """Say whether a plant's input limits let `sign · use` exceed its value at the rest input."""
    n = len(model.states)
    uses = sign * model.uses[limit][n:]
    farthest = np.where(uses > 0, model.high[n:], model.low[n:])
    return bool(((uses != 0) & (farthest != model.rest_input)).any())


def sides(limit: SharedLimit) -> list[tuple[float, float]]:
    """Return `(sign, bound)` for each finite side of a limit: +1 for max, −1 for min."""
    both = ((1.0, limit.high), (-1.0, limit.low))
    return [(sign, bound) for sign, bound in both if math.isfinite(bound)]


def reserves_by_limit(scenario: Scenario) -> dict[str, dict[str, Reserve]]:
    """Return the members' reserves, keyed by shared limit and then by the member that uses it."""
    users: dict[str, dict[str, Reserve]] = {name: {} for name in scenario.shared_limits}
    for member, reserves in scenario.members.items():
        for name, reserve in reserves.items():
            users[name][member] = reserve
    return users


def resting_use(users: Collection[Reserve]) -> list[float] | None:
    """Return each user's use while not in control, or None if the limit involves states."""
    parts = [each.rest for each in users if each.rest is not None]
    return parts if len(parts) == len(users) else None


def room(sign: float, bound: float, parts: Sequence[float]) -> float:
    """Return `sign · (bound − Σ parts)`, or zero where only rounding separates the two."""
    gap = sign * (bound - math.fsum(parts))
    return gap if abs(gap) > 1e-13 * math.fsum(map(abs, parts)) else 0.0


def _models_by_limit(scenario: Scenario) -> dict[str, list[Model]]:
    users: dict[str, list[Model]] = {name: [] for name in scenario.shared_limits}
    for agent in scenario.agents.values():
        for name in agent.model.uses:
            users[name].append(agent.model)
    return users


def _natural_size(
    limit: str, known: Sequence[Model], parts: Sequence[float], bound: float
) -> float:
    """Return a scale for a limit: how far local limits let the total use move, or a fallback."""
    travels, coefficients = [], 0.0
    for model in known:
        reach = np.abs(np.array([model.low, model.high]) - model.operating_point)
        reach = np.abs(model.uses[limit]) * np.where(np.isinf(reach), 0, reach).max(axis=0)
        travels += reach[reach > 0].tolist()
        coefficients += float(np.abs(model.uses[limit]).sum())
    usual = max(min(travels, default=0.0), abs(bound), *map(abs, parts))
    travel = math.fsum(min(each, _SIZE_RATIO * usual) for each in travels)
    members = len(parts) / max(len(known), 1)  # scales up for members whose models are absent
    return (
        travel * members
        or math.fsum(map(abs, parts))
        or abs(bound)
        or coefficients * members
        or 1.0
    )
