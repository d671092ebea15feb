"""`dmpc run`: the fleet on real ROS 2 nodes."""

from __future__ import annotations

import argparse
import sys
from dataclasses import fields

from dmpc_ros.cli.supervisor import Supervisor
from dmpc_ros.nodes.launching.preflight import preflight
from dmpc_ros.report.words import count, say
from dmpc_ros.runtime.options import Options, chosen_agents, common_ros_args, for_scenario
from dmpc_ros.runtime.processes import plan_processes
from dmpc_ros.scenario.types import Scenario


def run(scenario: Scenario, args: argparse.Namespace) -> int:
    """Start this host's processes, wait for them to end, and return the exit status."""
    names = {each.name for each in fields(Options)}
    options = Options(**{name: value for name, value in vars(args).items() if name in names})
    options = for_scenario(scenario, options)
    ros_args = ros_arguments(args)
    for warning in preflight(scenario, options, ros_args):
        say(warning, sys.stderr)
    processes = plan_processes(scenario, options)
    groups = sum(process.role == "agents" for process in processes)
    plant = "real drivers" if options.no_plant else "a simulated plant"
    if options.no_plant and args.use_sim_time:
        plant += " on the time of /clock"
    where = "1 process" if groups == 1 else f"{groups} processes"
    agents = count(len(chosen_agents(scenario, options.agents)), "agent")
    say(f"Starting {agents} in {where}, with {plant}. Ctrl-C stops the run.")
    return Supervisor(processes, ros_args).run()


def ros_arguments(args: argparse.Namespace) -> list[str]:
    """Return what follows `--ros-args` for each process."""
    return [*common_ros_args(args.use_sim_time, args.enclave), *args.ros_args]
