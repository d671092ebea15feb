"""Fleets that switch or make room, against HiGHS: `python test/campaign_switching.py FIRST COUNT`.

A run's excess is over the sum of the agents' absolute scores under the reference. That is the
reference's score, unless some plants earn money.
"""

import argparse
import hashlib
import json
import os
import pickle
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import switching_judge as judge
from any_switching import KINDS, draw
from natural_program import NoOptimumError

METHODS = ("pdgd", "admm", "central")
TARGETS = {"onoff": (0.02, 0.05), "houses": (0.01, 0.01)}  # for the median and the worst
KEPT = 1e-5  # kW, kWh, K or A: the most by which a limit or a level may be missed


class Result(NamedTuple):
    """One fleet under one method."""

    above: float = np.inf
    verdict: judge.Verdict | None = None
    seconds: float = np.nan  # of processor time
    error: str = ""

    @property
    def faults(self):
        """What the run broke, in words."""
        if self.verdict is None:
            return [self.error]
        figures = {key: getattr(self.verdict, key) for key in ("shared", "own", "off_level")}
        return [f"{key.upper()} {value:.2g}" for key, value in figures.items() if not value <= KEPT]

    def __str__(self):
        if self.verdict is None:
            return self.error
        cut = [f"{self.verdict.cut_short} cut short"] * bool(self.verdict.cut_short)
        figures = f"{self.verdict.score:.2f} {self.above:+.2%} in {self.seconds:.0f} s"
        return ", ".join([figures, *cut, *self.faults])


def cached(function, data, cache=None):
    """Return `function(data)`, from the folder `cache` if it is there.

    The key covers the scenario without its `x-` keys, and `judge.VERSION`.
    """
    if cache is None:
        return function(data)
    scenario = {key: value for key, value in data.items() if not key.startswith("x-")}
    key = hashlib.sha256(json.dumps([scenario, judge.VERSION]).encode()).hexdigest()[:32]
    path = Path(cache, f"{function.__name__}_{key}.pickle")
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_bytes(pickle.dumps(function(data)))
        draft.replace(path)
    return pickle.loads(path.read_bytes())


def trial(data, best, method, **options):
    """Run a scenario under one of `METHODS`, and return its `Result` beside the verdict `best`."""
    from dmpc_ros.api import simulate

    start = time.process_time()
    try:
        run = simulate(data, method=method, **options)
    except Exception as error:  # noqa: BLE001 - whatever the package raises fails this seed alone
        return Result(error=f"{type(error).__name__}: {error}")
    seconds, verdict = time.process_time() - start, judge.verdict(data, run.columns)
    return Result(verdict.above(best), verdict, seconds)


def _trials(seed, kind, methods, cache, **options):
    """Print one seed's line, and return its results by method."""
    data, start, results = draw(seed, kind), time.process_time(), {}
    try:
        reference = cached(judge.reference, data, cache)
    except NoOptimumError as error:
        print(f"{kind} {seed} is left out, since HiGHS could not judge it: {error}", flush=True)
        return {}
    seconds, best = time.process_time() - start, judge.verdict(data, reference.columns)
    words = [
        f"{kind} {seed}: {len(data['agents'])} plants, N {data['horizon']}",
        ", ".join(data["x-features"]),
        f"reference {best.score:.2f} of {best.scale:.2f} in {seconds:.0f} s",
        f"gap mean {reference.gaps.mean():.1%} most {reference.gaps.max():.1%}",
        *Result(0.0, best).faults,
    ]
    if kind == "onoff":
        rule = judge.verdict(data, cached(judge.coldest_first, data, cache))
        results["rule"] = Result(rule.above(best), rule)
        words.append(f"rule {rule.above(best):+.1%}")
    for method in methods:
        results[method] = trial(data, best, method, **options)
        words.append(f"{method} {results[method]}")
    print(" | ".join(words), flush=True)
    return results


def report(name, results, target=None):
    """Print the median and the worst of one method, and return whether it met its target."""
    above = [result.above for result in results]
    median, worst, faulty = np.median(above), np.max(above), sum(bool(r.faults) for r in results)
    cut, switches = (
        sum(getattr(r.verdict, key) for r in results if r.verdict)
        for key in ("cut_short", "switches")
    )
    met = not faulty and (target is None or (median <= target[0] and worst <= target[1]))
    aim = f"; {'met' if met else 'MISSED'} {target[0]:.0%} and {target[1]:.0%}" if target else ""
    print(
        f"{name}: median {median:+.2%}, worst {worst:+.2%}{aim}; {faulty} of {len(results)} runs"
        f" broke a limit or a level, or failed; {cut} of {switches} switches came too soon"
    )
    return met


def main(arguments=None):
    """Run the campaign, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, help="the first seed")
    parser.add_argument("count", type=int, help="how many seeds")
    parser.add_argument("--kind", choices=KINDS, default="onoff")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=["pdgd"])
    parser.add_argument("--loss", type=float, help="the part of all messages that is dropped")
    parser.add_argument("--max-rounds", type=int, help="in place of the package's default")
    parser.add_argument("--cache", metavar="DIR", help="keep the references in this folder")
    parser.add_argument("--jobs", type=int, help="processes; one for each core by default")
    parser.add_argument("--references-only", action="store_true", help="do not run the package")
    args = parser.parse_args(arguments)
    methods = [] if args.references_only else args.methods
    options = {key: getattr(args, key) for key in ("kind", "cache", "loss", "max_rounds")}
    job, seeds = partial(_trials, methods=methods, **options), args.first + np.arange(args.count)
    with ProcessPoolExecutor(args.jobs) as pool:
        results = [*filter(None, (map if args.jobs == 1 else pool.map)(job, seeds.tolist()))]
    if not results:
        return 1
    if "rule" in results[0]:
        report("rule", [each["rule"] for each in results])
    met = [report(m, [each[m] for each in results], TARGETS.get(args.kind)) for m in methods]
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
