"""Judges robots among walls: arrival, gaps and calm. Shares no code with the package."""

import itertools
import math
import time
from typing import NamedTuple

import numpy as np
from floor_planner import plan
from floor_roadmap import shortest_ways
from layouts import ARRIVED, place_after

STRAIGHT = 1e-3  # rad/s, below which a turn has no sign
_MOMENTS = 5  # in each step, at which gaps are measured


class Disc(NamedTuple):
    name: str
    radius: float
    reach: float  # with the margin
    speed: float
    differential: bool
    stays: bool
    start: tuple[float, float]
    goal: tuple[float, float]  # the start, if it has none
    tolerance: float


def discs(data):
    found = []
    for name, agent in data["agents"].items():
        keys = data["models"][agent["model"]] | agent
        margin, ends = keys.get("margin", 0), (keys["initial"], keys.get("setpoint"))
        start, goal = (tuple((end or ends[0])[axis] for axis in "xy") for end in ends)
        sizes = keys["radius"], keys["radius"] + margin, float(np.max(keys["limits"]["speed"]))
        kind = keys["drive"] == "differential", keys.get("stays", False)
        tolerance = max(ARRIVED, keys.get("goal_tolerance", 0) + margin)
        found.append(Disc(name, *sizes, *kind, start, goal, tolerance))
    return found


class Reference(NamedTuple):
    """Seconds for each robot."""

    alone: np.ndarray  # its shortest way at top speed
    central: np.ndarray | None  # None if the central planner finds no solution

    @property
    def patience(self):
        """The seconds after which a run is given up."""
        return 60 + 3 * max(self.alone if self.central is None else self.central)


def reference(data, walls):
    robots = discs(data)
    starts, goals, reaches = zip(*((r.start, r.goal, r.reach) for r in robots), strict=True)
    alone = shortest_ways(walls, starts, goals, reaches) / [each.speed for each in robots]
    paths = plan(walls, robots)
    return Reference(alone, paths and np.array([path[-1, 0] for path in paths]))


class Verdict(NamedTuple):
    times: np.ndarray  # of each robot's last arrival; infinite if it ended away from its goal
    least_gap: float  # between two discs, without their margins
    least_wall_gap: float
    reversals: np.ndarray  # of each differential robot's turn
    tracks: np.ndarray  # moments by robots by 2
    said: dict[str, str]  # each robot's last remark
    seconds: np.ndarray  # of processor time in each step, for each robot

    @property
    def arrived(self):
        return bool(np.isfinite(self.times).all())


def judge(data, walls, snapshots, until_arrival=True):
    """Follow a run until all are at their goals at once, or to its end."""
    robots, period = discs(data), data["period"]
    times, tracks, turns, said, seconds = np.full(len(robots), np.inf), [], [], {}, []
    began = time.process_time()
    for each in snapshots:
        seconds.append((time.process_time() - began) / len(robots))
        moves = [(each.states[r.name], each.inputs[r.name], r.differential) for r in robots]
        for moment in np.arange(_MOMENTS) * period / _MOMENTS:
            tracks.append([place_after(state, u, moment, kind) for state, u, kind in moves])
        turns.append([inputs[1] for _, inputs, differential in moves if differential])
        said |= {name: "; ".join(s.yielded) for name, s in each.statuses.items() if s.yielded}
        there = [math.dist(each.states[r.name][:2], r.goal) <= r.tolerance for r in robots]
        times = np.where(there, np.minimum(times, each.step * period), np.inf)
        if until_arrival and all(there):
            break
        began = time.process_time()
    tracks, radii = np.array(tracks), np.array([each.radius for each in robots])
    to_walls = walls.distance(tracks.reshape(-1, 2)).reshape(-1, len(robots)) - radii
    gaps = least_gap(tracks, radii), float(to_walls.min())
    counts = np.array([reversals(each) for each in np.array(turns).T], int)
    return Verdict(times, *gaps, counts, tracks, said, np.array(seconds))


def least_gap(tracks, radii):
    gaps = [
        np.hypot(*(tracks[:, i] - tracks[:, j]).T).min() - radii[i] - radii[j]
        for i, j in itertools.combinations(range(len(radii)), 2)
    ]
    return float(min(gaps, default=math.inf))


def reversals(turn_rates):
    """Count the changes of sign, whether or not straight driving lies between."""
    return int(np.count_nonzero(np.diff(np.sign(turn_rates[np.abs(turn_rates) > STRAIGHT]))))
