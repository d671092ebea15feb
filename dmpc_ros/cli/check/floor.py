"""`dmpc check` for robots: their sizes, their reservations, and whether their goals are free."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import numpy as np

from dmpc_ros.cli.check.network import network_lines
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.floor.ground.ground import ground_of
from dmpc_ros.floor.mover import Mover
from dmpc_ros.floor.routes.terrain import is_blocked
from dmpc_ros.floor.view import robot_view
from dmpc_ros.report.words import count, some
from dmpc_ros.scenario.floor_types import Floor
from dmpc_ros.scenario.plants.robot import Robot


def robot_sections(fleet: Fleet) -> list[Iterator[str]]:
    """Return the sections on the robots, their goals and the network."""
    network = network_lines(fleet, [list(fleet.scenario.members)], "robots wait", "complete", 1)
    return [_robots(fleet), _goals(fleet), network]


def _robots(fleet: Fleet) -> Iterator[str]:
    """Describe the robots, with identical ones grouped, and the majority that a move needs."""
    groups: dict[Robot, list[str]] = {}
    for name in fleet.scenario.agents:
        groups.setdefault(robot_view(fleet, name).robot, []).append(name)
    for robot, names in groups.items():
        view, speed = robot_view(fleet, names[0]), robot.speed[1]
        yield (
            f"{some(names)}: {'differential' if robot.differential else 'omnidirectional'},"
            f" radius {robot.radius:g} m, margin {robot.margin:g} m, up to {speed:g} m/s,"
            f" priority {robot.priority:g}"
        )
        simulated, real = (speed * Mover(view, each).stopping for each in (False, True))
        yield f"  it reserves up to {simulated:.2g} m ahead, or {real:.2g} m on a real driver"
        yield (
            f"  it has arrived within {robot.goal_tolerance:.3g} m of its goal, and then"
            f" {'stays, so others go round' if robot.stays else 'makes way for others'}"
        )
        if robot.goal_heading:
            yield "  it turns to the heading of a goal_pose"
        if speed / robot.speed_change > view.horizon:
            yield "  warning: it cannot stop within the horizon, so it will plan badly"
        if not robot.margin:
            yield "  with no margin, the promise needs exact poses"
    total = len(fleet.scenario.members)
    yield (
        f"a move needs the votes of {total // 2 + 1} of {count(total, 'robot')}, so the rest stand"
        f" still with {(total + 1) // 2} dead or cut off"
    )


def _floor(floor: Floor) -> Iterator[str]:
    """Describe the obstacles and the map."""
    obstacles = f"the floor has {count(len(floor.obstacles), 'obstacle')}"
    if floor.map_topic:
        yield f"{obstacles}, and a map from the topic {floor.map_topic}"
        yield "  it runs only on real drivers, and starts and goals are not checked against the map"
    elif floor.map is not None:
        (rows, columns), side = floor.map.walls.shape, floor.map.resolution
        free, (x, y, yaw) = np.count_nonzero(~floor.map.walls), floor.map.origin
        yield f"{obstacles}, and a map of {columns:,} × {rows:,} cells of {side:g} m"
        turned = f", turned by {yaw:g} rad" * bool(yaw)
        yield f"  it spans {columns * side:g} m × {rows * side:g} m from ({x:g}, {y:g}){turned}"
        yield f"  {free * side**2:,.1f} m² are free, which is {free / (rows * columns):.0%} of it"
    else:
        yield obstacles


def _goals(fleet: Fleet) -> Iterator[str]:
    """Warn of goals that cannot be reached."""
    scenario, goals = fleet.scenario, {}
    yield from _floor(scenario.floor)
    for name, spec in scenario.agents.items():
        if (heading := spec.setpoint.get("heading")) is not None:
            yield f"  {name} turns to a heading of {heading:g} rad at its goal"
        if name in scenario.floor.unplaced:
            yield f"  {name} has no 'initial', so it runs only on a real driver"
            continue
        robot, place = robot_view(fleet, name).robot, complex(*spec.initial[:2])
        goal = complex(spec.setpoint.get("x", place.real), spec.setpoint.get("y", place.imag))
        if is_blocked(ground_of(scenario.floor, robot.reach), robot, place, goal):
            yield f"  warning: the goal of {name} is blocked, so it will wait near it"
        if spec.setpoint:
            goals[name] = goal, robot.reach
    for (a, (first, one)), (b, (second, other)) in itertools.combinations(goals.items(), 2):
        if abs(first - second) < one + other:
            yield f"  warning: the goals of {a} and {b} overlap, so one will wait near its own"
