"""`Θ` in a message. It says how far an agent's use moves with the price, which step sizes need."""

from __future__ import annotations

import numpy as np

from dmpc_ros.scenario.types import Array

_MOST_NUMBERS = 4096  # so that the message stays within one datagram


def row_means(theta: Array, width: int) -> Array:
    """Return for each place in a block the mean of the diagonal over the stages of its row."""
    if not width:
        return np.zeros(0)
    diagonal = np.diag(theta).reshape(-1, width)
    return np.tile(diagonal.mean(axis=0), len(diagonal))


def most_blocks(size: int) -> int:
    """Return how many blocks of this size `pack` gives at most."""
    return 1 + min(size, max(_MOST_NUMBERS // max(size, 1), 1))


def pack(theta: Array, width: int) -> Array:
    """Return blocks `d, f₁, f₂, …` with `Θ ≈ diag(d) + Σ f fᵀ`: exact up to 64 places."""
    if not width:
        return np.zeros(0)
    diagonal, means = np.diag(theta), row_means(theta, width)
    unit = np.sqrt(np.where(means > 0, means, 1.0))
    values, vectors = np.linalg.eigh(theta / np.outer(unit, unit))
    kept = slice(1 - most_blocks(len(theta)), None)
    factors = (vectors[:, kept] * np.sqrt(values[kept].clip(0))).T * unit * (diagonal > 0)
    return np.concatenate([(diagonal - (factors**2).sum(axis=0)).clip(0), factors.ravel()])


def unpack(blocks: Array) -> Array:
    """Return `Θ` from one block in each row. It is semidefinite, whatever the numbers."""
    return np.asarray(np.diag(np.abs(blocks[0])) + blocks[1:].T @ blocks[1:])
