"""A hash of one model, for the fingerprint."""

from __future__ import annotations

import dataclasses
import hashlib
import json

import numpy as np

from dmpc_ros.scenario.model.dynamics import Dynamics
from dmpc_ros.scenario.model.terms import ScalarTerm
from dmpc_ros.scenario.types import CostTerm, Model


def model_digest(model: Model, dynamics: Dynamics) -> str:
    """Hash a model with its matrices as written, since discretising rounds by host."""
    return digest_of(
        [model.states, model.inputs, model.measured],
        [dynamics.continuous, dynamics.A, dynamics.B],
        [model.operating_point, model.low, model.high, model.rate_limits, model.fail_safe],
        [model.Q, model.R, model.P, [_term(term) for term in model.terms]],
        dict(model.uses),
    )


def _term(term: CostTerm) -> list[object]:
    """Describe a term. Of one from Python, only the class is known."""
    values = dataclasses.astuple(term) if isinstance(term, ScalarTerm) else ()
    return [type(term).__name__, *values]


def digest_of(*parts: object) -> str:
    """Hash numbers, text and arrays by their values."""
    text = json.dumps(parts, sort_keys=True, default=np.ndarray.tolist)
    return hashlib.sha256(text.encode()).hexdigest()
