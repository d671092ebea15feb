"""The look of every picture, and how one is saved."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from dmpc_ros.report.words import printable

FORMATS = ("png", "svg", "pdf")

# From Okabe and Ito's palette for colour-blind readers. Black is kept for limits, and
# their yellow is too faint on white.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
DASHES = ("-", (0, (4, 2)), (0, (5, 1.5, 1, 1.5)), (0, (1.5, 1.5)), (0, (9, 2)))
Style = dict[str, Any]  # keyword arguments for Matplotlib
LIMIT: Style = {"color": "black", "linestyle": "--", "linewidth": 1.0}
SOFT_LIMIT: Style = {"color": "black", "linestyle": "-.", "linewidth": 0.8}

_SETTINGS = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0,
    "axes.formatter.useoffset": False,
    "grid.color": "0.92",
    "legend.frameon": False,
    "legend.handlelength": 2.6,
    "lines.linewidth": 1.5,
    "savefig.dpi": 130,
    "agg.path.chunksize": 10_000,
    "figure.constrained_layout.use": True,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Apply the plot style, whatever the user's `matplotlibrc` says. Draw and save inside it."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # drawn as a box
        yield


def literal(text: str, most: int = 48) -> str:
    """Return a user's text, shortened in the middle to `most` characters and escaped for TeX."""
    text = printable(text).replace("\n", " ")
    if len(text) > most:
        text = f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"
    return text.replace("$", r"\$")


def add_legend(strip: Axes, entries: Sequence[tuple[Artist, str]], columns: int) -> None:
    """Draw the legend in its own axes, `strip`, so that it hides no curve."""
    strip.set_axis_off()
    handles = [handle for handle, _ in entries]
    legend = strip.legend(handles, ["-"] * len(handles), loc="center", ncol=columns)
    # Set afterwards, because Matplotlib drops labels that start with an underscore.
    for text, (_, label) in zip(legend.get_texts(), entries, strict=True):
        text.set_text(literal(label))
    legend.set_in_layout(False)


def save(figure: Figure, path: str | Path) -> None:
    """Save in the format that the suffix names. Render in memory, to avoid a partial file."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=Path(path).suffix[1:].lower())
    Path(path).write_bytes(buffer.getvalue())
