"""The record, the progress and the summary of a run on ROS."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack

from dmpc_ros.nodes.session import Session
from dmpc_ros.report.progress import Progress
from dmpc_ros.report.record import Recorder
from dmpc_ros.report.summary import Summary
from dmpc_ros.report.words import say
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.simulation.snapshot import Snapshot


class Report:
    """Takes each step once, and stops the session after `steps` of them.

    While it is open, other processes' lines appear above its table.
    """

    def __init__(
        self,
        session: Session,
        scenario: Scenario,
        out: str | None,
        steps: int | None,
        agents: Sequence[str] | None = None,
    ) -> None:
        self._session = session
        self._steps = steps
        self._out = out
        self._rows = 0
        self._failed = False
        self._summary = Summary(scenario)
        self._recorder = None if out is None else Recorder(scenario, out, agents)
        self._open = ExitStack()
        self._progress = self._open.enter_context(Progress(scenario, steps))
        self._open.callback(setattr, session, "say", session.say)
        session.say = self.say

    def say(self, text: str) -> None:
        """Show one line."""
        self._progress.say(text)

    def add(self, snapshot: Snapshot) -> None:
        """Record and show a step. A record that cannot be written does not stop control."""
        self._rows += 1
        if self._recorder is not None and not self._failed:
            try:
                self._recorder.write(snapshot)
            except (OSError, ValueError) as error:
                self._failed = True
                self.say(f"The record ends before step {snapshot.step}: {error}")
        self._summary.add(snapshot)
        self._progress.update(snapshot)
        if self._rows == self._steps:
            self._session.stop()

    def close(self) -> int:
        """Print the summary, and return the exit status: 1 for a broken limit or record."""
        self._open.close()
        if self._recorder is not None:
            try:
                self._recorder.close()
            except (OSError, ValueError):
                self._failed = True
        if self._rows:
            say("\n".join(self._summary.lines()))
            if self._recorder is not None and not self._failed:
                say(f"Record: {self._out}")
        return int(self._failed or self._summary.broke_limit)
