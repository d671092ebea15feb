"""The record, the progress and the summary of a run on ROS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import ExitStack

from dmpc_ros.nodes.session import Session
from dmpc_ros.report.record.writer import Recorder
from dmpc_ros.report.terminal.progress import Progress
from dmpc_ros.report.terminal.summary import Summary, Tally
from dmpc_ros.report.words import say, some
from dmpc_ros.runtime.driver_log import DriverLog, Severity
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.simulation.snapshot import Snapshot

MOST_FAULTS = 8  # driver faults listed in the summary


class Report:
    """Records and displays each step, and stops the session after `steps` steps.

    Until `close`, output from other processes is printed above the progress table.
    """

    def __init__(
        self,
        session: Session,
        scenario: Scenario,
        out: str | None,
        steps: int | None,
        agents: Sequence[str] | None = None,
    ) -> None:
        self.drivers: Mapping[str, DriverLog] = {}  # by agent; for the summary and the exit status
        self._session = session
        self._steps = steps
        self._out = out
        self._unheard = Tally()
        self._failed = False
        self._summary = Summary(scenario)
        self._recorder = None if out is None else Recorder(scenario, out, agents)
        self._open = ExitStack()
        self._progress = self._open.enter_context(Progress(scenario, steps))
        self._open.callback(setattr, session, "say", session.say)
        self.say = session.say = self._progress.say

    def add(self, snapshot: Snapshot) -> None:
        """Record and show a step. A record that cannot be written does not stop control."""
        if self._recorder is not None and not self._failed:
            try:
                self._recorder.write(snapshot)
            except (OSError, ValueError) as error:
                self._failed = True
                self.say(f"The record ends before step {snapshot.step}: {error}")
        self._summary.add(snapshot)
        for name in sorted(snapshot.unheard):
            self._unheard.add(snapshot.step, name)
        self._progress.update(snapshot)
        if self._summary.steps == self._steps:
            self._session.stop()

    def close(self) -> int:
        """Print the summary. Return 1 for a broken limit, failed record or driver error, else 0."""
        self._open.close()
        if self._recorder is not None:
            self._recorder.close()
        ran = self._summary.steps
        lines = self._summary.lines() if ran else ["No step was recorded."]
        if self._unheard.agents:
            lines.append(f"Inputs not known, since no status reached the monitor: {self._unheard}")
        lines += self._driver_lines()
        if ran and self._recorder is not None and not self._failed:
            lines.append(f"Record: {self._out}")
        if lines:
            say("\n".join(lines))
        cut_off = any(log.errors or (ran and log.never_reached) for log in self.drivers.values())
        return int(self._failed or self._summary.broke_limit or cut_off)

    def _driver_lines(self) -> list[str]:
        """Return summary lines for current driver faults, and for outages after first contact."""
        lines = []
        never = [name for name, log in self.drivers.items() if log.never_reached]
        if self._summary.steps and never:
            lines.append(f"NOT CONTROLLED, since no command had a subscriber: {some(never)}")
        faults = []
        for name, log in self.drivers.items():
            faults += [
                f"Driver of {name}: {fault.text}"
                for fault in log.faults
                if fault.severity is not Severity.PENDING or log.never_reached
            ]
            present = {fault.text for fault in log.faults}
            past = (text for text in log.outages if text not in present)
            faults += [f"Driver of {name}, for a time: {text}" for text in past]
        if len(faults) > MOST_FAULTS + 1:
            faults[MOST_FAULTS:] = [f"and {len(faults) - MOST_FAULTS} more such faults, in the log"]
        return lines + faults
