"""Random robots on random floors, as the dictionaries that a scenario file would give.

The walls come first. The robots are then sized to the narrowest passage that is really left.
Every start and goal is joined to every other by a way of `TIGHTEST` times the widest robot.
"""

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np
import yaml
from floor_plans import KINDS, Plan
from floor_walls import Walls, obstacle_distance, rotation
from scipy import ndimage

TIGHTEST = 1.05  # a passage's least width, over 2 × (radius + margin) of the widest robot
_APART = 0.15  # metres between the margins of two starts, or of two goals


class Style(NamedTuple):
    kind: str
    narrowest: float  # passage, in robots
    resolution: float | None  # of the map; None if the walls are obstacles
    yawed: bool  # the map's origin
    askew: bool  # the walls, on the map's grid
    ragged: bool

    def __str__(self):
        form = f"map at {100 * self.resolution:g} cm" if self.resolution else "obstacles"
        flaws = [name for name in ("yawed", "askew", "ragged") if getattr(self, name)]
        return ", ".join([self.kind, f"{self.narrowest:.2f} robots wide", form, *flaws])


def style_of(seed):
    rng = np.random.default_rng([22, seed])
    narrowest = TIGHTEST + 1.05 * max(rng.uniform(-0.3, 1), 0) ** 2
    resolution = [None, None, 0.025, 0.04, 0.05, 0.05, 0.05, 0.075, 0.1][rng.integers(9)]
    flaws = (bool(resolution and each < 0.3) for each in rng.random(3))
    return Style(list(KINDS)[seed % len(KINDS)], narrowest, resolution, *flaws)


def pose_ages(seed, names):
    """Return how many steps old each robot's poses are, which a scenario cannot say."""
    rng = np.random.default_rng([23, seed])
    most = rng.choice([0, 0, 1, 2])
    return {name: int(rng.integers(most + 1)) for name in names}


def draw(seed, folder, robots=None):
    """Return a scenario of 2 to 16 robots, or of `robots`. Its map is written to `folder`."""
    style, rng = style_of(seed), np.random.default_rng([24, seed])
    drawn = int(rng.integers(2, 17))
    count = robots or drawn
    while True:
        plan = Plan(rng, rng.uniform(0.42, 0.62), style.narrowest, 0.9 + count / 50)
        KINDS[style.kind](plan)
        floor, to_floor = _floor(rng, plan, style, Path(folder).resolve() / f"floor_{seed}")
        walls = Walls(floor)
        half_widths = [_half_width(walls, to_floor, *each) for each in plan.passages]
        reach = min(min(half_widths) / style.narrowest, 0.65 * plan.robot)
        if reach < 0.17 or len(floor.get("obstacles", ())) > 100:
            continue
        models = _models(rng, reach, min(count, rng.integers(1, 5)))
        nooks = [to_floor(np.array(each)) for each in plan.nooks]
        if agents := _agents(rng, walls, nooks, models, count):
            break
    sigma = min(each["margin"] for each in models.values()) / 3 * rng.choice([0, 0.3, 0.6, 1])
    simulation = {"steps": 1200, "seed": seed, "delay": float(rng.choice([0, 0, 0.005, 0.02]))}
    if sigma:
        simulation["noise"] = dict.fromkeys(("x", "y", "heading"), float(sigma))
    period = float(rng.choice([0.1, 0.2, 0.05], p=[0.87, 0.1, 0.03]))
    for model in models.values():
        model["rate_limits"] = {name: per * period for name, per in model["rate_limits"].items()}
    parts = {"models": models, "floor": floor, "agents": agents, "simulation": simulation}
    return {"version": 1, "period": period, "horizon": 15} | parts


def on_floor(seed, floor, count, model):
    """Return a scenario of like robots with random starts and goals, on a floor that is given."""
    rng, models = np.random.default_rng([25, seed]), {"model_0": model}
    agents = _agents(rng, Walls(floor), [], models, count, all_drive=True)
    if agents is None:
        raise ValueError(f"the floor has no room for {count} robots")
    parts = {"models": models, "floor": floor, "agents": agents, "simulation": {"seed": seed}}
    return {"version": 1, "period": 0.1, "horizon": 15} | parts


def write_map(stem, shades, resolution, origin):
    """Write shades by column and row as a PGM and a YAML file, and return the latter's path."""
    image, path = stem.with_suffix(".pgm"), stem.with_suffix(".yaml")
    image.write_bytes(b"P5\n%d %d\n255\n" % shades.shape + np.uint8(shades).T[::-1].tobytes())
    keys = {"image": image.name, "resolution": resolution, "origin": list(map(float, origin))}
    keys |= {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}
    path.write_text(yaml.safe_dump(keys))
    return str(path)


def _floor(rng, plan, style, stem):
    """Return the `floor` section, and the function that takes the plan's points onto it."""
    shift = rng.uniform(-20, 20, 2) * (rng.random() < 0.6)
    yaw, skew = rng.uniform(-math.pi, math.pi, 2) * [style.yawed, style.askew]
    corners = plan.size * [[0, 0], [1, 0], [0, 1], [1, 1]] @ rotation(skew)
    low = corners.min(axis=0) - rng.uniform(0.2, 0.4, 2) if style.resolution else np.zeros(2)

    def to_floor(points):
        return (points @ rotation(skew) - low) @ rotation(yaw) + shift

    def placed(thing):
        if "polygon" in thing:
            return {"polygon": to_floor(np.array(thing["polygon"])).tolist()}
        *centre, radius = thing["circle"]
        return {"circle": [*to_floor(np.array(centre)).tolist(), float(radius)]}

    if not style.resolution:
        x, y = np.column_stack([shift, shift + plan.size]).tolist()
        obstacles = [placed(each) for each in plan.blocks() + plan.things]
        return {"x": x, "y": y, "obstacles": obstacles}, to_floor
    shape = np.ceil((corners.max(axis=0) + 0.3 - low) / style.resolution).astype(int)
    centres = low + (np.moveaxis(np.indices(shape), 0, -1) + 0.5) * style.resolution
    centres = centres @ rotation(-skew)
    free, beside = plan.in_boxes(centres), bool(plan.things) and rng.random() < 0.15
    for thing in () if beside else plan.things:
        free &= obstacle_distance(thing, centres) > 0
    if style.ragged:
        faces = ndimage.binary_dilation(free) & ~ndimage.binary_erosion(free)
        free ^= faces & (rng.random(shape) < 0.2)
    shades = np.where(free, 254, np.where(ndimage.binary_dilation(free, iterations=2), 0, 205))
    floor = {"map": write_map(stem, shades, style.resolution, (*shift, yaw))}
    return floor | ({"obstacles": list(map(placed, plan.things))} if beside else {}), to_floor


def _half_width(walls, to_floor, start, end, width):
    """Return the least, along a passage, of the most clearance across it."""
    across = (end - start) @ rotation(math.pi / 2) * width / math.dist(start, end)
    points = np.linspace(start, end, 100)[:, None] + np.linspace(-0.3, 0.3, 61)[:, None] * across
    return float(walls.clearance(to_floor(points)).max(axis=1).min())


def _models(rng, widest, count):
    """The first is the widest. Rate limits are for each second."""
    models, exact = {}, rng.random() < 0.1
    for k in range(count):
        reach, speed = widest * (rng.uniform(0.6, 1) if k else 1), rng.uniform(0.5, 1.2)
        margin = 0.0 if exact else reach * rng.uniform(0.08, 0.22)
        model = {"drive": "omnidirectional", "radius": reach - margin, "margin": margin}
        limits, rates = {"speed": speed}, {"speed": rng.uniform(0.8, 3)}
        if rng.random() < 0.7:
            model["drive"] = "differential"
            back = -speed * rng.uniform(0.3, 1) if rng.random() < 0.7 else 0.0
            limits = {"speed": [back, speed], "turn_rate": rng.uniform(1.5, 3.5)}
            rates |= {"turn_rate": rng.uniform(3, 12)} if rng.random() < 0.6 else {}
        if rng.random() < 0.15:
            model["goal_tolerance"] = rng.uniform(0.05, 0.2)
        models[f"model_{k}"] = model | {"limits": limits, "rate_limits": rates}
    return models


def _agents(rng, walls, nooks, models, count, all_drive=False):
    """Return the `agents` section, or None if the floor has no room for them."""
    names = [f"model_{i % len(models)}" for i in range(count)]
    reaches = np.array([models[each]["radius"] + models[each]["margin"] for each in names])
    parts, _ = ndimage.label(walls.field >= TIGHTEST * reaches[0] - 1e-9, np.ones((3, 3)))
    free = parts == np.bincount(parts[parts > 0]).argmax()
    points = walls.to_floor(np.argwhere(free))
    anywhere = points[rng.integers(len(points), size=2000)]
    deep = np.vstack([np.linspace(*each, 50) for each in nooks] or [anywhere])
    deep = deep[free[_cells(walls, deep)]]
    deep = walls.to_floor(np.transpose(_cells(walls, deep))) if len(deep) else anywhere
    far = 0.4 * np.ptp(points, axis=0).max()
    idle = (rng.random(count) < rng.choice([0, 0.2])) & (np.arange(count) > 0) & (not all_drive)

    def place(*taken, away_from=None):
        for pool in (deep if rng.random() < 0.45 else anywhere, anywhere):
            for others in taken:
                gaps = np.linalg.norm(pool[:, None] - others, axis=2) - reaches[: len(others)]
                pool = pool[(gaps > reaches[len(others)] + _APART).all(axis=1)]
            if away_from is not None:
                pool = pool[np.linalg.norm(pool - away_from, axis=1) > far]
            if len(pool):
                return rng.choice(pool)
        return None

    starts, goals = np.zeros((2, count, 2))
    for i in range(count):
        start = place(starts[:i], goals[:i]) if idle[i] else place(starts[:i])
        goal = start if idle[i] or start is None else place(goals[:i], away_from=start)
        if goal is None:
            return None
        starts[i], goals[i] = start, goal
    agents, docking = {}, rng.choice([0, 0, 0.3]) * (not all_drive)
    for i, (start, goal) in enumerate(zip(starts.tolist(), goals.tolist(), strict=True)):
        initial = {"x": start[0], "y": start[1], "heading": rng.uniform(-math.pi, math.pi)}
        agents[f"robot_{i}"] = agent = {"model": names[i], "initial": initial}
        if not idle[i]:
            agent["setpoint"] = {"x": goal[0], "y": goal[1]}
        if rng.random() < docking:  # only where the others can still get round it
            rest = free.copy()
            under = np.linalg.norm(points - goal, axis=1) < reaches[i] + TIGHTEST * reaches[0]
            rest[_cells(walls, points[under])] = False
            ends = np.delete([starts, goals], i, axis=1).reshape(-1, 2)
            joined = set(ndimage.label(rest, np.ones((3, 3)))[0][_cells(walls, ends)])
            if len(joined) <= 1 and 0 not in joined:
                agent["stays"], free = True, rest
    return agents


def _cells(walls, points):
    return tuple(walls.to_lattice(points).round().astype(int).T)
