"""Draws one record, or several on the same axes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from dmpc_ros.report.plot.bounds import draw_bounds
from dmpc_ros.report.plot.curves import Panel, any_bound, held
from dmpc_ros.report.plot.lanes import draw_lanes
from dmpc_ros.report.plot.line_styles import LineStyles
from dmpc_ros.report.plot.style import LIMIT, SOFT_LIMIT, Style, add_legend, literal
from dmpc_ros.report.plot.time_axis import TimeAxis
from dmpc_ros.report.record.layout import AWAY
from dmpc_ros.report.record.reader import Record
from dmpc_ros.scenario.types import Array

PANEL = (4.2, 2.7)  # width and height in inches

_TARGET: Style = {"linestyle": ":", "linewidth": 1.3, "drawstyle": "steps-post"}
_TROUBLE: Style = {"color": "0.86", "linewidth": 0}


def draw(records: Sequence[Record], labels: Sequence[str], panels: Sequence[Panel]) -> Figure:
    """Return the picture. Call this inside `house_style`."""
    styles = LineStyles(records, labels)
    time_axis = TimeAxis(records)
    edges = time_axis.edges
    troubles = [_out_of_control(record) for record in records]
    entries = styles.entries() + _common_entries(panels, any(t.any() for t in troubles))

    columns = min(max(math.ceil(math.sqrt(len(panels))), 2), 4)
    rows = math.ceil(len(panels) / columns)
    width = PANEL[0] * columns
    entry_width = 0.7 + 0.075 * max((len(literal(text)) for _, text in entries), default=0)
    lines = max(1, math.ceil(len(entries) / max(1, int(width / entry_width))))
    per_line = max(1, math.ceil(len(entries) / lines))
    strips = [0.1 + 0.2 * lines] + [0.14] * styles.needs_scale
    figure = Figure(figsize=(width, PANEL[1] * rows + 1.5 * sum(strips)))
    grid = figure.add_gridspec(
        len(strips) + rows, columns, height_ratios=strips + [PANEL[1] - 0.7] * rows
    )
    add_legend(figure.add_subplot(grid[0, :]), entries, per_line)
    if styles.needs_scale:
        styles.draw_scale(figure.add_subplot(grid[1, :]))
    for i, panel in enumerate(panels):
        axes = figure.add_subplot(grid[len(strips) + i // columns, i % columns])
        axes.set_ylabel(literal(panel.label, 30))
        time_axis.apply(axes)
        (draw_lanes if panel.kind == "switch" else _draw_curves)(axes, panel, styles, edges)
        axes.set_title(literal(panel.title) + draw_bounds(axes, panel, styles, edges))
        if panel.kind == "rounds":
            _finish_rounds(axes, edges, troubles)
    return figure


def _out_of_control(record: Record) -> Array:
    modes = [
        record.columns.get(f"{agent}.mode", 0 * record.columns["step"])
        for agent in record.variables
    ]
    return np.nan_to_num(np.abs(modes) * np.not_equal(modes, AWAY)).sum(axis=0)


def _common_entries(panels: Sequence[Panel], trouble: bool) -> list[tuple[Artist, str]]:
    curves = [curve for panel in panels for curve in panel.curves]
    entries: list[tuple[Artist, str]] = []
    if any(curve.target is not None for curve in curves):
        entries.append((Line2D([], [], color="0.3", **_TARGET), "set-point"))
    if any(any_bound(curve.bounds) for curve in curves):
        entries.append((Line2D([], [], **LIMIT), "limit"))
    if any(any_bound(curve.soft) for curve in curves):
        entries.append((Line2D([], [], **SOFT_LIMIT), "soft limit"))
    if trouble:
        entries.append((Patch(**_TROUBLE), "an agent not in control"))
    return entries


def _draw_curves(axes: Axes, panel: Panel, styles: LineStyles, edges: list[Array]) -> None:
    targets: dict[bytes, tuple[Array, Array, Style]] = {}
    for i, curve in enumerate(panel.curves):
        style = styles.of_curve(panel, i)
        time, values = edges[curve.record], held(curve.values)
        end = None if "drawstyle" in style or len(curve.values) == 1 else -1
        axes.plot(time[:end], values[:end], **style)
        if curve.target is not None:
            key = time.tobytes() + curve.target.round(9).tobytes()
            style |= _TARGET | {"linewidth": 0.9 * style["linewidth"], "zorder": 1.8, "marker": ""}
            if key in targets:  # a set-point that several curves share is grey
                style |= _TARGET | {"color": "0.3", "zorder": 2.1}
            targets[key] = time, held(curve.target), style
    for time, values, style in targets.values():
        axes.plot(time, values, **style)


def _finish_rounds(axes: Axes, edges: list[Array], troubles: list[Array]) -> None:
    top = 1.08 * max(1.0, axes.dataLim.y1)
    axes.set_ylim(-0.03 * top, top)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, nbins=6, steps=[1, 2, 5, 10]))
    for time, trouble in zip(edges, troubles, strict=True):
        if trouble.any():
            axes.fill_between(time, 0, top * (held(trouble) > 0), step="post", **_TROUBLE)
