"""Seeded random fleets of unlike kinds, as the dictionaries that a scenario file would give.

In each, equal shares of a limit fall short for part of the run.
"""

import random

import numpy as np
import yaml

from dmpc_ros.scenario.shipped import find_scenario


def network(shape, names, rng):
    """Return a named topology, or for "mesh" a ring with random chords."""
    if shape != "mesh":
        return shape
    order = [names[i] for i in rng.permutation(len(names))]
    links = {frozenset(pair) for pair in zip(order, order[1:] + order[:1], strict=True)}
    for _ in names:
        links.add(frozenset(names[i] for i in rng.choice(len(names), 2, replace=False)))
    return sorted(sorted(link) for link in links)


def _fleet(agents, limits, shape, rng, *, period, horizon, steps):
    for agent in agents.values():
        agent["model"] = "plant"
    first = next(iter(agents.values()))
    model = {k: v for k, v in first.items() if k not in ("model", "initial", "setpoint")}
    return {
        "version": 1,
        "period": period,
        "horizon": horizon,
        "terminal_set": False,
        "models": {"plant": model},
        "shared_limits": limits,
        "agents": agents,
        "network": network(shape, list(agents), rng),
        "simulation": {"steps": steps},
    }


def tanks(seed, size=6, shape="ring", setpoints=False):
    """Double tanks with unlike pumps and weights, on one supply."""
    rng = np.random.default_rng([1, seed])
    agents = {
        f"tank_{i}": {
            "time": "discrete",
            "states": ["h1", "h2"],
            "inputs": ["q"],
            "A": [[0.875, 0.125], [0.125, 0.8047]],
            "B": [[rng.uniform(0.18, 0.42)], [0.0]],
            "operating_point": {"h1": 1.0, "h2": 0.64, "q": 0.3},
            "limits": {"h1": [0.0, 2.0], "h2": [0.0, 1.28], "q": [0.0, 0.6]},
            "cost": {"Q": rng.uniform(2, 30), "R": 1},
            "uses": {"supply": {"q": 1.0}},
            "fail_safe": {"q": 0.0},
            "initial": {"h1": rng.uniform(0.45, 0.95), "h2": rng.uniform(0.15, 0.5)},
        }
        for i in range(size)
    }
    supply = size * rng.uniform(0.38, 0.48)
    if setpoints:  # the first needs more than an equal share, and the others can afford it
        for i, agent in enumerate(agents.values()):
            flow = 0.52 if i == 0 else rng.uniform(0.22, 0.32)
            agent["setpoint"] = {"h2": 0.64 + (flow - 0.3) * agent["B"][0][0] / 0.0703}
            agent["limits"] = {"h1": [0.0, 4.0], "h2": [0.0, 3.0], "q": [0.0, 0.6]}
    limits = {"supply": {"max": supply}}
    return _fleet(agents, limits, shape, rng, period=0.5, horizon=8, steps=20)


def chargers(seed, size=6, shape="ring"):
    """Batteries of unlike sizes that fill from one feeder. They rest at zero power."""
    rng = np.random.default_rng([2, seed])
    agents = {}
    for i in range(size):
        power = float(rng.choice([7.4, 11.0, 22.0]))
        agents[f"car_{i}"] = {
            "time": "continuous",
            "states": ["charge"],
            "inputs": ["power"],
            "A": [[0.0]],
            "B": [[100 / 3600 / rng.uniform(40, 90)]],
            "limits": {"charge": [0, 100], "power": [0, power]},
            "cost": {"Q": rng.uniform(0.3, 1.5), "R": 1},
            "uses": {"feeder": {"power": 1.0}},
            "fail_safe": {"power": 0.0},
            "initial": {"charge": rng.uniform(15, 65)},
            "setpoint": {"charge": rng.uniform(75, 90)},
        }
    feeder = rng.uniform(0.45, 0.7) * sum(a["limits"]["power"][1] for a in agents.values())
    limits = {"feeder": {"max": feeder}}
    return _fleet(agents, limits, shape, rng, period=900, horizon=12, steps=24)


def buildings(seed, size=6, shape="ring"):
    """Rooms and their walls, in watts and degrees. Only the air has a weight."""
    rng = np.random.default_rng([3, seed])
    agents = {}
    for i in range(size):
        scale = rng.uniform(0.5, 2.5)
        air, wall = 3e6 * scale, rng.uniform(2e7, 5e7) * scale
        inner, outer = 900 * scale, rng.uniform(150, 250) * scale
        base = 20 * outer
        agents[f"house_{i}"] = {
            "time": "continuous",
            "states": ["air", "wall"],
            "inputs": ["heat"],
            "A": [[-inner / air, inner / air], [inner / wall, -(inner + outer) / wall]],
            "B": [[1 / air], [0.0]],
            "operating_point": {"air": 21.0, "wall": 17.0, "heat": base},
            "limits": {"air": [10, 26], "heat": [0, 2.5 * base]},
            "rate_limits": {"heat": base},
            "cost": {"Q": [rng.uniform(0.5, 3), 0], "R": 0.5 / base**2},
            "uses": {"supply": {"heat": 1.0}},
            "fail_safe": {"heat": 0.0},
            "initial": {"air": rng.uniform(15, 20), "wall": rng.uniform(15, 17)},
        }
    supply = rng.uniform(1.3, 1.6) * sum(a["operating_point"]["heat"] for a in agents.values())
    limits = {"supply": {"max": supply}}
    return _fleet(agents, limits, shape, rng, period=600, horizon=10, steps=20)


def robots(seed, size=5, shape="path"):
    """Carts on one line, whose goals would close the gaps between them on the way."""
    rng = np.random.default_rng([4, seed])
    agents = {}
    shift = rng.uniform(1.5, 3.0)
    for i in range(size):
        uses = {f"gap_{i}": {"x": -1.0}} if i < size - 1 else {}
        uses |= {f"gap_{i - 1}": {"x": 1.0}} if i else {}
        top = rng.uniform(0.6, 1.5)
        agents[f"robot_{i}"] = {
            "time": "continuous",
            "states": ["x", "v"],
            "inputs": ["a"],
            "A": [[0.0, 1.0], [0.0, -rng.uniform(0.0, 0.5)]],
            "B": [[0.0], [1.0]],
            "operating_point": {"x": 1.5 * i},
            "limits": {"v": [-top, top], "a": [-2.0, 2.0]},
            "cost": {"Q": [rng.uniform(1, 6), 0.2], "R": rng.uniform(0.3, 1.5)},
            "uses": uses,
            "fail_safe": {"a": 0.0},
            "initial": {"x": 1.5 * i + rng.uniform(-0.15, 0.15)},
            "setpoint": {"x": 1.1 * i + shift},
        }
    limits = {f"gap_{i}": {"min": 1.0} for i in range(size - 1)}
    return _fleet(agents, limits, shape, rng, period=0.25, horizon=10, steps=24)


def mixed(seed, size=5, shape="ring", on_states=True):
    """Random plants, some unstable and some with two inputs, in units of any size.

    All use a two-sided limit on inputs, some a second limit, and some a limit on states.
    """
    rng = np.random.default_rng([5, seed])
    agents = {}
    for i in range(size):
        n, m = int(rng.integers(1, 4)), int(rng.integers(1, 3))
        A = np.eye(n) + 0.25 * rng.standard_normal((n, n))
        A *= rng.uniform(0.8, 1.04) / np.abs(np.linalg.eigvals(A)).max()
        B = rng.uniform(0.15, 0.4, (n, m)) * np.where(rng.random((n, m)) < 0.75, 1, -1)
        B[0, 0] = abs(B[0, 0])
        x, u = 10.0 ** rng.integers(-2, 4, n), 10.0 ** rng.integers(-2, 4, m)
        weights = rng.uniform(1, 10, n) * (np.arange(n) < 2)
        states, inputs = [f"x{k}" for k in range(n)], [f"u{k}" for k in range(m)]
        uses = {"power": {name: rng.uniform(0.5, 1.5) / u[k] for k, name in enumerate(inputs)}}
        if i % 2 == 0:
            uses["branch"] = {"u0": 1 / u[0]}
        if on_states and i % 3 != 1:
            uses["store"] = {"x0": 1 / x[0]}
        start = rng.uniform(-1.5, -0.3, n)
        agents[f"unit_{i}"] = {
            "time": "discrete",
            "states": states,
            "inputs": inputs,
            "A": (A * x[:, None] / x).tolist(),
            "B": (B * x[:, None] / u).tolist(),
            "limits": {name: [-u[k], u[k]] for k, name in enumerate(inputs)},
            "cost": {"Q": (weights / x**2).tolist(), "R": (rng.uniform(0.5, 2, m) / u**2).tolist()},
            "uses": uses,
            "initial": dict(zip(states, (start * x).tolist(), strict=True)),
        }
    limits = {
        "power": {"min": -0.3 * size, "max": rng.uniform(0.35, 0.6) * size},
        "branch": {"max": rng.uniform(0.2, 0.35) * size},
    }
    if on_states:
        limits["store"] = {"max": 0.05 * size}
    return _fleet(agents, limits, shape, rng, period=0.1, horizon=8, steps=20)


KINDS = {
    "tanks": tanks,
    "targets": lambda *args: tanks(*args, setpoints=True),
    "chargers": chargers,
    "buildings": buildings,
    "robots": robots,
    "mixed": mixed,
}


def priced(seed, size=6, shape="ring"):
    """Batteries with a linear cost."""
    data, rng = chargers(seed, size, shape), random.Random(seed)
    for agent in data["agents"].values():
        price = {"power": rng.uniform(0.1, 0.3), "charge": -rng.uniform(0.2, 1)}
        agent["cost"] = {"Q": 0, "R": 0, "price": price}
    return data


def visited(kind, seed, hosts=1, guests=20, steps=40, members=3):
    """A few members and many guests, of which each stays for 6 to 19 steps.

    Each joins `hosts` members. The limit is too tight for those who are there at the busiest.
    """
    rng, data = np.random.default_rng([6, seed]), kind(seed, members + guests, "ring")
    names, events = list(data["agents"]), []
    for i, name in enumerate(names[members:]):
        data["agents"][name]["joins"] = [names[(i + k) % members] for k in range(hosts)]
        arrival = int(rng.integers(steps - 10))
        stay = int(rng.integers(6, 20))
        events += [{"step": arrival, "join": name}, {"step": arrival + stay, "leave": name}]
    (limit,) = data["shared_limits"].values()
    limit["max"] *= 0.35
    return data | {"simulation": {"steps": steps, "events": events}}


def shipped(name):
    """Return a shipped scenario as a dictionary, for a test to change."""
    return yaml.safe_load(find_scenario(name).read_text(encoding="utf-8"))
