"""Each real day under the agents, beside a central MPC, the usual rules and the best possible."""

from __future__ import annotations

import os
import time
from importlib.util import find_spec
from typing import Any

from benchmarks.car_park import baselines
from benchmarks.car_park.acn import run_in_acnportal
from benchmarks.car_park.days import Day, Score, all_days, run
from benchmarks.car_park.fleet import fleet_policy
from benchmarks.page import Table, figures, percent
from benchmarks.processes import in_pool

FIRST = "caltech_2019-09-09"  # the day that ships as `car_park`
LOSS = 0.3
_RUNS: tuple[dict[str, Any], ...] = ({"method": "central"}, {}, {"loss": LOSS})
_RULES = (baselines.least_laxity, baselines.earliest_deadline, baselines.equal_shares)


def timed(day: Day, options: dict[str, Any], acnportal: bool = False) -> tuple[Score, float]:
    """Return a day's score under the fleet, and the seconds of processor time that it took."""
    began = time.process_time()
    score = (run_in_acnportal if acnportal else run)(day, fleet_policy(day, **options))
    seconds = time.process_time() - began
    print(f"{day.name} {options}: {score.total:.2f} in {seconds:.0f} s", flush=True)
    return score, seconds


def measure() -> list[Table]:
    """Return the worst figures, and each day's."""
    days = all_days()
    first = next(day for day in days if day.name.startswith(FIRST))
    others = {"`admm`": (first, {"method": "admm"}, False)}
    if find_spec("acnportal"):
        others["`pdgd` with ACN-Sim as the plant"] = (first, {}, True)
    jobs = [*others.values(), *((day, options, False) for day in days for options in _RUNS)]
    results = in_pool(timed, jobs, 7200, len(os.sched_getaffinity(0)))
    by_day = [results[i : i + len(_RUNS)] for i in range(len(others), len(jobs), len(_RUNS))]

    rows, above, beaten = [], [], 0
    for day, runs in zip(days, by_day, strict=True):
        totals = [score.total for score, _ in runs]
        rules = [run(day, rule(day)).total for rule in _RULES]
        scores = [baselines.offline_optimum(day).total, *rules, *totals]
        rows.append([day.name, day.bays, *(f"{score:.2f}" for score in scores)])
        above.append([total / totals[0] - 1 for total in totals[1:]])
        beaten += min(rules) < totals[1]
    longest = max(zip(days, by_day, strict=True), key=lambda pair: pair[1][1][1])
    header = ["Day", "Bays", "Offline", "Least laxity", "Earliest deadline", "Equal shares"]
    return [
        figures(
            (f"Above central MPC, worst of {len(days)} days", percent(max(a for a, _ in above))),
            (f"The same at {LOSS:.0%} loss", percent(max(b for _, b in above))),
            ("Most over the feeder", f"{max(score.over_kw for score, _ in results):.0e} kW"),
            ("Days on which a rule scores better than the agents", f"{beaten} of {len(days)}"),
            (f"Longest day ({longest[0].bays} bays), processor time", f"{longest[1][1][1]:.0f} s"),
            *(
                (f"{FIRST} under {name}", f"{score.total:.2f}")
                for name, (score, _) in zip(others, results, strict=False)
            ),
        ),
        Table([*header, "Central MPC", "Agents", f"{LOSS:.0%} loss"], rows),
    ]
