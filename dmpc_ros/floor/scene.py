"""What lies round one robot: the ground, and what its laser adds to that."""

from __future__ import annotations

from dataclasses import replace

from dmpc_ros.floor.ground.ground import Ground, Surroundings, ground_of
from dmpc_ros.floor.ground.walls import NO_WALLS, discs
from dmpc_ros.floor.laser.sightings import Sightings
from dmpc_ros.floor.plane import as_points
from dmpc_ros.floor.pose import PoseTracker
from dmpc_ros.floor.regions import circles
from dmpc_ros.floor.reservations import Reservations
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.floor_types import Map


class Scene:
    """It outlasts a reset of the agent."""

    def __init__(self, view: RobotView, distance: float, real_driver: bool) -> None:
        """`distance` is how far from the robot's centre a wall can matter to one step."""
        self._view, self._distance = view, distance
        self._latest = self._first = ground_of(view.floor, view.robot.reach)
        self._surroundings = Surroundings(self._first, distance)
        self.sightings = Sightings(view, needed=real_driver and view.spec.io.scan is not None)
        self.walls = self.unmapped = NO_WALLS  # those near the robot
        self.fault: str | None = None  # why the robot may not drive

    @property
    def ground(self) -> Ground:
        """The ground of this step."""
        return self._surroundings.ground

    def set_map(self, grid: Map) -> None:
        """Take a map from the next step on. This is slow, and may be called from any thread."""
        self._latest = Ground(replace(self._view.floor, map=grid), self._view.robot.reach)

    def new_step(self, step: int, tracker: PoseTracker, reservations: Reservations) -> None:
        """Find what is near the robot's pose."""
        view, sightings, place = self._view, self.sightings, complex(*tracker.pose[:2])
        if (latest := self._latest) is not self.ground:
            self._surroundings = Surroundings(latest, self._distance)
        self.walls = self._surroundings.near(place)
        if sightings.needed:
            others = ~reservations.missing
            others[view.index] = False
            centres, radii = circles(reservations.table.regions[others].max(axis=1))
            fleet = discs(as_points(centres), radii)
            sightings.new_step(step * view.period, tracker, self.ground, fleet)
            self.unmapped = sightings.all.only(sightings.all.distances(place) < self._distance)
        self.fault = sightings.fault
        if view.floor.map_topic is not None and self.ground is self._first:
            self.fault = "it has no map yet"
        elif self._surroundings.buries(place):
            self.fault = "its pose lies in a wall or an obstacle, or off the floor"
