"""Draws inputs that switch: a lane for each agent, with a bar while it is on."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from dmpc_ros.report.plot.curves import Panel
from dmpc_ros.report.plot.line_styles import LineStyles
from dmpc_ros.report.plot.style import literal
from dmpc_ros.scenario.types import Array

MOST_NAMES = 12
_FEWEST = 4  # lanes for which there is always room, lest one fill the panel
_HEIGHT = 0.7  # of a lane's bars, where lanes are 1 apart


def draw_lanes(axes: Axes, panel: Panel, styles: LineStyles, edges: Sequence[Array]) -> None:
    """Draw curves of 0 and 1, the first agent on top. Several records share each lane."""
    lanes = {name: i for i, name in enumerate(dict.fromkeys(c.agent or "" for c in panel.curves))}
    height = _HEIGHT / len(edges)
    for i, curve in enumerate(panel.curves):
        changes = np.diff((curve.values > 0.5).astype(int), prepend=0, append=0)
        starts, ends = (edges[curve.record][changes == sign] for sign in (1, -1))
        top = lanes[curve.agent or ""] - _HEIGHT / 2 + curve.record * height
        bars = list(zip(starts, ends - starts, strict=True))
        axes.broken_barh(bars, (top, height), color=styles.of_curve(panel, i)["color"], linewidth=0)
    named = list(lanes)[:: math.ceil(len(lanes) / MOST_NAMES)]
    axes.set_yticks([lanes[name] for name in named], [literal(name, 12) for name in named])
    margin = 0.6 + max(_FEWEST - len(lanes), 0) / 2
    axes.set_ylim(len(lanes) - 1 + margin, -margin)
