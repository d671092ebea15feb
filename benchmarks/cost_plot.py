"""The plot of cost against rounds."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from benchmarks.page import ROOT
from dmpc_ros.report.plot.style import COLOURS, DASHES, LIMIT, add_legend, house_style, save
from dmpc_ros.scenario.types import Array

PATH = ROOT / "docs" / "img" / "cost_against_rounds.png"

_FLOOR = 1e-3  # percent; a logarithmic axis has no place for zero, or for less than central

Panel = tuple[Mapping[str, Array], float]  # by method, fleets × rounds; and equal shares' median


def draw(rounds: Sequence[int], panels: Mapping[str, Panel]) -> None:
    """Draw a panel for each group of fleets, with a dot for each run."""
    with house_style():
        figure = Figure(figsize=(11, 4.2))
        grid = figure.add_gridspec(2, 1, height_ratios=(10, 1))
        row = grid[0].subgridspec(1, len(panels)).subplots(sharey=True, squeeze=False)[0]
        for axes, (title, (costs, equal_shares)) in zip(row, panels.items(), strict=True):
            for k, (method, fractions) in enumerate(costs.items()):
                values = np.maximum(100 * fractions, _FLOOR)
                x, colour = np.array(rounds) * (0.96, 1.04)[k], COLOURS[k]
                axes.plot(x, values.T, ".", color=colour, alpha=0.3, markersize=4)
                axes.plot(x, np.median(values, 0), "o-", color=colour, label=f"{method}, median")
                axes.plot(x, values.max(0), color=colour, ls=DASHES[3], label=f"{method}, worst")
            axes.axhline(100 * equal_shares, color="0.5", label="equal shares, median")
            axes.axhline(0.25, label="0.25%", **LIMIT)
            axes.set(title=title, xscale="log", yscale="log", xlabel="Most rounds per step")
            axes.set_xlim(0.85 * rounds[0], rounds[-1] / 0.85)
            axes.set_xticks(rounds, [str(count) for count in rounds])
            axes.minorticks_off()
        row[0].set_ylabel("Closed-loop cost above central")
        row[0].yaxis.set_major_formatter(
            FuncFormatter(lambda value, _: f"{'≤ ' * bool(value < 2 * _FLOOR)}{value:g}%")
        )
        entries = list(zip(*row[0].get_legend_handles_labels(), strict=True))
        add_legend(figure.add_subplot(grid[1]), entries, len(entries))
        save(figure, PATH)
