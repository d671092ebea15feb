"""How fast `tanks_contended` can run on ROS and still do as well as at 2 Hz."""

from __future__ import annotations

from benchmarks.on_ros import Run, require_ros, run_fleet
from benchmarks.page import Row, Table, figures, percent
from benchmarks.processes import apart
from benchmarks.scenarios import CYCLE, refilling, shipped, summary_of

SLOW = 2  # Hz
FAST, STARTS = 50, 10  # Hz, and how often the shipped run is made at that rate
RATES = (20, 35, 50, 65, 80, 100, 125, 150, 200)  # tried in turn until one fails
SLOW_STEPS, FAST_STEPS = 3 * CYCLE, 50 * CYCLE
ON_TIME, COST = 0.99, 0.01  # a rate holds with this part of its steps in time, this near in cost


def measure() -> list[Table]:
    """Return the tables."""
    require_ros()
    slow = run_fleet(refilling(SLOW_STEPS, SLOW))
    # The slow run is too short to compare as it is, so its cost is scaled up by simulation.
    expected = slow.cost * apart(_cost_ratio, FAST_STEPS, SLOW_STEPS)
    rows = [_row(SLOW, slow, 0.0)]
    highest = [("Refilling: highest rate that holds", f"under {RATES[0]} Hz")]
    for rate in RATES:
        run = run_fleet(refilling(FAST_STEPS, rate))
        above = run.cost / expected - 1
        rows.append(_row(rate, run, above))
        if _steps_on_time(run) < ON_TIME or abs(above) > COST:
            break
        highest = [
            ("Refilling: highest rate that holds", f"{rate} Hz"),
            ("Deadlines met at that rate", f"{_steps_on_time(run):.1%}"),
            (f"Cost above that at {SLOW} Hz", percent(above)),
        ]
    header = ("Rate", "Steps", "At the limit", "Deadlines met", "Mean rounds", "Cost")
    return [figures(*_as_shipped(), *highest), Table(header, rows, sweep=True)]


def _as_shipped() -> list[tuple[str, str]]:
    def at(rate: int) -> Run:
        data = shipped("tanks_contended")
        data["simulation"]["speed"] = rate * data["period"]
        return run_fleet(data)

    slow, runs = at(SLOW), [at(FAST) for _ in range(STARTS)]
    met = sum(map(_steps_on_time, runs)) / STARTS
    worst = max((run.cost / slow.cost - 1 for run in runs), key=abs)
    return [
        (f"As shipped at {FAST} Hz, {STARTS} starts: deadlines met", f"{met:.1%}"),
        ("In the worst of them", f"{min(map(_steps_on_time, runs)):.1%}"),
        (f"Cost above that at {SLOW} Hz, worst", percent(worst)),
    ]


def _cost_ratio(steps: int, fewer: int) -> float:
    return summary_of(refilling(steps, SLOW)).cost / summary_of(refilling(fewer, SLOW)).cost


def _steps_on_time(run: Run) -> float:
    """Return the part of the steps in which every agent's command came in time."""
    return float(run.on_time.all(axis=1).mean())


def _row(rate: int, run: Run, above: float) -> Row:
    total, bound = run.columns["total_inflow"], run.columns["total_inflow.max"]
    return (
        f"{rate} Hz",
        len(total),
        f"{(total > 0.99 * bound).mean():.0%}",
        f"{_steps_on_time(run):.1%}",
        f"{run.by_agent('rounds').mean():.1f}",
        percent(above),
    )
