"""Draws one record, or several on the same axes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from dmpc_ros.report.plot.line_styles import LineStyles
from dmpc_ros.report.plot.panels import Panel
from dmpc_ros.report.plot.style import LIMIT, add_legend, literal
from dmpc_ros.report.record.reader import Record
from dmpc_ros.scenario.types import Array

PANEL = (4.2, 2.7)  # inches
REACH = 3.0  # a bound further than this many spans from the curves would flatten them
HUGE = 1e100  # a plant that has run away must not overflow the axes

_TARGET: dict[str, Any] = {"linestyle": ":", "linewidth": 1.3, "drawstyle": "steps-post"}
_TROUBLE: dict[str, Any] = {"color": "0.86", "linewidth": 0}


def draw(records: Sequence[Record], labels: Sequence[str], panels: Sequence[Panel]) -> Figure:
    """Return the picture. Call this inside `house_style`."""
    styles = LineStyles(records, labels)
    edges = [_edges(record) for record in records]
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
        axes.set(xlabel="time (s)", ylabel=literal(panel.label, 30))
        axes.set_xlim(min(e[0] for e in edges), max(e[-1] for e in edges))
        _draw_curves(axes, panel, styles, edges)
        axes.set_title(literal(panel.title) + _draw_bounds(axes, panel, styles))
        if panel.kind == "rounds":
            _finish_rounds(axes, edges, troubles)
    return figure


def _edges(record: Record) -> Array:
    """Return when each step starts, and when the last one ends."""
    time = record.columns["time"]
    period = float(np.median(np.diff(time))) if len(time) > 1 else 0.0
    return np.append(time, time[-1] + (period if period > 0 else 1.0))


def _held(values: Array) -> Array:
    return np.clip(np.append(values, values[-1]), -HUGE, HUGE)


def _out_of_control(record: Record) -> Array:
    modes = [
        record.columns.get(f"{agent}.mode", 0 * record.columns["step"])
        for agent in record.variables
    ]
    return np.nan_to_num(np.abs(modes)).sum(axis=0)


def _common_entries(panels: Sequence[Panel], trouble: bool) -> list[tuple[Artist, str]]:
    curves = [curve for panel in panels for curve in panel.curves]
    entries: list[tuple[Artist, str]] = []
    if any(curve.target is not None for curve in curves):
        entries.append((Line2D([], [], color="0.3", **_TARGET), "set-point"))
    if any(np.isfinite(curve.bounds).any() for curve in curves):
        entries.append((Line2D([], [], **LIMIT), "limit"))
    if trouble:
        entries.append((Patch(**_TROUBLE), "an agent not in control"))
    return entries


def _draw_curves(axes: Axes, panel: Panel, styles: LineStyles, edges: list[Array]) -> None:
    targets: dict[bytes, tuple[Array, Array, dict[str, Any]]] = {}
    for i, curve in enumerate(panel.curves):
        style = styles.of_curve(panel, i)
        time, values = edges[curve.record], _held(curve.values)
        end = None if "drawstyle" in style or len(curve.values) == 1 else -1
        axes.plot(time[:end], values[:end], **style)
        if curve.target is not None:
            key = time.tobytes() + curve.target.round(9).tobytes()
            style |= _TARGET | {"linewidth": 0.9 * style["linewidth"], "zorder": 1.8, "marker": ""}
            if key in targets:  # a set-point that several share has no colour of its own
                style |= _TARGET | {"color": "0.3", "zorder": 2.1}
            targets[key] = time, _held(curve.target), style
    for time, values, style in targets.values():
        axes.plot(time, values, **style)


def _draw_bounds(axes: Axes, panel: Panel, styles: LineStyles) -> str:
    """Draw the limits, and return a remark on those too far away to draw."""
    low, high = axes.dataLim.intervaly
    flat = high - low <= 1e-6 * abs(high)  # then there is no shape to lose
    reach = math.inf if flat else REACH * (high - low)
    remarks = []
    for side, name in enumerate(("min", "max")):
        bounds = [curve.bounds[side] for curve in panel.curves]
        far = []
        for bound in sorted(set(filter(math.isfinite, bounds))):
            if not low - reach <= bound <= high + reach and not _nearest(panel, bound, low):
                far.append(bound)
            elif bounds.count(bound) == 1 < len(bounds):
                colour = styles.of_curve(panel, bounds.index(bound))["color"]
                axes.axhline(bound, **LIMIT | {"color": colour}, zorder=1.9)
            else:
                axes.axhline(bound, **LIMIT, zorder=1.9)
        if far:
            remarks.append(f"{name} {min(far, key=lambda bound: abs(bound - low)):g} off scale")
    axes.autoscale(axis="y")
    return f"\n({', '.join(remarks)})" if remarks else ""


def _nearest(panel: Panel, bound: float, level: float) -> bool:
    """A total is always drawn against its nearest bound, however far that is."""
    bounds = (b for curve in panel.curves for b in curve.bounds)
    return panel.kind == "total" and bound == min(bounds, key=lambda b: abs(b - level))


def _finish_rounds(axes: Axes, edges: list[Array], troubles: list[Array]) -> None:
    top = 1.08 * max(1.0, axes.dataLim.y1)
    axes.set_ylim(-0.03 * top, top)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True, nbins=6, steps=[1, 2, 5, 10]))
    for time, trouble in zip(edges, troubles, strict=True):
        if trouble.any():
            axes.fill_between(time, 0, top * (_held(trouble) > 0), step="post", **_TROUBLE)
