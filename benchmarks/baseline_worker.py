"""One side of `baseline`: `python baseline_worker.py TASK FLEETS.json SECONDS CHECKOUT`.

It imports the package from that checkout, whichever one is installed, and prints its results.
"""

from __future__ import annotations

import json
import sys
import time
import types
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np


def main(task: str, job: str, seconds: str, checkout: str) -> None:
    """Do the task for each fleet."""
    package = sys.modules["dmpc_ros"] = types.ModuleType("dmpc_ros")
    package.__path__ = [str(Path(checkout, "dmpc_ros"))]
    from dmpc_ros.api import simulate

    results: list[Any] = []
    for data in json.loads(Path(job).read_text(encoding="utf-8")):
        if task == "time":
            results.append(_times(data, float(seconds)))
            continue
        run = simulate(data)
        rounds = [run.columns[f"{name}.rounds"] for name in data["agents"]]
        results.append(run.cost if task == "cost" else np.mean(rounds, axis=0).tolist())
    print(json.dumps(results))


def _times(data: Any, seconds: float) -> tuple[float, float]:
    """Return the processor time of an agent's round, and of a run. The design is left out."""
    from dmpc_ros.scenario.load import parse_scenario
    from dmpc_ros.simulation.loop import simulate

    (kind,) = {m.Rounds for name, m in sys.modules.items() if name.endswith(".rounds")}
    with patch.object(kind, "sent", autospec=True, side_effect=kind.sent) as sent:
        list(simulate(parse_scenario(data)))  # a rehearsal's rounds count too
    rounds, times = sent.call_count, []
    del sent
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        steps, began = simulate(parse_scenario(data)), time.process_time()
        for _ in steps:
            pass
        times.append(time.process_time() - began)
    mean = sum(times) / len(times)
    return mean / rounds, mean


if __name__ == "__main__":
    del sys.path[0]  # or this folder's modules would hide others of the same name
    main(*sys.argv[1:])
