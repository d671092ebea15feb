"""Step sizes, derived from the problem so that nobody tunes them."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.agent.fleet import Fleet
from dmpc_ros.agent.lanes import Lane
from dmpc_ros.scenario.types import Array

K = dict(ridge=0.05, c=0.35, theta=0.6, r=0.15, relax=0.6, init=0, hold=0, mix=1.0, power=0.5)


def curvature(fleet: Fleet, name: str, rows: list[int]) -> Array:
    """Return an agent's `Θ` on some rows, with a ridge that makes the rows it uses definite."""
    theta = fleet.prediction(name).curvature(fleet.uses(name, rows))
    horizon = fleet.scenario.horizon
    mean = np.diag(theta).reshape(horizon, len(rows)).mean(axis=0)
    return theta + np.diag(np.tile(K["ridge"] * mean, horizon))


def coupling(fleet: Fleet, name: str, lane: Lane) -> Array:
    """Return `a_ij (Θ_i + Θ_j)/√(ν₂ ν_l)` on a link's rows. Both ends get the same matrix."""
    rows, horizon = lane.rows, fleet.scenario.horizon
    a, b = (_with_stand_ins(fleet, end, rows) for end in (name, lane.neighbour))
    total = a + b
    diagonal = np.diag(total)
    if not diagonal.all():
        total = total + np.diag(np.where(diagonal > 0, 0.0, diagonal.max() or 1.0))
    spectra = (fleet.markets[fleet.rows[r].limit].spectrum for r in rows)
    root = np.tile(
        [(low ** K["power"] * high ** (1 - K["power"])) ** -0.5 for low, high in spectra], horizon
    )
    return fleet.graph[name][lane.neighbour] * total * np.outer(root, root)


def _with_stand_ins(fleet: Fleet, name: str, rows: list[int]) -> Array:
    """Return `Θ`, with that of the nearest user on each row that the agent only relays."""
    theta = curvature(fleet, name, rows)
    for k, r in enumerate(rows):
        user = fleet.markets[fleet.rows[r].limit].nearest_user[name]
        if user != name:
            theta[k :: len(rows), k :: len(rows)] = curvature(fleet, user, [r])
    return theta
