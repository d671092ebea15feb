"""What goes in and out of an agent. The files in `msg/` mirror `Dual` and `Status`."""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum
from operator import attrgetter
from typing import NamedTuple, Protocol

from dmpc_ros.mpc.estimation.estimator import Estimate
from dmpc_ros.mpc.limits import Kind
from dmpc_ros.scenario.types import Array, frozen

ROLL_CALL = -1  # the `step` of a greeting, which has no prices, flows or totals
NO_BIDS = frozen([])


class Message(Protocol):
    """One round's message to all neighbours, of a plant's agent or of a robot."""

    sender: str
    step: int

    @property
    def news(self) -> object:
        """A value that changes when a greeting's content does, to detect repeats."""


@dataclass(frozen=True, eq=False, slots=True)
class Terms:
    """The fields of a `Dual` that seldom change. The same object is sent until they do.

    So a receiver checks and reads them once, and not in each round.
    """

    fingerprint: int
    start: int
    peer_start: tuple[int, ...]
    intact: tuple[bool, ...]
    curvature: Array
    links: tuple[str, ...]
    rows: tuple[int, ...]
    unit: tuple[float, ...]
    contract: tuple[int, ...]
    theta_id: int
    theta: Array
    peer_theta: tuple[int, ...]
    leaving: bool


@dataclass(slots=True)
class Dual:
    """The message of a plant's agent. `msg/Dual.msg` explains each field."""

    sender: str
    terms: Terms
    step: int
    round: int
    settled: bool
    trading: bool
    gave_up: bool
    price: Array
    flow: Array
    given: Array
    seen: Array
    need: Array
    slope: Array
    bids: Array = field(default_factory=lambda: NO_BIDS)

    @property
    def news(self) -> object:
        return self.terms.theta_id, self.terms.links, self.slope.tobytes()


scalars_of = attrgetter("step", "round", "settled", "trading", "gave_up")  # of a `Dual`
blocks_of = attrgetter("price", "flow", "given", "seen", "need", "slope")  # of a `Dual`


class Mode(IntEnum):
    """Where a command came from. In each mode but `CONTROL` it is the rest input."""

    CONTROL = 0
    WAITING = 1  # no measurement yet, or no value of a signal
    HOLD = 2  # restarted, and earlier gifts may still be in use
    STALE = 3  # the sensor is silent or sends NaN
    FAILED = 4  # no solve succeeded, or a shared limit lies below what the fail-safes use


def mode_of(estimate: Estimate, informed: bool, keepable: bool) -> Mode:
    """Return the mode that the measurements, the signals and the shared bounds allow."""
    if estimate.fresh and not informed:
        return Mode.WAITING
    if estimate.fresh:
        return Mode.CONTROL if keepable else Mode.FAILED
    return Mode.STALE if estimate.measured_once else Mode.WAITING


class Stop(IntEnum):
    """Why the rounds of a step ended."""

    SETTLED = 0
    MAX_ROUNDS = 1
    DEADLINE = 2


class Unsettled(NamedTuple):
    """The worst residual of rounds that ended far from convergence. See `Stopping.unsettled`."""

    limit: str
    residual: float  # as a fraction of the use or of the price


class SoftTerms(NamedTuple):
    """Soft shared limits as constraints `f ≤ centre + give λ`, at the cost `½ λᵀ give λ`.

    At the last round's price, that bound is the use on which the round agreed.
    """

    centre: Array  # per stage and row, in headrooms
    give: Array  # a diagonal matrix, with 0 on the hard rows


class Allocation(NamedTuple):
    """The result of a step's rounds: share and price per stage and row, and diagnostics."""

    share: Array
    price: Array
    stop: Stop = Stop.SETTLED
    rounds: int = 0
    silent: tuple[str, ...] = ()
    dropped: int = 0
    duplicates: tuple[str, ...] = ()
    keepable: bool = True  # see `BaseShares`
    soft: SoftTerms | None = None  # None without soft rows
    unsettled: Unsettled | None = None


class Trajectory(NamedTuple):
    """The plan to apply, in physical units."""

    states: Array  # (horizon + 1, states)
    inputs: Array  # (horizon, inputs)
    usage: Array  # per stage and shared row, in headrooms
    yielded: set[Kind]


class Command(NamedTuple):
    """Inputs, in physical units, that have passed `CommandCheck`."""

    mode: Mode
    values: Array

    @property
    def planned(self) -> bool:
        """Whether the values are a plan's first input, rather than the rest input."""
        return self.mode == Mode.CONTROL


@dataclass(frozen=True, slots=True)
class Status:
    """An agent's report of one step, in physical units. See `msg/Status.msg`."""

    step: int
    mode: Mode
    stop: Stop
    rounds: int
    state: Array
    target: Array
    command: Array
    cost: float
    limits: tuple[str, ...]
    price: Array
    usage: Array
    share_min: Array
    share_max: Array
    plan_states: Array  # (horizon + 1, states)
    plan_inputs: Array  # (horizon, inputs)
    yielded: tuple[str, ...]
    target_unreachable: bool
    silent: tuple[str, ...]
    dropped: int
    duplicates: tuple[str, ...]
    unsettled: Unsettled | None = None  # on ROS, a note in `yielded`


@dataclass(frozen=True, slots=True)
class Decision:
    """The end of a step. `status.command` is the input to apply.

    Real drivers never get their commands at quite the same moment. If `interim` is not None, apply
    it first, for the guard time: it fits the shares of both the last step and this one.
    """

    status: Status
    interim: Array | None


@dataclass(frozen=True, slots=True)
class Notice:
    """A log message for the operator."""

    text: str
    error: bool = False
    mode: Mode | None = None  # the mode that the agent has entered, if that is the news


Output = Message | Decision | Notice
