"""The equipment of `any_switching`: a site with a tariff, to which random plants are added."""

import numpy as np

STEPS = 32
# For each kWh that panels give. Without it, curtailing would tie with using the surplus.
PREMIUM = 0.04
WATER = 4.186 / 3600  # kWh for each litre and kelvin


def listed(values):
    """Return a signal from an array."""
    return {"values": np.round(values, 4).tolist()}


class Site:
    """A scenario in the making. A method that adds a plant returns its keys, without `uses`."""

    def __init__(self, rng, period, horizon):
        self.rng, self.period, self.horizon = rng, period, int(horizon)
        self.hours, self.steps = period / 3600, np.arange(STEPS + self.horizon + 1)
        self.models, self.agents, self.worth, self.features, self.events = {}, {}, {}, [], []
        if rng.random() < 0.5:  # bands of some hours
            edges = np.cumsum(rng.integers(6, 16, len(self.steps)))
            bands = np.resize(rng.permutation([0.14, 0.24, 0.36]), len(edges))
            tariff = bands[np.searchsorted(edges, self.steps, side="right")]
        else:  # a market price, held for four steps
            block = self.steps // 4
            tariff = 0.25 + 0.09 * np.sin(block * rng.uniform(0.4, 0.9) + rng.uniform(0, 7))
            tariff += rng.normal(0, 0.015, len(block))[block]
        self.tariff, self.later = tariff, float(tariff[STEPS:].mean())
        self.signals = {"tariff": listed(tariff * self.hours)}

    def note(self, feature, value=None):
        """Record a feature, and return `value`."""
        self.features += [feature] * (feature not in self.features)
        return value

    def pick(self, *features):
        """Record one of some features, and return it."""
        feature = features[self.rng.integers(len(features))]
        return self.note(feature, feature)

    def number(self, low, high):
        """Return a random number of three decimals."""
        return round(float(self.rng.uniform(low, high)), 3)

    def add(self, kind, keys, initial, signals=None, stores=None):
        """Add a plant. `stores` has the kWh from the grid that each unit of a state holds."""
        name = f"{kind}_{len(self.agents)}"
        rest = dict.fromkeys(keys["inputs"], 0)
        self.models[name] = {"time": "continuous", "offset_free": False, "fail_safe": rest} | keys
        self.agents[name] = {"model": name, "initial": initial}
        if "setpoint" in keys:
            self.agents[name]["setpoint"] = self.models[name].pop("setpoint")
        self.agents[name] |= {"signals": signals} if signals else {}
        self.worth[name] = {state: self.later * kwh for state, kwh in (stores or {}).items()}
        return self.models[name]

    def dwell(self, keys, name):
        """Give an input a `min_run`, a `min_rest` or both, of 2 to 4 steps."""
        for key in (["min_run"], ["min_rest"], ["min_run", "min_rest"])[self.rng.integers(3)]:
            keys[key] = {name: int(self.rng.integers(2, 5))}
        self.note("dwell")

    def water_heater(self, kw, duty, hard=False):
        """Add a stirred tank at 20 °C ambient, whose draws take about `duty` of its power."""
        rng, count = self.rng, len(self.steps)
        capacity = WATER * kw * self.number(55, 85)
        draws = rng.uniform(0.5, 1.5, count) * (rng.random(count) < 0.2) + 0.02
        draws *= duty * kw * self.number(0.7, 1.3) / draws.mean()
        draws = np.minimum(draws, 15 * capacity / self.hours)
        seconds, soft = 3600 * capacity, {"min": 50, "weight": self.number(0.03, 0.1)}
        keys = {
            "states": ["water"],
            "inputs": ["heat"],
            "disturbances": ["draw"],
            "operating_point": {"water": 20},
            "A": [[-0.002 / seconds]],
            "B": [[1 / seconds]],
            "E": [[-1 / seconds]],
            "limits": {"heat": [0, kw]} | ({"water": [None, 75]} if hard else {}),
            "soft_limits": {"water": soft | ({} if hard else {"max": 75})},
            "cost": {"price": {"heat": "tariff"}},
        }
        start = {"water": self.number(50, 62)}
        return self.add("heater", keys, start, {"draw": listed(draws)}, {"water": capacity})

    def heat_pump(self, kw, duty):
        """Add a room and its heated floor, which take about `duty` of the pump's power."""
        cop, outdoor = self.number(2.5, 3.5), self.number(-4, 4)
        heat = duty * kw * cop * self.number(0.8, 1.2)
        loss, coupling = heat / (20.5 - outdoor), kw * cop / self.number(8, 12)  # kW/K
        air, floor = kw * self.number(0.5, 0.9), kw * self.number(0.6, 1.2)  # kWh/K
        A = np.array([[-loss - coupling, coupling], [coupling, -coupling]]) / [[air], [floor]]
        keys = {
            "states": ["air", "floor"],
            "inputs": ["heat"],
            "disturbances": ["outdoor"],
            "A": (A / 3600).tolist(),
            "B": [[0], [cop / floor / 3600]],
            "E": [[loss / air / 3600], [0]],
            "limits": {"heat": [0, kw]},
            "soft_limits": {"air": {"min": 20, "max": 23, "weight": self.number(0.3, 0.8)}},
            "cost": {"price": {"heat": "tariff"}},
        }
        start = self.number(19.9, 20.8)
        start = {"air": start, "floor": round(start + heat / coupling, 3)}
        weather = outdoor + 3 * np.sin(self.steps * self.hours * np.pi / 12 + self.number(0, 7))
        stores = {"air": air / cop, "floor": floor / cop}
        return self.add("pump", keys, start, {"outdoor": listed(weather)}, stores)

    def room(self, kw):
        """Add a room with a radiator, which tracks a set-point at a quadratic cost."""
        keep, outdoor, wanted = self.number(0.9, 0.97), self.number(0, 8), self.number(19, 22)
        gain = (1 - keep) * (wanted - outdoor) / (kw * self.number(0.3, 0.55))
        weight = self.number(0.03, 0.15)
        keys = {
            "time": "discrete",
            "states": ["air"],
            "inputs": ["heat"],
            "operating_point": {"air": outdoor},
            "A": [[keep]],
            "B": [[gain]],
            "limits": {"heat": [0, kw]},
            "cost": {"Q": weight, "R": self.number(0.002, 0.01), "P": 2 * weight},
            "setpoint": {"air": wanted},
        }
        self.note("quadratic")
        return self.add("room", keys, {"air": round(wanted - self.number(0, 4), 3)})

    def car(self, most, kw_each=1.0, name="power", first=None):
        """Add a car that leaves within the run, and pays 0.6 for each kWh that it then lacks."""
        first = int(self.rng.integers(0, 10)) if first is None else first
        leaves = int(self.rng.integers(first + 10, STEPS))
        there = (first <= self.steps) & (self.steps < leaves)
        signals = {
            "available": listed(most * there),
            "urgency": listed(0.004 * there + 0.6 * (self.steps == leaves)),
            "rate": listed(self.tariff * self.hours * kw_each),
        }
        keys = {
            "time": "discrete",
            "states": ["missing"],
            "inputs": [name],
            "A": [[1]],
            "B": [[-self.hours * kw_each]],
            "limits": {"missing": [0, None], name: [0, "available"]},
            "cost": {"price": {name: "rate", "missing": "urgency"}},
        }
        kwh = min(most * kw_each * self.hours * there.sum() * self.number(0.3, 0.7), 50)
        return self.add("car", keys, {"missing": round(float(kwh), 2)}, signals)

    def panels(self, kw):
        """Add panels that can be curtailed, and earn the tariff. The sun peaks within the run."""
        if "sun" not in self.signals:
            hour = (self.steps - self.rng.integers(10, 18)) * self.hours
            clouds = 1 - self.number(0, 0.5) * self.rng.random(len(hour))
            self.signals["sun"] = listed(np.cos(np.clip(hour / 6, -1, 1) * np.pi / 2) * clouds)
            self.signals["earned"] = listed(-(self.tariff + PREMIUM) * self.hours)
        keys = {
            "time": "discrete",
            "states": ["last"],
            "inputs": ["power"],
            "A": [[0]],
            "B": [[1]],
            "limits": {"power": [0, "most"]},
            "cost": {"price": {"power": "earned"}},
        }
        return self.add("panels", keys, {"last": 0}, {"most": self.signals["sun"] | {"scale": kw}})

    def battery(self, kw, lossy):
        """Add a battery: with one signed input, or with `charge`, `discharge`, losses and wear."""
        kwh, each_way = round(kw * self.number(1.5, 3), 1), 0.95 if lossy else 1
        keys = {"time": "discrete", "states": ["energy"], "inputs": ["charge"], "A": [[1]]}
        keys |= {"B": [[self.hours]], "limits": {"energy": [0, kwh], "charge": [-kw, kw]}}
        keys["cost"] = {"price": {"charge": "tariff", "energy": 0.0005}}
        signals = {}
        if lossy:
            keys["inputs"] = ["charge", "discharge"]
            keys["B"] = [[self.hours * each_way, -self.hours / each_way]]
            keys["limits"] |= {"charge": [0, kw], "discharge": [0, kw]}
            keys["cost"]["price"]["discharge"] = "sold"
            signals["sold"] = listed((self.number(0.01, 0.03) - self.tariff) * self.hours)
        start = {"energy": round(kwh * self.number(0, 0.6), 2)}
        return self.add("battery", keys, start, signals, {"energy": each_way})

    def scenario(self, limits, network="auto"):
        """Return the mapping."""
        return {
            "version": 1,
            "period": self.period,
            "horizon": self.horizon,
            "terminal_set": False,
            "signals": self.signals,
            "models": self.models,
            "shared_limits": limits,
            "agents": self.agents,
            "network": network,
            "simulation": {"steps": STEPS} | ({"events": self.events} if self.events else {}),
            "x-features": self.features,
            "x-worth": self.worth,
        }
