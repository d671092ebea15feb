"""The fault campaign for robots: a few, close together, whose plans run into each other.

Half of the floors have a map, with walls close to the robots and across their ways. Most robots
drive straight at their goals, and half of those ignore the halfway lines too. Plans and lines are
only advice, and would hide a fault in the reservations. `python test/campaign.py 10000 floor`.
"""

import math
import random
import tempfile
from itertools import product
from pathlib import Path
from typing import NamedTuple

import layouts
import numpy as np
from any_floor import write_map
from floor_judge import discs
from floor_walls import Walls, rotation

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.floor.motion import within_limits
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import close_loop
from dmpc_ros.simulation.network import Network

STEPS = 14
CENTRE = 10.0  # on both axes; away from the origin, where a missing robot's zeros would lie


def scenario_data(seed, folder):
    """Return a scenario. Its map, if it has one, is written to `folder`."""
    rng = random.Random(seed)
    count, places = rng.choice([2, 3, 3, 4, 5]), []
    while len(places) < count:
        angle, far = rng.uniform(0, math.tau), rng.uniform(0.3, 1.1)
        place = CENTRE + far * math.cos(angle), CENTRE + far * math.sin(angle)
        if all(math.dist(place, other) > 0.62 for other in places):
            places.append(place)
    goals = [tuple(3 * CENTRE - 2 * each + rng.uniform(-0.3, 0.3) for each in p) for p in places]
    data = layouts.layout(places, goals, "differential", STEPS) | {"horizon": 4}
    names, events, margin = list(data["agents"]), [], rng.choice([0, 0, 0.02, 0.06])
    for agent in data["agents"].values():
        agent["initial"]["heading"] += rng.uniform(-1, 1)
        agent["limits"] = {"speed": [-0.5, rng.uniform(1, 2.5)], "turn_rate": rng.uniform(2, 8)}
        rates = {"speed": rng.choice([0.3, 0.5, 1.0]), "turn_rate": rng.choice([1, 3, 20])}
        agent |= {"drive": rng.choice(layouts.DRIVES), "radius": rng.uniform(0.15, 0.3) - margin}
        agent |= {"rate_limits": rates, "margin": margin}
    for _ in range(rng.randint(0, 3)):
        first = rng.randrange(STEPS - 2)
        last, some = rng.randint(first, STEPS + 2), rng.sample(names, rng.randint(1, count - 1))
        if rng.random() < 0.5:  # a partition
            links = [[a, b] for a in some for b in names if b not in some]
            events += [
                {"step": s, k: link} for s, k in ((first, "cut"), (last, "mend")) for link in links
            ]
        else:
            events += [
                {"step": s, k: n}
                for s, k in ((first, "crash"), (last, "restart"))
                for n in some[:2]
            ]
    data["simulation"] |= {"seed": seed, "events": events}
    if seed % 2:
        data["floor"] = {"map": _close_walls(seed, discs(data), Path(folder, "map"))}
    return data | {"solver": {"max_rounds": rng.choice([2, 3, 5])}}


def _close_walls(seed, robots, stem):
    """Write a map of lone cells, thin walls and blocks, which leave only the starts free."""
    rng = np.random.default_rng(seed)
    side, yaw = float(rng.choice([0.025, 0.05, 0.1])), rng.uniform(-math.pi, math.pi)
    cells = round(rng.uniform(3.1, 4) / side)  # beyond the edge is wall too
    origin = CENTRE - np.full(2, cells * side / 2) @ rotation(yaw)
    centres = origin + (np.moveaxis(np.indices((cells, cells)), 0, -1) + 0.5) * side @ rotation(yaw)
    walls = rng.random((cells, cells)) < rng.choice([0, 1]) * side**2
    for _ in range(rng.integers(1, 5)):
        middle = robots[rng.integers(len(robots))].start + rng.uniform(-0.7, 0.7, 2)
        half = rng.uniform(0.1, 1), rng.choice([side / 2, 0.15])
        walls |= (np.abs((centres - middle) @ rotation(rng.uniform(0, math.pi))) < half).all(axis=2)
    for robot in robots:
        walls &= np.linalg.norm(centres - robot.start, axis=2) > robot.reach + 0.75 * side
    return write_map(stem, np.where(walls, rng.choice([0, 205]), 254), side, (*origin, yaw))


def headlong(robot, goal, pose, last):
    """Yield commands straight at the goal, ever slower, and then some that graze what is ahead."""
    bearing = math.atan2(goal[1] - pose[1], goal[0] - pose[0])
    for swerve, part in product((0, -0.7, 0.7, -1.4, 1.4), (1, 0.5, 0.15)):
        angle, speed = bearing + swerve, part * robot.speed[1]
        off = math.remainder(angle - pose[2], math.tau)
        wish = (
            [speed * math.cos(off), 6 * off] if robot.differential else speed * rotation(angle)[0]
        )
        yield within_limits(robot, np.array(wish), last)


class FloorChaos(Network):
    """Loses, delays and repeats messages, restarts robots between them, and spoils readings."""

    def __init__(self, scenario):
        self.rng = rng = random.Random(scenario.simulation.seed + 1)
        self.loss = rng.choice([0.0, 0.1, 0.3, 0.6])
        self.delay = scenario.period * rng.choice([0.0, 0.05, 0.3, 2.0])
        self.restart = rng.choice([0.0, 0.0, 0.01])
        self.advice = rng.choice(["all", "lines", "lines", "none", "none"])
        self.ages = {name: rng.choice([0, 0, 1, 2]) for name in scenario.agents}
        self.jumps = rng.choice([None, 0.2, 0.6])  # how often a localiser's error jumps
        self.halts = rng.choice([0.0, 0.2, 0.2])  # how often a robot stops or resumes asking
        self.poses, self.errors, self.halting = [], {}, set()
        super().__init__(Fleet(scenario))

    def start(self, name):
        super().start(name)
        agent, spec = self.agents[name], self.fleet.scenario.agents[name]
        robot, goal = spec.model.robot, [spec.setpoint[axis] for axis in "xy"]
        if self.advice != "all":
            agent._advice.commands = lambda *now: (
                () if name in self.halting else headlong(robot, goal, *now)
            )
        if self.advice == "none":
            agent._mover._halfway_lines = lambda: (np.zeros(0, int),) * 3
        begin = agent.begin

        def begin_late(step, now, deadline, measured, applied):
            age = min(self.ages[name], step)
            pose = self.poses[step - age][name] + [*robot.margin * self.error(name), 0]
            pose = None if self.rng.random() < 0.05 else pose
            return begin(step, now, deadline, pose, applied, np.full(3, age))

        agent.begin = begin_late

    def error(self, name):
        """Return a pose's error in margins: noise, or a whole margin that holds and then jumps."""
        rng = self.rng
        if self.jumps is None:
            return np.array([rng.uniform(-0.7, 0.7) for _ in "xy"])
        if name not in self.errors or rng.random() < self.jumps:
            self.errors[name] = rotation(rng.uniform(0, math.tau))[0]
        return self.errors[name]

    def run_step(self, step, measured, applied):
        self.poses.append(measured)
        self.applied = applied
        self.halting ^= {name for name in measured if step > 1 and self.rng.random() < self.halts}
        return super().run_step(step, measured, applied)

    def delays(self, message, receiver):
        copies, rng = super().delays(message, receiver), self.rng
        copies = copies * (1 + (rng.random() < 0.1))
        return [self.delay * rng.random() ** 3 for _ in copies if rng.random() >= self.loss]

    def deliver(self, name, message, now):
        if name in self.agents and name not in self._statuses and self.rng.random() < self.restart:
            self.start(name)
            self.begin(name, now, None, self.applied[name])
        super().deliver(name, message, now)


class Gaps(NamedTuple):
    robots: float  # between two discs
    walls: float  # infinite without a map


def least_gaps(seed):
    """Return the least gaps in one schedule of faults, between steps too."""
    with tempfile.TemporaryDirectory() as folder:
        data = scenario_data(seed, folder)
        snapshots = close_loop(FloorChaos(parse_scenario(data)))
        verdict = layouts.judge(data, snapshots, until_arrival=False)
        if "floor" not in data:
            return Gaps(verdict.least_gap, math.inf)
        walls, tracks = Walls(data["floor"]), verdict.tracks.swapaxes(0, 1)
    gaps = [walls.distance(t).min() - r.radius for r, t in zip(discs(data), tracks, strict=True)]
    return Gaps(verdict.least_gap, float(min(gaps)))
