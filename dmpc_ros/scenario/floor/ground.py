"""Reads the `floor` section, and checks that the robots start free of collisions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping

import numpy as np

from dmpc_ros.scenario.floor_types import Floor, Obstacle
from dmpc_ros.scenario.plants.robot import Robot
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.errors import quoted
from dmpc_ros.scenario.types import Array, frozen

_LEAST_GAP = 0.01  # fraction of the summed radii; a reservation is a polygon around the disc


def read_floor(root: Section, unplaced: tuple[str, ...]) -> Floor:
    """Read the walls and the obstacles."""
    keys = root.section("floor", ("x", "y", "obstacles"))
    (left, right), (bottom, top) = (_walls(keys.get(axis)) for axis in "xy")
    items = entry.items("a list of obstacles") if (entry := keys.get("obstacles")) else []
    if len(items) > caps.OBSTACLES:
        raise keys["obstacles"].error(f"{len(items)} obstacles; the limit is {caps.OBSTACLES}")
    return Floor((left, bottom), (right, top), tuple(map(_obstacle, items)), unplaced)


def check_starts(floor: Floor, starts: Mapping[str, tuple[Entry, Robot, Array]]) -> None:
    """Refuse colliding starts. `starts` maps a name to (`initial` entry, robot, position)."""
    for entry, robot, place in starts.values():
        for axis, value, low, high in zip("xy", place, floor.low, floor.high, strict=True):
            if not low + robot.radius <= value <= high - robot.radius:
                raise entry.error(
                    f"the robot starts in or beyond a wall: with a radius of {robot.radius:g},"
                    f" {axis} must lie from {low + robot.radius:g} to {high - robot.radius:g}"
                )
        for number, obstacle in enumerate(floor.obstacles):
            if (depth := robot.radius - obstacle.distance(place[None])[0][0]) > 0:
                raise entry.error(
                    f"the robot starts {depth:.3g} m deep in floor.obstacles[{number}]"
                )
    for (other, first), (_, second) in itertools.combinations(starts.items(), 2):
        apart, least = math.dist(first[2], second[2]), first[1].radius + second[1].radius
        if apart < (1 + _LEAST_GAP) * least:
            raise second[0].error(
                f"this start overlaps that of {quoted(other)}: they are {apart:.4g} m apart, and"
                f" need {(1 + _LEAST_GAP) * least:.4g} m"
            )


def coordinate(entry: Entry) -> float:
    """Read a coordinate or a length, of magnitude at most `caps.METRES`."""
    return entry.number(-caps.METRES, caps.METRES)


def _numbers(entry: Entry, form: str) -> list[float]:
    items = entry.items(form)
    if len(items) != form.count(",") + 1:
        raise entry.expected(form)
    return list(map(coordinate, items))


def _walls(entry: Entry | None) -> tuple[float, float]:
    if entry is None:
        return -math.inf, math.inf
    low, high = _numbers(entry, "[low, high]")
    if low >= high:
        raise entry.error(f"the walls are reversed: low {low:g} is not below high {high:g}")
    return low, high


def _obstacle(entry: Entry) -> Obstacle:
    keys = entry.section(("circle", "polygon"))
    circle, polygon = keys.get("circle"), keys.get("polygon")
    if circle and not polygon:
        x, y, _ = _numbers(circle, "[x, y, r]")
        return Obstacle(frozen([[x, y]]), circle.items()[2].positive())
    if circle or not polygon:
        raise entry.error("an obstacle has exactly one of circle and polygon")
    corners = np.array([_numbers(item, "[x, y]") for item in polygon.items("a list of corners")])
    if len(corners):  # a corner may be repeated, as the first often is at the end
        corners = corners[(corners != np.roll(corners, -1, axis=0)).any(axis=1)]
    if not 3 <= len(corners) <= caps.CORNERS:
        raise polygon.error(f"a polygon has 3 to {caps.CORNERS} corners, not {len(corners)}")
    edges = np.roll(corners, -1, axis=0) - corners
    turns = np.angle((sides := edges @ [1, 1j]) / np.roll(sides, 1))
    once_round = abs(abs(turns.sum()) - math.tau) < 1e-6 and np.abs(turns).max() < math.pi - 1e-9
    if not once_round or (turns * turns.sum()).min() < -1e-6:
        raise polygon.error(
            "the polygon is not convex. List its corners in order, and cut a shape with a dent"
            " into several obstacles"
        )
    return Obstacle(frozen(corners if turns.sum() > 0 else corners[::-1]))
