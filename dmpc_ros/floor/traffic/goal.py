"""What a robot has been asked to do: a path of waypoints, of which a goal is the shortest kind."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from dmpc_ros.floor.plane import Points, thinned, unit
from dmpc_ros.floor.view import RobotView

_PASSED = 1.2  # a waypoint counts as reached within this multiple of `Robot.reach`
_THINNED = (
    0.15,
    8,
)  # radii: how far a thinned path may stray from the given one, and its longest leg
_LONGEST = 1000  # radii; a longer leg on a floor without a map is planned in parts


class Goal:
    """The waypoints that are left. It outlasts a reset of the agent."""

    def __init__(self, view: RobotView) -> None:
        self._reach = view.robot.reach
        self._near = max(_PASSED * self._reach, 2 * view.robot.speed[1] * view.period)
        self._unbounded = view.floor.map is None and view.floor.map_topic is None
        self._wished = {k: v for k, v in view.spec.setpoint.items() if k != "heading"}
        self._joined = False  # whether the waypoints behind the robot have been dropped
        self.path: Points = np.zeros(0, complex)  # empty until the next `advance`
        self.heading = view.spec.setpoint.get("heading")
        self.number = 0  # counts the orders given

    def set(self, values: Mapping[str, float]) -> None:
        """Set any of the goal's `x`, `y` and `heading`. This replaces a path."""
        if len(self.path):
            self._wished = {"x": self.path[-1].real, "y": self.path[-1].imag}
        self._wished |= {key: value for key, value in values.items() if key != "heading"}
        # The same goal again must not cost the robot its rank, or its route.
        if len(self.path) == 1 and self.path[0] == complex(self._wished["x"], self._wished["y"]):
            self.heading = values.get("heading")
        else:
            self._order(self.path[:0], values.get("heading"))

    def follow(self, points: Points) -> None:
        """Set a path. Without points, the goal becomes the place where the robot comes to rest."""
        self._wished = {}
        self._order(points, None)

    def skip(self) -> None:
        """Give up the next waypoint, which must not be the last."""
        self.path = self.path[1:]

    def advance(self, place: complex, rest: complex) -> None:
        """Drop the waypoints that are passed. `rest` is where braking would end."""
        path = self.path
        if not len(path):
            wished = self._wished
            path = np.array([complex(wished.get("x", rest.real), wished.get("y", rest.imag))])
        if not self._joined:  # join at the earliest waypoint that is about as near as any other
            far, self._joined = np.abs(path - place), True
            path = path[(far < far.min() + self._reach).argmax() :]
            if len(path) > 1 and far.min() < abs(leg := path[1] - path[0]):
                path = path[int(((place - path[0]) * leg.conjugate()).real > 0) :]
            path = path[thinned(path, *np.multiply(_THINNED, self._reach))]
        while len(path) > 1 and self._has_passed(*np.abs(path[:2] - place)):
            path = path[1:]
        if self._unbounded and abs(path[0] - place) > 1.5 * _LONGEST * self._reach:
            path = np.append(place + _LONGEST * self._reach * unit(path[:1] - place), path)
        self.path = path

    def ahead(self, place: complex) -> Points:
        """Return the next waypoints, without those that lie very far along the path."""
        along = np.abs(np.diff(self.path, prepend=place)).cumsum()
        return self.path[: max(int(along.searchsorted(_LONGEST * self._reach)), 1)]

    def _order(self, path: Points, heading: float | None) -> None:
        self.path, self.heading, self._joined = path, heading, False
        self.number += 1

    def _has_passed(self, first: float, second: float) -> bool:
        """Say whether the robot is at a waypoint, or near it and nearer to the next."""
        return first < self._near or second < first < 3 * self._near
