"""Entry point of every process of a run, as listed by `plan_processes`, and of the watchdog.

Imports are deferred on purpose: BLAS reads its thread count when NumPy loads, and the Ctrl-C
handler must be installed before any slow import.
"""

from __future__ import annotations

import argparse
import faulthandler
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Sequence
from dataclasses import fields
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from dmpc_ros.nodes.session import Session

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_SHUTDOWN_TIMEOUT = 8  # seconds that a finished process gets to shut its ROS context down
_ORPHAN_GRACE = 5.0  # seconds allowed for a clean shutdown after the parent process has exited


class _StopHandler:
    """Stops the session on a POSIX signal, even one that arrives before the session exists."""

    def __init__(self) -> None:
        self.session: Session | None = None
        self.off = False
        self.agents_gone = threading.Event()

    def turn_off(self, *_: object) -> None:
        self.off = True
        if self.session is not None:
            self.session.stop()

    def watch_parent(self) -> None:
        """Print the lines that the parent process writes to stdin, and exit when stdin closes."""
        from dmpc_ros.runtime.processes import AGENTS_GONE

        with open(0, errors="replace", closefd=False) as lines:
            for line in lines:
                if line == AGENTS_GONE:
                    self.agents_gone.set()
                elif self.session is not None:
                    self.session.say(line.rstrip("\n"))
                else:
                    sys.stderr.write(line)
        self.turn_off()
        time.sleep(_ORPHAN_GRACE)
        os._exit(1)


def main(argv: Sequence[str]) -> int:
    """Run one process of a fleet, and return its exit status."""
    switch = _StopHandler()
    for number in _STOP_SIGNALS:
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
            signal.signal(number, switch.turn_off)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _STOP_SIGNALS)
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    split = argv.index("--ros-args") if "--ros-args" in argv else len(argv)
    args = _parser().parse_args(argv[:split])
    if switch.off:
        return 0

    from dmpc_ros.nodes.roles import run_agents, run_monitor, run_plant, run_watchdogs
    from dmpc_ros.nodes.session import Session
    from dmpc_ros.report.words import say, tolerate_any_encoding
    from dmpc_ros.runtime.middleware.first_error import hand_to_parent
    from dmpc_ros.runtime.middleware.refusal import MiddlewareError, refused_topic
    from dmpc_ros.runtime.options import Options, load_with
    from dmpc_ros.runtime.transport import transport_settings
    from dmpc_ros.scenario.reading.errors import ScenarioError

    if args.supervised:
        threading.Thread(target=switch.watch_parent, daemon=True).start()
    tolerate_any_encoding()
    options = Options(**{each.name: getattr(args, each.name) for each in fields(Options)})
    status = 1
    try:
        scenario = load_with(args.scenario, options)
        os.environ.update(transport_settings(len(scenario.agents), os.environ))
        switch.session = session = Session(argv[split + 1 :])
        try:
            if switch.off:
                status = 0
            elif args.role == "agents":
                status = run_agents(session, scenario, args.names, options)
            elif args.role == "watchdog":
                status = run_watchdogs(session, scenario, args.names)
            elif args.role == "plant":
                status = run_plant(session, scenario, options, switch.agents_gone)
            else:
                status = run_monitor(session, scenario, options)
        except RuntimeError as error:
            if (refusal := refused_topic(error)) is None:
                raise
            if args.role != "monitor" or not session.spun:
                raise refusal from None
            # A topic of a guest who has just joined is no reason to stop this host's agents.
            say(f"dmpc: error: {refusal}", sys.stderr)
            status = os.EX_SOFTWARE
        finally:
            end_within(_SHUTDOWN_TIMEOUT, status)
            session.close()
    except ScenarioError as error:
        if not (isinstance(error, MiddlewareError) and hand_to_parent(str(error))):
            say(f"dmpc: error: {error}", sys.stderr)
        return 2
    return status


def end_within(seconds: int, status: int) -> None:
    """Force an exit after `seconds`, even if the middleware hangs while holding the GIL.

    A forced exit has status 1 if `status` is nonzero. Otherwise SIGALRM kills the process.
    """
    if status:
        faulthandler.dump_traceback_later(seconds, exit=True)
    else:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.alarm(seconds)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description="Started by `dmpc run` and the launch files.")
    parser.add_argument("role", choices=("agents", "plant", "monitor", "watchdog"))
    parser.add_argument("names", nargs="*")
    for flag in ("--scenario", "--agents", "--out", "--method"):
        parser.add_argument(flag)
    for flag in ("--processes", "--steps", "--max-rounds", "--seed", "--started"):
        parser.add_argument(flag, type=int)
    parser.add_argument("--loss", type=float)
    parser.add_argument("--no-plant", action="store_true")
    parser.add_argument("--supervised", action="store_true")
    return parser


if __name__ == "__main__":
    if sys.path[0] == os.path.dirname(os.path.realpath(__file__)):
        del sys.path[0]  # or this folder's modules would hide others of the same name
    try:
        sys.exit(main(sys.argv[1:]))
    except Exception:  # noqa: BLE001
        traceback.print_exc()
        sys.exit(os.EX_SOFTWARE)  # status 1 is reserved for a run that finished and failed
    finally:
        for stop_signal in _STOP_SIGNALS:  # Python drops its handlers well before it exits
            signal.signal(stop_signal, signal.SIG_IGN)
