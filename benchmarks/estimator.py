"""Noise, offset and cost on families of plants, beside plain LQR and a textbook Kalman MPC."""

from __future__ import annotations

import os
import runpy

import numpy as np

from benchmarks.page import ROOT, Table
from benchmarks.processes import in_pool

SEEDS = range(1000, 1020)  # none of these served to choose a constant
NOISE = 0.02
DRIFTS = (0.001, 0.003, 0.01, 0.03, 0.1)  # tunings of the textbook filter
MOST_STEPS = 3000

_PLANTS = runpy.run_path(str(ROOT / "test" / "plants.py"))


def trials(family: str, seed: int) -> tuple[float, ...]:
    """Return one plant's figures, with its speed and its gain each 30% off."""
    ours, lqr, textbook, Trial = (_PLANTS[k] for k in ("ours", "plain_lqr", "textbook", "Trial"))
    plant = _PLANTS["Plant"](family, seed, error=0.3)
    steps = min(200 + 12 * plant.settling, MOST_STEPS)

    quiet = Trial(400, noise=NOISE)
    plain = quiet.run(plant, lqr(plant), seed)[1].std()
    noise = quiet.run(plant, ours(plant), seed)[1].std() / plain
    busy = Trial(steps, noise=NOISE, setpoint=1, push=0.5, jump=-0.5)
    errors, _, cost = busy.run(plant, ours(plant), seed)
    costs = [busy.run(plant, textbook(plant, NOISE, drift), seed)[2] for drift in DRIFTS]
    best = DRIFTS[int(np.nanargmin(costs))]
    theirs = quiet.run(plant, textbook(plant, NOISE, best), seed)[1].std() / plain
    offset = abs(errors[-steps // 4 :].mean()) / NOISE
    return noise, offset, cost / np.nanmin(costs), theirs


def measure() -> list[Table]:
    """Return the median and the worst of each figure, for each family."""
    families = list(_PLANTS["FAMILIES"])
    jobs = [(family, seed) for family in families for seed in SEEDS]
    results = np.array(in_pool(trials, jobs, 1800, len(os.sched_getaffinity(0))))
    rows = [
        [family.replace("_", " "), *(f"{np.median(c):.2f}, {c.max():.2f}" for c in figures.T)]
        for family, figures in zip(families, np.split(results, len(families)), strict=True)
    ]
    header = ("Plants", "Input noise / LQR's", "Offset / σ", "Cost / textbook's")
    return [Table((*header, "Textbook's noise / LQR's"), rows)]
