"""Split files against the whole, guests against a central controller, and one agent's start."""

from __future__ import annotations

import os
import resource
import runpy
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.page import ROOT, Table, figures, percent
from benchmarks.processes import in_pool
from benchmarks.scenarios import FIRST_SEED, FLEETS, KINDS, Data, district, saved, summary_of
from dmpc_ros import api
from dmpc_ros.cli.split import split
from dmpc_ros.scenario.shipped import shipped_names

SITES = {kind: KINDS[kind] for kind in ("chargers", "tanks", "buildings")}
SITES["priced chargers"] = FLEETS["priced"]
FAIR = 0.05  # of a guest's largest input: how near to central its use must have come
_START = """
import sys
from dmpc_ros.agent.agent import Agent
from dmpc_ros.design.validation import check_design
from dmpc_ros.design.views import view_of
from dmpc_ros.scenario.load import load_scenario
scenario = load_scenario(sys.argv[1])
Agent(view_of(check_design(scenario), *scenario.agents), start=1)
"""


def measure() -> list[Table]:
    """Return the headline figures, and those of each site."""
    cores = len(os.sched_getaffinity(0))
    apart = in_pool(_split_against_whole, [(name,) for name in shipped_names()], 900, cores)
    cases = [(kind, hosts) for kind in SITES for hosts in (1, 2)]
    jobs = [(kind, hosts, seed) for seed, (kind, hosts) in enumerate(cases, FIRST_SEED)]
    sites = in_pool(_site, jobs, 900, cores)
    waits = in_pool(
        _steps_to_fair_part, [(kind, s) for kind in SITES for s in range(3)], 900, cores
    )
    small, large = _start(10), _start(1000)
    return [
        figures(
            ("Split files against the whole file, worst", percent(max(apart))),
            (
                "3 members and 20 guests above central, worst",
                percent(np.max(sites, axis=0)[:2].max()),
            ),
            ("The same at 30% loss", percent(np.max(sites, axis=0)[2])),
            ("Steps from a greeting to the fair part, most", str(max(waits))),
            ("One agent's start, in a fleet of 10", f"{small:.2f} s"),
            ("In a fleet of 1,000", f"{large:.2f} s, or {large / small:.2f} times"),
        ),
        Table(
            ("Plants", "Hosts of each guest", "`pdgd`", "`admm`", "`pdgd` at 30% loss"),
            [(*case, *map(percent, costs)) for case, costs in zip(cases, sites, strict=True)],
            sweep=True,
        ),
    ]


def _split_against_whole(name: str) -> float:
    run = runpy.run_path(str(ROOT / "test" / "support" / "split_fleet.py"))["split_and_whole"]
    with tempfile.TemporaryDirectory() as folder:
        ours, whole = run(name, Path(folder))
    return float(abs(ours.cost / whole.cost - 1))


def _site(kind: str, hosts: int, seed: int) -> list[float]:
    data: Data = FLEETS["visited"](SITES[kind], seed, hosts)
    central = summary_of(data, method="central").cost
    runs = [summary_of(data, **each) for each in ({}, {"method": "admm"}, {"loss": 0.3})]
    if any(run.broke_limit for run in runs):
        raise RuntimeError(f"{kind}, seed {seed}, broke its limit")
    return [(run.cost - central) / abs(central) for run in runs]


def _steps_to_fair_part(kind: str, seed: int) -> int:
    """Return in which of its steps, from 1, the last of 20 guests first uses as under central."""
    data: Data = FLEETS["visited"](SITES[kind], FIRST_SEED + seed)
    name, guest = [*data["agents"].items()][-1]
    data["simulation"] = {"steps": 8, "events": [{"step": 3, "join": name}]}
    (u,) = guest["inputs"]
    ours, central = (
        api.simulate(data, method=m).columns[f"{name}.{u}"] for m in ("pdgd", "central")
    )
    near = np.abs(ours - central)[3:] <= FAIR * guest["limits"][u][1]
    return int(np.append(near, True).argmax()) + 1


def _start(size: int, samples: int = 7) -> float:
    """Return the median processor time of a new interpreter that designs one agent."""
    with tempfile.TemporaryDirectory() as name:
        folder, times = Path(name), []
        split(str(saved(district(size), folder)), str(folder / "hosts"))
        for path in sorted((folder / "hosts").glob("*.yaml"))[:samples]:
            before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
            subprocess.run([sys.executable, "-c", _START, path], check=True, timeout=120)
            times.append(sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before)
    return statistics.median(times)
