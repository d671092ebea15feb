"""Tables of figures, and their places in docs/performance.md and benchmarks/README.md."""

from __future__ import annotations

import datetime
import os
import platform
import re
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs" / "performance.md"
SWEEPS = ROOT / "benchmarks" / "README.md"

_LIBRARIES = ("numpy", "scipy", "daqp", "osqp", "rclpy", "disropt", "mpich", "pyrvo")

Row = Sequence[object]


@dataclass(frozen=True)
class Table:
    """Prints as Markdown that also reads well in a terminal."""

    header: Row
    rows: Sequence[Row]
    sweep: bool = False  # detail that goes beside the benchmarks, and not into the manual

    def __str__(self) -> str:
        cells = [[str(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        cells.insert(1, ["-" * width for width in widths])
        return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)


def figures(*rows: tuple[str, str]) -> Table:
    """Return a table from rows of measure and figure."""
    return Table(("Measure", "Figure"), rows)


def percent(fraction: float) -> str:
    """Return a small difference in cost."""
    return f"{round(100 * fraction, 3) + 0.0:.{3 if abs(fraction) < 0.01 else 1}f}%"


def write(name: str, tables: Sequence[Table]) -> None:
    """Replace a benchmark's figures on both pages, and say where they were measured."""
    cores = len(os.sched_getaffinity(0))
    origin = f"`python -m benchmarks {name}`, {datetime.date.today()}, {cores} cores of {_cpu()}."
    for path, sweep in ((PAGE, False), (SWEEPS, True)):
        if blocks := [str(table) for table in tables if table.sweep == sweep]:
            _replace(path, name, "\n\n".join([*blocks, origin]))
    _replace(PAGE, "software", _software())


def _replace(path: Path, name: str, block: str) -> None:
    opening, closing = f"<!-- {name} -->", f"<!-- /{name} -->"
    before, opened, rest = path.read_text(encoding="utf-8").partition(opening)
    _, closed, after = rest.partition(closing)
    if not (opened and closed):
        raise ValueError(f"{path} lacks {opening} or {closing}")
    path.write_text(f"{before}{opening}\n\n{block}\n\n{closing}{after}", encoding="utf-8")


def _cpu() -> str:
    found = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    return found[1] if found else platform.machine()


def _software() -> str:
    versions = [
        f"{name} {each.version}"
        for name in _LIBRARIES
        for each in list(metadata.distributions(name=name))[:1]
    ]
    return f"The latest run had Python {platform.python_version()}, {', '.join(versions)}."
