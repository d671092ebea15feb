"""Small scenarios for each kind of model, cost and signal, in the form that `natural` reads."""

import copy

import numpy as np

STEPS = 10
SIGNALS = {
    "wish": {"values": [1.0] * 4 + [1.6] * 5 + [0.8]},
    "most": {"values": [2.0] * 3 + [0.6] * 3 + [2.0]},
    "least": {"values": [0.0] * 5 + [1.2] * 3 + [0.0]},
    "weather": {"values": [5, 5, 4, 2, 1, 1, 3, 6, 7, 6, 5]},
    "tariff": {"values": [0.31, 0.22, 0.13, 0.57, 0.83, 0.64, 0.15, 0.26, 0.47, 0.38, 0.71]},
    "swing": {"values": [0.31, -0.22, -0.13, 0.57, 0.83, -0.64, 0.15, 0.26, -0.47, 0.38, 0.2]},
    "supply": {"values": [3.0] * 4 + [1.8] * 3 + [3.0]},
}
LAG = {
    "time": "discrete",
    "states": ["x", "z"],
    "inputs": ["u"],
    "A": [[0.7, 0.2], [0.0, 0.5]],
    "B": [[0.1], [0.5]],
    "limits": {"u": [0, 2]},
    "cost": {"Q": {"x": 5}, "R": {"u": 1}},
    "setpoint": {"x": 1.2},
    "initial": {"x": 0.3, "z": 0.1},
}
# y(k) = 1.3 y(k−1) − 0.45 y(k−2) + 0.1 u(k−1) + 0.05 u(k−2), in companion form.
IDENTIFIED = LAG | {
    "A": [[1.3, -0.45], [1, 0]],
    "B": [[1], [0]],
    "outputs": ["y"],
    "C": [[0.1, 0.05]],
    "cost": {"Q": {"y": 20}, "R": {"u": 1}},
    "setpoint": {"y": 1.2},
}
TWO = LAG | {
    "inputs": ["u", "v"],
    "B": [[0.3, 0.1], [-0.1, 0.5]],
    "limits": {"u": [0, 2], "v": [-1, 1.5]},
    "cost": {"Q": {"x": 5, "z": 2}, "R": {"u": 1, "v": 0.5}},
    "setpoint": {"x": 1.2, "z": 0.6},
}
WEATHER = {"disturbances": ["weather"], "E": [[0.02], [0.01]], "operating_point": {"weather": 4}}
CONTINUOUS = {"time": "continuous", "A": [[-0.2, 0.1], [0, -0.4]], "B": [[0.1], [0.4]]}
UNSTABLE = {"A": [[1.25, 0.2], [0, 0.5]], "limits": {"u": [-4, 4]}}
CART = {"A": [[1, 0.5], [0, 1]], "B": [[0.125], [0.5]], "limits": {"u": [-0.3, 0.3]}}
HEATED = LAG | {
    "setpoint": {},
    "soft_limits": {"x": {"min": "wish", "max": 1.7, "weight": 3}},
    "cost": {"price": {"u": "tariff"}},
}
STORE = HEATED | {"states": ["x"], "A": [[1]], "B": [[0.5]], "initial": {"x": 1}}
STORE |= {"limits": {"x": [0, 2], "u": [-1, 0.8]}, "soft_limits": {}}
STORE |= {"cost": {"price": {"u": "swing"}}}


def costing(plant, **keys):
    """Return a plant with further keys in its cost."""
    return plant | {"cost": plant["cost"] | keys}


PLANTS = {
    "outputs": IDENTIFIED,
    "output limit": IDENTIFIED | {"limits": {"u": [0, 2], "y": [None, 1.21]}},
    "output off C x": IDENTIFIED | {"operating_point": {"y": 0.5, "x": 0.2, "u": 0.3}},
    "continuous output": IDENTIFIED | CONTINUOUS | WEATHER | {"C": [[1, -0.3]]},
    "states beside outputs": IDENTIFIED | {"measured": ["x", "z", "y"]},
    "term on an output": costing(
        IDENTIFIED, terms=[{"type": "power", "of": "y", "weight": 30, "exponent": 4}]
    ),
    "priced output": costing(IDENTIFIED, price={"y": "swing"}, P={"y": 20}),
    "soft output": IDENTIFIED
    | {"setpoint": {}, "cost": HEATED["cost"], "soft_limits": {"y": HEATED["soft_limits"]["x"]}},
    "delay": LAG | {"delay": {"u": 3}, "limits": {"u": [0, 2], "x": [None, 1.21]}},
    "two delays": TWO | {"delay": {"v": 2}},
    "continuous delay": LAG | CONTINUOUS | {"delay": {"u": 1}, "operating_point": {"u": 0.4}},
    "unstable delay": LAG | UNSTABLE | {"delay": {"u": 2}},
    "priced delay": HEATED | {"delay": {"u": 2}},
    "rate": costing(LAG, rate={"u": 4}),
    "rate alone": costing(LAG, R={}, rate={"u": 2}),
    "rate on one input": costing(TWO, R={"u": 1}, rate={"v": 3}),
    "rate on a cart": costing(LAG | CART, R={}, rate={"u": 2}),
    "rate with P": costing(LAG, rate={"u": 4}, P={"x": 9}),
    "priced rate": costing(HEATED, rate={"u": 0.5}),
    "priced rate about an input": costing(HEATED, rate={"u": 0.5}) | {"setpoint": {"u": 1}},
    "all at once": costing(IDENTIFIED, R={}, rate={"u": 2})
    | WEATHER
    | {"delay": {"u": 2}, "setpoint": {"y": "wish"}, "rate_limits": {"u": 0.5}},
    "input above its operating point": costing(LAG, rate={"u": 1})
    | {"limits": {"u": [0.9, 1.5]}, "rate_limits": {"u": 0.3}, "delay": {"u": 1}},
    "state above its operating point": LAG | {"limits": {"u": [0, 3], "x": [0.45, 1.21]}},
    "set-point preview": LAG | {"setpoint": {"x": "wish"}},
    "moving input limit": LAG | {"limits": {"u": [0, "most"]}, "setpoint": {"x": 0.55}},
    "moving input limit, priced": HEATED | {"limits": {"u": [0, "most"]}},
    "moving state limit, priced": HEATED
    | {"limits": {"u": [0, 2], "x": ["least", None]}, "soft_limits": {}},
    "disturbance": LAG | WEATHER,
    "continuous disturbance": LAG | CONTINUOUS | WEATHER,
    "disturbance, priced": HEATED | CONTINUOUS | WEATHER,
    "unstable preview": LAG | UNSTABLE | WEATHER | {"setpoint": {"x": "wish"}},
    "cart preview": LAG | CART | {"setpoint": {"x": "wish"}, "rate_limits": {"u": 0.2}},
    "two inputs preview": TWO | {"setpoint": {"x": "wish", "z": 0.6}},
    "term with preview": costing(
        LAG | {"setpoint": {"x": "wish"}},
        terms=[{"type": "power", "of": "x", "weight": 30, "exponent": 4}],
    ),
    "price beside Q and R": costing(LAG, price={"u": "swing", "x": -0.4}),
    "price beside R": costing(HEATED, R={"u": 0.2}),
    "price beside Q": costing(LAG, R={}, price={"u": "tariff"}),
    "tiny R": costing(HEATED, R={"u": 1e-7}),
    "tiny R beside Q": costing(LAG | {"setpoint": {"x": "wish"}}, R={"u": 1e-7}),
    "price beside a term": costing(
        HEATED, terms=[{"type": "power", "of": "u", "weight": 0.1, "exponent": 4}]
    ),
    "linear": HEATED,
    "linear with rate limits": HEATED | {"rate_limits": {"u": 0.4}},
    "linear and unstable": HEATED | UNSTABLE | {"A": [[1.5, 0.2], [0, 0.5]]},
    "linear with two inputs": TWO
    | {key: HEATED[key] for key in ("setpoint", "soft_limits")}
    | {"cost": {"price": {"u": "tariff", "v": "swing"}}},
    "linear without input limits": HEATED
    | {
        "limits": {},
        "soft_limits": HEATED["soft_limits"] | {"u": {"min": 0, "max": "most", "weight": 9}},
    },
    "store": STORE,
    "priced state": costing(STORE, price={"u": "swing", "x": -0.03}),
    "soft input": LAG | {"soft_limits": {"u": {"max": "most", "weight": 2}}},
}

_USER = {"uses": {"total": {"u": 1}}, "fail_safe": {"u": 0}}
_OTHER = {"initial": {"x": 0.8, "z": 0.6}, "B": [[0.15], [0.4]]}
_QUADRATIC, _LINEAR = LAG | _USER, HEATED | _USER
_PUMP = LAG | {"uses": {"total": {"u": 1}}}
FLEETS = {
    "outputs, delay and rate": (
        {"max": 3.2},
        IDENTIFIED | _USER,
        _QUADRATIC | {"delay": {"u": 2}},
        costing(_QUADRATIC, R={}, rate={"u": 2}),
    ),
    "on outputs": ({"max": 2.0}, *[IDENTIFIED | {"uses": {"total": {"y": c}}} for c in (1, 0.8)]),
    "least input above an equal share": (
        {"max": 2.4},
        _PUMP | {"limits": {"u": [1.5, 2]}, "setpoint": {"x": 1.6}},
        _PUMP | _OTHER,
    ),
    "schedule": ({"max": "supply"}, _QUADRATIC, _QUADRATIC | _OTHER),
    "scheduled min": (
        {"min": "least"},
        *[
            each | {"setpoint": {"x": 0.3}, "fail_safe": {"u": 1}}
            for each in (_QUADRATIC, _QUADRATIC | _OTHER)
        ],
    ),
    "schedule on states": (
        {"max": "supply"},
        *[each | {"uses": {"total": {"x": 1}}} for each in (LAG, LAG | _OTHER)],
    ),
    "linear": ({"max": "supply"}, _LINEAR, _LINEAR | _OTHER),
    "mixed": ({"max": "supply"}, _LINEAR, _QUADRATIC | _OTHER),
    "linear, with delay and rate": (
        {"max": "supply"},
        _LINEAR | {"delay": {"u": 1}},
        costing(_LINEAR | _OTHER, rate={"u": 0.5}),
    ),
    "relay": ({"max": "supply"}, _LINEAR, LAG, _LINEAR | _OTHER),
}


def scenario(*plants, limit=None, steps=STEPS):
    """Return the mapping of some plants on a path, which may share the limit `total`."""
    data = {"version": 1, "period": 2, "horizon": 6, "terminal_set": False, "signals": SIGNALS}
    data |= {"models": {}, "agents": {}, "simulation": {"steps": steps}}
    for name, plant in zip("abc", plants, strict=False):
        own = {key: plant[key] for key in ("setpoint", "initial") if key in plant}
        data["models"][name] = {key: plant[key] for key in plant if key not in own}
        data["agents"][name] = {"model": name, **own}
    if limit:
        data |= {"shared_limits": {"total": limit}, "network": "path"}
    return copy.deepcopy(data)


def in_units(plant, units, money):
    """Return a plant with each variable times its unit, and the cost times `money`."""
    new, signals = copy.deepcopy(plant), {}

    def times(source, factor):
        if not isinstance(source, str):
            return source and source * factor
        name = f"{source}_{len(signals)}"
        signals[name] = {"values": [factor * value for value in SIGNALS[source]["values"]]}
        return name

    x, u, y = (
        np.array([units[k] for k in plant.get(key, [])]) for key in ("states", "inputs", "outputs")
    )
    shapes = {
        "A": np.outer(x, 1 / x),
        "B": np.outer(x, 1 / u),
        "C": np.outer(y, 1 / x),
        "E": x[:, None],
    }
    new |= {key: factor * plant[key] for key, factor in shapes.items() if key in plant}
    for key in ("setpoint", "initial", "operating_point", "rate_limits"):
        new[key] = {k: times(v, units.get(k, 1)) for k, v in plant.get(key, {}).items()}
    new["limits"] = {k: [times(v, units[k]) for v in pair] for k, pair in plant["limits"].items()}
    for k, limit in new.get("soft_limits", {}).items():
        limit |= {
            s: times(v, money / units[k] if s == "weight" else units[k]) for s, v in limit.items()
        }
    for key, weights in new["cost"].items():
        power = 1 if key == "price" else 2
        weights |= {k: times(v, money / units[k] ** power) for k, v in weights.items()}
    return new, signals
