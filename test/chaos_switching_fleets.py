"""Small random fleets that switch or make room, for the faults of `chaos_switching`.

Uses are in kW. Each limit is tight, so that an equal share is often below a plant's least level.
"""

import random

import fleets
import numpy as np
from chaos_limits import Bounds

from dmpc_ros.scenario.load import parse_scenario

STEPS = 5
SITES = ("fuse", "fuse", "phases", "band", "house", "house", "balance")


def _inputs(kind, rng):
    """Return each input's levels (a lone range if it is continuous), and its kW for each unit."""
    kw = rng.choice([2, 3, 3, 4.5])
    both_ways = [[[-kw, kw]], [[-kw, kw]], [-kw, 0, kw], [[-kw, -1], 0, [1, kw]]]
    return {
        "heater": {"heat": ([0, kw], 1)},
        "charger": {"amps": ([0, [6, 16]], 0.23)},
        "stages": {"heat": ([0, kw / 2, 0.8 * kw, kw + 1], 1)},
        "boiler": {"top": ([0, kw], 1), "low": ([0, [1, 2]], 1), "pump": ([[0, 500]], 1e-3)},
        "smooth": {"heat": ([[0, kw]], 1)},
        "battery": {"charge": (rng.choice(both_ways), 1)},
        "panels": {"power": (rng.choice([[[0, 2 * kw]], [[0, 2 * kw]], [0, kw]]), -1)},
    }[kind]


def _plant(kind, rng, signals, name):
    """Return a store that its inputs fill, with a set-point or else prices that jump about."""
    inputs = _inputs(kind, rng)
    limits = {u: [np.min(each[0]), np.max(each[-1])] for u, (each, _) in inputs.items()}
    limits = {u: [float(low), float(high)] for u, (low, high) in limits.items()}
    levels = {u: each for u, (each, _) in inputs.items() if len(each) > 1}
    plant = {"time": "discrete", "states": ["x"], "inputs": list(inputs), "A": [[0.8]]}
    plant |= {"B": [[1 / high for _, high in limits.values()]], "limits": limits}
    plant |= {"fail_safe": dict.fromkeys(inputs, 0)} | ({"levels": levels} if levels else {})
    agent = {"model": name, "initial": {"x": rng.uniform(0, 1)}}
    if kind in ("battery", "panels") or rng.random() < 0.6:
        worth = {"battery": (-0.2, 0.2), "panels": (-1, -0.5)}.get(kind, (-1, 0.3))
        prices = {u: f"{name}_{u}" for u in inputs}
        for u, (_, kw) in inputs.items():
            signals[prices[u]] = {"values": [abs(kw) * rng.uniform(*worth) for _ in range(9)]}
        plant["cost"] = {"price": prices}
    else:
        weights = [0.1 / high**2 for _, high in limits.values()]
        plant["cost"] = {"Q": rng.uniform(0.3, 2), "R": weights}
        agent["setpoint"] = {"x": rng.uniform(1.5, 4)}
    if kind == "battery" or rng.random() < 0.15:
        limits["x"] = [-1, rng.uniform(2, 4)]
    for key in ("min_run", "min_rest"):
        if steps := {u: rng.randint(2, 3) for u in levels if rng.random() < 0.35}:
            plant[key] = steps
    return plant, agent, {u: kw for u, (_, kw) in inputs.items()}


def _kinds(site, rng):
    loads = rng.choices(
        ["heater", "charger", "stages", "boiler", "smooth"], [5, 3, 1, 1, 2], k=rng.randint(2, 4)
    )
    loads[0] = "heater" if loads[0] == "smooth" else loads[0]
    if site == "house":
        return ["battery", rng.choice(["panels", "panels", "heater"]), *loads[: rng.randint(0, 2)]]
    return [*loads[:3], "battery"] if site == "band" else loads


def _uses(site, i, kws, rng):
    if site == "phases":  # the first plant has all three, and so has every third of the others
        phases = "123" if not i or rng.random() < 0.3 else rng.choice("123")
        return {f"L{phase}": dict(kws) for phase in phases}
    if site == "balance":  # one phase less the other
        return {"grid": {u: kw * (-1) ** i for u, kw in kws.items()}}
    return {"grid": dict(kws)}


def _limit(site, name, models, rng):
    """Return a limit that leaves room for the fail-safes, and for a part of the rest."""
    users = [(plant, plant["uses"][name]) for plant in models.values() if name in plant["uses"]]
    resting = sum(
        kw * p.get("fail_safe", {}).get(u, 0) for p, kws in users for u, kw in kws.items()
    )
    most = sum(abs(kw) * p["limits"][u][1] for p, kws in users for u, kw in kws.items())
    if site in ("house", "balance"):
        low = min(resting, 0) - rng.choice([0, 0.5, 2])
        limit = {"min": low, "max": max(resting, 0) + rng.uniform(1, 2.5), "offsets": True}
        return limit if rng.random() < 0.7 else {"max": limit["max"], "offsets": True}
    limit = {"max": resting + rng.choice([3, 6, max(2, rng.uniform(0.3, 0.6) * (most - resting))])}
    limit |= {"min": -rng.uniform(0.5, 2)} if site == "band" else {}
    return limit | ({"offsets": True} if rng.random() < 0.1 else {})


def _events(links, guests, rng):
    events = []
    for _ in range(rng.choice([0, 0, 1, 1, 2])):
        first = rng.randrange(STEPS)
        last, (a, b) = rng.randint(first, STEPS), rng.choice(links)
        if rng.random() < 0.4:
            events += [{"step": first, "cut": [a, b]}, {"step": last, "mend": [a, b]}]
        else:
            for name in [a, b][: rng.randint(1, 2)]:
                events += [{"step": first, "crash": name}, {"step": last, "restart": name}]
    for name in guests:
        kinds = rng.choices(["join", "leave", "crash", "restart"], k=rng.randint(0, 2))
        events += [{"step": rng.randrange(STEPS), kind: name} for kind in kinds]
    return events


def scenario_data(seed, method):
    """Return a scenario as a dictionary, and the `Bounds` of its signal `bound`, used or not."""
    rng, models, agents, signals = random.Random(f"switching {seed}"), {}, {}, {}
    site, change = rng.choice(SITES), rng.choice([None, None, None, "schedule", "live"])
    kinds = _kinds(site, rng)
    visitors = rng.choices(["heater", "charger", "battery"], [2, 2, 1], k=rng.random() < 0.25)
    names = [f"{kind}_{i}" for i, kind in enumerate(kinds + visitors)]
    members, guests = names[: len(kinds)], names[len(kinds) :]
    for i, (name, kind) in enumerate(zip(names, kinds + visitors, strict=True)):
        plant, agents[name], kws = _plant(kind, rng, signals, name)
        models[name] = plant | {"uses": _uses(site, i, kws, rng)}
        chance = rng.random()
        if name in guests:  # the first member uses every limit
            agents[name]["joins"] = sorted({members[0], rng.choice(members)}, reverse=chance < 0.5)
        elif chance < 0.12 and kind in ("heater", "stages", "smooth"):
            models[name]["fail_safe"] = {"heat": plant.get("levels", {"heat": [0, 1]})["heat"][1]}
        elif chance > 0.9 and not change:
            del models[name]["fail_safe"]
    used = sorted({limit for plant in models.values() for limit in plant["uses"]})
    limits = {name: _limit(site, name, models, rng) for name in used}
    bounds = Bounds(seed, max(each["max"] for each in limits.values()), 1, live=change == "live")
    if change:
        signals["bound"] = bounds.signal
        limits = {name: limit | {"max": "bound"} for name, limit in limits.items()}
    if rng.random() < 0.15:
        level = rng.uniform(0.5, 2)
        limits["wish"] = {"min": level, "max": level, "hard": False}
        for plant in models.values():
            u = plant["inputs"][0]
            plant["uses"]["wish"] = {u: 1 / plant["limits"][u][1]}
    shape = rng.choice(["ring", "path", "star", "complete", "mesh"])
    data = {"version": 1, "period": 1, "horizon": rng.randint(2, 3), "terminal_set": False}
    data |= {"signals": signals, "models": models, "agents": agents, "shared_limits": limits}
    data["network"] = fleets.network(shape, members, np.random.default_rng(seed))
    data["solver"] = {"method": method, "max_rounds": rng.choice([2, 5, 10, 10, 14, 14, 20])}
    links = [(link.a, link.b) for link in parse_scenario(data).links]
    data["simulation"] = {"steps": STEPS, "seed": seed, "events": _events(links, guests, rng)}
    return data, bounds
