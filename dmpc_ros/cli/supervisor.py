"""Starts the processes of `dmpc run`, relays their output, and stops them."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress

from dmpc_ros.report.words import say
from dmpc_ros.runtime.middleware.first_error import FirstError
from dmpc_ros.runtime.outcome import Outcome
from dmpc_ros.runtime.processes import AGENTS_GONE, Process

LOG_FORMAT = {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{severity}] {name}: {message}"}

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_GRACE = 10.0  # seconds that a process has to end before it is killed


class Supervisor:
    """Runs the child processes. Each reads a pipe from this process, and exits when it closes."""

    def __init__(self, processes: Sequence[Process], ros_args: Sequence[str]) -> None:
        self._processes = processes
        self._ros_args = ros_args
        self._running: dict[Process, subprocess.Popen[bytes]] = {}
        self._relays: list[threading.Thread] = []
        self._table: subprocess.Popen[bytes] | None = None  # the child that draws on the terminal
        self._saying = threading.Lock()
        self._outcome = Outcome(processes)
        self._error = FirstError()

    def run(self) -> int:
        """Return when the run is over or has been stopped, with its exit status."""
        handlers = {
            number: signal.signal(number, self._on_signal)
            for number in _STOP_SIGNALS
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN  # nohup
        }
        try:
            self._start_all()
            while not self._outcome.over:
                time.sleep(0.05)
                self._reap()
        finally:
            self._outcome.over, self._table = True, None
            # The monitor ends last, so that it records the agents' last steps.
            for role in ("plant", "agents", "monitor"):
                self._end([process for process in self._running if process.role == role])
            for relay in self._relays:
                relay.join(1.0)
            if line := self._error.take():
                self._say(f"dmpc: error: {line}")
            for number, handler in handlers.items():
                signal.signal(number, handler)
        return self._outcome.status

    def _on_signal(self, *_: object) -> None:
        self._outcome.over = True

    def _start_all(self) -> None:
        # Children inherit the signal mask, so signals stay pending until their handlers are set.
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, _STOP_SIGNALS)
        try:
            for process in self._processes:
                self._start(process)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)

    def _start(self, process: Process) -> None:
        command = [sys.executable, *process.arguments, "--supervised", "--ros-args"]
        child = subprocess.Popen(
            [*command, *self._ros_args],
            stdin=subprocess.PIPE,
            stdout=None if process.reports else subprocess.PIPE,
            stderr=None if process.reports else subprocess.STDOUT,
            env=LOG_FORMAT | os.environ | self._error.environment,
        )
        self._running[process] = child
        if not process.reports:
            self._relays.append(threading.Thread(target=self._relay, args=(child,), daemon=True))
            self._relays[-1].start()
        elif child.stdin is not None and os.isatty(1) and os.isatty(2):
            os.set_blocking(child.stdin.fileno(), False)
            self._table = child

    def _reap(self) -> None:
        for process, child in list(self._running.items()):
            code = child.poll()
            if code is None:
                continue
            del self._running[process]
            if child is self._table:
                self._table = None
            if child.stdin is not None:
                child.stdin.close()
            if process.role == "agents":
                self._tell_plant(AGENTS_GONE)
            if death := self._outcome.ended(process, code):
                self._say(death)

    def _tell_plant(self, line: str) -> None:
        for process, child in self._running.items():
            if process.role == "plant" and child.stdin is not None:
                with self._saying, suppress(OSError):
                    os.write(child.stdin.fileno(), line.encode())

    def _end(self, ending: Sequence[Process]) -> None:
        for process in ending:
            self._running[process].terminate()
            self._running[process].send_signal(signal.SIGCONT)
        limit = time.monotonic() + _GRACE
        while waiting := [self._running[each] for each in ending if each in self._running]:
            if time.monotonic() > limit:
                for child in waiting:
                    child.kill()
            time.sleep(0.02)
            self._reap()

    def _relay(self, child: subprocess.Popen[bytes]) -> None:
        assert child.stdout is not None
        with child.stdout as lines:
            for line in lines:
                self._say(line.decode(errors="replace").rstrip("\n"))

    def _say(self, text: str) -> None:
        """Print a line, through the child that draws the live table if any, lest it be erased."""
        with self._saying:
            table = self._table
            with suppress(OSError, ValueError):
                if table is not None and table.stdin is not None:
                    os.write(table.stdin.fileno(), f"{text}\n".encode())
                    return
            with suppress(OSError):
                say(text, sys.stderr)
