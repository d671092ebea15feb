"""`dmpc simulate`: the whole fleet in this process."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from dmpc_ros.cli.arguments import INTERRUPTED
from dmpc_ros.design.validation import start_warnings
from dmpc_ros.mpc.qp import choose_solver
from dmpc_ros.report.record.writer import Recorder, check_writable
from dmpc_ros.report.terminal.progress import Progress
from dmpc_ros.report.terminal.summary import Summary
from dmpc_ros.report.words import say
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.simulation.loop import simulate as simulated_steps


def simulate(scenario: Scenario, out: str | None) -> int:
    """Run the scenario, record it in `out` if given, and return the exit status."""
    if out is not None:
        check_writable(out, {scenario.source: "the scenario file"})
    snapshots = simulated_steps(scenario)
    summary = Summary(scenario)
    recorder = None if out is None else Recorder(scenario, out)
    for warning in start_warnings(scenario):
        say(f"warning: {warning}", sys.stderr)
    say(str(choose_solver(scenario.solver)))
    status = 0
    try:
        with Progress(scenario, scenario.simulation.steps) as progress:
            for snapshot in snapshots:
                with _uninterrupted():
                    if recorder:
                        recorder.write(snapshot)
                    summary.add(snapshot)
                progress.update(snapshot)
    except KeyboardInterrupt:
        say("Interrupted.", sys.stderr)
        status = INTERRUPTED
    finally:
        if recorder:
            recorder.close()
    for line in summary.lines():
        say(line)
    if recorder and summary.steps:
        say(f"Record: {out}")
    return 1 if summary.broke_limit else status


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Defer Ctrl-C until the block ends, so that the record and the summary hold the same steps."""
    main_thread = threading.current_thread() is threading.main_thread()
    if not main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    caught = []
    signal.signal(signal.SIGINT, lambda number, _: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    if caught:
        raise KeyboardInterrupt
