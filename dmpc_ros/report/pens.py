"""Which colour and dash each line of a picture gets, and the key to them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from dmpc_ros.report.panels import Curve
from dmpc_ros.report.runs import Run
from dmpc_ros.report.style import COLOURS, DASHES, literal

TOTAL = "0.3"
NAMES_ON_SCALE = 7


class Pens:
    """Colour tells records apart if there are several, and agents if there is one."""

    def __init__(self, runs: Sequence[Run], labels: Sequence[str]) -> None:
        self._labels = labels
        self._agents = list(runs[0].variables)
        self.overlay = len(runs) > 1
        self.crowded = max(len(run.variables) for run in runs) > len(COLOURS)
        colours: Sequence[Any] = COLOURS
        if self.crowded:  # viridis rises steadily in lightness; its pale end is left off
            colours = list(matplotlib.colormaps["viridis"](np.linspace(0, 0.9, len(self._agents))))
        self._colours = dict(zip(self._agents, colours, strict=False))

    @property
    def needs_scale(self) -> bool:
        """Whether there are too many agents for a legend."""
        return self.crowded and not self.overlay

    def pen(self, curve: Curve, among: int) -> dict[str, Any]:
        """Return the line's properties, for a panel with `among` curves."""
        each = among / len(self._labels)
        width = 1.5 if each <= len(COLOURS) else 1.0 if each <= 30 else 0.6
        if self.overlay:
            return self._record_pen(curve.run, width)
        colour = TOTAL if curve.agent is None else self._colours[curve.agent]
        return {"color": colour, "linewidth": width}

    def entries(self) -> list[tuple[Artist, str]]:
        """Return the legend's entries for records or agents."""
        if self.overlay:
            pens = [(self._record_pen(i, 1.5), label) for i, label in enumerate(self._labels)]
        else:
            pens = [] if self.crowded else [({"color": c}, n) for n, c in self._colours.items()]
        return [(Line2D([], [], **pen), label) for pen, label in pens]

    def draw_scale(self, strip: Axes) -> None:
        """Draw the agents' colours as a bar, and name some of them."""
        strip.imshow([list(self._colours.values())], aspect="auto", interpolation="nearest")
        last = len(self._agents) - 1
        ticks = range(last + 1) if last < 10 else np.linspace(0, last, NAMES_ON_SCALE).astype(int)
        strip.set_xticks(list(ticks), [literal(self._agents[i], 16) for i in ticks])
        strip.set_yticks([])
        strip.set_ylabel(f"{last + 1} agents", rotation=0, ha="right", va="center")
        strip.grid(False)

    def _record_pen(self, run: int, width: float) -> dict[str, Any]:
        # The first is broad and the others dashed, so that runs which agree all stay in sight.
        return {
            "color": COLOURS[run % len(COLOURS)],
            "linestyle": DASHES[run % len(DASHES)],
            "linewidth": width * (1.3 if run == 0 else 0.9),
        }
