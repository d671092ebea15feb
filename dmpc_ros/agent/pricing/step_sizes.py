"""Step sizes, derived from the problem so that nobody tunes them.

Any positive definite `R_ij` converges, so the constants here set only the speed. Try a change
with `python -m benchmarks upset` and `test/campaign_fleets.py`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dmpc_ros.agent.exchange.link import Link
from dmpc_ros.agent.exchange.theta import row_means
from dmpc_ros.agent.pricing.theorem import scalar_steps
from dmpc_ros.design.view import AgentView, curvature_of
from dmpc_ros.mpc.arrays import total
from dmpc_ros.scenario.types import Array, Indices

RIDGE = 0.3  # times a row's mean curvature; with less, nearly parallel rows converge slowly
LEAST_GAP = 0.03  # least ν₂/ν_l: tuning for modes too slow for one step only slows the rest
HUB_POWER = 0.3  # exponent of the ends' degree ratio, since a hub's large ν_l slows all its links
GAIN = 0.87
RELAXATION = 0.75  # ω; ½ is plain ADMM, and anything below 1 converges
_OWN_WEIGHT = 1e-4  # times the slope: the agent's own proximal weight, needed for a row on no link


@dataclass(frozen=True, eq=False)
class StepSizes:
    """One agent's step sizes, in headrooms per unit of price."""

    links: Array  # `R_ij` for each link, over stages and rows; if all are diagonal, the diagonals
    own: Array  # per stage and row: the proximal weight on the change of the agent's price
    give: Array  # `diag(own) + Σ R_ij`; in the paper's scalar form `I/α` alone

    @property
    def diagonal(self) -> bool:
        """Whether every `R_ij` is diagonal, and stored as a vector."""
        return self.links.ndim == 2

    @cached_property
    def carried(self) -> Array:
        """Per link, stage and row: 1 if both ends of the link carry the row, and else 0."""
        return np.sign(self.links if self.diagonal else self.links.diagonal(axis1=1, axis2=2))

    @property
    def matrices(self) -> Array:
        """`R_ij` for each link, in full."""
        return self.links[:, :, None] * np.eye(len(self.own)) if self.diagonal else self.links

    def times(self, prices: Array) -> Array:
        """Return `R_ij λ` for each link, from one price vector or from one per link."""
        return self.links * prices if self.diagonal else (self.links @ prices[..., None])[..., 0]

    def on_links(self, kept: Sequence[int], new: int) -> StepSizes:
        """Return the step sizes of the `kept` links, followed by zeros for `new` links."""
        empty = np.zeros((new, *self.links.shape[1:]))
        return replace(self, links=np.concatenate([self.links[kept], empty]))


def scalar_sizes(view: AgentView, links: Sequence[Link]) -> StepSizes:
    """Return the paper's `α` and `β`. A link has the smaller `β` of its two ends."""
    alpha, beta = scalar_steps(view.solver, view.curvature)
    size = len(view.base)
    diagonals = np.zeros((len(links), size))
    for diagonal, link in zip(diagonals, links, strict=True):
        diagonal[link.places] = _scalar(view, link, beta)
    return StepSizes(diagonals, np.full(size, 1 / alpha), np.eye(size) / alpha)


class LinkShapes:
    """The factors of each `R_ij` that do not adapt: the graph's gain, and normalised `Θ_i + Θ_j`.

    Both ends of a link derive the same. Until a neighbour's `Θ` arrives, the identity stands in.
    """

    def __init__(
        self, view: AgentView, theta: Array | None, guests: int, links: Sequence[Link]
    ) -> None:
        """`theta` is None under a linear cost, and `guests` is how many the agent has."""
        size = len(view.base)
        self._gains, self._shapes = np.zeros((len(links), size)), None
        for index, link in enumerate(links):
            crowd = guests + (link.told.guests if link.told else 0)
            spread = view.block(_spread(view.degree, crowd, link))
            self._gains[index, link.places] = GAIN * link.end.weight * spread
            if theta is not None and link.told is not None and link.told.theta is not None:
                if self._shapes is None:
                    self._shapes = np.tile(np.eye(size), (len(links), 1, 1))
                square = _square(link.places)
                self._shapes[index][square] = _shape(
                    theta[square], link.told.theta, len(link.columns)
                )

    def scaled(self, own: Array, theirs: Array) -> StepSizes:
        """Return the step sizes for this agent's slopes and each neighbour's (0 if unknown)."""
        diagonals = self._gains * (own + np.where(theirs > 0, theirs, own)) / 2
        alone = _OWN_WEIGHT * own
        if self._shapes is None:
            return StepSizes(diagonals, alone, np.diag(total(diagonals) + alone))
        roots = np.sqrt(diagonals)
        matrices = self._shapes * roots[:, :, None] * roots[:, None, :]
        return StepSizes(matrices, alone, matrices.sum(axis=0) + np.diag(alone))


def _shape(mine: Array, theirs: Array, width: int) -> Array:
    """Return `Θ_i + Θ_j` with a ridge, scaled so that its diagonal has a mean of 1 on each row."""
    both = mine + theirs
    means = row_means(both, width)
    root = np.sqrt(np.where(means > 0, means, 1.0))
    ridge = np.where(means > 0, RIDGE, 1 + RIDGE)
    return np.asarray((both / np.outer(root, root) + np.diag(ridge)) / (1 + RIDGE))


def _scalar(view: AgentView, link: Link, beta: float) -> float:
    if link.told is not None and link.told.theta is not None:
        theirs = curvature_of(link.told.theta, link.end.their_degree)
        beta = min(beta, scalar_steps(view.solver, theirs)[1]) if theirs.definite else beta
    return beta * link.end.weight


def _spread(degree: float, guests: int, link: Link) -> Array:
    """Return `h_ij/√(ν₂ ν_l)` for each row of a link. A host and its guests are a star."""
    if link.end.spectra is None:
        return np.full(len(link.columns), (2 + guests) ** -0.5)
    ends, other = link.end.spectra, link.end.their_degree
    hub = float(max(degree / other, other / degree) ** HUB_POWER)
    return hub * np.array([(max(low, LEAST_GAP * high) * high) ** -0.5 for low, high in ends])


def _square(places: Indices) -> tuple[Indices, ...]:
    return (places, places) if isinstance(places, slice) else np.ix_(places, places)
