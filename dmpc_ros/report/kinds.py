"""The columns of the record and the lines of the summary that depend on the kind of fleet."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping

import numpy as np

from dmpc_ros.report.map_copy import FROM_TOPIC, MAP_ID, map_id
from dmpc_ros.report.words import some
from dmpc_ros.scenario.plants.robot import Robot, robot_of
from dmpc_ros.scenario.types import Array, FleetKind, Scenario
from dmpc_ros.simulation.snapshot import Snapshot

CLEARANCE = "clearance"
_THERE = 0.4  # a robot is at its goal at least within this fraction of `Robot.reach`


class KindLog:
    """What a kind of fleet adds to the record and the summary. Plants add nothing."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario

    def clearance(self, states: Mapping[str, Array]) -> tuple[float, tuple[str, ...]]:
        """Return the least gap in metres between two agents, and the pair; NaN without a pair."""
        return math.nan, ()

    def cells(self, agents: Collection[str], snapshot: Snapshot) -> Iterator[tuple[str, float]]:
        """Yield a step's further columns of the record, with their values."""
        return iter(())

    def add(self, snapshot: Snapshot, targets: Mapping[str, Array]) -> None:
        """Take in one step."""

    def lines(self) -> list[str]:
        """Return the further lines of the summary."""
        return []

    def complaints(self) -> list[str]:
        """Return a `BROKEN` line for each promise of this kind of fleet that the run broke."""
        return []


class FloorLog(KindLog):
    """Follows the robots' clearance and arrivals, and records the shapes that `dmpc plot` draws."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._robots = {name: robot_of(spec) for name, spec in scenario.agents.items()}
        self._least, self._where = math.inf, ""
        self._short: list[str] = []  # the robots that are not at their goals
        self._there = self._since = 0
        self._seen_at: dict[str, int] = {}  # the last step with a pose of each robot
        self._lost: dict[str, int] = {}  # the first step of a gap in its poses that was too long
        self._recorded = len(scenario.members)

    def clearance(self, states: Mapping[str, Array]) -> tuple[float, tuple[str, ...]]:
        discs = {n: (*states[n][:2], r.radius) for n, r in self._robots.items() if n in states}
        names = [name for name, disc in discs.items() if np.isfinite(disc).all()]
        if len(names) < 2:
            return math.nan, ()
        x, y, radius = np.array([discs[name] for name in names]).T
        a, b = np.triu_indices(len(names), 1)
        gaps = np.hypot(x[a] - x[b], y[a] - y[b]) - radius[a] - radius[b]
        return float(gaps.min()), (names[a[gaps.argmin()]], names[b[gaps.argmin()]])

    def cells(self, agents: Collection[str], snapshot: Snapshot) -> Iterator[tuple[str, float]]:
        yield CLEARANCE, self.clearance(snapshot.states)[0]
        yield from ((f"{name}.disc.radius", self._robots[name].radius) for name in agents)
        floor = self._scenario.floor
        if floor.map is not None or floor.map_topic:
            yield MAP_ID, FROM_TOPIC if floor.map is None else map_id(floor.map)
        for number, obstacle in enumerate(floor.obstacles, 1):
            yield f"floor.obstacle_{number}.radius", obstacle.radius
            for corner, (x, y) in enumerate(obstacle.corners.tolist(), 1):
                yield f"floor.obstacle_{number}.x_{corner}", x
                yield f"floor.obstacle_{number}.y_{corner}", y

    def add(self, snapshot: Snapshot, targets: Mapping[str, Array]) -> None:
        gap, pair = self.clearance(snapshot.states)
        if gap < self._least:
            self._least, self._where = gap, f"between {' and '.join(pair)} at step {snapshot.step}"
        self._recorded = len(snapshot.states)
        for name, state in snapshot.states.items():
            if np.isfinite(state[:2]).all():
                self._seen_at[name] = snapshot.step
            elif name in self._seen_at:
                # Over a shorter gap, even a base that never stops stays in its reservation.
                steps = snapshot.step - self._seen_at[name]
                if steps > max(self._robots[name].watchdog / self._scenario.period, 1):
                    self._lost.setdefault(name, self._seen_at[name] + 1)
        self._short = [
            name
            for name, state in snapshot.states.items()
            if not math.dist(state[:2], targets[name][:2]) < _goal_radius(self._robots[name])
        ]
        self._there = len(snapshot.states) - len(self._short)
        self._since = snapshot.step + 1 if self._short else self._since

    def lines(self) -> list[str]:
        goals = f"all, from step {self._since}"
        if self._short:
            goals = f"{self._there} of {self._there + len(self._short)}; not {some(self._short)}"
        return [f"At their goals: {goals}", *self._clearance_lines()]

    def _clearance_lines(self) -> list[str]:
        least = f"{self._least:.3g} m, {self._where}"
        if self._lost:
            lost = some([f"{name} (from step {step})" for name, step in self._lost.items()])
            why = f"the agent or the pose of {lost} was lost. A base without a watchdog rolls on"
            recorded = [f"Between the poses that were recorded: {least}"] * bool(self._where)
            return [f"Least clearance: NOT KNOWN, since {why}", *recorded]
        whole = self._recorded == len(self._scenario.members)
        if not (whole or self._where):
            return ["Least clearance: NOT KNOWN, since other hosts' robots are not recorded here"]
        scope = "" if whole else "; other hosts' robots are not counted"
        return [f"Least clearance: {least}{scope}"] * bool(self._where)

    def complaints(self) -> list[str]:
        overlap = f"BROKEN: robots overlap by {-self._least:.3g} m, {self._where}"
        return [overlap] if self._least < 0 else []


def _goal_radius(robot: Robot) -> float:
    """Return the distance within which a robot is there. Its own pose may be off by its margin."""
    return max(_THERE * robot.reach, robot.goal_tolerance + robot.margin)


def kind_log(scenario: Scenario) -> KindLog:
    """Return the log for the scenario's kind of fleet."""
    return {FleetKind.PLANTS: KindLog, FleetKind.ROBOTS: FloorLog}[scenario.kind](scenario)
