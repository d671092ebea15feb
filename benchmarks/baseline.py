"""This source beside that of the first release: cost, processor time, and rounds under noise."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from benchmarks.cost import seeded_fleets
from benchmarks.page import ROOT, Row, Table, percent
from benchmarks.processes import CannotRunError, apart, in_pool, started
from benchmarks.scenarios import Data, district, refilling, shipped, summary_of
from benchmarks.settled import LAST, at_rest, noisy
from dmpc_ros.scenario.load import parse_scenario

COMMIT = "45bc98d"
SECONDS = 15  # for which each fleet is run again and again


def measure() -> list[Table]:
    """Return the tables."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        archive = subprocess.run(
            ["git", "archive", COMMIT], cwd=ROOT, capture_output=True, check=False
        )
        if archive.returncode:
            raise CannotRunError(f"this clone lacks commit {COMMIT}")
        subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
        return [
            Table(("Measure", COMMIT, "Now"), [*_costs(folder), _noise(folder)]),
            Table(
                ("Processor time", f"A round, {COMMIT}", "Now", "Ratio", "Whole run"),
                _times(folder),
            ),
        ]


def _both(folder: Path, task: str, fleets: list[Data], pin: tuple[object, ...] = ()) -> list[Any]:
    """Return what each source makes of a task. The two run at the same time."""
    job = folder / "job.json"
    job.write_text(json.dumps(fleets), encoding="utf-8")
    command = [*pin, sys.executable, ROOT / "benchmarks" / "baseline_worker.py", task, job, SECONDS]
    with ExitStack() as stack:
        children = [stack.enter_context(started([*command, each], 1800)) for each in (folder, ROOT)]
        return [json.loads(child.finish().splitlines()[-1]) for child in children]


def _costs(folder: Path) -> list[Row]:
    fleets = [data for _, data in seeded_fleets()]
    auto = [data["network"] == "auto" for data in fleets]
    central = in_pool(_central, [(data,) for data in fleets], 900, len(os.sched_getaffinity(0)))
    jobs = [
        data  # the release has no `auto`, so the links are written out
        | {"network": [[link.a, link.b] for link in parse_scenario(data).links]}
        | {"solver": {"max_rounds": 10 if short else 20}}
        for data, short in zip(fleets, auto, strict=True)
    ]
    sides = _both(folder, "cost", jobs)
    return [
        (
            f"Worst cost above central, {auto.count(wanted)} fleets {words}",
            *(
                percent(
                    max(
                        a / b - 1
                        for a, b, k in zip(side, central, auto, strict=True)
                        if k == wanted
                    )
                )
                for side in sides
            ),
        )
        for wanted, words in ((False, "on named graphs, 20 rounds"), (True, "on `auto`, 10 rounds"))
    ]


def _central(data: Data) -> float:
    return summary_of(data, method="central").cost


def _noise(folder: Path) -> Row:
    sides = _both(folder, "rounds", [noisy(apart(at_rest), 0.002)])
    means = (sum(rounds[-LAST:]) / LAST for (rounds,) in sides)
    return ("Rounds a step, under a binding limit and noise", *(f"{mean:.1f}" for mean in means))


def _times(folder: Path) -> list[Row]:
    fleets = {
        "Refilling tanks": refilling(48, 2),
        "30 houses on a mesh, 20 rounds": district(30) | {"solver": {"max_rounds": 20}},
        **{f"`{name}`": shipped(name) for name in ("fleet_16", "robots", "tanks_contended")},
    }
    # On one core the two take turns, so whatever else slows the machine slows both alike.
    old, new = _both(
        folder, "time", [*fleets.values()], ("taskset", "-c", min(os.sched_getaffinity(0)))
    )
    return [
        (
            title,
            f"{1e6 * a[0]:.0f} µs",
            f"{1e6 * b[0]:.0f} µs",
            f"{b[0] / a[0]:.2f}",
            f"{b[1] / a[1]:.2f}",
        )
        for title, a, b in zip(fleets, old, new, strict=True)
    ]
