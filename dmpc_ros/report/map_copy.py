"""The copy of a run's map, in a PNG file beside the record, which holds only its id."""

from __future__ import annotations

import json
import zlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

import numpy as np
from PIL import Image
from PIL.PngImagePlugin import PngImageFile, PngInfo

from dmpc_ros.scenario.floor.maps import OCCUPIED, check_size, map_from_occupancy
from dmpc_ros.scenario.floor_types import Map

MAP_ID = "floor.map.id"  # the record's column
FROM_TOPIC = 0  # the id of a map that the scenario does not hold

_SUFFIX = ".map.png"
_PLACE = "dmpc_ros map"  # the key of the PNG's text, which is [resolution, x, y, yaw]
_UNREADABLE = (OSError, SyntaxError, ValueError, TypeError, KeyError, EOFError)


@lru_cache(maxsize=1)
def map_id(grid: Map) -> int:
    """Return a checksum of the cells and their place, short enough to survive a spreadsheet."""
    cells = np.packbits(grid.walls).tobytes()
    return 1 + zlib.crc32(f"{grid.walls.shape} {_place(grid)}".encode() + cells) % 99_999_999


def copy_path(record: str | Path) -> Path:
    """Return where a record's map is written: `run.map.png` for `run.csv`."""
    return Path(record).parent / (Path(record).stem + _SUFFIX)


def write_copy(grid: Map, record: str | Path) -> None:
    """Write the map beside a record, but never over a file that is not such a copy.

    A failure is silent: the run matters more, and `dmpc plot` says when the copy is missing.
    """
    path, text = copy_path(record), PngInfo()
    text.add_text(_PLACE, _place(grid))
    with suppress(OSError):
        if Path(record).is_file() and (not path.exists() or _read(path) is not None):
            Image.fromarray(~grid.walls[::-1]).save(path, pnginfo=text)


def find_copy(record: str | Path, wanted: float) -> Map | None:
    """Return the map of that id from the record's folder. The record may have been renamed."""
    usual = copy_path(record)
    copies = map(_read, [usual, *sorted(set(usual.parent.glob(f"*{_SUFFIX}")) - {usual})])
    return next((grid for grid in copies if grid is not None and map_id(grid) == wanted), None)


def _place(grid: Map) -> str:
    return json.dumps([grid.resolution, *grid.origin])


def _read(path: Path) -> Map | None:
    if not path.is_file():
        return None
    try:
        with PngImageFile(path) as image:
            resolution, x, y, yaw = json.loads(image.info[_PLACE])
            check_size(*image.size)
            walls = np.asarray(image.convert("L"))[::-1] == 0
        return map_from_occupancy(walls * np.int8(OCCUPIED), resolution, (x, y, yaw))
    except _UNREADABLE:
        return None
