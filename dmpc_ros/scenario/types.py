"""What a scenario file describes, in physical units."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]


def frozen(values: object, kind: type = np.float64) -> NDArray[Any]:
    """Return a read-only copy, which agents can share."""
    array: NDArray[Any] = np.array(values, dtype=kind, order="C")
    array.setflags(write=False)
    return array


class CostTerm(Protocol):
    """A smooth convex function added to the stage cost.

    Its argument `z` holds the states and then the inputs, each minus its target,
    in physical units.
    """

    def value(self, z: Array) -> float:
        """Return the cost at `z`."""

    def gradient(self, z: Array) -> Array:
        """Return the first derivative at `z`, as long as `z`."""

    def hessian(self, z: Array) -> Array:
        """Return the second derivative at `z`, a positive semidefinite matrix."""


@dataclass(frozen=True, eq=False)
class Model:
    """One plant: `x⁺ − x_op = A (x − x_op) + B (u − u_op)`, in discrete time.

    Vectors over "variables" hold the states and then the inputs. Absent limits are
    infinite. Agents that override nothing share one object.
    """

    states: tuple[str, ...]
    inputs: tuple[str, ...]
    A: Array
    B: Array
    operating_point: Array  # over variables
    low: Array  # over variables
    high: Array  # over variables
    rate_limits: Array  # over inputs
    Q: Array
    R: Array
    P: Array | None  # None: the Riccati solution
    terms: tuple[CostTerm, ...]
    uses: Mapping[str, Array]  # shared limit to coefficients over variables, not all zero
    fail_safe: Array | None  # over inputs; those that the file omits rest at the operating point
    measured: tuple[int, ...]  # indices of the states with a sensor, ascending
    sensor_noise: Array  # over `measured`: the least standard deviation of each
    offset_free: bool  # whether the agent estimates a disturbance

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of the states and then the inputs."""
        return self.states + self.inputs

    @property
    def input_range(self) -> tuple[Array, Array]:
        """The limits on the inputs, as deviations from the operating point."""
        n = len(self.states)
        return (self.low - self.operating_point)[n:], (self.high - self.operating_point)[n:]

    @property
    def rest_input(self) -> Array:
        """The input to send while not in control: `fail_safe`, or else the operating point."""
        if self.fail_safe is None:
            return self.operating_point[len(self.states) :]
        return self.fail_safe


@dataclass(frozen=True)
class Port:
    """One topic of a driver."""

    type: str  # such as "sensor_msgs/msg/JointState"
    topic: str
    fields: Mapping[str, str] = field(default_factory=dict)  # state or input name to field path
    constants: Mapping[str, object] = field(default_factory=dict)  # field path to a fixed value


@dataclass(frozen=True)
class Io:
    """How an agent reaches its driver. A missing side uses the agent's own topic."""

    state: Port | None = None
    command: Port | None = None


@dataclass(frozen=True, eq=False)
class AgentSpec:
    """One member of the fleet."""

    name: str
    model: Model
    initial: Array  # over states
    setpoint: Mapping[str, float]  # state or input name to value; may be empty
    io: Io = Io()


@dataclass(frozen=True)
class SharedLimit:
    """Bounds on the sum of what all agents use. An absent side is infinite."""

    name: str
    low: float
    high: float
    hard: bool = True  # False: priced, but outside the promise


@dataclass(frozen=True)
class Link:
    """Two agents that exchange messages."""

    a: str
    b: str
    weight: float = 1.0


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
        """Whether the settings ask for the paper's form of PDGD."""
        return self.method == "pdgd" and (self.rho is not None or self.alpha is not None)


@dataclass(frozen=True)
class Event:
    """Something that happens to a simulated run at the start of a step."""

    step: int
    kind: str  # "setpoint", "disturbance", "crash", "restart", "cut" or "mend"
    agents: tuple[str, ...]  # two for "cut" and "mend", else one
    values: Mapping[str, float] = field(default_factory=dict)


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


@dataclass(frozen=True, eq=False)
class Scenario:
    """A whole fleet. Mappings keep the order of the file."""

    source: str  # the file's path, for messages
    period: float
    horizon: int
    terminal_set: bool
    shared_limits: Mapping[str, SharedLimit]
    agents: Mapping[str, AgentSpec]
    links: tuple[Link, ...]
    solver: SolverSettings
    simulation: Simulation
    fingerprint: int  # 64 bits over all that agents must agree on in order to trade
