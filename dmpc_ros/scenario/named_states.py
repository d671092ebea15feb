"""Builds augmented states from values given by name, keeping outputs consistent with states."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from dmpc_ros.scenario.types import Array, Model


def with_values(model: Model, state: Array, values: Mapping[str, float]) -> Array:
    """Return `state` with `values` set. Outputs are met by moving the states that are not named."""
    layout, state = model.layout, state.copy()
    outputs = [model.states.index(name) for name in values if name in layout.outputs]
    for name, value in values.items():
        state[model.states.index(name)] = value
    wanted, state = state[outputs], with_outputs(model, state)
    free = [i for i, name in enumerate(layout.states) if name not in values]
    if outputs and free:
        C, spread = layout.lift[np.ix_(outputs, free)], model.state_prior()[np.ix_(free, free)]
        size = np.sqrt(np.diag(C @ spread @ C.T))
        size = np.where(size > 0, size, 1.0)
        C, miss = C / size[:, None], (wanted - state[outputs]) / size
        state[free] += spread @ C.T @ np.linalg.lstsq(C @ spread @ C.T, miss, rcond=1e-12)[0]
    return with_outputs(model, state)


def change_of(model: Model, values: Mapping[str, float]) -> Array:
    """Return the change of the augmented state that moves each named entry by its value."""
    if not model.layout.outputs:
        return np.array([values.get(name, 0.0) for name in model.states])
    origin = model.operating_point[: len(model.states)]
    moved = {name: origin[model.states.index(name)] + value for name, value in values.items()}
    return with_values(model, origin, moved) - origin


def with_outputs(model: Model, state: Array) -> Array:
    """Return `state` with its outputs recomputed: `y = y_op + C (x − x_op)`."""
    n, end, origin = len(model.layout.states), len(model.layout.named), model.operating_point
    outputs = origin[n:end] + model.layout.C @ (state[:n] - origin[:n])
    return np.concatenate([state[:n], outputs, state[end:]])
