"""The long fault campaigns: `python test/campaign.py COUNT [NAME ...] [--first SEED] [--jobs N]`.

The names are `fixed`, `changing`, `open`, `switching` and `floor`. Without any, all are run.
"""

import argparse
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import chaos
import chaos_floor
import chaos_limits
import chaos_open
import chaos_switching
import numpy as np

LIMITS = {"fixed": chaos.run, "changing": chaos_limits.run, "open": chaos_open.run}


def _mapped(function, seeds, jobs):
    with ProcessPoolExecutor(jobs) as pool:
        return list(pool.map(function, seeds, chunksize=25))


def _excesses(limit, method, seed):
    return LIMITS[limit](seed, method)[:2]


def _switching(seed):
    """Return a schedule's outcome, or None if it raised. Print at once what went wrong."""
    try:
        outcome = chaos_switching.run(seed)
    except Exception:  # noqa: BLE001
        print(f"switching, seed {seed}: {traceback.format_exc()}", flush=True)
        return None
    if not outcome.kept:
        print(f"switching, seed {seed}: {outcome}", flush=True)
    return outcome


def floor_campaign(seeds, jobs):
    """Return whether no robot touched another, or a wall."""
    gaps = np.array(_mapped(chaos_floor.least_gaps, seeds, jobs))
    touched = [seeds[i] for i in np.flatnonzero(~(gaps >= 0).all(axis=1))]
    close, least = (gaps < 0.05).sum(axis=0), gaps.min(axis=0)
    print(
        f"floor: {len(seeds)} schedules, {close[0]} came within 5 cm of a robot and {close[1]} of a"
        f" wall; least gaps {least[0]:.1e} m and {least[1]:.1e} m;"
        f" seeds with a contact: {touched or 'none'}",
        flush=True,
    )
    return not touched


def limit_campaign(limit, seeds, jobs):
    """Run the seeds under each method, and return whether all kept the limits."""
    kept = True
    for method in ("pdgd", "admm"):
        results = np.array(_mapped(partial(_excesses, limit, method), seeds, jobs))
        broken = [seeds[i] for i in np.flatnonzero(~(results.max(axis=1) <= 1e-6))]
        print(
            f"{limit}, {method}: {len(seeds)} schedules,"
            f" {(results[:, 1] > -1e-3).sum()} reached a limit;"
            f" most over it: shares {results[:, 0].max():.1e}, inputs {results[:, 1].max():.1e};"
            f" seeds that broke it: {broken or 'none'}",
            flush=True,
        )
        kept = kept and not broken
    return kept


def switching_campaign(seeds, jobs):
    """Run each seed under one method, and return whether all kept the promise."""
    outcomes = dict(zip(seeds, _mapped(_switching, seeds, jobs), strict=True))
    broken = [seed for seed, each in outcomes.items() if each is None or not each.kept]
    if ran := [each for each in outcomes.values() if each is not None]:
        shares, inputs, interim = np.max([each[:3] for each in ran], axis=0)
        pooled, made_room, lapsed, swung = np.sum([each[4:] for each in ran], axis=0)
        print(
            f"switching: {len(seeds)} schedules; a plant switched on above its base share in"
            f" {pooled}, and room was made and used in {made_room}; a death or a restart passed a"
            f" limit as offsets allows in {lapsed}, and a changeover with no level in both shares"
            f" in {swung}; most over it otherwise: shares {shares:.1e}, inputs {inputs:.1e},"
            f" interim {interim:.1e}"
        )
    print(f"switching: seeds that raised or broke the promise: {broken or 'none'}", flush=True)
    return not broken


CAMPAIGNS = {limit: partial(limit_campaign, limit) for limit in LIMITS}
CAMPAIGNS |= {"switching": switching_campaign, "floor": floor_campaign}


def main():
    """Run the campaigns that the command line names, and return whether all passed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, help="how many seeds")
    parser.add_argument("names", nargs="*", metavar="name")
    parser.add_argument("--first", type=int, default=0, help="the first seed (default: 0)")
    parser.add_argument("--jobs", type=int, help="processes (default: one for each core)")
    options = parser.parse_intermixed_args()
    if unknown := [name for name in options.names if name not in CAMPAIGNS]:
        parser.error(f"no campaign is named {unknown[0]!r}; choose from {', '.join(CAMPAIGNS)}")
    seeds = range(options.first, options.first + options.count)
    passed = [CAMPAIGNS[name](seeds, options.jobs) for name in options.names or CAMPAIGNS]
    return all(passed)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
