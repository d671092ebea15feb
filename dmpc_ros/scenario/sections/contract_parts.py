"""Puts the contract's sections in a canonical form, so that formatting cannot change a hash."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping

from dmpc_ros.scenario.contract import Contract, contract_of
from dmpc_ros.scenario.signal_types import Series, Signal
from dmpc_ros.scenario.types import Scenario, SharedLimit


def hashed_contract(scenario: Scenario) -> Contract:
    """Return the contract with its hashes. `scenario.contract` need only hold the members."""
    solver, limits = scenario.solver, scenario.shared_limits.values()
    parts = {
        "period": scenario.period,
        "horizon": scenario.horizon,
        "terminal_set": scenario.terminal_set,
        "solver": [solver.method, solver.epsilon, solver.alpha, solver.beta, solver.rho],
        "shared_limits": [_limit(limit, scenario.signals) for limit in limits],
        "members": list(scenario.members),
        "network": sorted((*sorted((link.a, link.b)), link.weight) for link in scenario.links),
    }
    return contract_of(scenario.members, parts)


def _limit(limit: SharedLimit, signals: Mapping[str, Signal]) -> list[object]:
    low = _signal(signals[limit.low_signal]) if limit.low_signal else limit.low
    high = _signal(signals[limit.high_signal]) if limit.high_signal else limit.high
    return [limit.name, low, high, *["soft"] * (not limit.hard), *["offsets"] * limit.offsets]


def _signal(signal: Signal) -> list[object]:
    """Return a signal's hashed fields. The topic and the table's path may differ between hosts."""
    series = _series(signal.series) if signal.series else None
    filling = [signal.linear, signal.scale, signal.offset]
    return [signal.name, series, *filling, signal.timeout, signal.fallback]


def _series(series: Series) -> list[str]:
    # Use little-endian bytes and turn -0.0 into 0.0, so that every host gets the same hash.
    arrays = [(each + 0.0).astype("<f8").tobytes() for each in (series.times, series.values)]
    zone = str(series.zone) if series.since in ("midnight", "year") else ""
    since = "leap year" if series.leap else series.since
    return [since, zone, hashlib.sha256(b"".join(arrays)).hexdigest()]
