"""Step sizes, derived from the problem so that nobody tunes them.

The constants were chosen on seeded fleets of unlike kinds and graphs. Try any change on
all of them: `python -m benchmarks cost`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import eigh

from dmpc_ros.agent.exchange.link import Link, Told
from dmpc_ros.agent.exchange.theta import row_means
from dmpc_ros.agent.pricing.theorem import scalar_steps
from dmpc_ros.design.view import AgentView, curvature_of
from dmpc_ros.scenario.types import Array

RIDGE = 0.15  # of a row's mean curvature; with less, rows that nearly coincide converge slowly
LEAST_GAP = 0.03  # of ν_l, for ν₂: tuning for modes too slow for one step only slows the rest
HUB_POWER = 0.3  # of the ratio of two ends' degrees, since a hub's large ν_l slows all its links
PDGD_GAIN = 0.25  # c
OWN_MARGIN = 0.7  # M ⪰ this × Θ; stable above 1/2
LINK_MARGIN = 1.6  # M ⪰ this × Σ B; stable above 3/2
ADMM_GAIN = 0.38
ADMM_RELAXATION = 0.75


@dataclass(frozen=True, eq=False)
class StepSizes:
    """One agent's step sizes: a matrix for each link, and the metric of its price."""

    links: Array  # B_ij, or R_ij for ADMM, each over a whole block
    places: list[Any]  # of each link's rows in the agent's blocks
    metric: Array  # M_i, or Σ R_ij for ADMM
    look_ahead: bool = False  # PDGD sends the price after its own gradient step
    diagonal: bool = False  # `metric` is, so a projection needs no solver

    def on_own_rows(self) -> list[Array]:
        """Return each link's matrix on the rows that both its ends carry."""
        return [each[_square(where)] for each, where in zip(self.links, self.places, strict=True)]


def step_sizes(view: AgentView, theta: Array, own: Told, links: Sequence[Link]) -> StepSizes:
    """Return the steps for the agent's `Θ`, what it tells, and what it has been told.

    The two ends of a link derive the same. A neighbour that is yet to be heard counts as alike.
    """
    places, admm = [link.places for link in links], view.solver.method == "admm"
    matrices = np.zeros((len(links), *theta.shape))
    if view.solver.scalar_steps:
        alpha, beta = scalar_steps(view.solver, view.curvature)
        for matrix, link in zip(matrices, links, strict=True):
            matrix[_square(link.places)] = _scalar(view, link, beta)
        return StepSizes(matrices, places, np.eye(len(theta)) / alpha)

    gain = ADMM_GAIN if admm else PDGD_GAIN
    total = np.diag(1e-6 * view.block(own.curvature))  # definite on a row that nobody else uses
    for matrix, link in zip(matrices, links, strict=True):
        matrix[_square(link.places)] = gain * _coupling(view, own, link)
        total += matrix
    if admm:
        return StepSizes(matrices, places, total, diagonal=_is_diagonal(total))
    # With the ridge, this is above the 3/4 Θ that a step on the extrapolated use needs.
    bounds = OWN_MARGIN * with_ridge(theta, len(view.rows)), LINK_MARGIN * total
    if all(map(_is_diagonal, bounds)):
        return StepSizes(matrices, places, np.maximum(*bounds), look_ahead=True, diagonal=True)
    return StepSizes(matrices, places, larger(*bounds), look_ahead=True)


def larger(A: Array, B: Array) -> Array:
    """Return a least upper bound of two semidefinite matrices whose sum is definite."""
    if not len(A):
        return A
    part, vectors = eigh(A, A + B)
    directions = (A + B) @ vectors
    return (directions * np.maximum(part, 1 - part)) @ directions.T


def with_ridge(theta: Array, width: int) -> Array:
    """Return `Θ` with a ridge that makes it definite on the rows in use."""
    return theta + np.diag(RIDGE * row_means(theta, width))


def _scalar(view: AgentView, link: Link, beta: float) -> Array:
    if link.told is not None and link.told.theta is not None:
        theirs = curvature_of(link.told.theta, link.end.their_degree)
        beta = min(beta, scalar_steps(view.solver, theirs)[1]) if theirs.definite else beta
    return beta * link.end.weight * np.eye(view.horizon * len(link.columns))


def _spread(degree: float, own: Told, theirs: Told, link: Link) -> Array:
    """Return `h_ij/√(ν₂ ν_l)` for each row of a link. A host and its guests are a star."""
    if link.end.spectra is None:
        return np.full(len(link.columns), (2 + own.guests + theirs.guests) ** -0.5)
    ends, other = link.end.spectra, link.end.their_degree
    hub = float(max(degree / other, other / degree) ** HUB_POWER)
    return hub * np.array([(max(low, LEAST_GAP * high) * high) ** -0.5 for low, high in ends])


def _coupling(view: AgentView, own: Told, link: Link) -> Array:
    """Return `a_ij h_ij (Θ_i + Θ_j)/√(ν₂ ν_l)` on a link's rows, or its like from their sizes.

    Where the two differ in size, each row is scaled from their sum to twice their
    geometric mean, so that a large plant does not swamp a small one.
    """
    sizes, width = own.curvature[link.columns], len(link.columns)
    mine = None if own.theta is None else own.theta[_square(link.places)]
    theirs = link.told or Told(sizes, mine, 0, 0)
    graph = link.end.weight * view.block(_spread(view.degree, own, theirs, link))
    if mine is None or theirs.theta is None:
        both = np.sqrt(sizes * np.where(theirs.curvature > 0, theirs.curvature, sizes))
        return np.diag(2 * (1 + RIDGE) * view.block(both) * graph)
    ends = [with_ridge(theta, width) for theta in (mine, theirs.theta)]
    a, b = (row_means(theta, width) for theta in ends)
    unmoved = a + b == 0
    total = ends[0] + ends[1] + np.diag(unmoved * ((a + b).max(initial=0.0) or 1.0))
    likeness = np.where(a * b > 0, 2 * np.sqrt(a * b) / (a + b + unmoved), 1.0)
    root = np.sqrt(likeness * graph)
    return np.asarray(total * np.outer(root, root))


def _square(places: Any) -> Any:
    return (places, places) if isinstance(places, slice) else np.ix_(places, places)


def _is_diagonal(matrix: Array) -> bool:
    return np.count_nonzero(matrix) == np.count_nonzero(np.diag(matrix))
