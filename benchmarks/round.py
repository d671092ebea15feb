"""The time of one round on ROS, beside a ring of nodes that solve nothing."""

from __future__ import annotations

import json
from collections import defaultdict
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from benchmarks import traced
from benchmarks.on_ros import require_ros
from benchmarks.page import Table
from benchmarks.processes import module, started
from benchmarks.scenarios import refilling
from dmpc_ros.agent.agent import Agent
from dmpc_ros.agent.messages import Dual
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.scenario.load import load_scenario

METHODS = ("pdgd", "admm")
REPEATS = 4
FEWEST_ROUNDS = 10  # in a step that is timed

_EXECUTOR, _WAIT_SET = "Bare ring, standard executor", "Bare ring, bare wait set"


def measure() -> list[Table]:
    """Return the tables."""
    require_ros()
    size = _message_bytes()
    times: defaultdict[str, list[float]] = defaultdict(list)
    for _ in range(REPEATS):
        times[_EXECUTOR] += _bare_ring(size, "executor")
        times[_WAIT_SET] += _bare_ring(size, "wait-set")
        for method in METHODS:
            times[f"`{method}`"] += _ours(method)
    median = {name: float(np.median(each)) for name, each in times.items()}
    return [
        Table(
            (
                f"Messages of {size} bytes",
                "Median",
                "9 in 10 under",
                "Times the executor",
                "Times the wait set",
            ),
            [
                (
                    name,
                    f"{1000 * median[name]:.2f} ms",
                    f"{1000 * np.quantile(each, 0.9):.2f} ms",
                    f"{median[name] / median[_EXECUTOR]:.2f}",
                    f"{median[name] / median[_WAIT_SET]:.2f}",
                )
                for name, each in times.items()
            ],
        ),
    ]


def _message_bytes() -> int:
    from rclpy.serialization import serialize_message

    from dmpc_ros import msg
    from dmpc_ros.nodes.convert import dual_to_ros

    scenario = load_scenario("tanks_contended")
    name, spec = next(iter(scenario.agents.items()))
    outputs = Agent(view_of(Fleet(scenario), name), start=1).begin(0, 0.0, 1.0, spec.initial)
    dual = next(output for output in outputs if isinstance(output, Dual))
    usual = replace(dual, terms=replace(dual.terms, theta=np.zeros(0)))  # as after the roll call
    return len(serialize_message(dual_to_ros(usual, msg.Dual())))


def _bare_ring(message_bytes: int, waiting: str, size: int = 4) -> list[float]:
    with ExitStack() as stack:
        members = [
            stack.enter_context(started(module("bare_ring", k, size, message_bytes, waiting), 60))
            for k in range(size)
        ]
        lines = [line for member in members for line in member.finish().splitlines()]
    return [seconds for line in lines if line.startswith("[0.") for seconds in json.loads(line)]


def _ours(method: str) -> list[float]:
    """Return the mean time of a round, for each agent and each step of many rounds."""
    trace = traced.on_ros(refilling(steps=36, rate=8) | {"solver": {"method": method}})
    return [
        float(np.diff(step.times).mean())
        for steps in trace.values()
        for step in steps
        if len(step.times) >= FEWEST_ROUNDS
    ]
