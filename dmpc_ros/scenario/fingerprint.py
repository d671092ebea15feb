"""A hash of what agents must agree on, the same on every host and for any layout of the file."""

from __future__ import annotations

import dataclasses
import hashlib
import json
from collections.abc import Iterable

import numpy as np

from dmpc_ros.scenario.model.dynamics import Dynamics
from dmpc_ros.scenario.model.terms import ScalarTerm
from dmpc_ros.scenario.types import CostTerm, Model, Scenario


def model_digest(model: Model, dynamics: Dynamics) -> str:
    """Hash a model with its matrices as written, since discretising rounds by host."""
    return _digest(
        [model.states, model.inputs, model.measured],
        [dynamics.continuous, dynamics.A, dynamics.B],
        [model.operating_point, model.low, model.high, model.rate_limits, model.fail_safe],
        [model.Q, model.R, model.P, [_term(term) for term in model.terms]],
        dict(model.uses),
    )


def fingerprint(scenario: Scenario, model_digests: Iterable[str]) -> int:
    """Return 64 bits over the scenario, given the digest of each agent's model in turn."""
    solver = scenario.solver
    digest = _digest(
        [scenario.period, scenario.horizon, scenario.terminal_set],
        [dataclasses.astuple(limit) for limit in scenario.shared_limits.values()],
        list(zip(scenario.agents, model_digests, strict=True)),
        sorted((*sorted((link.a, link.b)), link.weight) for link in scenario.links),
        [solver.method, solver.epsilon, solver.alpha, solver.beta, solver.rho],
    )
    return int(digest[:16], 16)


def _term(term: CostTerm) -> list[object]:
    """Describe a term. Of one from Python, only the class is known."""
    values = dataclasses.astuple(term) if isinstance(term, ScalarTerm) else ()
    return [type(term).__name__, *values]


def _digest(*parts: object) -> str:
    text = json.dumps(parts, sort_keys=True, default=np.ndarray.tolist)
    return hashlib.sha256(text.encode()).hexdigest()
