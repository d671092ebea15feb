"""The monitor's state: each agent's last status and liveness, and the shared limits' totals."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from dmpc_ros.agent.messages import Mode, Status
from dmpc_ros.report.terminal.limits import TOLERANCE, excess
from dmpc_ros.runtime.driver_log import DriverLog
from dmpc_ros.scenario.rows import limit_rows
from dmpc_ros.scenario.types import Array, Model, Scenario
from dmpc_ros.signals.fleet_signals import SignalValues
from dmpc_ros.signals.outlook import outlook

# A status may leave at any point of its period, so two can be nearly two periods apart.
TIMEOUT_PERIODS = 3
MIN_TIMEOUT = 0.5  # seconds; a busy host can stall a process for many short periods
DISCOVERY = 10.0  # seconds allowed for an agent's first status, once any agent has sent one
START_UP = 60.0  # seconds allowed for the first status from any agent
LONGEST_POLL = 0.25  # seconds


@dataclass
class LastStatus:
    """The latest status received from one agent. Times are those of `FleetStatus.now`."""

    status: Status
    heard_at: float
    solve_time: float = 0.0
    deadline_misses: int = 0
    missed_at: float = -math.inf  # when the count of deadline misses last grew
    dropped_at: float = -math.inf  # when the count of dropped messages last grew


class FleetStatus:
    """Follows a whole fleet for the host that runs the agents `own` (None: all).

    `step_time` is the length of a step on the clock that is given to `advance`.
    """

    def __init__(
        self, scenario: Scenario, step_time: float, own: Collection[str] | None = None
    ) -> None:
        self.scenario = scenario
        self.step_time = step_time
        self.own = tuple(name for name in scenario.agents if own is None or name in own)
        self.guests: dict[str, tuple[str, ...]] = {}  # the guests now present, with their hosts
        self.now = 0.0
        self.latest: dict[str, LastStatus] = {}
        self.unreadable: dict[str, float] = {}  # when a status last did not fit the scenario
        self.drivers: dict[str, DriverLog] = defaultdict(DriverLog)
        self.signals: SignalValues | None = None  # of the latest step
        self.silent_signals: Mapping[str, list[str]] = {}  # see `StepSignals`
        self._rows = limit_rows(scenario)
        self.totals: Mapping[str, float] = {}  # each shared limit's use in the latest step
        self._clock: float | None = None
        self._expected_at = START_UP
        self._came_at: dict[str, float] = {}  # when each guest first appeared

    @property
    def names(self) -> list[str]:
        """The names of the members, and of the guests now present."""
        return [*self.scenario.members, *self.guests]

    @property
    def links(self) -> list[tuple[str, str]]:
        """The links between members, and from each present guest to its hosts."""
        visits = [(guest, host) for guest, hosts in self.guests.items() for host in hosts]
        return [(link.a, link.b) for link in self.scenario.links] + visits

    def add_guest(self, name: str, hosts: Collection[str]) -> None:
        """Register a guest as present, with the members that host it."""
        if name not in self.guests:
            self._came_at[name] = self.now
        self.guests[name] = tuple(host for host in hosts if host in self.scenario.members)

    def forget(self, name: str) -> None:
        """Remove a guest that has left or timed out."""
        for known in (self.guests, self.latest, self.unreadable, self._came_at):
            known.pop(name, None)
        if name not in self.own:
            self.drivers.pop(name, None)

    def lost_guests(self) -> list[str]:
        """Return other hosts' guests that have been dead for longer than their gifts last."""
        memory = max(self.scenario.horizon * self.step_time, DISCOVERY) + self.timeout
        dead = (name for name in self.guests if name not in self.own and self.dead(name))
        return [name for name in dead if self.now > self._due(name) + memory]

    def model(self, name: str) -> Model | None:
        """Return an agent's model, or None if this file lacks it or its status has other sizes."""
        spec, last = self.scenario.agents.get(name), self.latest.get(name)
        shape = last and (len(last.status.state), len(last.status.command))
        fits = spec and shape in (None, (len(spec.model.states), len(spec.model.inputs)))
        return spec.model if spec and fits else None

    @property
    def timeout(self) -> float:
        """The timeout in seconds, after which an agent with no new status counts as dead."""
        return max(TIMEOUT_PERIODS * self.step_time, MIN_TIMEOUT)

    def advance(self, clock: float) -> None:
        """Advance `now` with `clock` (seconds), ignoring backward jumps and capping forward ones.

        So neither a clock jump nor a stalled monitor makes the agents time out.
        """
        if self._clock is not None:
            self.now += min(max(clock - self._clock, 0.0), max(self.step_time, LONGEST_POLL))
        self._clock = clock

    def hear(
        self, name: str, status: Status, solve_time: float = 0.0, deadline_misses: int = 0
    ) -> None:
        """Take an agent's newest status."""
        if not self.latest:
            self._expected_at = self.now + DISCOVERY
        last = LastStatus(status, self.now, solve_time, deadline_misses)
        # Counts in the first status may be days old, so only an increase is an event.
        before = self.latest.get(name, last)
        last.missed_at = self.now if deadline_misses > before.deadline_misses else before.missed_at
        last.dropped_at = self.now if status.dropped > before.status.dropped else before.dropped_at
        self.latest[name] = last

    def bounds(self, name: str) -> tuple[float, float]:
        """Return a shared limit's min and max in the latest step. NaN is not known."""
        if self.signals is not None:
            return self.signals.bounds[name]
        limit = self.scenario.shared_limits[name]
        return (
            math.nan if limit.low_signal else limit.low,
            math.nan if limit.high_signal else limit.high,
        )

    def limits(self, name: str) -> tuple[Array, Array]:
        """Return the lower and upper limits of an agent's variables in the latest step."""
        model = self.scenario.agents[name].model
        if self.signals is None or not (model.low_signals or model.high_signals):
            return model.low, model.high
        present = outlook(model, self.signals.agents[name])
        return present.low[0], present.high[0]

    def broken(self) -> list[str]:
        """Return the hard limits that the totals break."""
        past, limits = self.excesses(), self.scenario.shared_limits
        return [name for name in past if past[name] > TOLERANCE and limits[name].hard]

    def excesses(self) -> dict[str, float]:
        """Return each limit's violation in units of `Row.scale`: negative inside its bounds."""
        past = dict.fromkeys(self.scenario.shared_limits, -math.inf)
        for row in self._rows:
            bound = self.bounds(row.limit)[row.sign > 0]
            if row.limit in self.totals and not math.isnan(bound):
                over = excess(row._replace(bound=bound), self.totals[row.limit])
                past[row.limit] = max(past[row.limit], over)
        return past

    def dead(self, name: str) -> bool:
        """Tell whether an agent's status is overdue."""
        return self.now > self._due(name) + self.timeout

    def _due(self, name: str) -> float:
        if last := self.latest.get(name):
            return last.heard_at
        if name in self._came_at:
            return max(self._came_at[name] + DISCOVERY, self._expected_at * (name in self.own))
        return self._expected_at

    def status(self, name: str) -> Status | None:
        """Return an agent's last status, unless it has given none or is dead."""
        last = self.latest.get(name)
        return None if last is None or self.dead(name) else last.status

    def last_known(self, name: str) -> Array:
        """Return an agent's last state, and the input that its plant has without commands.

        That is `fail_safe`, or where the model has none, the last command.
        """
        agent, last = self.scenario.agents[name], self.latest.get(name)
        if last is None:
            return np.concatenate([agent.initial, agent.model.rest_input])
        held = last.status.command if agent.model.fail_safe is None else agent.model.fail_safe
        return np.concatenate([last.status.state, held])

    def silent_use(self, name: str) -> dict[str, float]:
        """Return a silent member's assumed use of each limit: at `fail_safe`, or else its last."""
        last = self.latest.get(name)
        used = dict(zip(last.status.limits, last.status.usage, strict=True)) if last else {}
        uses = {}
        for limit, reserve in self.scenario.members.get(name, {}).items():
            first = reserve.operating if reserve.rest is None else reserve.rest
            uses[limit] = first if reserve.fail_safe else used.get(limit, first)
        return uses

    @property
    def leads(self) -> bool:
        """Whether this host publishes the fleet-wide topics: it runs the first live member."""
        names = self.scenario.members
        return next((name for name in names if not self.dead(name)), next(iter(names))) in self.own


def has_reading(status: Status) -> bool:
    """Tell whether the state in a status rests on a recent measurement."""
    return status.mode not in (Mode.WAITING, Mode.STALE)
