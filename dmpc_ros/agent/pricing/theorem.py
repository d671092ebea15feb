"""The paper's scalar step sizes: those of its Theorem 1, or those that the user gives."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import SolverSettings


def is_scalar(solver: SolverSettings) -> bool:
    """Say whether the settings ask for the paper's form of PDGD."""
    return solver.method == "pdgd" and (solver.rho is not None or solver.alpha is not None)


def curvature_range(fleet: Fleet, name: str) -> tuple[float, float]:
    """Return the least and the largest eigenvalue of an agent's `Θ`."""
    values = np.linalg.eigvalsh(fleet.prediction(name).curvature(fleet.uses(name)))
    return (max(float(values[0]), 0.0), float(values[-1])) if len(values) else (0.0, 0.0)


def theorem_steps(fleet: Fleet, name: str, rho: float) -> tuple[float, float] | None:
    """Return the largest `α` and `β` of Theorem 1, or None where it does not apply."""
    least, largest = curvature_range(fleet, name)
    degree = sum(fleet.graph[name].values())
    if least <= 1e-10 * largest or not degree:
        return None
    beta = largest / (2 * degree)
    alpha = (1 - rho) * least / (2 * largest**2 - (3 + rho) * least * beta * degree)
    return alpha, beta


def theorem_rate(fleet: Fleet, name: str, rho: float) -> float | None:
    """Return `τ = √(1 − ραβd)`. It holds the neighbours' prices fixed, so it promises nothing."""
    steps = theorem_steps(fleet, name, rho)
    if steps is None:
        return None
    return math.sqrt(1 - rho * steps[0] * steps[1] * sum(fleet.graph[name].values()))


def scalar_steps(fleet: Fleet, name: str) -> tuple[float, float]:
    """Return an agent's `α` and `β`. A link takes the smaller `β` of its two ends."""
    solver = fleet.scenario.solver
    if solver.alpha is not None and solver.beta is not None:
        return solver.alpha, solver.beta
    steps = None if solver.rho is None else theorem_steps(fleet, name, solver.rho)
    if steps is None:
        raise ScenarioError(
            f"{fleet.scenario.source}: solver.rho: Theorem 1 gives no step size for {name}: it"
            " needs a neighbour, and inputs that move each shared row on its own at each stage."
            " Leave rho out, or give alpha and beta"
        )
    return steps
