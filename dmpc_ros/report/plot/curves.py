"""What a picture is made of: panels of curves."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from dmpc_ros.scenario.types import Array

HUGE = 1e100  # values are clipped to this, so that a diverging plant cannot overflow the axes
OPEN = np.array([-np.inf]), np.array([np.inf])


@dataclass(frozen=True)
class Curve:
    """One plotted line, with a value for each step of the record whose index is `record`."""

    record: int
    agent: str | None  # None for a total, or a signal of the fleet
    values: Array
    bounds: tuple[Array, Array] = OPEN  # see `Record.bounds`
    target: Array | None = None
    soft: tuple[Array, Array] = OPEN


@dataclass
class Panel:
    """One pair of axes."""

    kind: str  # "state", "input", "switch", "variable", "signal", "total", "price" or "rounds"
    title: str
    label: str  # of the vertical axis
    curves: list[Curve] = field(default_factory=list)


def any_bound(bounds: tuple[Array, Array]) -> bool:
    """Say whether the lower or the upper bound is finite at any step."""
    return any(np.isfinite(side).any() for side in bounds)


def held(values: Array) -> Array:
    """Return the values with the last one repeated, one for each edge of a staircase plot."""
    return np.clip(np.append(values, values[-1]), -HUGE, HUGE)
