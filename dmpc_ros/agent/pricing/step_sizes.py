"""Step sizes, derived from the problem so that nobody tunes them.

The constants were chosen on seeded fleets of unlike kinds and graphs. Try any change on
all of them: `python -m benchmarks cost`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from dmpc_ros.agent.pricing.theorem import scalar_steps
from dmpc_ros.design.view import AgentView, LinkEnd
from dmpc_ros.scenario.types import Array

RIDGE = 0.15  # of a row's mean curvature; with less, rows that nearly coincide converge slowly
LEAST_GAP = 0.03  # of ν_l, for ν₂: tuning for modes too slow for one step only slows the rest
PDGD_GAIN = 0.25  # c
OWN_MARGIN = 0.7  # M ⪰ this × Θ; stable above 1/2
LINK_MARGIN = 1.6  # M ⪰ this × Σ B; stable above 3/2
ADMM_GAIN = 0.38
ADMM_RELAXATION = 0.75


@dataclass(frozen=True, eq=False)
class StepSizes:
    """One agent's step sizes: a matrix for each link, and the metric of its price."""

    links: list[Array]  # B_ij, or R_ij for ADMM
    metric: Array  # M_i, or Σ R_ij for ADMM
    look_ahead: bool = False  # PDGD sends the price after its own gradient step
    diagonal: bool = False  # `metric` is, so a projection needs no solver


def step_sizes(view: AgentView) -> StepSizes:
    """Return the steps for the scenario's method. The two ends of a link derive the same."""
    solver, horizon = view.solver, view.horizon
    if solver.scalar_steps:
        alpha, beta = scalar_steps(solver, view.curvature)
        links = [
            min(beta, scalar_steps(solver, link.their_curvature)[1])
            * link.weight
            * np.eye(horizon * len(link.spectra))
            for link in view.links
        ]
        return StepSizes(links, np.eye(horizon * len(view.rows)) / alpha)

    gain = ADMM_GAIN if solver.method == "admm" else PDGD_GAIN
    links = [gain * _coupling(link, horizon) for link in view.links]
    theta = with_ridge(view.theta, len(view.rows))
    total, places = np.zeros_like(theta), np.arange(len(theta))
    for link, matrix in zip(view.links, links, strict=True):
        total[np.ix_(places[link.mine], places[link.mine])] += matrix
    if solver.method == "admm":
        return StepSizes(links, total + 1e-6 * theta)  # definite on a row that nobody else uses
    return StepSizes(links, larger(OWN_MARGIN * theta, LINK_MARGIN * total), look_ahead=True)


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


def row_means(theta: Array, width: int) -> Array:
    """Return for each place in a block the mean of the diagonal over the stages of its row."""
    if not width:
        return np.zeros(0)
    diagonal = np.diag(theta).reshape(-1, width)
    return np.tile(diagonal.mean(axis=0), len(diagonal))


def spread(link: LinkEnd) -> Array:
    """Return `1/√(ν₂ ν_l)` for each row of a link."""
    return np.array([(max(low, LEAST_GAP * high) * high) ** -0.5 for low, high in link.spectra])


def _coupling(link: LinkEnd, horizon: int) -> Array:
    """Return `a_ij (Θ_i + Θ_j)/√(ν₂ ν_l)` on a link's rows.

    Where the two differ in size, each row is scaled from their sum to twice their
    geometric mean, so that a large plant does not swamp a small one.
    """
    width = len(link.spectra)
    ends = [with_ridge(theta, width) for theta in link.thetas]
    a, b = (row_means(theta, width) for theta in ends)
    unmoved = a + b == 0
    total = ends[0] + ends[1] + np.diag(unmoved * ((a + b).max(initial=0.0) or 1.0))
    likeness = np.where(a * b > 0, 2 * np.sqrt(a * b) / (a + b + unmoved), 1.0)
    root = np.sqrt(likeness * np.tile(spread(link), horizon))
    return link.weight * total * np.outer(root, root)
