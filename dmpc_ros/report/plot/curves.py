"""What a picture is made of: panels of curves."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from dmpc_ros.scenario.types import Array

HUGE = 1e100  # a plant that has run away must not overflow the axes
OPEN = np.array([-np.inf]), np.array([np.inf])


@dataclass(frozen=True)
class Curve:
    """One line over the times of its record."""

    record: int
    agent: str | None  # None for a total, or a signal of the fleet
    values: Array
    bounds: tuple[Array, Array] = OPEN  # see `Record.bounds`
    target: Array | None = None
    soft: tuple[Array, Array] = OPEN


@dataclass
class Panel:
    """One pair of axes."""

    kind: str  # "state", "input", "variable", "signal", "total", "price" or "rounds"
    title: str
    label: str  # of the vertical axis
    curves: list[Curve] = field(default_factory=list)


def any_bound(bounds: tuple[Array, Array]) -> bool:
    """Say whether either side is there."""
    return any(np.isfinite(side).any() for side in bounds)


def held(values: Array) -> Array:
    """Return a value for each edge of the steps: the last holds to the end."""
    return np.clip(np.append(values, values[-1]), -HUGE, HUGE)
