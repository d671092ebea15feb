"""The `models` and `agents` of a scenario of robots."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dmpc_ros.scenario.floor.ground import check_starts, coordinate, read_floor
from dmpc_ros.scenario.floor_types import Floor
from dmpc_ros.scenario.layout import Layout
from dmpc_ros.scenario.plants.robot import INPUTS, STATES, Robot, RobotModel
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.errors import quoted
from dmpc_ros.scenario.sections.agents import overridden
from dmpc_ros.scenario.sections.io import read_io
from dmpc_ros.scenario.types import AgentSpec, FleetKind, Scenario, frozen

ROBOT_KEYS = (
    *("drive", "radius", "limits", "rate_limits", "margin", "priority", "watchdog"),
    *("goal_tolerance", "stays", "goal_heading"),
)
ROBOT_AGENT_KEYS = ("model", "initial", "setpoint", "io", *ROBOT_KEYS)

_CANNOT_TURN = "an omnidirectional robot has the inputs vx and vy, so it cannot turn to a heading"
_LIMITED = ("speed", "turn_rate")
_WATCHDOG = 0.5  # seconds, as `cmd_vel_timeout` of `diff_drive_controller` is by default
_LEAST_TOLERANCE = 0.06  # the default `goal_tolerance` in radii, unless half the margin is more
# Default (type, topic) of each port. An empty type is taken from the base's subscription.
USUAL_IO = {
    "state": ("nav_msgs/msg/Odometry", "odom"),
    "command": ("", "cmd_vel"),
    "scan": ("sensor_msgs/msg/LaserScan", "scan"),
}


def fleet_kind(root: Section) -> FleetKind:
    """Return whether the models are plants or robots. Refuse a file that has both kinds."""
    models = root["models"].named(what="model")
    keys = {name: {key.lower() for key in each.named(what="key")} for name, each in models.items()}
    robots = [name for name, given in keys.items() if "drive" in given]
    if robots and (plant := next((n for n, given in keys.items() if "states" in given), None)):
        raise models[plant].error(
            f"a scenario holds either robots or plants, and {quoted(robots[0])} has a 'drive'"
        )
    for key in ("shared_limits", "signals") if robots else ("floor",):
        if entry := root.get(key):
            other = "plants, and these models have a" if robots else "robots, whose models have a"
            raise entry.error(f"this section is for {other} 'drive'")
    return FleetKind.ROBOTS if robots else FleetKind.PLANTS


def read_robots(
    root: Section, entries: Mapping[str, Entry], period: float, folder: Path
) -> tuple[dict[str, AgentSpec], Floor]:
    """Return the robots and their floor."""
    declared = root["models"].named(what="model")
    own = {name: entry.section(ROBOT_AGENT_KEYS) for name, entry in entries.items()}
    unplaced = tuple(name for name, keys in own.items() if not keys.get("initial"))
    floor = read_floor(root, unplaced, folder)
    agents, starts = {}, {}
    for name, keys in own.items():
        if name == "clearance":
            raise keys.entry.error("this name is taken by a column of the run record")
        chosen = declared[keys["model"].member(declared, "model")].section(ROBOT_KEYS)
        robot = _read_robot(overridden(chosen, keys, ROBOT_KEYS), period)
        model, initial = _model(robot, floor, period), keys.named("initial", STATES, "state")
        start = [coordinate(initial[key]) if key in initial else 0.0 for key in STATES]
        goal = {k: coordinate(e) for k, e in keys.named("setpoint", STATES, "place").items()}
        if "heading" in goal and not robot.differential:
            raise keys["setpoint"].error(_CANNOT_TURN)
        io = read_io(keys, model, USUAL_IO)
        agents[name] = AgentSpec(name, model, frozen(start), goal, io)
        if initial:
            starts[name] = keys["initial"], robot, np.array(start[:2])
    if len(agents) <= caps.ROBOTS:
        check_starts(floor, starts)
    return agents, floor


def check_robots(root: Section, scenario: Scenario) -> None:
    """Refuse too many robots, and solver settings that robots cannot use."""
    count, solver = len(scenario.members), scenario.solver
    if count > caps.ROBOTS:
        raise root["agents"].error(
            f"{count:,} robots; the limit is {caps.ROBOTS}, since each votes on every move"
        )
    where = root.get("solver") or root.entry
    if solver.method != "pdgd" or solver.scalar_steps:
        raise where.error("robots need the method pdgd, without alpha, beta or rho")
    if solver.max_rounds < 2 <= count:
        raise where.error("robots need max_rounds of 2 or more: one to ask, and one to vouch")


def _read_robot(keys: Section, period: float) -> Robot:
    limits = keys["limits"].named(_LIMITED, "limit")
    if "speed" not in limits:
        raise keys["limits"].error("the key 'speed' is missing")
    rates = {k: e.positive() for k, e in keys.named("rate_limits", _LIMITED, "limit").items()}
    margin, priority, watchdog = map(keys.get, ("margin", "priority", "watchdog"))
    quickest = math.pi / 2 / period  # more than a quarter turn in a step is of no use
    turn = _range(limits["turn_rate"]) if "turn_rate" in limits else (-quickest, quickest)
    if turn[0] == 0:
        raise limits["turn_rate"].error("the robot must be able to turn both ways")
    if watchdog and not watchdog.number(0, 1e3):
        raise watchdog.error(
            "in ros2_control, a timeout of 0 means that the base never stops, and no reservation"
            " covers that. Give the base a timeout, or use `dmpc watchdog`, and write its seconds"
        )
    differential = keys["drive"].keyword(tuple(INPUTS)) == "differential"
    radius, spare = keys["radius"].number(1e-3, 1e3), margin.number(0, 1e3) if margin else 0.0
    tolerance, stays, heading = map(keys.get, ("goal_tolerance", "stays", "goal_heading"))
    if heading and heading.boolean() and not differential:
        raise heading.error(_CANNOT_TURN)
    usual_tolerance = max(_LEAST_TOLERANCE * radius, spare / 2)
    return Robot(
        differential=differential,
        radius=radius,
        speed=_range(limits["speed"]),
        turn_rate=turn,
        speed_change=rates.get("speed", math.inf),
        turn_change=rates.get("turn_rate", math.inf),
        margin=spare,
        priority=priority.number(1e-3, 1e3) if priority else 1.0,
        watchdog=watchdog.number() if watchdog else _WATCHDOG,
        goal_tolerance=tolerance.number(1e-3, 1e3) if tolerance else usual_tolerance,
        stays=stays is not None and stays.boolean(),
        goal_heading=heading is not None and heading.boolean(),
    )


def _range(entry: Entry) -> tuple[float, float]:
    """Read `[low, high]`, or one number for both directions."""
    if not entry.is_list:
        return -entry.number(1e-4, 1e3), entry.number()
    if len(entry.items()) != 2:
        raise entry.expected("[low, high]")
    low, high = (item.number(-1e3, 1e3) for item in entry.items())
    if not low <= 0 < high:
        raise entry.error("low must be 0 or less, so that the robot can stop, and high above 0")
    return low, high


def _model(robot: Robot, floor: Floor, period: float) -> RobotModel:
    inputs = INPUTS["differential" if robot.differential else "omnidirectional"]
    ranges = [robot.speed, robot.turn_rate]
    if not robot.differential:
        ranges = [(-robot.speed[1], robot.speed[1])] * 2
    low, high = zip(*ranges, strict=True)
    second_change = robot.turn_change if robot.differential else robot.speed_change
    return RobotModel(
        states=STATES,
        inputs=inputs,
        layout=Layout(STATES, (), inputs, frozen(np.zeros((0, 3))), (0, 0), ()),
        operating_point=frozen(np.zeros(5)),
        low=frozen([*floor.low, -math.inf, *low]),
        high=frozen([*floor.high, math.inf, *high]),
        rate_limits=frozen([robot.speed_change, second_change]),
        Q=frozen(np.diag([1, 1, 0])),
        R=frozen(np.zeros((2, 2))),
        fail_safe=frozen(np.zeros(2)),
        measured=(0, 1, 2),
        period=period,
        robot=robot,
    )
