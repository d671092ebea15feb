"""Seeded fleets that switch or make room, as scenario mappings. Units are kW, kWh, °C and A.

Two keys are for the judge, and the package ignores them. `x-features` names what was drawn.
`x-worth` gives the worth of each unit left in a store, so that ending empty gains nothing: it is
the mean tariff over the horizon that follows the run.
"""

import numpy as np
from switching_plants import Site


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


def _draw(rng, choices):
    return choices[rng.integers(len(choices))]


KINDS = {"onoff": onoff}


def draw(seed, kind="onoff"):
    """Return the scenario of a seed."""
    return KINDS[kind](np.random.default_rng([seed, 1 + list(KINDS).index(kind)]))
