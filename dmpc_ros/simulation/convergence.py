"""How fast the whole network's iteration converges, which Theorem 1 does not say."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.linalg import block_diag

from dmpc_ros.agent.agent import Agent
from dmpc_ros.agent.pricing.step_sizes import RELAXATION, StepSizes
from dmpc_ros.design.view import AgentView
from dmpc_ros.simulation.roll_call import roll_call

_REGULARISATION = 1e-6  # times each agent's proximal weight, for a constraint on no link
MOST_PRICES = 800  # multipliers in the whole fleet; beyond this the eigenvalues take too long


def agreed_steps(views: Sequence[AgentView]) -> dict[str, StepSizes]:
    """Return the step sizes that these agents agree on by exchanging greetings."""
    agents = {view.name: Agent(view, start=1) for view in views}
    roll_call(agents, lambda name, greeting: agents[name].receive(greeting, 0.0))
    return {name: agent.trader.prices.sizes for name, agent in agents.items()}


def network_rate(views: Sequence[AgentView], *, together: bool = False) -> float | None:
    """Return the factor by which the slowest error shrinks in a round. Over 1, it grows.

    This is the iteration's spectral radius, leaving out eigenvalues at 1, while every shared
    constraint is active and no local one is. PDGD's matrix steps then equal ADMM's.
    With `together`, scalar steps update `λ` and `γ` simultaneously, as the paper prints it.
    None if the fleet is too large, or has no shared constraints.
    """
    sizes = [len(view.base) for view in views]
    if not 0 < sum(sizes) <= MOST_PRICES:
        return None
    blocks = np.split(np.arange(sum(sizes)), np.cumsum(sizes))
    places = {view.name: block for view, block in zip(views, blocks, strict=False)}
    degree, adjacent = np.zeros((2, sum(sizes), sum(sizes)))
    metrics, agreed = [], agreed_steps(views)
    for view in views:
        steps = agreed[view.name]
        metrics.append(np.diag(steps.own))
        for link, matrix in zip(view.links, steps.matrices, strict=True):
            where = view.block(np.isin(view.rows.numbers, link.their_rows))
            matrix = matrix[np.ix_(where, where)]
            common = view.block(np.isin(link.their_rows, view.rows.numbers))
            mine, theirs = places[view.name][where], places[link.neighbour][common]
            degree[np.ix_(mine, mine)] += matrix
            adjacent[np.ix_(mine, theirs)] += matrix
    M, L = block_diag(*metrics), degree - adjacent
    theta = block_diag(*(view.theta for view in views))

    # Each quantity below is a matrix acting on the state; `first` and `second` select its halves.
    first, second = np.split(np.eye(2 * len(M)), 2)
    if not views[0].solver.scalar_steps:  # the halves are Σ_j z_ij and Σ_j (z_ij + z_ji)
        price = np.linalg.solve(theta + degree + _REGULARISATION * M, first)
        apart = (degree + adjacent) @ price - second
        change = np.vstack([apart - L @ price, 2 * apart])
        following = np.vstack([first, second]) + RELAXATION * change
    else:  # the halves are λ and γ
        pull = M @ first - theta @ first
        flow = second + L @ first
        following = np.vstack([np.linalg.solve(M, pull - (second if together else flow)), flow])
    values = np.linalg.eigvals(following)
    return float(np.abs(values[np.abs(values - 1) > 1e-6]).max(initial=0.0))
