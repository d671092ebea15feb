"""Reductions for the rounds. On arrays of tens of numbers, NumPy's own take three times as long."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from dmpc_ros.scenario.types import Array, frozen


def largest(values: Array) -> float:
    """Return the largest value: NaN if there is one, and −∞ if there is none."""
    return float(values.item(values.argmax())) if values.size else -math.inf


def peak(values: Array) -> float:
    """Return the largest size: NaN if there is one, and 0 if there is none."""
    sizes = abs(values)
    return float(sizes.item(sizes.argmax())) if sizes.size else 0.0


def total(rows: Array) -> Array:
    """Return the sum of a matrix's rows."""
    summed: Array = _ones(len(rows)).dot(rows)
    return summed


@lru_cache(maxsize=256)
def _ones(count: int) -> Array:
    return frozen(np.ones(count))
