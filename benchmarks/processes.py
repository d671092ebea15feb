"""Other processes, each under a hard timeout."""

from __future__ import annotations

import multiprocessing
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any, TypeVar

from benchmarks.page import ROOT

T = TypeVar("T")

_GRACE = 10  # seconds between SIGTERM and SIGKILL
_TIMED_OUT = (124, -signal.SIGKILL)


class CannotRunError(Exception):
    """A benchmark cannot run here, for the reason given."""


def require(module: str, advice: str) -> None:
    """Raise `CannotRunError` unless a module is installed."""
    if find_spec(module) is None:
        raise CannotRunError(f"{module} is not installed; {advice}")


class Child:
    """A command under `timeout`, which ends its whole process group even if we are gone."""

    def __init__(self, command: Sequence[object], limit: float, log: Any) -> None:
        self._command, self._log = [str(word) for word in command], log
        self.process = subprocess.Popen(
            ["timeout", f"--kill-after={_GRACE}", f"{limit:.0f}", *self._command],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=subprocess.STDOUT,
            cwd=ROOT,
        )

    def finish(self) -> str:
        """Wait for the end and return the output. Raise unless the command succeeded."""
        status = self.process.wait()
        self._log.seek(0)
        output: str = self._log.read()
        if status:
            kind = TimeoutError if status in _TIMED_OUT else RuntimeError
            raise kind(f"status {status} from {' '.join(self._command)}\n{output[-2000:]}")
        return output


@contextmanager
def started(command: Sequence[object], limit: float) -> Iterator[Child]:
    """Run a command for at most `limit` seconds, and no longer than the block."""
    with tempfile.TemporaryFile("a+", errors="replace") as log:
        child = Child(command, limit, log)
        try:
            yield child
        finally:
            child.process.terminate()
            child.process.wait()


def module(name: str, *arguments: object) -> list[object]:
    """Return the command that runs one of this package's modules."""
    return [sys.executable, "-m", f"benchmarks.{name}", *arguments]


def in_pool(
    function: Callable[..., T], jobs: Sequence[Sequence[Any]], limit: float, workers: int = 1
) -> list[T]:
    """Return `function(*job)` for each job, from new processes that get `limit` seconds in all."""
    end = time.monotonic() + limit
    ignore_ctrl_c = signal.SIGINT, signal.SIG_IGN
    with multiprocessing.get_context("spawn").Pool(workers, signal.signal, ignore_ctrl_c) as pool:
        pending = [pool.apply_async(function, job) for job in jobs]
        return [each.get(max(end - time.monotonic(), 0.0)) for each in pending]


def apart(function: Callable[..., T], *arguments: Any, limit: float = 300) -> T:
    """Return `function(*arguments)` from a new process."""
    return in_pool(function, [arguments], limit)[0]
