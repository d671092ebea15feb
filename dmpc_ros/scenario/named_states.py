"""Whole states from values given by name, in which the outputs agree with the states."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy.linalg import null_space

from dmpc_ros.scenario.types import Array, Model

_UNSTEADY = 1e-6  # how readily states leave a steady state to give an output, beside staying in one


def with_values(model: Model, state: Array, values: Mapping[str, float]) -> Array:
    """Return a physical state with some values set. States that are not named give the outputs."""
    layout, state = model.layout, state.copy()
    outputs = [model.states.index(name) for name in values if name in layout.outputs]
    for name, value in values.items():
        state[model.states.index(name)] = value
    wanted, state = state[outputs], with_outputs(model, state)
    free = [i for i, name in enumerate(layout.states) if name not in values]
    if outputs and free:
        C, spread = layout.lift[np.ix_(outputs, free)], _spread(model)[np.ix_(free, free)]
        size = np.sqrt(np.diag(C @ spread @ C.T))
        size = np.where(size > 0, size, 1.0)
        C, miss = C / size[:, None], (wanted - state[outputs]) / size
        state[free] += spread @ C.T @ np.linalg.lstsq(C @ spread @ C.T, miss, rcond=1e-12)[0]
    return with_outputs(model, state)


def change_of(model: Model, values: Mapping[str, float]) -> Array:
    """Return the change of the whole state that moves the named ones by these amounts."""
    if not model.layout.outputs:
        return np.array([values.get(name, 0.0) for name in model.states])
    origin = model.operating_point[: len(model.states)]
    moved = {name: origin[model.states.index(name)] + value for name, value in values.items()}
    return with_values(model, origin, moved) - origin


def with_outputs(model: Model, state: Array) -> Array:
    """Return a physical state with the outputs that its written states give."""
    n, end, origin = len(model.layout.states), len(model.layout.named), model.operating_point
    outputs = origin[n:end] + model.layout.C @ (state[:n] - origin[:n])
    return np.concatenate([state[:n], outputs, state[end:]])


def _spread(model: Model) -> Array:
    """Return a covariance of the written states that lies mostly along their steady states.

    An identified model's states mean nothing one by one, and moving one alone would be a kick.
    """
    A, B = model.written
    n = len(A)
    unit, response = np.zeros(n), B
    for _ in range(n):
        unit, response = np.maximum(unit, np.abs(response).max(axis=1)), A @ response
    unit = np.where(unit > 0, unit, 1.0)
    steady = null_space(np.hstack([(A - np.eye(n)) * unit, B]) / unit[:, None])[:n]
    return np.asarray((steady @ steady.T + _UNSTEADY * np.eye(n)) * np.outer(unit, unit))
