"""Finds a plant's uncontrollable modes, whatever the units of its states and inputs.

A rank test in the user's units would take a gain of 10⁻⁹ K/J for zero. So `(A, B)` is first
rescaled to a form that does not depend on those units.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from dmpc_ros.scenario.types import Array

_RANK_TOLERANCE = 1e-10


class Eigenmode(NamedTuple):
    """An eigenvalue of `A`, and the indices of the states that take part in it."""

    eigenvalue: complex
    states: tuple[int, ...]


@np.errstate(divide="ignore")  # the logarithm of an absent gain is -inf
def uncontrollable_modes(A: Array, B: Array) -> list[Eigenmode]:
    """Return the uncontrollable modes of `(A, B)`. For `(Aᵀ, Cᵀ)`, these are the unobservable."""
    n = len(A)
    shifted = A - np.sort(np.diag(A))[n // 2] * np.eye(n)  # a short period puts A close to I
    rate = float(np.abs(np.linalg.eigvals(np.abs(shifted))).max()) or 1.0
    shifted, B = shifted / rate, B[:, B.any(axis=0)]
    log_size = _log_reach(shifted, B)
    reached, cut_off = np.flatnonzero(np.isfinite(log_size)), np.flatnonzero(np.isinf(log_size))
    modes = _modes(A[cut_off][:, cut_off], np.eye(len(cut_off)), cut_off)
    if len(reached):
        log_size, block = log_size[reached], np.ix_(reached, reached)
        ratio = log_size[None, :] - log_size[:, None]
        log_gain = _log(B[reached]) - log_size[:, None]
        gain = np.sign(B[reached]) * np.exp(log_gain - log_gain.max(axis=0))
        rest = _unreached_subspace(_rescaled(shifted[block], ratio), gain)
        if rest.size:
            modes += _modes(_rescaled(A[block], ratio), rest, reached)
    return modes


def _log(matrix: Array) -> Array:
    return np.asarray(np.log(np.abs(matrix)))


def _rescaled(matrix: Array, log_factor: Array) -> Array:
    return np.asarray(np.sign(matrix) * np.exp(_log(matrix) + log_factor))


def _log_reach(A: Array, B: Array) -> Array:
    """Return, per state, the log of the largest product of gains on a path from an input."""
    log_A = _log(A)
    reach = (_log(B) + _log_input_units(A, B)).max(axis=1, initial=-np.inf)
    for _ in range(len(A) - 1):
        reach = np.maximum(reach, (log_A + reach).max(axis=1))
    return np.asarray(reach)


def _log_input_units(A: Array, B: Array) -> Array:
    """Return the inputs' log scales from a least-squares scaling of all gains towards 1."""
    n, m = B.shape
    if m < 2:
        return np.zeros(m)
    gains = np.block([[A, B], [np.zeros((m, n + m))]])
    np.fill_diagonal(gains, 0.0)
    edges = (gains != 0).astype(float)
    logs = np.where(gains != 0, _log(gains), 0.0)
    laplacian = np.diag((edges + edges.T).sum(axis=1)) - edges - edges.T
    units = np.linalg.lstsq(laplacian, logs.sum(axis=1) - logs.sum(axis=0), rcond=1e-10)[0]
    return np.asarray(units[n:])


def _unreached_subspace(A: Array, B: Array) -> Array:
    """Return an orthonormal basis of the orthogonal complement of `span(B, AB, A²B, …)`."""
    basis, block = np.zeros((len(A), 0)), B
    while block.size:
        for _ in range(2):  # Gram-Schmidt; the second pass removes the first's rounding error
            block = block - basis @ (basis.T @ block)
        directions, sizes, _ = np.linalg.svd(block, full_matrices=False)
        fresh = directions[:, sizes > _RANK_TOLERANCE]
        basis, block = np.hstack([basis, fresh]), A @ fresh
        if basis.shape[1] >= len(A):
            return np.zeros((len(A), 0))
    return np.asarray(null_space(basis.T))


def _modes(A: Array, basis: Array, states: NDArray[np.intp]) -> list[Eigenmode]:
    if not basis.size:
        return []
    values, vectors = np.linalg.eig(basis.T @ A.T @ basis)
    return [
        Eigenmode(complex(value), tuple(states[share > 1e-6 * share.max()].tolist()))
        for value, share in zip(values, np.abs(basis @ vectors).T, strict=True)
    ]
