"""Seeded fleets that switch or make room, as scenario mappings. Units are kW, kWh, °C and A.

Two keys are for the judge, and the package ignores them. `x-features` names what was drawn.
`x-worth` gives the worth of each unit left in a store, so that ending empty gains nothing: it is
the mean tariff over the horizon that follows the run.
"""

import numpy as np
from switching_plants import STEPS, Site, listed

VOLTS = 0.23  # kW for each ampere on one phase
_SWITCHING = ["charger", "charger", "on/off heater", "on/off room", "two elements"]
_SMOOTH = ["smooth heater", "smooth room"]


def onoff(rng):
    """Return 4 to 30 water heaters and heat pumps behind a fuse of 30% to 50% of their sum."""
    site = Site(rng, 900, rng.integers(8, 17))
    count = round(np.exp(rng.uniform(np.log(4), np.log(30))))
    sizes = rng.choice(["various", "identical", "exact fit"], p=[0.6, 0.2, 0.2])
    pumps = rng.choice([0, 0.4, 1], p=[0.6, 0.25, 0.15])
    dwell, three, hard = rng.random(3) < (0.35, 0.2, 0.3)
    kw = rng.choice([2, 2.4, 3, 3.3, 3.6, 4, 4.5], count)
    kw = kw if sizes == "various" else np.full(count, kw[0])
    fuse = max(rng.uniform(0.3, 0.5) * kw.sum(), kw.max())
    if sizes == "exact fit":
        fuse = kw[0] * np.clip(round(fuse / kw[0]), np.ceil(0.3 * count), count // 2)
    usable = fuse if sizes == "various" else kw[0] * np.floor(fuse / kw[0] + 1e-9)
    duty = rng.uniform(0.6, 0.95) * usable / kw.sum()
    for size in kw.tolist():
        pump = rng.random() < pumps
        keys = site.heat_pump(size, duty) if pump else site.water_heater(size, duty, hard)
        site.note("heat pumps" if pump else "heaters")
        keys["levels"] = {"heat": [0, size]}
        if three and rng.random() < 0.6:
            keys["levels"] = site.note("three levels", {"heat": [0, size / 2, size]})
        if dwell and (pump or rng.random() < 0.5):
            site.dwell(keys, "heat")
        keys["uses"] = {"fuse": {"heat": 1}}
    if sizes != "various":
        site.note(str(sizes))
    ring = count <= 12 and rng.random() < 0.25
    network = site.note("ring", "ring") if ring else "auto"
    return site.scenario({"fuse": {"max": round(float(fuse), 2)}}, network)


def houses(rng):
    """Return one to three houses on one connection, with continuous inputs and `offsets`.

    A plant's use is what it takes from the grid. An uncontrolled load shifts the bounds.
    """
    site = Site(rng, 1800, rng.integers(8, 17))
    count, peak = rng.choice([1, 2, 3], p=[0.5, 0.3, 0.2]), 0.0
    sides = site.pick("export", "zero export", "import", "both sides", "zero export and import")
    for house in range(count):
        kw, lossy = site.number(4, 10), rng.random() < 0.5
        peak += kw
        site.panels(kw)["uses"] = {"grid": {"power": -1}}
        battery = site.battery(round(kw * site.number(0.35, 0.7), 1), lossy)
        battery["uses"] = {"grid": {"charge": 1} | ({"discharge": -1} if lossy else {})}
        if rng.random() < (0.5 if sides != "import" or house else 1):
            car = site.car(float(rng.choice([3.7, 7.4, 11])))
            site.note("car", car)["uses"] = {"grid": {"power": 1}}
        if rng.random() < (0.4 if "zero" not in sides or house else 1):
            site.note("heater", site.water_heater(3, 0.25))["uses"] = {"grid": {"heat": 1}}
    limit = {}
    if sides != "import":
        limit["min"] = 0 if "zero" in sides else -round(peak * site.number(0.2, 0.6), 1)
    if "import" in sides or sides == "both sides":
        limit["max"] = round(count * site.number(2.5, 5), 1)
    if rng.random() < 0.5:
        base = count * rng.uniform(0.2, 1.2, len(site.steps))[site.steps // 2]
        site.signals |= {f"grid_{side}": listed(bound - base) for side, bound in limit.items()}
        limit = site.note("base load", {side: f"grid_{side}" for side in limit})
    return site.scenario({"grid": limit | {"offsets": True}})


def mixed(rng):
    """Return 3 to 8 plants, of which some switch and some do not."""
    site = Site(rng, 900, rng.integers(8, 13))
    count, layout = rng.integers(3, 9), site.pick("one fuse", "three phases", "dump loads")
    if layout == "dump loads":
        return site.scenario(_dump_loads(site, count))
    names = ["l1", "l2", "l3"] if layout == "three phases" else ["fuse"]
    asked, largest = dict.fromkeys(names, 0.0), dict.fromkeys(names, 0.0)
    joins = int(rng.integers(2, 10)) if rng.random() < 0.4 else None  # the last plant, as a guest
    for i in range(count):
        # The first switches and uses every phase, and the second is continuous.
        own = names if i == 0 or rng.random() < 0.25 else [names[rng.integers(len(names))]]
        kind = rng.choice(_SWITCHING if i == 0 else _SMOOTH if i == 1 else _SWITCHING + _SMOOTH)
        first = joins if i == count - 1 else None
        keys, most = _user(site, "charger" if first else str(kind), len(own), first)
        amps = 1 if "amps" in most else round(1 / (VOLTS * len(own)), 4)
        keys["uses"] = {name: dict.fromkeys(most, amps) for name in own}
        for name in own:
            asked[name] += amps * sum(most.values())
            largest[name] = max(largest[name], amps * max(most.values()))
    if joins:
        *members, name = site.agents
        site.agents[name]["joins"] = members[: rng.integers(1, 3)]
        leaves = int(np.argmax(site.agents[name]["signals"]["urgency"]["values"])) + 1
        site.events += site.note("guest", [{"step": joins, "join": name}])
        site.events += [{"step": leaves, "leave": name}] * (leaves < STEPS)
    part = site.number(0.35, 0.55)
    limits = {k: {"max": float(np.ceil(max(part * asked[k], largest[k])))} for k in names}
    if rng.random() < 0.4:
        begin = rng.integers(6, 20)
        cut = np.where((begin <= site.steps) & (site.steps < begin + rng.integers(4, 9)), 0.6, 1)
        site.signals |= {f"{k}_max": listed(cut * limit["max"]) for k, limit in limits.items()}
        limits = site.note("scheduled", {k: {"max": f"{k}_max"} for k in names})
    return site.scenario(limits)


def _user(site, kind, phases, first):
    """Add a plant without `uses`. Return its keys, and the most of each input."""
    kw = float(site.rng.choice([2, 3, 3.6]))
    if kind == "charger":
        keys = site.car(16, VOLTS * phases, "amps", first)
        keys["levels"] = {"amps": [0, [6, 16]]}
        return site.note(kind, keys), {"amps": 16}
    keys = site.room(kw) if "room" in kind else site.water_heater(kw, site.number(0.25, 0.4))
    most = {"heat": kw}
    if kind in _SWITCHING:
        keys["levels"] = {"heat": [0, kw]}
        if site.rng.random() < 0.3:
            site.dwell(keys, "heat")
    if kind == "two elements":
        most["boost"] = 1.5
        keys |= {"inputs": list(most), "B": [keys["B"][0] * 2], "fail_safe": dict.fromkeys(most, 0)}
        keys["limits"]["boost"], keys["levels"]["boost"] = [0, 1.5], [0, 1.5]
        keys["cost"]["price"]["boost"] = "tariff"
    return site.note(kind, keys), most


def _dump_loads(site, count):
    """Add panels and on/off heaters that take their surplus, and return the export limit."""
    kw = site.rng.choice([1.5, 2, 3], count - 1).tolist()
    peak = round(sum(kw) * site.number(0.7, 1.1), 1)
    site.panels(peak)["uses"] = {"export": {"power": 1}}
    if site.rng.random() < 0.4:
        site.note("battery", site.battery(kw.pop(), False))["uses"] = {"export": {"charge": -1}}
    for size in kw:
        keys = site.water_heater(size, site.number(0.2, 0.4))
        keys |= {"levels": {"heat": [0, size]}, "uses": {"export": {"heat": -1}}}
    most = 0 if site.rng.random() < 0.3 else round(peak * site.number(0.2, 0.5), 1)
    site.note("export" if most else "zero export")
    return {"export": {"max": most, "offsets": True}}


KINDS = {"onoff": onoff, "houses": houses, "mixed": mixed}


def draw(seed, kind="onoff"):
    """Return the scenario of a seed."""
    return KINDS[kind](np.random.default_rng([seed, 1 + list(KINDS).index(kind)]))
