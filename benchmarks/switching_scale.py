"""On/off water heaters, 20 and 200: each agent's time in a step, and the largest message."""

from __future__ import annotations

import runpy
import time
from dataclasses import fields
from typing import NamedTuple

import numpy as np

from benchmarks.page import ROOT, Table
from benchmarks.processes import apart
from benchmarks.scenarios import FIRST_SEED, Data
from dmpc_ros.agent.messages import Dual, Message
from dmpc_ros.design.validation import check_design
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import close_loop
from dmpc_ros.simulation.network import Network

SIZES = (20, 200)
STEPS, HORIZON = 5, 12
FUSE = 0.35  # of the heaters' sum


class Figures(NamedTuple):
    """One size of fleet. The first three are means over the steps after the first."""

    seconds: float  # of processor time, for each agent
    messages: float  # from each agent
    use: float  # of the fuse
    largest: int  # bytes in a message's arrays
    bids: int  # the most of them in `bids`


class _Metered(Network):
    """Counts and measures what the agents send."""

    sent = largest = bids = 0
    _last: Message | None = None

    def delays(self, message: Message, receiver: str) -> list[float]:
        if message is not self._last and isinstance(message, Dual):
            self._last, self.sent = message, self.sent + 1
            parts = [getattr(message, name) for name in _FIELDS]
            parts += [message.terms.theta, message.terms.curvature]
            size = sum(part.nbytes for part in parts if isinstance(part, np.ndarray))
            self.largest, self.bids = max(self.largest, size), max(self.bids, message.bids.nbytes)
        return super().delays(message, receiver)


_FIELDS = [field.name for field in fields(Dual)]


def heaters(size: int) -> Data:
    """Return heaters of 2 to 4.5 kW, which start so cool that they want more than the fuse."""
    rng = np.random.default_rng(FIRST_SEED)
    site = runpy.run_path(str(ROOT / "test" / "switching_plants.py"))["Site"](rng, 900, HORIZON)
    sizes = np.resize([2, 3, 4.5, 2.4, 3.6], size).tolist()
    for kw in sizes:
        keys = site.water_heater(kw, 0.9 * FUSE)
        keys |= {"levels": {"heat": [0, kw]}, "uses": {"fuse": {"heat": 1}}}
    for agent in site.agents.values():
        agent["initial"]["water"] = site.number(46, 54)
    data: Data = site.scenario({"fuse": {"max": FUSE * sum(sizes)}})
    return data


def _figures(size: int) -> Figures:
    data = heaters(size)
    network = _Metered(check_design(parse_scenario(data, steps=STEPS)))
    marks = np.array(
        [
            (time.process_time(), network.sent, sum(u[0] for u in each.inputs.values()))
            for each in close_loop(network)
        ]
    )
    seconds, messages = np.diff(marks[:, :2], axis=0).mean(axis=0) / size
    use = marks[1:, 2].mean() / data["shared_limits"]["fuse"]["max"]
    return Figures(seconds, messages, use, network.largest, network.bids)


def measure() -> list[Table]:
    """Return the table."""
    small, large = both = [apart(_figures, size, limit=900) for size in SIZES]
    rows = [
        ("Processor time for each agent and step", *(f"{1e3 * x.seconds:.1f} ms" for x in both)),
        (f"Over that of {SIZES[0]}", "1.00", f"{large.seconds / small.seconds:.2f}"),
        ("Messages from each agent in a step", *(f"{x.messages:.0f}" for x in both)),
        ("Arrays of the largest message", *(f"{x.largest:,} B" for x in both)),
        ("Largest `bids`", *(f"{x.bids:,} B" for x in both)),
        ("Mean use of the fuse", *(f"{x.use:.0%}" for x in both)),
    ]
    return [Table(("On/off heaters", *SIZES), rows, sweep=True)]
