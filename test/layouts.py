"""Layouts of robots, as the dictionaries that a scenario file would give, and a judge of runs.

The judge shares no code with the package.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

RADIUS, SPEED, PERIOD = 0.25, 1.0, 0.1
ARRIVED = 0.1  # metres from the goal
DRIVES = ("omnidirectional", "differential")


def layout(starts, goals, drive, steps=400, **model):
    """Each robot faces its goal, unless its start has a heading."""
    limits = {"speed": [-0.5, SPEED], "turn_rate": [-3, 3]}
    rover = {"drive": drive, "radius": RADIUS, "limits": limits, "rate_limits": {"speed": 0.25}}
    agents = {}
    for i, ((x, y, *heading), (gx, gy)) in enumerate(zip(starts, goals, strict=True)):
        start = {"x": x, "y": y, "heading": heading[0] if heading else math.atan2(gy - y, gx - x)}
        agents[f"robot_{i}"] = {"model": "rover", "initial": start, "setpoint": {"x": gx, "y": gy}}
    return {
        "version": 1,
        "period": PERIOD,
        "horizon": 15,
        "models": {"rover": rover | model},
        "agents": agents,
        "simulation": {"steps": steps},
    }


def swap(count, drive, radius=4.0, **options):
    """Robots on a circle, exactly symmetric, each bound for the opposite side."""
    angles = [math.tau * i / count for i in range(count)]
    starts = [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]
    return layout(starts, [(-x, -y) for x, y in starts], drive, **options)


def scattered(seed, drive, count=12, side=8.0, **options):
    """Random starts, headings and goals in a square. No two starts or goals are within 0.7 m."""
    rng = np.random.default_rng([7, seed])

    def places():
        found = []
        while len(found) < count:
            place = rng.uniform(-side / 2, side / 2, 2).tolist()
            if all(math.dist(place, other) > 0.7 for other in found):
                found.append(place)
        return found

    starts = [(*place, rng.uniform(-math.pi, math.pi)) for place in places()]
    return layout(starts, places(), drive, **options)


def place_after(state, inputs, seconds, differential):
    x, y, heading = state
    if not differential:
        return x + inputs[0] * seconds, y + inputs[1] * seconds
    speed, turn = inputs
    if abs(turn) < 1e-6:
        return x + speed * seconds * math.cos(heading), y + speed * seconds * math.sin(heading)
    end = heading + turn * seconds
    return (
        x + speed / turn * (math.sin(end) - math.sin(heading)),
        y - speed / turn * (math.cos(end) - math.cos(heading)),
    )


class Verdict(NamedTuple):
    arrival: float  # seconds until all that should were at their goals; infinite if they never were
    least_gap: float  # between two discs, at five moments in each step
    tracks: np.ndarray  # moments by robots by 2


def judge(data, snapshots, among=None, until_arrival=True):
    """Follow a run. Only the robots `among` have to arrive."""
    agents, period = data["agents"], data["period"]
    keys = {name: data["models"][agent["model"]] | agent for name, agent in agents.items()}
    goals = {name: agents[name].get("setpoint") for name in (agents if among is None else among)}
    tracks, arrival = [], math.inf
    for each in snapshots:
        for part in range(5):
            moment = part * period / 5
            tracks.append(
                [
                    place_after(
                        each.states[n], each.inputs[n], moment, k["drive"] == "differential"
                    )
                    for n, k in keys.items()
                ]
            )
        far = [math.dist(each.states[n][:2], (g["x"], g["y"])) for n, g in goals.items() if g]
        if max(far, default=0) < ARRIVED and math.isinf(arrival):
            arrival = each.step * period
            if until_arrival:
                break
    tracks, radii = np.array(tracks), [each["radius"] for each in keys.values()]
    gaps = [
        np.hypot(*(tracks[:, i] - tracks[:, j]).T).min() - radii[i] - radii[j]
        for i, j in itertools.combinations(range(len(radii)), 2)
    ]
    return Verdict(arrival, float(min(gaps, default=math.inf)), tracks)


def straight_trip(data):
    """Return the seconds of the longest straight way at full speed."""
    ends = [(agent["initial"], agent["setpoint"]) for agent in data["agents"].values()]
    return max(math.dist((a["x"], a["y"]), (b["x"], b["y"])) for a, b in ends) / SPEED
