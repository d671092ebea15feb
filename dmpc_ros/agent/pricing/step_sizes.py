"""Step sizes, derived from the problem so that nobody tunes them.

The constants were chosen on seeded fleets of unlike kinds and graphs. Try any change on
all of them: `python -m benchmarks cost`.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh

from dmpc_ros.agent.pricing.theorem import is_scalar, scalar_steps
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.links import Lane
from dmpc_ros.scenario.types import Array

RIDGE = 0.15  # of a row's mean curvature; with less, rows that nearly coincide converge slowly
LEAST_GAP = 0.03  # of ν_l, for ν₂: tuning for modes too slow for one step only slows the rest
PDGD_GAIN = 0.25  # c
OWN_MARGIN = 0.7  # M ⪰ this × Θ; stable above 1/2
LINK_MARGIN = 1.6  # M ⪰ this × Σ B; stable above 3/2
ADMM_GAIN = 0.38
ADMM_RELAXATION = 0.75


@dataclass(frozen=True, eq=False)
class Steps:
    """One agent's step sizes: a matrix for each link, and the metric of its price."""

    links: list[Array]  # B_ij, or R_ij for ADMM
    metric: Array  # M_i, or Σ R_ij for ADMM
    look_ahead: bool = False  # PDGD sends the price after its own gradient step


def step_sizes(fleet: Fleet, name: str, lanes: list[Lane]) -> Steps:
    """Return the steps for the scenario's method. The two ends of a link derive the same."""
    solver, horizon = fleet.scenario.solver, fleet.scenario.horizon
    if is_scalar(solver):
        alpha, beta = scalar_steps(fleet, name)
        links = [
            min(beta, scalar_steps(fleet, lane.neighbour)[1])
            * fleet.graph[name][lane.neighbour]
            * np.eye(horizon * len(lane.rows))
            for lane in lanes
        ]
        return Steps(links, np.eye(horizon * len(fleet.carried[name])) / alpha)

    gain = ADMM_GAIN if solver.method == "admm" else PDGD_GAIN
    links = [gain * _coupling(fleet, name, lane) for lane in lanes]
    theta = _curvature(fleet, name, fleet.carried[name])
    total, places = np.zeros_like(theta), np.arange(len(theta))
    for lane, matrix in zip(lanes, links, strict=True):
        total[np.ix_(places[lane.mine], places[lane.mine])] += matrix
    if solver.method == "admm":
        return Steps(links, total + 1e-6 * theta)  # definite on a row that nobody else uses
    return Steps(links, _larger(OWN_MARGIN * theta, LINK_MARGIN * total), look_ahead=True)


def _larger(A: Array, B: Array) -> Array:
    """Return a least upper bound of two semidefinite matrices whose sum is definite."""
    if not len(A):
        return A
    part, vectors = eigh(A, A + B)
    directions = (A + B) @ vectors
    return (directions * np.maximum(part, 1 - part)) @ directions.T


def _curvature(fleet: Fleet, name: str, rows: list[int]) -> Array:
    """Return an agent's `Θ` on some rows, with a ridge that makes the rows it uses definite."""
    theta = fleet.prediction(name).curvature(fleet.uses(name, rows))
    return theta + np.diag(RIDGE * _row_means(theta, len(rows)))


def _row_means(theta: Array, width: int) -> Array:
    """Return for each place in a block the mean of the diagonal over the stages of its row."""
    if not width:
        return np.zeros(0)
    diagonal = np.diag(theta).reshape(-1, width)
    return np.tile(diagonal.mean(axis=0), len(diagonal))


def _coupling(fleet: Fleet, name: str, lane: Lane) -> Array:
    """Return `a_ij (Θ_i + Θ_j)/√(ν₂ ν_l)` on a link's rows.

    Where the two differ in size, each row is scaled from their sum to twice their
    geometric mean, so that a large plant does not swamp a small one.
    """
    rows = lane.rows
    ends = [_with_stand_ins(fleet, end, rows) for end in (name, lane.neighbour)]
    a, b = (_row_means(theta, len(rows)) for theta in ends)
    unmoved = a + b == 0
    total = ends[0] + ends[1] + np.diag(unmoved * ((a + b).max(initial=0.0) or 1.0))
    likeness = np.where(a * b > 0, 2 * np.sqrt(a * b) / (a + b + unmoved), 1.0)
    spectra = [fleet.traders[fleet.rows[r].limit].spectrum for r in rows]
    graph = np.tile(
        [(max(low, LEAST_GAP * high) * high) ** -0.5 for low, high in spectra],
        fleet.scenario.horizon,
    )
    root = np.sqrt(likeness * graph)
    return fleet.graph[name][lane.neighbour] * total * np.outer(root, root)


def _with_stand_ins(fleet: Fleet, name: str, rows: list[int]) -> Array:
    """Return `Θ`, with that of the nearest user on each row that the agent only relays."""
    theta = _curvature(fleet, name, rows)
    for k, r in enumerate(rows):
        user = fleet.traders[fleet.rows[r].limit].nearest_user[name]
        if user != name:
            theta[k :: len(rows), k :: len(rows)] = _curvature(fleet, user, [r])
    return theta
