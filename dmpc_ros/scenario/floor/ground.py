"""Reads the `floor` section, and checks that the robots start free of collisions."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dmpc_ros.scenario.floor.map_file import load_map
from dmpc_ros.scenario.floor.map_geometry import wall_distance
from dmpc_ros.scenario.floor_types import Floor, Map, Obstacle
from dmpc_ros.scenario.plants.robot import Robot
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.errors import ScenarioError, quoted
from dmpc_ros.scenario.reading.paths import find_file, written_path
from dmpc_ros.scenario.sections.io import read_topic
from dmpc_ros.scenario.types import Array, frozen

FLOOR_KEYS = ("x", "y", "obstacles", "map")

_LEAST_GAP = 0.01  # fraction of the summed radii; a reservation is a polygon around the disc


def read_floor(root: Section, unplaced: tuple[str, ...], folder: Path) -> Floor:
    """Read the walls, the obstacles and the map, of a scenario that lies in `folder`."""
    keys = root.section("floor", FLOOR_KEYS)
    (left, right), (bottom, top) = (_walls(keys.get(axis)) for axis in "xy")
    items = entry.items("a list of obstacles") if (entry := keys.get("obstacles")) else []
    if len(items) > caps.OBSTACLES:
        raise keys["obstacles"].error(f"{len(items)} obstacles; the limit is {caps.OBSTACLES}")
    obstacles, source = tuple(map(_obstacle, items)), keys.get("map")
    grid = topic = None
    if source and isinstance(source.raw, dict):
        topic = read_topic(source.section(("topic",)))
    elif source:
        grid = _map_file(source, folder)
    return Floor((left, bottom), (right, top), obstacles, unplaced, grid, topic)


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
        if floor.map is not None:
            _check_on_map(floor.map, entry, robot.radius, place)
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


def _map_file(entry: Entry, folder: Path) -> Map:
    if not isinstance(entry.raw, (str, Path)):
        raise entry.expected("the path of a map's YAML file, or {topic: map}")
    try:
        path = find_file(entry, folder)
    except ScenarioError as error:
        if written_path(entry).suffix:
            raise
        raise ScenarioError(f"{error} (for a topic, write {{topic: map}})") from None
    try:
        return load_map(path)
    except ScenarioError as error:
        raise entry.error(str(error)) from error


def _check_on_map(grid: Map, entry: Entry, radius: float, place: Array) -> None:
    cell = grid.to_cells(place)
    if (cell < 0).any() or (cell > grid.walls.shape[::-1]).any():
        raise entry.error("the robot starts outside floor.map; check the map's origin")
    if grid.is_wall(place[None])[0]:
        raise entry.error("the robot starts in a wall of floor.map: an occupied or unknown cell")
    if (gap := wall_distance(grid, place, radius)) < radius - 1e-9:
        raise entry.error(
            f"the robot starts {gap:.3g} m from a wall of floor.map, and its radius is {radius:g} m"
        )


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
