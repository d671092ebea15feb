"""What a scenario file describes, in physical units."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timezone, tzinfo
from enum import Enum, auto
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.contract import Contract, Reserves
from dmpc_ros.scenario.floor_types import Floor
from dmpc_ros.scenario.layout import Layout
from dmpc_ros.scenario.levels import Levels
from dmpc_ros.scenario.signal_types import Forecast, Port, Signal

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Ints = NDArray[np.intp]
Indices = Ints | slice


def frozen(values: object, kind: type = np.float64) -> NDArray[Any]:
    """Return a read-only copy, which agents can share."""
    array: NDArray[Any] = np.array(values, dtype=kind, order="C")
    array.setflags(write=False)
    return array


class CostTerm(Protocol):
    """A smooth convex function added to the stage cost.

    Its argument `z` holds the states, any outputs and past inputs, and then the inputs,
    each minus its target, in physical units.
    """

    def value(self, z: Array) -> float:
        """Return the cost at `z`."""

    def gradient(self, z: Array) -> Array:
        """Return the first derivative at `z`, as long as `z`."""

    def hessian(self, z: Array) -> Array:
        """Return the second derivative at `z`, a positive semidefinite matrix."""


@dataclass(frozen=True)
class SoftLimit:
    """A bound whose violation costs `weight` per unit and step. A side may name a signal."""

    index: int  # into the states and then the inputs
    low: float | str
    high: float | str
    weight: float


@dataclass(frozen=True, eq=False)
class Disturbance:
    """A signal that drives a plant: `effect · (value − origin)` adds to the state in each step."""

    signal: str
    effect: Array  # its column of `E`, in discrete time
    origin: float


class FleetKind(Enum):
    """What a scenario holds. The loader decides, and each layer looks its own parts up by it."""

    PLANTS = auto()
    ROBOTS = auto()


@dataclass(frozen=True, eq=False, kw_only=True)
class Model(ABC):
    """A plant's variables, limits and cost. A subclass in `scenario/plants/` adds the dynamics.

    `x` is the augmented state of `layout`, with outputs and past inputs. Vectors over
    "variables" hold `[x; u]`. Absent limits are infinite. Agents that override no model key
    share one `Model` object.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    layout: Layout
    operating_point: Array  # over variables
    low: Array  # over variables
    high: Array  # over variables
    rate_limits: Array  # over inputs
    fail_safe: Array | None  # over inputs; an omitted one has its operating point, within limits
    measured: tuple[int, ...]  # indices of the states with a sensor, ascending
    Q: Array
    R: Array
    rate: Array | None = None  # the weight on the inputs' changes
    terms: tuple[CostTerm, ...] = ()
    uses: Mapping[str, Array] = field(default_factory=dict)  # by shared limit; over variables
    disturbances: tuple[Disturbance, ...] = ()
    # Variable index to the signal that bounds it. That entry of `low` or `high` is infinite.
    low_signals: Mapping[int, str] = field(default_factory=dict)
    high_signals: Mapping[int, str] = field(default_factory=dict)
    price: Mapping[int, float | str] = field(default_factory=dict)  # per physical unit and step
    soft_limits: tuple[SoftLimit, ...] = ()
    levels: tuple[Levels, ...] = ()  # of the inputs that switch

    @abstractmethod
    def next_state(self, state: Array, inputs: Array) -> Array:
        """Return the state after one period under these inputs, without disturbances."""

    def without_command(self, last: Array) -> Array:
        """Return the input of a plant that gets no command: `fail_safe`, or else the last one."""
        return last if self.fail_safe is None else self.fail_safe

    def state_prior(self) -> Array:
        """Return a covariance of the file's states, by which a given output is spread over them."""
        return np.eye(len(self.layout.states))

    @property
    def controlled(self) -> list[int]:
        """The indices of the controlled states, whose default target is the operating point."""
        weighted = np.diag(self.Q) > 0
        outputs = range(len(self.layout.states), len(self.layout.named))
        return (
            [i for i in self.measured if weighted[i]]
            or [i for i in outputs if weighted[i]]
            or [i for i in outputs if i in self.measured and weighted.any()]
        )

    @property
    def signal_names(self) -> set[str]:
        """The signals that the model refers to."""
        sources = [*self.low_signals.values(), *self.high_signals.values(), *self.price.values()]
        sources += [side for each in self.soft_limits for side in (each.low, each.high)]
        sources += [each.signal for each in self.disturbances]
        return {source for source in sources if isinstance(source, str)}

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the states and then the inputs."""
        return self.states + self.inputs

    @property
    def settable(self) -> tuple[str, ...]:
        """The names that a set-point may have."""
        return self.variables

    @property
    def input_range(self) -> tuple[Array, Array]:
        """The limits on the inputs, as deviations from the operating point."""
        n = len(self.states)
        return (self.low - self.operating_point)[n:], (self.high - self.operating_point)[n:]

    def least_use(self, uses: Array) -> float:
        """Return the least of `usesᵀ u` that the limits on the inputs allow."""
        n, used = len(self.states), uses != 0
        return float(uses[used] @ np.where(uses > 0, self.low[n:], self.high[n:])[used])

    @property
    def rest_input(self) -> Array:
        """The input while the agent is not in control: `fail_safe`, or else `first_input`."""
        return self.first_input if self.fail_safe is None else self.fail_safe

    @property
    def first_input(self) -> Array:
        """The input before a simulated run: the nearest possible to the operating point."""
        return self.nearest_input(self.operating_point[len(self.states) :])

    def nearest_input(self, wish: Array) -> Array:
        """Return the nearest input that keeps the constant limits and the levels."""
        low, high = self.low[len(self.states) :], self.high[len(self.states) :]
        inputs: Array = np.clip(wish, low, high)
        for each in self.levels:
            inputs[each.index] = each.nearest(wish[each.index], low[each.index], high[each.index])
        return inputs


@dataclass(frozen=True)
class Io:
    """How an agent reaches its driver. A missing side uses the agent's own topic."""

    state: Port | None = None
    command: Port | None = None
    relay: bool = False  # the agent uses its own `command`, and `dmpc watchdog` serves this one
    scan: Port | None = None  # a robot's laser


@dataclass(frozen=True, eq=False)
class AgentSpec:
    """One member of the fleet, or a guest."""

    name: str
    model: Model
    initial: Array  # over states
    setpoint: Mapping[str, float]  # state or input name to value; may be empty
    io: Io = Io()
    setpoint_signals: Mapping[str, str] = field(default_factory=dict)  # variable to signal name
    signals: Mapping[str, Signal] = field(default_factory=dict)  # its own override the fleet's
    own_signals: frozenset[str] = frozenset()
    joins: tuple[str, ...] = ()  # the members that a guest is linked to
    max_guests: int = 0

    @property
    def previews(self) -> bool:
        """Whether the agent's problem varies by stage: by prices, soft limits, levels, signals."""
        model = self.model
        signals = model.signal_names or self.setpoint_signals
        return bool(model.price or model.soft_limits or model.levels or signals)


@dataclass(frozen=True)
class SharedLimit:
    """Bounds on the sum of what all agents use. An absent side is infinite."""

    name: str
    low: float
    high: float
    hard: bool = True  # False: priced, but outside the promise
    # Fleet signals that set a side. `low` or `high` is then the signal's loosest value in the file.
    low_signal: str | None = None
    high_signal: str | None = None
    offsets: bool = False  # whether a plant may make room, by using less than its `fail_safe`


@dataclass(frozen=True)
class Link:
    """Two agents that exchange messages."""

    a: str
    b: str
    weight: float = 1.0


def neighbours_in(names: Iterable[str], links: Iterable[Link]) -> dict[str, list[str]]:
    """Return each named agent's neighbours among the others named."""
    found: dict[str, list[str]] = {name: [] for name in names}
    for link in links:
        if link.a in found and link.b in found:
            found[link.a].append(link.b)
            found[link.b].append(link.a)
    return found


@dataclass(frozen=True)
class SolverSettings:
    """The `solver` section."""

    method: str = "pdgd"  # "pdgd", "admm" or "central"
    qp: str | None = None  # "daqp" or "osqp"; None: DAQP where it is installed
    epsilon: float | None = None  # None: scaled to the horizon and the fleet
    max_rounds: int = 50
    alpha: float | None = None
    beta: float | None = None
    rho: float | None = None

    @property
    def scalar_steps(self) -> bool:
        """Whether PDGD uses the paper's scalar step sizes: `alpha` and `beta`, or `rho`."""
        return self.method == "pdgd" and (self.rho is not None or self.alpha is not None)


@dataclass(frozen=True)
class Event:
    """Something that happens to a simulated run at the start of a step."""

    step: int
    kind: str  # the file's key, such as "setpoint" or "crash"; `Timeline` has the rules
    agents: tuple[str, ...]  # two for "cut" and "mend", none for a signal of the fleet, else one
    values: Mapping[str, float] = field(default_factory=dict)
    forecast: Forecast | None = None  # for "signal"


@dataclass(frozen=True)
class Simulation:
    """The `simulation` section. Real drivers make no use of its plant, noise or events."""

    steps: int = 100
    plant: str = "linear"  # or "torricelli"
    seed: int = 0
    noise: Mapping[str, float] = field(default_factory=dict)  # state name to sensor σ
    events: tuple[Event, ...] = ()  # by step, then in file order
    loss: float = 0.0  # chance that a neighbour's message is dropped
    delay: float = 0.0  # each such message takes from 0 to this many seconds, so they reorder
    speed: float = 1.0  # how many times faster than real time the plant node runs
    start: float | None = None  # the POSIX time of step 0; None where no date matters


@dataclass(frozen=True, eq=False)
class Scenario:
    """A fleet, with the models of all or some of its agents. Mappings keep the file's order."""

    source: str  # the file's path, for messages
    period: float
    horizon: int
    terminal_set: bool
    shared_limits: Mapping[str, SharedLimit]
    agents: Mapping[str, AgentSpec]  # the members and guests whose models the file has
    links: tuple[Link, ...]  # between members
    solver: SolverSettings
    simulation: Simulation
    contract: Contract
    signals: Mapping[str, Signal] = field(default_factory=dict)
    zone: tzinfo = timezone.utc
    edited: tuple[str, ...] = ()  # agents whose model disagrees with their `members` entry
    kind: FleetKind = FleetKind.PLANTS
    floor: Floor = field(default_factory=Floor)  # empty, except under robots

    @property
    def members(self) -> Mapping[str, Reserves]:
        """Each member's reserves, by its name."""
        return self.contract.members

    @property
    def whole(self) -> bool:
        """Whether the file has every member's model."""
        return self.members.keys() <= self.agents.keys()

    @property
    def has_signals(self) -> bool:
        """Whether the fleet or any agent has a signal."""
        return any(spec.signals for spec in self.agents.values())

    @property
    def promised_signals(self) -> frozenset[str]:
        """The signals that bound a hard shared limit."""
        hard = [limit for limit in self.shared_limits.values() if limit.hard]
        return frozenset(s for limit in hard for s in (limit.low_signal, limit.high_signal) if s)
