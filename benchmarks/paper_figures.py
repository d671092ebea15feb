"""Redraw the four figures of Su, Shi and Sun's simulation section from runs of `tanks`.

Run `python -m benchmarks.paper_figures`. It writes docs/img/paper_*.png and prints what
each run cost.
"""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dmpc_ros.report.plot.style import COLOURS, DASHES, LIMIT, add_legend, house_style, save
from dmpc_ros.report.record.layout import RecordLayout
from dmpc_ros.report.terminal.summary import Summary
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.shipped import find_scenario
from dmpc_ros.scenario.types import Array
from dmpc_ros.simulation.loop import simulate

FOLDER = Path(__file__).resolve().parents[1] / "docs" / "img"
TANKS = ("tank_1", "tank_2", "tank_3", "tank_4")
RHOS = (0.1, 0.5, 0.9)
EPSILONS = (0.001, 0.005, 0.0175, 0.03)  # the bound is 1/(N l) = 0.03125
SWEEP_STEPS = 12  # shown; the limit binds only early on

Columns = Mapping[str, Array]


def run(label: str, **solver: float) -> Columns:
    """Simulate `tanks` with these solver settings, and return the record's columns."""
    data = yaml.safe_load(find_scenario("tanks").read_text(encoding="utf-8"))
    data["solver"].update(solver)
    scenario = parse_scenario(data, "tanks")
    table, summary = RecordLayout(scenario), Summary(scenario)
    rows = []
    for snapshot in simulate(scenario):
        rows.append(table.row(snapshot))
        summary.add(snapshot)
    print(label, *summary.lines()[1:], sep="\n  ")
    if summary.broke_limit:
        raise SystemExit(f"{label}: the shared limit was broken")
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def draw_inputs(columns: Columns) -> Figure:
    """Each tank's inflow, and their total against the limit."""
    figure, strip, (each, total) = _frame("inflow $q$", "total inflow")
    for i, tank in enumerate(TANKS):
        _held(each, columns[f"{tank}.q"], label=tank, **_pen(i))
    _held(total, columns["total_inflow"], label="total", color="0.3")
    each.axhline(columns["tank_1.q.min"][0], **LIMIT)
    each.axhline(columns["tank_1.q.max"][0], **LIMIT)
    total.axhline(columns["total_inflow.max"][0], label="limit", **LIMIT)
    _legend(strip, each, total)
    return figure


def draw_states(columns: Columns) -> Figure:
    """Both levels of each tank, with their set-points."""
    figure, strip, panels = _frame("level $h_1$", "level $h_2$")
    for axes, state in zip(panels, ("h1", "h2"), strict=True):
        for i, tank in enumerate(TANKS):
            axes.plot(columns[f"{tank}.{state}"], label=tank, **_pen(i))
        axes.plot(columns[f"tank_1.{state}.target"], ":", color="black", label="set-point")
    _legend(strip, panels[0])
    return figure


def draw_sweep(runs: Mapping[str, Columns]) -> Figure:
    """The total inflow under each setting, and the rounds that it took."""
    figure, strip, (total, rounds) = _frame("total inflow", "rounds (most of any tank)")
    for i, (label, columns) in enumerate(runs.items()):
        most = np.max([columns[f"{tank}.rounds"] for tank in TANKS], axis=0)
        _held(total, columns["total_inflow"][:SWEEP_STEPS], label=label, **_pen(i))
        _held(rounds, most[:SWEEP_STEPS], **_pen(i))
    total.axhline(next(iter(runs.values()))["total_inflow.max"][0], label="limit", **LIMIT)
    rounds.set_ylim(bottom=0)
    _legend(strip, total)
    return figure


def _frame(left: str, right: str) -> tuple[Figure, Axes, list[Axes]]:
    figure = Figure(figsize=(8.4, 3.3))
    grid = figure.add_gridspec(2, 2, height_ratios=(1, 10))
    panels = [
        figure.add_subplot(grid[1, i], xlabel="step", ylabel=label)
        for i, label in enumerate((left, right))
    ]
    return figure, figure.add_subplot(grid[0, :]), panels


def _pen(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index], "linestyle": DASHES[index]}


def _held(axes: Axes, values: Array, **pen: Any) -> None:
    axes.plot(np.append(values, values[-1]), drawstyle="steps-post", **pen)


def _legend(strip: Axes, *panels: Axes) -> None:
    entries: list[tuple[Artist, str]] = []
    for axes in panels:
        entries += zip(*axes.get_legend_handles_labels(), strict=True)
    add_legend(strip, entries, len(entries))


def main() -> None:
    """Run the simulations and write the four pictures."""
    shipped = run("As shipped")
    by_rho = {f"ρ = {rho}": run(f"rho = {rho}", rho=rho) for rho in RHOS}
    by_epsilon = {f"ε = {e}": run(f"epsilon = {e}", epsilon=e) for e in EPSILONS}
    FOLDER.mkdir(parents=True, exist_ok=True)
    with house_style():
        figures = {
            "inputs": draw_inputs(shipped),
            "states": draw_states(shipped),
            "rho": draw_sweep(by_rho),
            "epsilon": draw_sweep(by_epsilon),
        }
        for name, figure in figures.items():
            save(figure, FOLDER / f"paper_{name}.png")
            print(f"Picture: {FOLDER / f'paper_{name}.png'}")


if __name__ == "__main__":
    main()
