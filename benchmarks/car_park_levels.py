"""The car park's real days with a least current of 6 A, beside central mixed-integer MPC.

`python -m benchmarks.car_park_levels [DAY ...]` runs chosen days, and only prints its tables.
"""

from __future__ import annotations

import argparse
import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from benchmarks.car_park.baselines import central_mpc
from benchmarks.car_park.days import LEAST_KW, Day, all_days, run
from benchmarks.car_park.mixed_integer import mixed_integer_mpc
from benchmarks.car_park.study import LOSS, timed
from benchmarks.page import Table, figures, percent
from benchmarks.processes import in_pool

_LIMIT = 7200  # seconds


def days_with_levels(words: Sequence[str] = ()) -> list[Day]:
    """Return the days whose names contain one of some words, or else all."""
    days = [day for day in all_days() if not words or any(word in day.name for word in words)]
    return [replace(day, least_kw=LEAST_KW) for day in days]


def baseline(day: Day) -> dict[str, float]:
    """Return central MPC's score with and without the least current, and its largest gap."""
    gaps: list[float] = []
    smooth, score = replace(day, least_kw=0.0), run(day, mixed_integer_mpc(day, gaps))
    return {
        "score": score.total,
        "continuous": run(smooth, central_mpc(smooth)).total,
        "gap": max(gaps, default=0.0),
        "over_kw": score.over_kw,
    }


def baselines(days: Sequence[Day], path: Path | None = None) -> list[dict[str, float]]:
    """Return each day's `baseline`. A JSON file, if given, keeps them by the day's name."""
    known = json.loads(path.read_text(encoding="utf-8")) if path and path.exists() else {}
    for day in days:
        if day.name not in known:
            known[day.name] = baseline(day)
            print(f"{day.name}: {known[day.name]}", flush=True)
            if path:
                path.write_text(json.dumps(known, indent=1), encoding="utf-8")
    return [known[day.name] for day in days]


def measure(
    words: Sequence[str] = (),
    losses: Sequence[float] = (0.0, LOSS),
    path: Path | None = None,
    workers: int | None = None,
) -> list[Table]:
    """Return the worst figures, and each day's."""
    days = days_with_levels(words)
    central = baselines(days, path)
    jobs = [(day, {"loss": loss}) for loss in losses for day in days]
    results = in_pool(timed, jobs, _LIMIT, workers or len(os.sched_getaffinity(0)))
    header = ["Day", "Bays", "Central MPC, any current", "Central MPC, from 6 A"]
    rows = [
        [day.name, day.bays, f"{each['continuous']:.2f}", f"{each['score']:.2f}"]
        for day, each in zip(days, central, strict=True)
    ]
    worst = []
    for i, loss in enumerate(losses):
        totals = [score.total for score, _ in results[i * len(days) : (i + 1) * len(days)]]
        above = [total / each["score"] - 1 for total, each in zip(totals, central, strict=True)]
        header.append(f"Agents at {loss:.0%} loss" if loss else "Agents")
        for row, total, excess in zip(rows, totals, above, strict=True):
            row.append(f"{total:.2f} ({excess:+.1%})")
        title = f"{header[-1]} above central MPC, worst of {len(days)} days"
        worst.append((title, percent(max(above))))
    over = max((score.over_kw for score, _ in results), default=0.0)
    gap = max(each["gap"] for each in central)
    tables = [
        figures(
            *worst,
            ("Most over the feeder", f"{over:.0e} kW"),
            ("Most by which a central plan may miss its optimum", f"${gap:.2f}"),
        ),
        Table(header, rows),
    ]
    return [replace(table, sweep=True) for table in tables]


def main() -> None:
    """Print the tables for chosen days."""
    parser = argparse.ArgumentParser(prog=f"python -m {__spec__.name}", description=__doc__)
    parser.add_argument("days", nargs="*", metavar="DAY", help="part of a name, such as 2019-09")
    parser.add_argument(
        "--loss", nargs="*", type=float, default=[0.0], help="one run for each; none: central only"
    )
    parser.add_argument("--baselines", type=Path, metavar="FILE", help="keep central scores here")
    parser.add_argument("--jobs", type=int, help="processes; one for each core by default")
    args = parser.parse_args()
    if not days_with_levels(args.days):
        parser.error(f"no such day; choose from {', '.join(day.name for day in all_days())}")
    print(*measure(args.days, args.loss, args.baselines, args.jobs), sep="\n\n")


if __name__ == "__main__":
    main()
