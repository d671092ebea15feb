"""The summary printed at the end of a run. Its memory use does not grow with the run's length."""

from __future__ import annotations

import math
from collections import Counter, defaultdict

import numpy as np

from dmpc_ros.agent.messages import Mode, Status, Stop
from dmpc_ros.agent.notices import BELOW_FAIL_SAFE, NOTE
from dmpc_ros.mpc.cost import stage_cost
from dmpc_ros.report.kinds import kind_log
from dmpc_ros.report.terminal.limit_log import LimitLog
from dmpc_ros.report.terminal.limits import against, excess, frozen_warnings, side
from dmpc_ros.report.terminal.reserves import ReserveLog
from dmpc_ros.report.terminal.switchings import SwitchLog
from dmpc_ros.report.terminal.tally import Tally
from dmpc_ros.report.terminal.unsettled import UnsettledLog
from dmpc_ros.report.tracker import Tracker, total_use
from dmpc_ros.report.words import count, some
from dmpc_ros.scenario.rows import limit_rows
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.signals.outlook import running_costs
from dmpc_ros.simulation.snapshot import Snapshot

MOST_LIMITS = 4  # lines for limits; with more, the tightest are shown

MODES = {
    Mode.WAITING: "Waiting for a first measurement",
    Mode.HOLD: "Holding after a restart",
    Mode.STALE: "Stale sensor",
    Mode.FAILED: "Failed solves",
}
_CUT_SHORT = {key: f"Cut {key} short" for key in ("min_run", "min_rest")}


def totals(scenario: Scenario, snapshot: Snapshot) -> dict[str, float]:
    """Return each shared limit's use by the snapshot's agents; NaN if a needed value is unknown."""
    values = {
        name: np.concatenate([state, snapshot.inputs[name]])
        for name, state in snapshot.states.items()
    }
    return total_use(scenario, values)


class Summary:
    """Sums up the snapshots of one run, which may cover only part of the fleet."""

    def __init__(self, scenario: Scenario) -> None:
        self.steps = 0
        self.bill = self.soft_limits = self.tracking = 0.0
        self._scenario = scenario
        self._tracker: Tracker | None = None
        users = defaultdict(list)
        uses = {**scenario.members, **{n: spec.model.uses for n, spec in scenario.agents.items()}}
        for name, limits in uses.items():
            for limit in limits:
                users[limit].append(name)
        self._logs = [LimitLog(scenario, row, users[row.limit]) for row in limit_rows(scenario)]
        self._kind = kind_log(scenario)
        self._rounds: Counter[int] = Counter()
        self._stops: Counter[Stop] = Counter()
        self._missed = Tally()
        self._unsettled = UnsettledLog(scenario)
        self._reserves = ReserveLog(scenario)
        self._switchings = SwitchLog(scenario)
        self._troubles: defaultdict[str, Tally] = defaultdict(Tally)

    @property
    def cost(self) -> float:
        """The sum of all stage costs."""
        return self.bill + self.soft_limits + self.tracking

    @property
    def broke_limit(self) -> bool:
        """Whether a hard shared limit was violated beyond the tolerance, or robots overlapped."""
        broken = any(log.breach or log.inherited or log.unkeepable for log in self._logs)
        return broken or bool(self._kind.complaints())

    def add(self, snapshot: Snapshot) -> None:
        """Add one step's costs, statuses and totals."""
        tracker = self._tracker = self._tracker or Tracker(self._scenario, snapshot.states)
        filled = tracker.fill(snapshot)
        self.steps += 1
        for name, model in tracker.models.items():
            if name in snapshot.away:
                continue
            with np.errstate(all="ignore"):
                self.tracking += stage_cost(model, filled.values[name] - filled.targets[name])
                if name in filled.outlooks:
                    bill, soft = running_costs(model, filled.outlooks[name], filled.values[name])
                    self.bill, self.soft_limits = self.bill + bill, self.soft_limits + soft
            if name in snapshot.statuses:
                self._add_status(snapshot.step, name, snapshot.statuses[name])
            elif name not in snapshot.unheard:
                self._missed.add(snapshot.step, name)
        self._kind.add(snapshot, filled.targets)
        self._switchings.add(snapshot)
        measured = totals(self._scenario, snapshot)
        for log in self._logs:
            limit = log.row.limit
            members = self._scenario.members  # a limit is checked even if guests are absent
            whole = all(name in snapshot.states or name not in members for name in log.users)
            known = whole and not math.isnan(measured[limit])
            log.add(snapshot, filled.totals[limit], filled.values if known else None)

    def lines(self) -> list[str]:
        """Return the summary. Broken limits come last."""
        if self._tracker is None:
            return ["No step was completed."]
        seen = len(self._tracker.models)
        fleet = len({*self._scenario.members, *self._scenario.agents})
        who = count(fleet, "agent")
        if seen < fleet:
            who = f"{seen} of {who}; cost and use cover only those"
        parts = (
            f"Of that: bill {self.bill:.7g}, soft limits {self.soft_limits:.7g},"
            f" tracking {self.tracking:.7g}"
        )
        missed = self._missed_clearly()
        caveat = f" (not comparable: the run missed the soft limit {some(missed)})"
        lines = [
            f"Ran {count(self.steps, 'step')} of {self._scenario.solver.method} with {who}",
            f"Cost: {self.cost:.7g}{caveat * bool(missed)}",
            *[parts] * any(m.price or m.soft_limits for m in self._tracker.models.values()),
            *self._peak_lines(),
            *self._miss_lines(),
            *self._kind.lines(),
            *self._switchings.lines(),
            self._rounds_line(),
            *(self._unsettled.lines() or (f"Warning: {each}" for each in self.unsettled_misses())),
            *self._reserves.lines(),
            f"Missed commands: {self._missed if self._missed.agents else 'none'}",
            *(f"{what}: {tally}" for what, tally in self._troubles.items()),
        ]
        if self._scenario.solver.method != "central":
            lines += [f"Frozen: {warning}" for warning in frozen_warnings(self._scenario)]
        broken = [log for log in self._logs if log.complaints()]
        for log in broken[:MOST_LIMITS]:
            lines += log.complaints()
        if others := dict.fromkeys(log.row.limit for log in broken[MOST_LIMITS:]):
            lines.append(f"BROKEN too: {some(others, 10)}")
        return lines + self._kind.complaints()

    def _add_status(self, step: int, name: str, status: Status) -> None:
        self._rounds[status.rounds] += 1
        self._stops[status.stop] += 1
        self._unsettled.add(step, name, status)
        self._reserves.add(step, name, status)
        troubles = [
            what[0].upper() + what[1:] if what.startswith(NOTE) else f"Yielded {what}"
            for what in status.yielded
            if what not in _CUT_SHORT
        ]
        if BELOW_FAIL_SAFE in status.yielded:
            troubles = ["At fail_safe, since a shared limit left no room"]
        elif status.mode == Mode.WAITING and self._scenario.agents[name].signals:
            troubles.append(f"{MODES[Mode.WAITING]} or signal")
        elif status.mode in MODES:
            troubles.append(MODES[status.mode])
        troubles += [text for what, text in _CUT_SHORT.items() if what in status.yielded]
        if status.silent:
            troubles.append("A neighbour was not heard")
        if status.target_unreachable:
            troubles.append("Set-point out of reach")
        for trouble in troubles:
            self._troubles[trouble].add(step, name)

    def unsettled_misses(self) -> list[str]:
        """Warn of clear misses of soft limits, if rounds ended early. No agent sees the total."""
        if not self._stops.keys() - {Stop.SETTLED}:
            return []
        cure = "raise solver.max_rounds" if self._stops[Stop.MAX_ROUNDS] else "lengthen the period"
        return [
            f"the rounds have not settled: the soft limit {name} is missed by {by:.4g}; {cure}"
            for name, by in list(self._missed_clearly().items())[:MOST_LIMITS]
        ]

    def _missed_clearly(self) -> dict[str, float]:
        size = abs(self.bill) + self.soft_limits + self.tracking
        misses = [(log.row.limit, by) for log in self._logs if (by := log.clear_miss(size))]
        return {name: max(by for each, by in misses if each == name) for name, _ in misses}

    def _peak_lines(self) -> list[str]:
        sides = defaultdict(list)
        for log in self._logs:
            sides[log.row.limit].append(log)
        names = list(sides)
        if len(names) > MOST_LIMITS:
            names.sort(key=lambda n: -max(round(excess(s.peak_row, s.peak), 6) for s in sides[n]))
        lines = []
        for name in names[:MOST_LIMITS]:
            peaks = [
                f"{against(log.peak_row, log.peak)} at step {log.peak_step}" for log in sides[name]
            ]
            word = "Peak" if sides[name][0].row.sign > 0 else "Lowest"
            lines.append(f"{word} use of {name}: {', lowest '.join(peaks)}")
        if len(names) > MOST_LIMITS:
            lines.append(f"Other limits, with more margin: {some(names[MOST_LIMITS:])}")
        return lines

    def _miss_lines(self) -> list[str]:
        soft = [log for log in self._logs if not log.row.hard and log.judged]
        worst: dict[str, LimitLog] = {}
        for log in sorted(soft, key=lambda log: -log.miss.worst / log.row.scale if log.miss else 0):
            worst.setdefault(log.row.limit, log)
        lines = []
        for name, log in list(worst.items())[:MOST_LIMITS]:
            text = "none"
            if miss := log.miss:
                bound = f"{side(log.row)} of {miss.bound:g}"
                text = f"{miss.worst:.4g} past its {bound}, at step {miss.worst_step}"
            lines.append(f"Worst miss of the soft limit {name}: {text}")
        if others := list(worst)[MOST_LIMITS:]:
            lines.append(f"Other soft limits, missed by less: {some(others)}")
        return lines

    def _rounds_line(self) -> str:
        if not any(self._rounds):
            return "Rounds per step: none"
        commands = self._rounds.total()
        mean = sum(rounds * times for rounds, times in self._rounds.items()) / commands
        line = f"Rounds per step: mean {mean:.1f}, most {max(self._rounds)}"
        for stop, cause in ((Stop.MAX_ROUNDS, "max_rounds"), (Stop.DEADLINE, "the deadline")):
            if self._stops[stop]:
                line += f"; {self._stops[stop]} of {commands} ended by {cause}"
        return line
