"""Reductions for the rounds. On arrays of tens of numbers, NumPy's own take three times as long."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from dmpc_ros.scenario.types import Array, frozen


def largest(values: Array) -> float:
    """Return the maximum: NaN if any value is NaN, and −∞ for an empty array."""
    return float(values.item(values.argmax())) if values.size else -math.inf


def peak(values: Array) -> float:
    """Return the largest absolute value: NaN if any value is NaN, and 0 for an empty array."""
    sizes = abs(values)
    return float(sizes.item(sizes.argmax())) if sizes.size else 0.0


def total(rows: Array) -> Array:
    """Return the sum of a matrix's rows."""
    summed: Array = _ones(len(rows)).dot(rows)
    return summed


@lru_cache(maxsize=256)
def _ones(count: int) -> Array:
    return frozen(np.ones(count))
