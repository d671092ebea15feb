"""All that one agent knows. It holds no other agent's model, and nothing of the simulation.

A *row* is one side of a shared limit, in headrooms. A *block* holds one number for each
stage of the horizon and each row that the agent carries, stage by stage.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from dmpc_ros.mpc.prediction import Prediction
from dmpc_ros.mpc.qp import Backend
from dmpc_ros.scenario.contract import Contract
from dmpc_ros.scenario.types import AgentSpec, Array, Mask, Model, SolverSettings


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows that an agent uses or relays. Each field has one entry for each of them."""

    numbers: tuple[int, ...]  # among the rows of the whole fleet, rising
    limits: tuple[str, ...]
    units: Array  # physical use per headroom; negative for a lower limit
    uses: Array  # coefficients over the agent's states and inputs
    on_states: Mask  # whether the agent's use depends on its state
    hard: Mask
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
    live: bool  # forecasts change it, so agents may believe different bounds
    origin: float  # the fleet's physical use at the operating point
    floors: Array  # of all users, from the highest down
    tightening: float  # the part of the bound that each further stage loses


@dataclass(frozen=True, eq=False)
class Curvature:
    """What step sizes need to know of a plant. `Θ` says how far its use moves with the price."""

    least: float  # eigenvalue of `Θ`
    largest: float
    degree: float  # the sum of the weights of its links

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
    their_degree: float  # the sum of the weights of its links to members
    # `ν₂` and `ν_l` of the graph that trades each of the link's rows. A guest's link has none.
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
    def model(self) -> Model:
        """The agent's own model."""
        return self.spec.model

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
        """The sum of the weights of those links."""
        return sum(link.weight for link in self.links)

    @property
    def base(self) -> Array:
        """The share before trading, as a block."""
        return self.base_shares[:-1].ravel()

    @property
    def theta(self) -> Array:
        """`Θ` on all rows."""
        return self.prediction.curvature(self.rows.uses)

    @property
    def curvature(self) -> Curvature:
        """The ends of the spectrum of `Θ`."""
        return curvature_of(self.theta, self.degree)

    def block(self, values: Any) -> Any:
        """Return one value for each row, repeated for each stage."""
        return np.tile(values, self.horizon)


def curvature_of(theta: Array, degree: float) -> Curvature:
    """Return the ends of the spectrum of a `Θ`."""
    values = np.linalg.eigvalsh(theta) if len(theta) else np.zeros(1)
    return Curvature(max(float(values[0]), 0.0), float(values[-1]), degree)
