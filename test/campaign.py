"""The long fault campaign: `python test/campaign.py COUNT [fixed] [changing] [open] [floor]`."""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product

import chaos
import chaos_floor
import chaos_limits
import chaos_open
import numpy as np

LIMITS = {"fixed": chaos.run, "changing": chaos_limits.run, "open": chaos_open.run}


def _excesses(job):
    limit, seed, method = job
    return LIMITS[limit](seed, method)[:2]


def floor_campaign(count):
    """Run `count` seeds, and return whether no robot touched another, or a wall."""
    with ProcessPoolExecutor() as pool:
        gaps = np.array(list(pool.map(chaos_floor.least_gaps, range(count), chunksize=50)))
    touched = np.flatnonzero(~(gaps >= 0).all(axis=1))
    close, least = (gaps < 0.05).sum(axis=0), gaps.min(axis=0)
    print(
        f"floor: {count} schedules, {close[0]} came within 5 cm of a robot and {close[1]} of a"
        f" wall; least gaps {least[0]:.1e} m and {least[1]:.1e} m;"
        f" seeds with a contact: {touched.tolist() or 'none'}",
        flush=True,
    )
    return not len(touched)


def campaign(count, limits):
    """Run `count` seeds under each method, and return whether all kept the limits."""
    kept = "floor" not in limits or floor_campaign(count)
    for limit, method in product([each for each in limits if each != "floor"], ("pdgd", "admm")):
        with ProcessPoolExecutor() as pool:
            jobs = [(limit, seed, method) for seed in range(count)]
            results = np.array(list(pool.map(_excesses, jobs, chunksize=50)))
        broken = np.flatnonzero(~(results.max(axis=1) <= 1e-6))
        print(
            f"{limit}, {method}: {count} schedules,"
            f" {(results[:, 1] > -1e-3).sum()} reached a limit;"
            f" most over it: shares {results[:, 0].max():.1e}, inputs {results[:, 1].max():.1e};"
            f" seeds that broke it: {broken.tolist() or 'none'}",
            flush=True,
        )
        kept = kept and not len(broken)
    return kept


if __name__ == "__main__":
    sys.exit(0 if campaign(int(sys.argv[1]), sys.argv[2:] or [*LIMITS, "floor"]) else 1)
