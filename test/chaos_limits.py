"""The fault campaign under a limit that changes: by a schedule, or live.

Live updates reach each agent late, twice, out of order or never. What each agent may believe
is worked out here from what was handed to it, without the product's signals.
"""

import random

import fleets
import numpy as np
from chaos import FAULTY_STEPS, Chaos, Outcome, scenario_data

from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.simulation.loop import close_loop

KINDS = ["tanks", "targets", "chargers", "buildings", "priced"]


def priced(seed, size, shape):
    """Batteries with a linear cost, one of which charges slowly without commands."""
    data = fleets.priced(seed, size, shape)
    [*data["agents"].values()][-1]["fail_safe"] = {"power": 1.5}
    return data


class Bounds:
    """The values of one limit: a schedule, or else updates made at random steps."""

    def __init__(self, seed, usual, period, live):
        rng = random.Random(seed + 2)

        def values(count):
            return [usual * rng.choice([0, 0.1, 0.5, 0.7, 1, 1, 1.5]) for _ in range(count)]

        self.signal = {"values": values(1 if live else FAULTY_STEPS + 6)}
        self.timeout, self.updates = np.inf, {}
        if live:
            self.timeout = rng.randint(1, 4)
            self.signal |= {"timeout": self.timeout * period, "fallback": 0.4 * usual}
            steps = [step for step in range(FAULTY_STEPS) if rng.random() < 0.6]
            self.updates = {step: values(rng.randint(1, 4)) for step in steps}

    def believed(self, made, step, stages):
        """Return the bounds ahead, for an agent whose newest update was made at step `made`."""
        first, values = (0, self.signal["values"]) if made is None else (made, self.updates[made])
        if step - first >= self.timeout:
            return np.full(stages, self.signal["fallback"])
        return np.array([values[min(step + s - first, len(values) - 1)] for s in range(stages)])


class MovingChaos(Chaos):
    """Judges shares and inputs against the largest bound that a running agent believes."""

    def __init__(self, scenario, bounds):
        self.source, self.newest, self.on_the_way = bounds, {}, []
        self.allowed = {}  # by step, in headrooms
        super().__init__(scenario)
        self.lost = self.rng.choice([0.0, 0.3, 0.7])

    def start(self, name):
        super().start(name)
        self.newest[name] = None
        past = [made for made in self.source.updates if made <= self.step]
        if past and self.rng.random() < 0.5:  # a replay, of any age
            self.hand(name, self.rng.choice(past))

    def hand(self, name, made):
        time = made * self.fleet.scenario.period
        update = Forecast("bound", self.source.updates[made], start=time, stamp=time)
        self.agents[name].forecast(update, self.step)
        self.newest[name] = max(made, self.newest[name] or 0)

    def run_step(self, step, measured, applied):
        self.step, rng = step, self.rng
        for name in self.fleet.scenario.agents if step in self.source.updates else ():
            lates = [rng.choice([0, 0, 0, 1, 2, 4]) for _ in range(2) if rng.random() >= self.lost]
            self.on_the_way += [(step + late, name, step) for late in lates]
        rng.shuffle(self.on_the_way)
        for due, name, made in self.on_the_way:
            if due == step and name in self.agents:
                self.hand(name, made)
        return super().run_step(step, measured, applied)

    def begin(self, name, now, measured, applied):
        self.note_belief(name)
        super().begin(name, now, measured, applied)

    def note_belief(self, name):
        (row,), stages = self.fleet.rows, self.fleet.scenario.horizon
        believed = self.source.believed(self.newest[name], self.step, stages)
        believed = (believed - row.bound + row.headroom) / row.scale
        floor = sum(floors[0] for floors in self.floors.values())
        largest = np.maximum(self.allowed.get(self.step, floor), believed)
        self.allowed[self.step], self.bounds = largest, largest[:, None]

    def audit(self):
        if self.step in self.allowed:
            super().audit()


def run(seed, method):
    """Return the outcome of one schedule of faults. Two seeds in three have a live limit."""
    kinds = {name: fleets.KINDS.get(name, priced) for name in KINDS}
    data = scenario_data(seed, method, kinds=kinds)
    ((name, limit),) = data["shared_limits"].items()
    bounds = Bounds(seed, limit["max"], data["period"], live=seed % 3 > 0)
    data |= {"signals": {"bound": bounds.signal}, "shared_limits": {name: {"max": "bound"}}}
    network = MovingChaos(parse_scenario(data), bounds)
    snapshots, (row,), used = list(close_loop(network)), network.fleet.rows, -np.inf
    for snapshot in snapshots:
        if snapshot.step in network.allowed:  # or else every agent was down
            total = sum(inputs[0] for inputs in snapshot.inputs.values())
            total = (total - row.bound + row.headroom) / row.scale
            used = max(used, total - network.allowed[snapshot.step][0])
    return Outcome(network.over_shared, used, snapshots)
