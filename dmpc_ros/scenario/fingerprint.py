"""A hash of what agents must agree on, the same on every host and for any layout of the file."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping

from dmpc_ros.scenario.model.digest import digest_of
from dmpc_ros.scenario.signal_types import Series, Signal
from dmpc_ros.scenario.types import Scenario, SharedLimit


def fingerprint(scenario: Scenario, model_digests: Iterable[str]) -> int:
    """Return 64 bits over the scenario, given the digest of each agent's model in turn."""
    solver = scenario.solver
    digest = digest_of(
        [scenario.period, scenario.horizon, scenario.terminal_set],
        [_limit(limit, scenario.signals) for limit in scenario.shared_limits.values()],
        list(zip(scenario.agents, model_digests, strict=True)),
        sorted((*sorted((link.a, link.b)), link.weight) for link in scenario.links),
        [solver.method, solver.epsilon, solver.alpha, solver.beta, solver.rho],
    )
    return int(digest[:16], 16)


def _limit(limit: SharedLimit, signals: Mapping[str, Signal]) -> list[object]:
    low = _signal(signals[limit.low_signal]) if limit.low_signal else limit.low
    high = _signal(signals[limit.high_signal]) if limit.high_signal else limit.high
    return [limit.name, low, high, *([] if limit.hard else ["soft"])]


def _signal(signal: Signal) -> list[object]:
    """Leave out the topic and the table's path, which may differ by host."""
    series = _series(signal.series) if signal.series else None
    filling = [signal.linear, signal.scale, signal.offset]
    return [signal.name, series, *filling, signal.timeout, signal.fallback]


def _series(series: Series) -> list[str]:
    # One byte order and one zero, whatever the host and the spelling.
    arrays = [(each + 0.0).astype("<f8").tobytes() for each in (series.times, series.values)]
    zone = str(series.zone) if series.since == "midnight" else ""
    return [series.since, zone, hashlib.sha256(b"".join(arrays)).hexdigest()]
