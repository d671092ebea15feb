"""What the monitor knows: each agent's last status, whether it still speaks, and the totals."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from dmpc_ros.agent.messages import Mode, Status
from dmpc_ros.nodes.drivers.log import DriverLog, DriverReport
from dmpc_ros.nodes.signals.follower import StepSignals
from dmpc_ros.report.terminal.limits import TOLERANCE, excess
from dmpc_ros.scenario.rows import limit_rows
from dmpc_ros.scenario.types import Array, Scenario
from dmpc_ros.signals.fleet_signals import SignalValues
from dmpc_ros.signals.outlook import outlook

# A status may leave at any point of its period, so two can be nearly two periods apart.
PATIENCE_PERIODS = 3
LEAST_PATIENCE = 0.5  # seconds; a busy host holds a process up for many short periods
DISCOVERY = 10.0  # seconds for an agent to be heard, once another has been
START_UP = 60.0  # seconds for the first one
LONGEST_POLL = 0.25  # seconds


@dataclass
class LastStatus:
    """The last that was heard of one agent. Times are those of `FleetStatus.now`."""

    status: Status
    heard_at: float
    solve_time: float = 0.0
    deadline_misses: int = 0
    missed_at: float = -math.inf  # when the count of deadline misses last grew
    dropped_at: float = -math.inf  # and that of dropped messages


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
        self.now = 0.0
        self.latest: dict[str, LastStatus] = {}
        self.unreadable: dict[str, float] = {}  # when a status last did not fit the scenario
        self.drivers = {name: DriverLog() for name in scenario.agents}
        self.signals: SignalValues | None = None  # of the latest step
        self.silent_signals: Mapping[str, list[str]] = {}  # see `StepSignals`
        self._rows = limit_rows(scenario)
        self._totals: Mapping[str, float] = {}
        self._clock: float | None = None
        self._expected_at = START_UP

    @property
    def patience(self) -> float:
        """The longest wait for a status that is due."""
        return max(PATIENCE_PERIODS * self.step_time, LEAST_PATIENCE)

    def advance(self, clock: float) -> None:
        """Move `now` on with a clock, in seconds, but neither back nor by a leap.

        A clock that jumps, or a monitor that was held up, says nothing about the agents.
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
        # Counts in the first status may be days old, so only growth is news.
        before = self.latest.get(name, last)
        last.missed_at = self.now if deadline_misses > before.deadline_misses else before.missed_at
        last.dropped_at = self.now if status.dropped > before.status.dropped else before.dropped_at
        self.latest[name] = last

    def hear_driver(self, name: str, report: DriverReport) -> None:
        """Take what an agent says of its driver."""
        self.drivers[name].add(report)

    def hear_unreadable(self, name: str) -> None:
        """Note a message from an agent that does not fit the scenario."""
        self.unreadable[name] = self.now

    def set_step_time(self, seconds: float) -> None:
        """Take the length of a step, once it is known who times them."""
        self.step_time = seconds

    def set_totals(self, totals: Mapping[str, float]) -> None:
        """Take each shared limit's use in the latest step."""
        self._totals = totals

    def set_signals(self, signals: StepSignals | None) -> None:
        """Take the signals of the latest step."""
        self.signals, self.silent_signals = signals or (None, {})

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

    def total(self, limit: str) -> float:
        """Return a shared limit's latest use, or NaN."""
        return self._totals.get(limit, math.nan)

    def broken(self) -> list[str]:
        """Return the hard limits that the totals break."""
        past, limits = self.excesses(), self.scenario.shared_limits
        return [name for name in past if past[name] > TOLERANCE and limits[name].hard]

    def excesses(self) -> dict[str, float]:
        """Return how far each total is past its nearer bound, in units of its scale."""
        past = dict.fromkeys(self.scenario.shared_limits, -math.inf)
        for row in self._rows:
            bound = self.bounds(row.limit)[row.sign > 0]
            if row.limit in self._totals and not math.isnan(bound):
                over = excess(row._replace(bound=bound), self._totals[row.limit])
                past[row.limit] = max(past[row.limit], over)
        return past

    def dead(self, name: str) -> bool:
        """Tell whether an agent's status is overdue."""
        last = self.latest.get(name)
        return self.now > (self._expected_at if last is None else last.heard_at) + self.patience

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

    @property
    def leads(self) -> bool:
        """Whether this host speaks for the whole fleet: it runs the first agent not dead."""
        names = self.scenario.agents
        return next((name for name in names if not self.dead(name)), next(iter(names))) in self.own


def has_reading(status: Status) -> bool:
    """Tell whether the state in a status rests on a recent measurement."""
    return status.mode not in (Mode.WAITING, Mode.STALE)
