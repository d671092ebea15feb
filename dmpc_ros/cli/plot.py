"""`dmpc plot`: draws one or more run records in one picture."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from pathlib import Path

from dmpc_ros.report.map_copy import FROM_TOPIC, MAP_ID, copy_path, find_copy
from dmpc_ros.report.plot.floor import FloorPicture, robots_of
from dmpc_ros.report.plot.panels import plan_panels
from dmpc_ros.report.plot.picture import draw
from dmpc_ros.report.plot.style import FORMATS, house_style, save
from dmpc_ros.report.record.reader import Record, read_record
from dmpc_ros.report.record.writer import check_writable
from dmpc_ros.report.words import say
from dmpc_ros.scenario.floor.map_file import find_image, load_map, map_keys
from dmpc_ros.scenario.floor_types import Map
from dmpc_ros.scenario.reading.errors import ScenarioError


def plot(paths: Sequence[str], out: str, map_file: str | None = None) -> int:
    """Draw the records into `out`, and return the exit status. `map_file` replaces their maps."""
    suffix = Path(out).suffix[1:].lower()
    if suffix not in (*FORMATS, "gif"):
        raise ScenarioError(f"--out {out}: the name must end in .png, .svg or .pdf, or in .gif")
    inputs = {str(copy_path(path)): "the map of a record to be drawn" for path in paths}
    if map_file is not None:
        source = Path(map_file).expanduser()
        inputs[str(find_image(map_keys(source), source))] = "the image of --map"
    check_writable(out, inputs | dict.fromkeys(paths, "a record to be drawn"))
    records = [read_record(path) for path in paths]
    for path, record in zip(paths, records, strict=True):
        for note in record.notes:
            say(f"warning: {path}: {note}", sys.stderr)
    robots = all(map(robots_of, records))
    if suffix == "gif" and not robots:
        raise ScenarioError(f"--out {out}: only robots are animated; use .png, .svg or .pdf")
    if map_file is not None and not robots:
        raise ScenarioError(f"--map {map_file}: only robots are drawn on a map")
    given = None if map_file is None else load_map(source)
    maps = [given or _map_of(path, record) for path, record in zip(paths, records, strict=True)]
    stems = [Path(path).stem for path in paths]
    labels = stems if len(set(stems)) == len(stems) else paths
    with house_style():
        if suffix == "gif":
            FloorPicture(records, labels, maps).animate(out)
        elif robots:
            save(FloorPicture(records, labels, maps).figure, out)
        else:
            panels, notes = plan_panels(records)
            for note in notes:
                say(f"warning: {note}", sys.stderr)
            save(draw(records, labels, panels), out)
    say(f"Picture: {out}")
    return 0


def _map_of(path: str, record: Record) -> Map | None:
    """Return the map on which a record was made, and warn if it is not to be had."""
    wanted = next(filter(math.isfinite, record.columns.get(MAP_ID, ())), None)
    if wanted is None:
        return None
    if wanted == FROM_TOPIC:
        cause = "it came from a topic"
    elif (found := find_copy(path, wanted)) is not None:
        return found
    else:
        copy = copy_path(path)
        cause = f"{copy} {'is not the map of this run' if copy.exists() else 'is missing'}"
    advice = "Give the map's YAML file with --map"
    say(f"warning: {path}: drawn without its map, since {cause}. {advice}", sys.stderr)
    return None
