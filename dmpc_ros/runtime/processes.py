"""The processes of a run, for `dmpc run` and the launch files alike."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Literal

from dmpc_ros.runtime.options import Options, chosen_agents
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import Scenario, neighbours_in

Role = Literal["agents", "plant", "monitor"]

# The line by which `dmpc run` or launch tells the plant that a process of agents has ended.
AGENTS_GONE = "\0\n"

_SMALL_FLEET = 8  # up to this many agents get a process each
_MOST_BY_DEFAULT = 8  # a process holds about 100 MB, and each slows discovery


@dataclass(frozen=True)
class Process:
    """One process to start. ROS arguments may follow `arguments`, after `--ros-args`."""

    name: str
    role: Role
    arguments: tuple[str, ...]  # for a Python interpreter
    reports: bool  # shows progress and writes the record
    counts_steps: bool  # ends by itself after the last step
    serves_other_hosts: bool  # a plant, some of whose agents run elsewhere

    def ends_run(self, status: int) -> bool:
        """Whether the others must stop too, now that this process has ended with `status`."""
        return self.role == "plant" or status == 2 or (self.counts_steps and status in (0, 1))


def plan_processes(scenario: Scenario, options: Options) -> list[Process]:
    """Return this host's processes. Raise ScenarioError for a bad option."""
    names = chosen_agents(scenario, options.agents)
    if scenario.has_signals:  # a common time origin for signals that count from the start
        options = replace(options, started=time.time_ns())
    # By path, since `-m` would let a checkout in the working folder hide the generated messages.
    script = str(Path(__file__).parents[1] / "nodes" / "main.py")
    given = {each.name: getattr(options, each.name) for each in fields(options)}
    shared = [f"--scenario={scenario.source}"]
    for key, value in given.items():
        flag = "--" + key.replace("_", "-")
        if value is not None and value is not False:
            shared.append(flag if value is True else f"{flag}={value}")

    def process(name: str, role: Role, *own: str, reports: bool = False) -> Process:
        counts_steps = reports and (role == "plant" or options.steps is not None)
        serves = role == "plant" and len(names) < len(scenario.agents)
        return Process(name, role, (script, role, *own, *shared), reports, counts_steps, serves)

    planned = [
        process(group[0] if len(group) == 1 else f"{group[0]}..{group[-1]}", "agents", *group)
        for group in group_agents(scenario, names, options.processes)
    ]
    if not options.no_plant:
        planned.append(process("plant", "plant", reports=True))
    return [*planned, process("monitor", "monitor", reports=options.no_plant)]


def group_agents(scenario: Scenario, names: Sequence[str], count: int | None) -> list[list[str]]:
    """Split agents evenly over processes, in depth-first order so that neighbours stay together."""
    if count is None:
        count = len(names) if len(names) <= _SMALL_FLEET else min(_cores(), _MOST_BY_DEFAULT)
    if count < 1:
        raise ScenarioError(f"--processes: must be at least 1, not {count}")
    count = min(count, len(names))
    unvisited = neighbours_in(names, scenario.links)
    walk, stack = [], list(reversed(names))
    while stack:
        name = stack.pop()
        if name in unvisited:
            walk.append(name)
            stack.extend(reversed(unvisited.pop(name)))
    return [walk[i * len(walk) // count : (i + 1) * len(walk) // count] for i in range(count)]


def _cores() -> int:
    if sys.platform == "linux":
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
