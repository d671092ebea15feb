"""`dmpc plot`: draws one or more run records in one picture."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from pathlib import Path

from dmpc_ros.report.plot.floor import FloorPicture, robots_of
from dmpc_ros.report.plot.panels import plan_panels
from dmpc_ros.report.plot.picture import draw
from dmpc_ros.report.plot.style import FORMATS, house_style, save
from dmpc_ros.report.record.reader import read_record
from dmpc_ros.report.record.writer import check_writable
from dmpc_ros.report.words import say
from dmpc_ros.scenario.reading.errors import ScenarioError


def plot(paths: Sequence[str], out: str) -> int:
    """Draw the records into `out`, and return the exit status."""
    suffix = Path(out).suffix[1:].lower()
    if suffix not in (*FORMATS, "gif"):
        raise ScenarioError(f"--out {out}: the name must end in .png, .svg or .pdf, or in .gif")
    check_writable(out, dict.fromkeys(paths, "a record to be drawn"))
    records = [read_record(path) for path in paths]
    for path, record in zip(paths, records, strict=True):
        for note in record.notes:
            say(f"warning: {path}: {note}", sys.stderr)
    robots = all(map(robots_of, records))
    if suffix == "gif" and not robots:
        raise ScenarioError(f"--out {out}: only robots are animated; use .png, .svg or .pdf")
    stems = [Path(path).stem for path in paths]
    labels = stems if len(set(stems)) == len(stems) else paths
    with house_style():
        if suffix == "gif":
            FloorPicture(records, labels).animate(out)
        elif robots:
            save(FloorPicture(records, labels).figure, out)
        else:
            panels, notes = plan_panels(records)
            for note in notes:
                say(f"warning: {note}", sys.stderr)
            save(draw(records, labels, panels), out)
    say(f"Picture: {out}")
    return 0
