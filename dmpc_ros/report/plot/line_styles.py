"""The colour and dash of each line in a picture, and their legend."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dmpc_ros.report.plot.curves import Panel
from dmpc_ros.report.plot.style import COLOURS, DASHES, Style, literal
from dmpc_ros.report.record.reader import Record

TOTAL = "0.3"
WIDTH = 1.5
MARKERS = ("", "o", "^")  # each marker gives the colours to a further set of agents
NAMES_ON_SCALE = 7


class LineStyles:
    """Colour tells records apart if there are several, and agents if there is one."""

    def __init__(self, records: Sequence[Record], labels: Sequence[str]) -> None:
        self._labels = labels
        self._agents = list(records[0].variables)
        self.overlay = len(records) > 1
        self.needs_scale = not self.overlay and len(self._agents) > len(COLOURS) * len(MARKERS)
        styles: Iterable[Style] = (
            {"color": colour, "marker": marker, "markersize": 3.5}
            for marker in MARKERS
            for colour in COLOURS
        )
        if self.needs_scale:  # viridis rises steadily in lightness; its pale end is left off
            shades = matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(self._agents)))
            styles = ({"color": shade} for shade in shades)
        self._agent_styles = dict(zip(self._agents, styles, strict=False))

    def of_curve(self, panel: Panel, index: int) -> Style:
        """Return the Matplotlib line properties of one of the panel's curves."""
        curve = panel.curves[index]
        each = len(panel.curves) / len(self._labels)
        style: Style = {"linewidth": WIDTH, "color": TOTAL}
        if self.overlay:
            style = self._record_style(curve.record)
        elif curve.agent is not None:
            style |= self._agent_styles.get(curve.agent, {})
            if style.get("marker"):
                stride = max(1, len(curve.values) // 6)
                style["markevery"] = (index % stride, stride)
        # Many staircases make a grid that nobody can read.
        if panel.kind not in ("state", "variable") and each <= 2 * len(COLOURS):
            style["drawstyle"] = "steps-post"
        return style

    def entries(self) -> list[tuple[Artist, str]]:
        """Return the legend's entries for records or agents."""
        if self.overlay:
            styles = [(label, self._record_style(i)) for i, label in enumerate(self._labels)]
        else:
            styles = [] if self.needs_scale else list(self._agent_styles.items())
        return [(Line2D([], [], **style), label) for label, style in styles]

    def draw_scale(self, strip: Axes) -> None:
        """Draw the agents' colours as a bar, and name some of them."""
        shades = np.array([[style["color"] for style in self._agent_styles.values()]])
        strip.imshow(shades, aspect="auto", interpolation="nearest")
        ticks = np.linspace(0, len(self._agents) - 1, NAMES_ON_SCALE).astype(int)
        strip.set_xticks(ticks, [literal(self._agents[i], 16) for i in ticks])
        strip.set_yticks([])
        strip.set_ylabel("agent", rotation=0, ha="right", va="center")
        strip.grid(False)

    def _record_style(self, record: int) -> Style:
        # The first is thick and the others dashed, so that coinciding records all stay visible.
        return {
            "color": COLOURS[record % len(COLOURS)],
            "linestyle": DASHES[record % len(DASHES)],
            "linewidth": WIDTH * (1.3 if record == 0 else 0.9),
        }
