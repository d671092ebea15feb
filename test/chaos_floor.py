"""The fault campaign for robots: a few, close together, whose plans run into each other.

Most have their prices switched off, and half of those their halfway lines too. Both are only
advice, and would hide a fault in the reservations. `python test/campaign.py 10000 floor`.
"""

import math
import random

import layouts
import numpy as np

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import close_loop
from dmpc_ros.simulation.network import Network

STEPS = 14
CENTRE = 10.0  # on both axes; away from the origin, where a missing robot's zeros would lie


def scenario_data(seed):
    rng = random.Random(seed)
    count, places = rng.choice([2, 3, 3, 4, 5]), []
    while len(places) < count:
        angle, far = rng.uniform(0, math.tau), rng.uniform(0.3, 1.1)
        place = CENTRE + far * math.cos(angle), CENTRE + far * math.sin(angle)
        if all(math.dist(place, other) > 0.62 for other in places):
            places.append(place)
    goals = [tuple(3 * CENTRE - 2 * each + rng.uniform(-0.3, 0.3) for each in p) for p in places]
    data = layouts.layout(places, goals, "differential", STEPS) | {"horizon": 4}
    names, events, margin = list(data["agents"]), [], rng.choice([0, 0, 0.02])
    for agent in data["agents"].values():
        agent["initial"]["heading"] += rng.uniform(-1, 1)
        agent["limits"] = {"speed": [-0.5, rng.uniform(1, 2.5)], "turn_rate": rng.uniform(2, 8)}
        rates = {"speed": rng.choice([0.3, 0.5, 1.0]), "turn_rate": rng.choice([1, 3, 20])}
        agent |= {"drive": rng.choice(layouts.DRIVES), "radius": rng.uniform(0.15, 0.3)}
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
    return data | {"solver": {"max_rounds": rng.choice([2, 3, 5])}}


class FloorChaos(Network):
    """Loses, delays and repeats messages, restarts robots between them, and spoils readings."""

    def __init__(self, scenario):
        self.rng = rng = random.Random(scenario.simulation.seed + 1)
        self.loss = rng.choice([0.0, 0.1, 0.3, 0.6])
        self.delay = scenario.period * rng.choice([0.0, 0.05, 0.3, 2.0])
        self.restart = rng.choice([0.0, 0.0, 0.01])
        self.advice = rng.choice(["all", "lines", "lines", "none", "none"])
        self.ages = {name: rng.choice([0, 0, 1, 2]) for name in scenario.agents}
        self.poses = []
        super().__init__(Fleet(scenario))

    def start(self, name):
        super().start(name)
        agent, margin = self.agents[name], self.fleet.scenario.agents[name].model.robot.margin
        if self.advice != "all":
            agent._advice.gaps.update = lambda *_: None
            agent._others.stationary = lambda *_: np.zeros((0, 3))
            agent._others.silent = list
        if self.advice == "none":
            agent._mover._halfway_lines = lambda: (np.zeros(0, int),) * 3
        begin = agent.begin

        def begin_late(step, now, deadline, measured, applied):
            age = min(self.ages[name], step)
            error = [self.rng.uniform(-0.7, 0.7) * margin for _ in "xy"]
            pose = self.poses[step - age][name] + [*error, 0]
            pose = None if self.rng.random() < 0.05 else pose
            return begin(step, now, deadline, pose, applied, np.full(3, age))

        agent.begin = begin_late

    def run_step(self, step, measured, applied):
        self.poses.append(measured)
        self.applied = applied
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


def least_gap(seed):
    """Return the least gap between two discs in one schedule of faults, between steps too."""
    data = scenario_data(seed)
    snapshots = close_loop(FloorChaos(parse_scenario(data)))
    return layouts.judge(data, snapshots, until_arrival=False).least_gap
