"""Robots in a building: calm at a busy door, and processor time on a map.

`python -m benchmarks.building MAP.yaml` prints the processor time on any map, and writes nothing.
"""

from __future__ import annotations

import argparse
import importlib
import os
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.page import ROOT, Table, figures
from benchmarks.processes import apart
from benchmarks.scenarios import FIRST_SEED, Data, shipped
from dmpc_ros.design.validation import check_design
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.simulation.loop import close_loop, simulate
from dmpc_ros.simulation.network import Network

sys.path.append(str(ROOT / "test"))  # the judge's modules import each other
FLOORS, JUDGE, LAYOUTS, WALLS = map(
    importlib.import_module, ("any_floor", "floor_judge", "layouts", "floor_walls")
)
DOORS, MAPS = 5, 3  # runs
DOOR, CROWD = 0.8, 16  # the former in metres
STEPS = 1500  # after which a run is given up

Figures = list[tuple[str, str]]


def measure() -> list[Table]:
    """Return the figures of the door, and those of the shipped warehouse's map."""
    path = ROOT / "config" / shipped("warehouse")["floor"]["map"]
    return [figures(*apart(at_the_door, limit=900), *apart(on_a_map, path, limit=900))]


def busy_door(seed: int) -> Data:
    """Return four differential robots on each side of a one-lane door, which all must cross."""
    rng = np.random.default_rng(seed)
    places = np.array([(x, y) for x in (-3, 3) for y in (-1.5, -0.5, 0.5, 1.5)])
    starts = places + rng.uniform(-0.15, 0.15, places.shape)
    data: Data = LAYOUTS.layout(starts.tolist(), (-places).tolist(), "differential", STEPS)
    sides = [(DOOR / 2, 3), (-3, -DOOR / 2)]
    walls = [{"polygon": [[-0.1, a], [0.1, a], [0.1, b], [-0.1, b]]} for a, b in sides]
    return data | {"floor": {"x": [-5, 5], "y": [-3, 3], "obstacles": walls}}


def at_the_door() -> Figures:
    """Count each robot's reversals of turn until all have arrived."""
    runs = [busy_door(FIRST_SEED + k) for k in range(DOORS)]
    verdicts = [_judged(data, simulate(parse_scenario(data))) for data in runs]
    turns = np.concatenate([each.reversals for each in verdicts])
    spread = f"{turns.min()}, {np.median(turns):.0f}, {turns.max()}"
    return [
        ("Door: runs in which all arrive", _arrivals(verdicts)),
        ("Door: a robot's reversals of turn: least, median, most", spread),
    ]


class _Timed(Network):
    """Adds up each robot's processor time in each step, with that of posting its messages."""

    def __init__(self, scenario: Scenario) -> None:
        self.seconds: dict[tuple[str, int], float] = defaultdict(float)
        super().__init__(check_design(scenario))

    def begin(self, name: str, *arguments: Any, **keys: Any) -> None:
        began = time.process_time()
        super().begin(name, *arguments, **keys)
        self.seconds[name, self._step] += time.process_time() - began

    def deliver(self, name: str, *arguments: Any, **keys: Any) -> None:
        began = time.process_time()
        super().deliver(name, *arguments, **keys)
        self.seconds[name, self._step] += time.process_time() - began


def on_a_map(path: Path) -> Figures:
    """Time the warehouse's robots between random starts and goals, until all have arrived."""
    model, verdicts, seconds = shipped("warehouse")["models"]["carrier"], [], []
    for k in range(MAPS):
        data = FLOORS.on_floor(FIRST_SEED + k, {"map": str(path.resolve())}, CROWD, model)
        data["simulation"]["steps"] = STEPS
        network = _Timed(parse_scenario(data))
        verdicts.append(_judged(data, close_loop(network)))
        seconds += [*network.seconds.values()]
    times = np.mean(seconds), np.percentile(seconds, 99), max(seconds)
    spread = ", ".join(f"{1000 * each:.1f}" for each in times) + " ms"
    return [
        (f"{CROWD} on a map: runs in which all arrive", _arrivals(verdicts)),
        (f"{CROWD} on a map: processor time for each robot and step: mean, 99%, worst", spread),
    ]


def _judged(data: Data, snapshots: Any) -> Any:
    verdict = JUDGE.judge(data, WALLS.Walls(data["floor"]), snapshots)
    if min(verdict.least_gap, verdict.least_wall_gap) < 0:
        raise RuntimeError("a robot touched another, or a wall")
    return verdict


def _arrivals(verdicts: list[Any]) -> str:
    ends = [each.times.max() for each in verdicts if each.arrived]
    median = f", in a median of {np.median(ends):.1f} s" if ends else ""
    return f"{len(ends)} of {len(verdicts)}{median}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.building", description=__doc__)
    parser.add_argument("map", type=Path, help="a trinary map's YAML file")
    os.environ.update({f"{each}_NUM_THREADS": "1" for each in ("OMP", "OPENBLAS", "MKL")})
    print(figures(*apart(on_a_map, parser.parse_args().map, limit=3600)))
