"""How fast `tanks_contended` can run on ROS and still do as well as at 2 Hz."""

from __future__ import annotations

from benchmarks.on_ros import Run, require_ros, run_fleet
from benchmarks.page import Row, Table, percent, targets
from benchmarks.processes import apart
from benchmarks.scenarios import CYCLE, refilling, summary_of

SLOW, WANTED = 2, 20  # Hz
RATES = (WANTED, 30, 40, 50, 65, 80, 100, 125, 150, 200)  # tried in turn until one fails
SLOW_STEPS, FAST_STEPS = 3 * CYCLE, 50 * CYCLE
ON_TIME, COST = 0.99, 0.002


def measure() -> list[Table]:
    """Return the tables."""
    require_ros()
    slow = run_fleet(refilling(SLOW_STEPS, SLOW))
    # The slow run is too short to compare as it is, so its cost is scaled up by simulation.
    expected = slow.cost * apart(_cost_ratio, FAST_STEPS, SLOW_STEPS)
    rows, figures, highest = [_row(SLOW, slow, 0.0)], {}, 0
    for rate in RATES:
        run = run_fleet(refilling(FAST_STEPS, rate))
        above = run.cost / expected - 1
        figures[rate] = _steps_on_time(run), above
        rows.append(_row(rate, run, above))
        if _steps_on_time(run) < ON_TIME or abs(above) > COST:
            break
        highest = rate
    met, above = figures[WANTED]
    return [
        targets(
            (f"Deadlines met at {WANTED} Hz", f"{met:.1%}", f"{ON_TIME:.0%}", met >= ON_TIME),
            (f"Cost above that at {SLOW} Hz", percent(above), f"{COST:.1%}", abs(above) <= COST),
            (
                "Highest rate that holds both",
                f"{highest} Hz" if highest else f"under {WANTED} Hz",
                f"{WANTED} Hz",
                highest >= WANTED,
            ),
        ),
        Table(("Rate", "Steps", "At the limit", "Deadlines met", "Mean rounds", "Cost"), rows),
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
