"""When an agent on real drivers samples, decides and commands. Times are integer nanoseconds.

Steps are numbered from the clock, so hosts agree on them without communicating. For step k:

    k·period − lead     the state is sampled and the rounds begin
    k·period − guard    the rounds end
    k·period            the command is sent, or an interim input within the old and new shares
    k·period + guard    the full command follows an interim input
    k·period + lead     too late: the rest input (normally `fail_safe`) is sent instead
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum, auto

from dmpc_ros.agent.messages import Decision, Status
from dmpc_ros.runtime.readings import SECOND
from dmpc_ros.runtime.step_clock import period_and_lead
from dmpc_ros.scenario.types import Array

LONGEST_SILENCE = SECOND  # so that a driver's watchdog may be far shorter than the period
_LEAST_JUMP = SECOND // 50


@dataclass(frozen=True)
class Sample:
    """Read the sensors and begin a step, whose rounds end at `deadline`."""

    step: int
    deadline: int


@dataclass(frozen=True)
class Conclude:
    """The deadline has come without a decision, so ask for one now."""


@dataclass(frozen=True)
class Send:
    """Send `values` to the driver. `status` is set only on a step's final command, not repeats."""

    step: int
    values: Array
    status: Status | None = None
    missed: int = 0  # how many steps' late commands this rest input replaces


Action = Sample | Conclude | Send


class _Phase(Enum):
    SAMPLE = auto()
    DEADLINE = auto()
    LAND = auto()
    GUARD = auto()


class Timetable:
    """One agent's timetable. Call `advance` until it returns None, and again at `due`."""

    def __init__(self, period: float, rest: Array, simulated: bool = False) -> None:
        self.period, self.lead = period_and_lead(period)
        self.guard = self.lead // 5
        self.sent = Send(0, rest)  # the latest
        self._rest = rest
        self._simulated = simulated
        self._step: int | None = None
        self._phase = _Phase.SAMPLE
        self._decision: Decision | None = None
        self._sent_at = 0
        self._seen: tuple[int, int] | None = None
        self._stride = 0  # the clock's last nonzero increment

    def observe(self, clock: int, steady: int) -> bool:
        """Compare ROS time with monotonic time. If ROS time has jumped, restart and return True.

        Simulated time may pause or run fast, so it counts as jumping only when it goes back.
        """
        before, self._seen = self._seen, (clock, steady)
        if before is None:
            return False
        moved = clock - before[0]
        self._stride = moved or self._stride
        if self._simulated:
            jumped = moved < 0
        else:
            jumped = abs(moved - (steady - before[1])) > max(self.guard, _LEAST_JUMP)
        if jumped:
            self.restart()
        return jumped

    def restart(self) -> None:
        """Abandon the current step. The next action sends the rest input."""
        self._step = None

    def decide(self, decision: Decision) -> None:
        """Hold the current step's decision until it is due. Ignore one for any other step."""
        if decision.status.step == self._step:
            self._decision = decision

    @property
    def due(self) -> int:
        """The clock's time at the next action."""
        if self._step is None:
            return 0
        return min(self._phase_time(self._step), self._sent_at + LONGEST_SILENCE)

    def advance(self, clock: int) -> Action | None:
        """Return the next action that is due."""
        if self._step is None:
            self._enter(step := -(-(clock + self.lead) // self.period))
            return self._send(clock, Send(step - 1, self._rest))
        step, decision = self._step, self._decision
        landing = step * self.period
        if clock < self._phase_time(step):
            if clock < self._sent_at + LONGEST_SILENCE:
                return None
            return self._send(clock, Send(self.sent.step, self.sent.values))
        if clock >= landing + self.lead or (self._phase is _Phase.LAND and decision is None):
            following = max((clock - self.lead) // self.period, step) + 1
            self._enter(following)
            status = None if decision is None else decision.status
            return self._send(clock, Send(following - 1, self._rest, status, following - step))
        if self._phase is _Phase.SAMPLE:
            self._phase = _Phase.DEADLINE
            return Sample(step, landing - self.guard)
        if self._phase is _Phase.DEADLINE or decision is None:
            self._phase = _Phase.LAND
            return Conclude() if decision is None else self.advance(clock)
        # A simulator whose clock ticks coarsely would stretch the guard over the whole step.
        coarse = self._simulated and self._stride > self.lead - self.guard
        if decision.interim is not None and clock < landing + self.guard and not coarse:
            self._phase = _Phase.GUARD
            return self._send(clock, Send(step, decision.interim))
        self._enter(step + 1)
        return self._send(clock, Send(step, decision.status.command, decision.status))

    def _phase_time(self, step: int) -> int:
        offsets = {
            _Phase.SAMPLE: -self.lead,
            _Phase.DEADLINE: -self.guard,
            _Phase.LAND: 0,
            _Phase.GUARD: self.guard,
        }
        return step * self.period + offsets[self._phase]

    def _enter(self, step: int) -> None:
        self._step, self._phase, self._decision = step, _Phase.SAMPLE, None

    def _send(self, clock: int, send: Send) -> Send:
        self.sent, self._sent_at = send, clock
        return send
