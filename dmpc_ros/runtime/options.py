"""A run's options, from the command line or launch arguments."""

from __future__ import annotations

import difflib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from dmpc_ros.scenario.load import OVERRIDES, load_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import Scenario


@dataclass(frozen=True)
class Options:
    """The options of a run. None keeps the scenario file's value, or the default."""

    agents: str | None = None  # names, separated by commas
    no_plant: bool = False
    processes: int | None = None
    out: str | None = None
    steps: int | None = None
    method: str | None = None
    max_rounds: int | None = None
    loss: float | None = None
    seed: int | None = None
    started: int | None = None  # the run's start, in wall-clock ns; set by `plan_processes`


def load_with(path_or_name: str, options: Options) -> Scenario:
    """Load a scenario with the user's overrides."""
    return load_scenario(path_or_name, **{key: getattr(options, key, None) for key in OVERRIDES})


def for_scenario(scenario: Scenario, options: Options) -> Options:
    """Return the options. For one host's file, `agents` defaults to the agents in that file."""
    if scenario.whole or options.agents is not None:
        return options
    return replace(options, agents=",".join(scenario.agents))


def chosen_agents(scenario: Scenario, text: str | None) -> tuple[str, ...]:
    """Return the agents that `--agents` names, or all, in the order of the file."""
    if text is None:
        return tuple(scenario.agents)
    wanted = {name.strip() for name in text.split(",")} - {""}
    if not wanted:
        raise ScenarioError("--agents: name at least one agent, as in --agents a,b")
    for name in sorted(wanted - set(scenario.agents)):
        near = difflib.get_close_matches(name, scenario.agents, n=8, cutoff=0.0)
        raise ScenarioError(
            f"--agents: {scenario.source} has no agent {name!r}; the nearest are {', '.join(near)}"
        )
    return tuple(name for name in scenario.agents if name in wanted)


def pushed_namespace(ros_args: Sequence[str]) -> str:
    """Return the namespace that `-r __ns:=/site` puts the fleet under, or an empty string."""
    for argument in ros_args:
        if argument.startswith("__ns:="):
            return argument.removeprefix("__ns:=").rstrip("/")
    return ""


def enclave_in(ros_args: Sequence[str]) -> str | None:
    """Return the enclave that ROS takes from these arguments, which is the last one, or None."""
    named = [value for flag, value in pairwise(ros_args) if flag in ("--enclave", "-e")]
    return named[-1] if named else None


def common_ros_args(use_sim_time: bool, enclave: str | None) -> list[str]:
    """Return the ROS arguments for `--use-sim-time` and `--enclave`."""
    clock = ["-p", "use_sim_time:=true"] if use_sim_time else []
    return [*clock, "--enclave", enclave] if enclave else clock
