"""The commands that open rviz2 and rqt_plot on a fleet."""

from __future__ import annotations

import importlib.util
import math
import os
import shutil
import sys
from pathlib import Path

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.scenario.shipped import config_dir
from dmpc_ros.scenario.types import FleetKind, Scenario

MOST_CURVES = 10  # in one window; rqt_plot has no more colours


def viewer_commands(
    scenario: Scenario, namespace: str, rviz: bool, plot: bool, enclave: str | None = None
) -> tuple[list[list[str]], list[str]]:
    """Return the commands to start at once, and a line for each viewer that cannot open."""
    commands: list[list[str]] = []
    lines = []
    if rviz:
        program = shutil.which("rviz2")
        if reason := _why_not(installed=program is not None):
            lines.append(f"Running without rviz2: {reason}.")
        else:
            config = str(config_dir() / "fleet.rviz")
            topic = f"markers:={_prefix(namespace)}/markers"
            commands.append([str(program), "-d", config, "--ros-args", "-r", topic])
            if scenario.kind is FleetKind.ROBOTS:  # rviz2's goal tool sends to the first robot
                first = next(iter(scenario.agents))
                commands[-1] += ["-r", f"goal_pose:={_prefix(namespace)}/{first}/goal_pose"]
    if plot:
        if reason := _why_not(installed=importlib.util.find_spec("rqt_plot") is not None):
            lines.append(f"Running without rqt_plot: {reason}.")
        else:
            script = str(Path(__file__).parents[1] / "nodes" / "launching" / "rqt_plot_script.py")
            windows = plot_fields(scenario, namespace).values()
            commands += [[sys.executable, script, *fields] for fields in windows]
    if enclave:
        commands = [[*command, "--ros-args", "--enclave", enclave] for command in commands]
    return commands, lines


def plot_fields(scenario: Scenario, namespace: str = "") -> dict[str, list[str]]:
    """Return the full field paths for each window, since a window has only one y axis."""
    prefix, fleet = _prefix(namespace), Fleet(scenario)
    windows: dict[str, list[str]] = {"states": [], "inputs": [], "prices": [], "usage": []}
    for name, agent in scenario.agents.items():
        status, model = f"{prefix}/{name}/status", agent.model
        carried = dict.fromkeys(fleet.rows[row].limit for row in fleet.carried[name])
        windows["states"] += [f"{status}/state[{i}]" for i in range(len(model.states))]
        windows["inputs"] += [f"{status}/command[{i}]" for i in range(len(model.inputs))]
        windows["prices"] += [
            f"{status}/price[{i}]" for i, limit in enumerate(carried) if limit in model.uses
        ]
    for i, limit in enumerate(scenario.shared_limits.values()):
        bounds = {"min": limit.low, "max": limit.high}
        fields = ["total", *(side for side in bounds if math.isfinite(bounds[side]))]
        if len(windows["usage"]) + len(fields) <= MOST_CURVES:
            windows["usage"] += [f"{prefix}/usage/{field}[{i}]" for field in fields]
    return {title: fields[:MOST_CURVES] for title, fields in windows.items() if fields}


def _prefix(namespace: str) -> str:
    return f"/{namespace.strip('/')}".rstrip("/")


def _why_not(*, installed: bool) -> str | None:
    if not installed:
        return "it is not installed"
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform == "linux" and not any(map(os.environ.get, screens)):
        return "there is no display"
    return None
