"""A hash of one model, for the fingerprint."""

from __future__ import annotations

import dataclasses
import hashlib
import json

import numpy as np

from dmpc_ros.scenario.model.dynamics import Dynamics
from dmpc_ros.scenario.model.terms import ScalarTerm
from dmpc_ros.scenario.types import Array, CostTerm, Model


def model_digest(model: Model, dynamics: Dynamics, E: Array) -> str:
    """Hash a model with its matrices as written, since discretising rounds by host."""
    layout = model.layout
    # Only those in use count, so that a model without any has the digest of release 0.1.
    optional = {
        "C": layout.C.tolist(),
        "delay": any(layout.delay) and layout.delay,
        "rate": model.rate is not None and model.rate.tolist(),
        "disturbances": [(each.signal, each.origin) for each in model.disturbances],
        "E": E.ravel().tolist(),
        "low": dict(model.low_signals),
        "high": dict(model.high_signals),
        "price": dict(model.price),
        "soft_limits": [dataclasses.astuple(each) for each in model.soft_limits],
    }
    return digest_of(
        [model.states, model.inputs, model.measured],
        [dynamics.continuous, dynamics.A, dynamics.B],
        [model.operating_point, model.low, model.high, model.rate_limits, model.fail_safe],
        [model.Q, model.R, model.P, [_term(term) for term in model.terms]],
        dict(model.uses),
        *([key, value] for key, value in optional.items() if value),
    )


def _term(term: CostTerm) -> list[object]:
    """Describe a term. Of one from Python, only the class is known."""
    values = dataclasses.astuple(term) if isinstance(term, ScalarTerm) else ()
    return [type(term).__name__, *values]


def digest_of(*parts: object) -> str:
    """Hash numbers, text and arrays by their values."""
    text = json.dumps(parts, sort_keys=True, default=np.ndarray.tolist)
    return hashlib.sha256(text.encode()).hexdigest()
