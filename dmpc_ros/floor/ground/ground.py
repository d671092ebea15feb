"""All that is fixed on the floor, as a disc of one size meets it."""

from __future__ import annotations

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from dmpc_ros.floor.ground.field import Field
from dmpc_ros.floor.ground.roadmap import Roadmap
from dmpc_ros.floor.ground.walls import NO_WALLS, Walls, edges_of, inside_of, joined
from dmpc_ros.floor.plane import Points, as_points, as_rows
from dmpc_ros.scenario.floor_types import Floor
from dmpc_ros.scenario.types import Mask

_MOST_NODES = 1e6, 4e6  # without and with a map; beyond this, the lattice is made coarser
_BORDER = 12  # radii of open floor that a roadmap has round all that matters


class Ground:
    """The walls, their distance field and a roadmap. With a map, making one can take seconds."""

    def __init__(self, floor: Floor, reach: float) -> None:
        self._floor, self._reach = replace(floor), reach  # a copy, or `_MADE` would never let go
        self._inside, edges = inside_of(floor), edges_of(floor)
        self.walls = joined(self._inside, edges)
        self.field = Field(self._inside, reach, edges)
        self._roadmap: Roadmap | None = None
        if len(self._inside.radii) or floor.map is not None:  # now, and not in the middle of a step
            self._roadmap = self._lay(np.zeros(0, complex), 2 * _BORDER * (floor.map is None))

    def is_wall(self, points: Points) -> Mask:
        """Say of each point whether it lies in a wall of the map, or off the floor."""
        floor, rows = self._floor, as_rows(points)
        off = ((rows < floor.low) | (rows > floor.high)).any(axis=1)
        return np.asarray(off if floor.map is None else off | floor.map.is_wall(rows))

    def buries(self, place: complex) -> bool:
        """Say whether a point lies in a wall or an obstacle, or off the floor."""
        rows = as_rows(np.array([place]))
        inside = (each.distance(rows)[0][0] < 0 for each in self._floor.near(rows[0], 0.0))
        return bool(self.is_wall(np.array([place]))[0]) or any(inside)

    def roadmap(self, points: Points) -> Roadmap:
        """Return a roadmap of the whole map, or without one of the obstacles and `points`."""
        if self._roadmap is not None and self._floor.map is None:
            wanted, box = as_rows(self._box(points, _BORDER)), as_rows(self._roadmap.box)
            if (wanted[0] < box[0]).any() or (wanted[1] > box[1]).any():
                self._roadmap = None
        self._roadmap = self._roadmap or self._lay(points, 2 * _BORDER)
        return self._roadmap

    def _lay(self, points: Points, border: float) -> Roadmap:
        box = self._box(points, border)
        area = float(np.diff(as_rows(box), axis=0).prod())
        pitch = max(self._reach, math.sqrt(area / _MOST_NODES[self._floor.map is not None]))
        return Roadmap(self.field, self._reach, box, pitch, self.is_wall)

    def _box(self, points: Points, border: float) -> Points:
        starts, ends, radii = self._inside
        rows = as_rows(np.concatenate([starts, ends, points if len(points) or len(ends) else [0j]]))
        pad = border * self._reach + radii.max(initial=0.0)
        box = np.array([rows.min(axis=0) - pad, rows.max(axis=0) + pad])
        return as_points(box.clip(self._floor.low, self._floor.high))


_MADE: WeakKeyDictionary[Floor, dict[float, Ground]] = WeakKeyDictionary()


def ground_of(floor: Floor, reach: float) -> Ground:
    """Return a floor's `Ground`. The robots of one size in a process share that of a map."""
    made = {} if floor.map is None else _MADE.setdefault(floor, {})
    if reach not in made:
        made[reach] = Ground(floor, reach)
    return made[reach]


class Surroundings:
    """The walls near a robot. All of them are searched only once it has moved some way."""

    def __init__(self, ground: Ground, distance: float) -> None:
        self.ground, self._distance = ground, distance
        self._centre, self._walls = complex(np.inf), NO_WALLS
        self._free = 0j, 0.0  # the centre and radius of a disc of free floor

    def buries(self, place: complex) -> bool:
        """Say whether a point lies in a wall or an obstacle, or off the floor."""
        if abs(place - self._free[0]) < self._free[1]:
            return False
        if not (buried := self.ground.buries(place)):
            self._free = place, self.near(place).distances(place).min(initial=self._distance)
        return buried

    def near(self, place: complex) -> Walls:
        """Return the walls within the distance given at construction."""
        if abs(place - self._centre) > 2 * self._distance:
            walls = self.ground.walls
            self._centre = place
            self._walls = walls.only(walls.distances(place) < 3 * self._distance)
        if not len(self._walls.radii):
            return self._walls
        return self._walls.only(self._walls.distances(place) < self._distance)
