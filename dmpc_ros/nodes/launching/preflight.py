"""What `dmpc run` and the launch files check before any node starts."""

from __future__ import annotations

import importlib
import os
import re
from collections.abc import Sequence

from dmpc_ros.design.validation import check_design, check_whole, start_warnings
from dmpc_ros.report.record.writer import check_writable
from dmpc_ros.runtime.middleware.security import check_security
from dmpc_ros.runtime.middleware.trial import needs_trial, try_middleware
from dmpc_ros.runtime.options import Options, chosen_agents, pushed_namespace
from dmpc_ros.runtime.step_clock import check_agreed_start
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import Scenario

_NAMESPACE = re.compile(r"(/[A-Za-z_][A-Za-z0-9_]*)*")
_LAST_DOMAIN = 232


def preflight(
    scenario: Scenario, options: Options, ros_args: Sequence[str], design: bool = True
) -> list[str]:
    """Return the warnings about a run, or raise ScenarioError if it could not start.

    Turn `design` off if the nodes get another Python, which may have solvers that this one lacks.
    """
    if scenario.solver.method == "central":
        where = "--method" if options.method else f"{scenario.source}: solver.method"
        raise ScenarioError(
            f"{where}: central has no nodes to run; use `dmpc simulate`, or the method pdgd or admm"
        )
    if options.out is not None:
        check_writable(options.out, {scenario.source: "the scenario file"})
    names = chosen_agents(scenario, options.agents)
    if not options.no_plant:
        check_whole(scenario, "Add --no-plant, or to a launch plant:=false")
    warnings = check_ros(scenario, names, ros_args, drivers=options.no_plant)
    sim_time = any(each.lower().endswith("use_sim_time:=true") for each in ros_args)
    has_member = any(name in scenario.members for name in names)  # a guest has no base share
    if options.no_plant and options.agents is not None and not sim_time and has_member:
        check_agreed_start(scenario)
    if design:
        check_design(scenario, names)
    warnings += start_warnings(scenario)
    if sim_time and not options.no_plant:
        warnings.append("the simulated plant keeps its own time: --use-sim-time is for --no-plant")
    return [f"warning: {warning}" for warning in warnings]


def check_ros(
    scenario: Scenario, names: Sequence[str], ros_args: Sequence[str], drivers: bool
) -> list[str]:
    """Raise ScenarioError unless ROS starts, and takes these arguments and agents' topics.

    Return the warnings about security.
    """
    domain = os.environ.get("ROS_DOMAIN_ID", "").strip() or "0"
    if not (domain.isascii() and domain.isdigit() and int(domain) <= _LAST_DOMAIN):
        raise ScenarioError(f"ROS_DOMAIN_ID must be from 0 to {_LAST_DOMAIN}, not {domain!r}")
    namespace = pushed_namespace(ros_args)
    if not _NAMESPACE.fullmatch(namespace):
        raise ScenarioError(f"{namespace!r} is not a ROS namespace, such as /site/hall_1")
    warnings = check_security(ros_args, os.environ)
    tried = needs_trial(os.environ)
    if tried:  # before rclpy is imported here
        try_middleware(ros_args, len(scenario.agents))
    _require(
        "rclpy",
        "ROS 2 was not found. Source one, or run `pip install '.[ros]'` in a clone (Linux x86-64,"
        " Python 3.10 to 3.13). `dmpc simulate` needs no ROS",
    )
    _require(
        "dmpc_ros.msg",
        "this package's messages were not found. Either it was installed without them (install"
        " cmake, make, g++ and the Python headers, then install it again), or it was started in"
        " the root of a clone, whose source hides them",
    )
    from dmpc_ros.nodes.drivers.topics import check_ports
    from dmpc_ros.nodes.session import Session

    check_ports(scenario, names, namespace, drivers)
    if ros_args and not tried:
        Session(ros_args).close()
    return warnings


def _require(module: str, advice: str) -> None:
    try:
        importlib.import_module(module)
    except ImportError as error:
        raise ScenarioError(f"{advice} ({str(error).splitlines()[0]})") from None
