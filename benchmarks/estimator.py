"""Noise, offset and cost on families of plants, beside plain LQR and a textbook Kalman MPC."""

from __future__ import annotations

import os
import runpy
from dataclasses import replace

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


def gaps(pattern: str, family: str, seed: int) -> tuple[float, float]:
    """Return the offset and the cost under a pattern of readings, on a plant that is 15% off."""
    ours, textbook, Trial = (_PLANTS[k] for k in ("ours", "textbook", "Trial"))
    plant, keys = _PLANTS["Plant"](family, seed, error=0.15), _PLANTS["PATTERNS"][pattern]
    if len(keys.get("every", ())) > len(plant.measured):
        return np.nan, np.nan
    steps = min(200 + 12 * plant.settling, MOST_STEPS)
    trial = Trial(steps, noise=NOISE, setpoint=1, push=0.5, **keys)
    errors, _, cost = trial.run(plant, ours(plant, sensor_timeout=_PLANTS["PATIENT"]), seed)
    told = replace(trial, held=False)
    costs = [told.run(plant, textbook(plant, NOISE, drift), seed)[2] for drift in DRIFTS]
    return abs(errors[-steps // 4 :].mean()) / NOISE, cost / np.nanmin(costs)


def _gaps_table(families: list[str]) -> Table:
    patterns = list(_PLANTS["PATTERNS"])
    jobs = [(each, family, seed) for each in patterns for family in families for seed in SEEDS[:10]]
    results = np.array(in_pool(gaps, jobs, 1800, len(os.sched_getaffinity(0))))
    rows = []
    for pattern, figures in zip(patterns, np.split(results, len(patterns)), strict=True):
        offsets, costs = figures.T
        fast = np.repeat(np.array(families) == "fast", len(figures) // len(families))
        cells = (
            f"{np.nanmedian(c):.2f}, {np.nanmax(c):.2f}"
            for c in (offsets, costs[~fast], costs[fast])
        )
        rows.append([pattern, str(np.isfinite(costs).sum()), *cells])
    return Table(("Readings", "Plants", "Offset / σ", "Cost / textbook's", "Of fast plants"), rows)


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
    return [Table((*header, "Textbook's noise / LQR's"), rows), _gaps_table(families)]
