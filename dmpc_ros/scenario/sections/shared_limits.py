"""The `shared_limits` section, and whether the fleet at rest fits inside it."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

from dmpc_ros.scenario.contract import Reserve
from dmpc_ros.scenario.model.limits import read_side
from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.errors import quoted
from dmpc_ros.scenario.reading.names import check_limit_name
from dmpc_ros.scenario.rows import reserves_by_limit, resting_use, room, sides
from dmpc_ros.scenario.signal_types import Signal
from dmpc_ros.scenario.types import Scenario, SharedLimit


def read_shared_limits(root: Section, signals: Mapping[str, Signal]) -> dict[str, SharedLimit]:
    """Read the bounds on the fleet's totals."""
    limits = {}
    for name, entry in root.named("shared_limits").items():
        check_limit_name(name, entry)
        keys = entry.section(("max", "min", "hard", "offsets"))
        low, low_signal = _read_bound(keys.get("min"), -math.inf, signals)
        high, high_signal = _read_bound(keys.get("max"), math.inf, signals)
        if low > high:
            # A live signal may later loosen its side, so crossed bounds are not an error.
            if high_signal and signals[high_signal].live:
                high = low
            elif low_signal and signals[low_signal].live:
                low = high
            else:
                raise entry.error(
                    f"the limits are reversed: min {low:.12g} is above max {high:.12g}"
                )
        hard = keys["hard"].boolean() if keys.get("hard") else True
        # A soft limit keeps no room for `fail_safe` in any case.
        offsets = bool(keys.get("offsets")) and keys["offsets"].boolean() and hard
        limits[name] = SharedLimit(name, low, high, hard, low_signal, high_signal, offsets)
        if not sides(limits[name]):
            raise entry.error("a shared limit needs a finite max, a finite min, or both")
    return limits


def bounding_signals(limit: SharedLimit) -> list[str]:
    """Return the names of the signals that give a limit's sides."""
    return [name for name in (limit.high_signal, limit.low_signal) if name]


def _read_bound(
    entry: Entry | None, infinity: float, signals: Mapping[str, Signal]
) -> tuple[float, str | None]:
    """Return `(bound, signal name or None)`. A signal's bound is its loosest value in the file."""
    side = read_side(entry, infinity, signals)
    if not isinstance(side, str):
        return side, None
    series, fallback = signals[side].series, signals[side].fallback
    values = [] if series is None else [float(series.values.min()), float(series.values.max())]
    values += [] if fallback is None else [fallback]
    return (max if infinity > 0 else min)(values, default=0.0), side


def check_shared_limits(root: Section, scenario: Scenario) -> None:
    """Refuse a limit that nobody uses, or a hard one that the fleet at rest always breaks."""
    limits, users = scenario.shared_limits, reserves_by_limit(scenario)
    for name, entry in root.named("shared_limits").items():
        if name in scenario.agents or name in scenario.members:
            raise entry.error("an agent has this name too, and their columns in a record would mix")
        if not users[name]:
            raise entry.error("no agent uses this limit; name it under a model's 'uses'")
        if limits[name].hard:
            _check_at_rest(entry, limits[name], users[name].values(), scenario.signals)


def _check_at_rest(
    entry: Entry, limit: SharedLimit, users: Collection[Reserve], signals: Mapping[str, Signal]
) -> None:
    parts, when = resting_use(users), "with every agent on its fail_safe"
    if parts is None or not any(each.fail_safe for each in users):
        when = "at the operating point"
    if parts is None:
        parts = [each.operating for each in users]
    for sign, bound in sides(limit):
        signal = limit.high_signal if sign > 0 else limit.low_signal
        if room(sign, bound, parts) < 0 and not (signal and signals[signal].live):
            side = "above its max" if sign > 0 else "below its min"
            widest = f", the widest that {quoted(signal)} gives" if signal else ""
            raise entry.error(
                f"{when} the fleet uses {math.fsum(parts):.14g}, "
                f"which is outside the limit: {side} of {bound:.14g}{widest}. "
                "Only a limit with 'hard: false' allows that"
            )
