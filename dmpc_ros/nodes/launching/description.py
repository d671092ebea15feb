"""The launch files' description: the processes of `dmpc run`, as launch_ros actions."""

from __future__ import annotations

import os
import shutil
import sys

from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction

from dmpc_ros.nodes.launching.launched_run import LaunchedRun
from dmpc_ros.nodes.launching.preflight import preflight
from dmpc_ros.runtime.options import Options, common_ros_args, for_scenario, load_with
from dmpc_ros.runtime.processes import plan_processes
from dmpc_ros.runtime.transport import cyclone_settings
from dmpc_ros.runtime.viewers import viewer_commands
from dmpc_ros.scenario.reading.errors import ScenarioError
from launch import Action, LaunchContext, LaunchDescription

_ARGUMENTS = {
    "agents": ("", "The agents to start on this host, separated by commas; by default all"),
    "plant": ("true", "Start the simulated plant; false leaves the plant to real drivers"),
    "processes": ("", "How many processes the agents share"),
    "out": ("", "Where to write the run record, as CSV"),
    "steps": ("", "Stop after this many steps"),
    "use_sim_time": ("false", "With plant:=false, follow /clock"),
    "enclave": ("", "The SROS2 enclave of every process, such as /site/host_1"),
    "rviz": ("false", "Open rviz2"),
    "plot": ("false", "Open rqt_plot"),
}


def fleet_description(scenario: str | None = None) -> LaunchDescription:
    """Return the description for one scenario, or for the one that `scenario:=` names."""
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in _ARGUMENTS.items()
    ]
    if scenario is None:
        about = "A scenario file, or the name of a shipped scenario"
        arguments.insert(0, DeclareLaunchArgument("scenario", description=about))
    return LaunchDescription([*arguments, OpaqueFunction(function=_actions, args=[scenario])])


def _actions(context: LaunchContext, path: str | None) -> list[Action]:
    given = context.launch_configurations
    options = Options(
        agents=given["agents"] or None,
        no_plant=not _switch(given, "plant"),
        processes=_number(given, "processes"),
        out=given["out"] or None,
        steps=_number(given, "steps"),
    )
    namespace = given.get("ros_namespace", "")  # from PushRosNamespace; Node passes it on
    scenario = load_with(path or given["scenario"], options)
    options = for_scenario(scenario, options)
    ros_arguments = common_ros_args(_switch(given, "use_sim_time"), given["enclave"])
    pushed = ["-r", f"__ns:={namespace}"] if namespace else []
    python = _interpreter()
    warnings = preflight(scenario, options, [*ros_arguments, *pushed], python == sys.executable)
    viewers, lines = viewer_commands(
        scenario, namespace, _switch(given, "rviz"), _switch(given, "plot"), given["enclave"]
    )
    settings = cyclone_settings(os.environ)
    nodes = LaunchedRun(plan_processes(scenario, options), python, ros_arguments or None).nodes
    return [
        *nodes,
        *(LogInfo(msg=line) for line in (*warnings, *lines)),
        *(
            ExecuteProcess(cmd=command, output="log", additional_env=settings)
            for command in viewers
        ),
    ]


def _interpreter() -> str:
    """Return the Python of an active virtual environment, which `ros2` itself does not run in."""
    active = os.environ.get("VIRTUAL_ENV")
    if active and sys.prefix == sys.base_prefix:
        return shutil.which("python3", path=os.path.join(active, "bin")) or sys.executable
    return sys.executable


def _switch(given: dict[str, str], name: str) -> bool:
    text = given[name].lower()
    if text not in ("true", "1", "false", "0"):
        raise ScenarioError(f"{name}:= must be true or false, not {given[name]!r}")
    return text in ("true", "1")


def _number(given: dict[str, str], name: str) -> int | None:
    text = given[name]
    if text and not (text.isascii() and text.isdigit() and int(text) > 0):
        raise ScenarioError(f"{name}:= must be a whole number above 0, not {text!r}")
    return int(text) if text else None
