"""`dmpc watchdog`: the relay for drivers that would keep their last command for ever."""

from __future__ import annotations

import argparse
import os
import sys

from dmpc_ros.cli.run import ros_arguments
from dmpc_ros.cli.supervisor import LOG_FORMAT
from dmpc_ros.nodes import main as nodes
from dmpc_ros.nodes.launching.preflight import check_ros
from dmpc_ros.report.words import say, some
from dmpc_ros.runtime.options import chosen_agents
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import Scenario


def watchdog(scenario: Scenario, args: argparse.Namespace) -> int:
    """Guard the drivers of the agents with `relay: true` until stopped. Return the exit status."""
    chosen = chosen_agents(scenario, args.agents)
    direct = [name for name in chosen if not scenario.agents[name].io.relay]
    names = [name for name in chosen if name not in direct]
    if not names or (direct and args.agents):
        raise ScenarioError(
            f"{scenario.source}: the commands of {some(direct)} go straight to the driver. Add"
            " `relay: true` under `io.command`, here and in the file that the agent runs from"
        )
    ros_args = ros_arguments(args)
    for warning in check_ros(scenario, names, ros_args, drivers=True):
        say(f"warning: {warning}", sys.stderr)
    os.environ.update(LOG_FORMAT | os.environ)
    source = f"--scenario={scenario.source}"
    return nodes.main(["watchdog", *names, source, "--ros-args", *ros_args])
