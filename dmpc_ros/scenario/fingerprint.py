"""A hash of what agents must agree on, the same on every host and for any layout of the file."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable

from dmpc_ros.scenario.model.digest import digest_of
from dmpc_ros.scenario.types import Scenario


def fingerprint(scenario: Scenario, model_digests: Iterable[str]) -> int:
    """Return 64 bits over the scenario, given the digest of each agent's model in turn."""
    solver = scenario.solver
    digest = digest_of(
        [scenario.period, scenario.horizon, scenario.terminal_set],
        [dataclasses.astuple(limit) for limit in scenario.shared_limits.values()],
        list(zip(scenario.agents, model_digests, strict=True)),
        sorted((*sorted((link.a, link.b)), link.weight) for link in scenario.links),
        [solver.method, solver.epsilon, solver.alpha, solver.beta, solver.rho],
    )
    return int(digest[:16], 16)
