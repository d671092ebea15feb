"""All that one agent knows. It holds no other agent's model, and nothing of the simulation.

A *row* is one side of a shared limit, in headrooms. A *block* holds one number for each
stage of the horizon and each row that the agent carries, stage by stage.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.design.cells import Cell, Cells
from dmpc_ros.mpc.prediction import Prediction
from dmpc_ros.mpc.qp import Backend
from dmpc_ros.scenario.contract import Contract
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import AgentSpec, Array, Mask, SolverSettings

Scalar = TypeVar("Scalar", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that an agent uses or relays. Each field has one entry for each of them."""

    numbers: tuple[int, ...]  # each row's index among those of the whole fleet, ascending
    limits: tuple[str, ...]
    units: Array  # physical use per headroom; negative for a lower limit
    uses: Array  # coefficients over the agent's states and inputs
    on_states: Mask  # whether the agent's use depends on its state
    hard: Mask
    offsets: Mask  # whether an agent may make room, by going below its `floor` at stage 0
    users: Array  # how many members use the limit
    floor: Array  # the least share that the agent keeps: what its `fail_safe` uses
    source: tuple[str | None, ...]  # of a relayed row, the neighbour on the way to a user

    def __len__(self) -> int:
        return len(self.limits)


@dataclass(frozen=True, eq=False)
class MovingRow:
    """A row whose bound is a signal."""

    index: int  # among the agent's rows
    signal: str
    # Gifts are fractions of the room, since agents may yet believe other bounds at later stages.
    # A row with `offsets` has no gifts at those stages, and so needs no fractions.
    live: bool
    origin: float  # the fleet's physical use at the operating point
    floors: Array  # each user's least share, in descending order
    rests: Array  # each user's use at rest, likewise; above its floor if it has no `fail_safe`
    rest: float  # this agent's
    tightening: float  # the fraction of the bound by which each further stage is tightened


@dataclass(frozen=True, eq=False)
class Curvature:
    """What Theorem 1's step sizes need: the extreme eigenvalues of `Θ`, and the agent's degree."""

    least: float  # eigenvalue of `Θ`
    largest: float
    degree: float  # the sum of the weights of the agent's links

    @property
    def definite(self) -> bool:
        """Whether the paper's Theorem 1 applies: it needs `Θ ≻ 0` and a neighbour."""
        return self.least > 1e-10 * self.largest and self.degree > 0


@dataclass(frozen=True, eq=False)
class LinkEnd:
    """One link, seen from one end. It carries the rows that both ends carry."""

    neighbour: str
    weight: float
    their_rows: tuple[int, ...]  # see `Rows.numbers`
    their_degree: float  # the sum of the weights of the neighbour's links to members
    # Per row, the Laplacian eigenvalues `ν₂` and `ν_l` of its traders. None on a guest's link.
    spectra: tuple[tuple[float, float], ...] | None


@dataclass(frozen=True, eq=False)
class AgentView:
    """One agent's model, rows, base shares and links, and the settings that all agents share."""

    spec: AgentSpec
    prediction: Prediction
    rows: Rows
    base_shares: Array  # before trading, for stages 0 to N and each row
    moving_rows: tuple[MovingRow, ...]
    links: tuple[LinkEnd, ...]
    cells: Cells
    period: float
    terminal_set: bool
    solver: SolverSettings
    backend: Backend
    tolerance: float  # headrooms by which a command may pass its share
    contract: Contract
    fleet_rows: int  # how many rows the contract has
    most_hosts: int  # that a guest may join
    promised_signals: frozenset[str]  # those that bound a hard shared limit

    @property
    def name(self) -> str:
        """The agent's name."""
        return self.spec.name

    @property
    def model(self) -> LinearModel:
        """The agent's own model."""
        return self.prediction.model

    @property
    def guest(self) -> bool:
        """Whether the agent is outside the contract, and lives on gifts."""
        return bool(self.spec.joins)

    @property
    def horizon(self) -> int:
        """The number of stages."""
        return self.prediction.horizon

    @property
    def neighbours(self) -> tuple[str, ...]:
        """The agents at the other ends of the links. A member's guests are not among them."""
        return tuple(link.neighbour for link in self.links)

    @property
    def degree(self) -> float:
        """The sum of the weights of the agent's links to members."""
        return sum(link.weight for link in self.links)

    @property
    def base(self) -> Array:
        """The share before trading, for stages 0 to N−1 and each row, flattened stage by stage."""
        return self.base_shares[:-1].ravel()

    @property
    def cell(self) -> Cell:
        """The group in which the agent bids. A guest's is that of its first host."""
        return self.cells.of(self.spec.joins[0] if self.guest else self.name)

    @property
    def only_priced(self) -> Mask:
        """The block of places that have no gifts: the later stages of rows with `offsets`."""
        return self.block(self.rows.offsets) & (np.arange(len(self.base)) >= len(self.rows))

    @property
    def guarded(self) -> Mask:
        """The block of places at which the ledger's share is a constraint."""
        return self.block(self.rows.hard) & ~self.only_priced

    @property
    def least_claim(self) -> Array:
        """The block of uses below which a plan frees no share."""
        return self.block(np.where(self.rows.offsets, -np.inf, self._floor))

    @property
    def least_share(self) -> Array:
        """The block of shares that the price iteration leaves the agent.

        A plant that switches makes room only in an auction, where it knows a level that does so.
        """
        return self.block(self._floor) if self.model.levels else self.least_claim

    @property
    def _floor(self) -> Array:
        """`Rows.floor`. A plant that switches also keeps room to rest, so that some level fits."""
        rows, model, n = self.rows, self.model, len(self.model.states)
        if not model.levels:
            return rows.floor
        rest = rows.uses[:, n:] @ (model.rest_input - model.operating_point[n:])
        return np.where(rows.hard & ~rows.on_states, np.maximum(rows.floor, rest), rows.floor)

    @property
    def theta(self) -> Array:
        """`Θ = G H⁻¹ Gᵀ`, the sensitivity of the use to the price, over all stages and rows."""
        return self.prediction.curvature(self.rows.uses)

    @property
    def curvature(self) -> Curvature:
        """The extreme eigenvalues of `Θ`, with the agent's degree."""
        return curvature_of(self.theta, self.degree)

    def block(self, values: NDArray[Scalar]) -> NDArray[Scalar]:
        """Return one value for each row, repeated for each stage."""
        return np.tile(values, self.horizon)


def curvature_of(theta: Array, degree: float) -> Curvature:
    """Return the extreme eigenvalues of `theta`, with `degree`."""
    values = np.linalg.eigvalsh(theta) if len(theta) else np.zeros(1)
    return Curvature(max(float(values[0]), 0.0), float(values[-1]), degree)
