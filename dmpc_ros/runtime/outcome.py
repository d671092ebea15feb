"""When a run is over, and with what exit status: one rule for `dmpc run` and the launch files."""

from __future__ import annotations

import signal
from collections.abc import Sequence

from dmpc_ros.runtime.processes import Process


class Outcome:
    """Tracks the exits of this host's processes, and derives the run's exit status."""

    def __init__(self, processes: Sequence[Process]) -> None:
        self.running = set(processes)
        self.over = False  # whether those still running must be stopped
        self.status = 0  # 1 for a failed run, 2 for bad input
        self._agents_died = False

    def ended(self, process: Process, status: int) -> str | None:
        """Record an exit status (−N for signal N). Return a message if the process died."""
        if status == -signal.SIGALRM:  # it succeeded, then hung in shutdown: see `end_within`
            status = 0
        self.running.discard(process)
        died = status not in (0, 2) and not (status == 1 and process.reports)
        self._agents_died |= died and process.role == "agents"
        self.status = max(self.status, status if status in (0, 2) else 1)
        was_over = self.over
        if process.ends_run(status) or not any(map(self._has_work, self.running)):
            self.over = True
        if not died:
            return None
        how = f"by signal {-status}" if status < 0 else f"with status {status}"
        line = f"The process of {process.name} died {how}."
        if not self.over:
            return f"{line} The others go on."
        return f"{line} No agent is left." if process.role == "agents" and not was_over else line

    def _has_work(self, process: Process) -> bool:
        """Whether a process keeps the run alive. A plant does if local agents exited cleanly."""
        if process.role == "plant":
            return process.serves_other_hosts or not self._agents_died
        return process.role == "agents"
