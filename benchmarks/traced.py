"""Agents that note each round's time and iterate, in `simulate` or in their real nodes.

No message holds an iterate, and a listener would slow the rounds that it timed. As a program,
this module is an agents' process: `python -m benchmarks.traced TRACE ARGUMENTS ...`.
"""

from __future__ import annotations

import os
import pickle
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest.mock import patch

from benchmarks.processes import module, started
from benchmarks.scenarios import Data, saved
from dmpc_ros.agent.trader import Trader
from dmpc_ros.agent.trading_step import TradingStep
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.runtime.options import Options
from dmpc_ros.runtime.processes import plan_processes
from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.types import Array
from dmpc_ros.simulation.loop import simulate


@dataclass
class Step:
    """One agent's step. Times are on `time.monotonic`, which all processes of a host share."""

    began: float
    times: list[float] = field(default_factory=list)  # when each round's iterate was ready
    usages: list[Array] = field(default_factory=list)  # what it uses of each row, in headrooms


Trace = dict[str, list[Step]]  # by agent


def in_simulation(data: Data) -> Trace:
    """Simulate a scenario in this process."""
    trace: Trace = {}
    with patch("dmpc_ros.agent.agent.TradingStep", _noting_in(trace)):
        for _ in simulate(parse_scenario(data)):
            pass
    return trace


def on_ros(data: Data, limit: float = 120) -> Trace:
    """Start the processes of `dmpc run`, with the plant and the monitor."""
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder, children = Path(name), {}
        for process in plan_processes(load_scenario(saved(data, folder)), Options()):
            command: list[object] = [sys.executable, *process.arguments]
            if process.role == "agents":
                command = module("traced", folder / f"{process.name}.trace", *process.arguments[1:])
            children[process] = stack.enter_context(started(command, limit))
        for process, child in children.items():
            if process.role != "monitor":
                child.finish()
        parts = [pickle.loads(path.read_bytes()) for path in sorted(folder.glob("*.trace"))]
    return {agent: [Step(**step) for step in part[agent]] for part in parts for agent in part}


def _noting_in(trace: Trace) -> type[TradingStep]:
    class Noting(TradingStep):
        def __init__(self, trader: Trader, *arguments: Any) -> None:
            self._name = trader.view.name
            trace.setdefault(self._name, []).append(Step(time.monotonic()))
            super().__init__(trader, *arguments)

        def _bid(self, *arguments: Any, **named: Any) -> Plan | None:
            plan, step = super()._bid(*arguments, **named), trace[self._name][-1]
            if plan is None:
                raise RuntimeError(f"{self._name} found no iterate")
            step.times.append(time.monotonic())
            step.usages.append(plan.usage)
            return plan

    return Noting


def _main(path: str, *arguments: str) -> None:
    from dmpc_ros.nodes.main import main
    from dmpc_ros.nodes.session import Session

    trace: Trace = {}
    # Fast DDS now and then hangs when all leave at once, so this process just ends.
    noting = patch("dmpc_ros.agent.agent.TradingStep", _noting_in(trace))
    with noting, patch.object(Session, "close"):
        status = main(arguments)
    Path(path).write_bytes(pickle.dumps({k: list(map(vars, v)) for k, v in trace.items()}))
    os._exit(status)


if __name__ == "__main__":
    _main(*sys.argv[1:])
