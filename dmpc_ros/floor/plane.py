"""Points of the floor as complex numbers, x + iy, in metres. Functions broadcast."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.types import Array, Ints

Points = NDArray[np.complex128]


def as_points(rows: Array) -> Points:
    """Return the first two columns of an array, x and y, as points."""
    return np.asarray(rows[..., 0] + 1j * rows[..., 1])


def as_rows(points: Points) -> Array:
    """Invert `as_points`."""
    return np.stack([points.real, points.imag], axis=-1)


def foot(points: Points | complex, starts: Points | complex, ends: Points | complex) -> Points:
    """Return the point of each segment that is nearest to the given point."""
    edges = np.asarray(ends - starts)
    along = ((points - starts) * edges.conj()).real / (edges.real**2 + edges.imag**2 + 1e-300)
    return np.asarray(starts + np.minimum(np.maximum(along, 0.0), 1.0) * edges)


def unit(vectors: Points) -> Points:
    """Return the vectors scaled to length 1; 0 stays 0."""
    return np.asarray(vectors / (np.abs(vectors) + 1e-300))


def subdivide(lengths: Array, spacing: float) -> tuple[Ints, Array]:
    """Cut segments into equal pieces of at most `spacing`.

    Return each piece's segment, and the fraction of that segment at which the piece starts.
    """
    counts = np.maximum(np.ceil(lengths / spacing), 1).astype(np.intp)
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, (np.arange(len(owners)) - (counts.cumsum() - counts)[owners]) / counts[owners]


def thinned(path: Points, astray: float, longest: float = np.inf) -> list[int]:
    """Return the indices of enough points that a line through them keeps within `astray` of all."""
    kept = [0]
    for last in range(2, len(path)):
        start, between, end = path[kept[-1]], path[kept[-1] + 1 : last], path[last]
        if abs(end - start) > longest or np.abs(between - foot(between, start, end)).max() > astray:
            kept.append(last - 1)
    return sorted({*kept, len(path) - 1})
