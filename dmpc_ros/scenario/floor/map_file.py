"""Reads a map from a YAML file and its image, by the rules of Nav2's map server."""

from __future__ import annotations

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.floor.map_image import Pixels, read_pixels
from dmpc_ros.scenario.floor.maps import COARSEST, FINEST, OCCUPIED, UNKNOWN, map_from_occupancy
from dmpc_ros.scenario.floor_types import Array, Map
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.compose import compose
from dmpc_ros.scenario.reading.entry import Entry, Section, is_literal
from dmpc_ros.scenario.reading.errors import excerpt, quoted, refusal
from dmpc_ros.scenario.reading.paths import find_file, written_path
from dmpc_ros.scenario.reading.text import read_text
from dmpc_ros.scenario.reading.tree import YamlNode

MAP_KEYS = ("image", "mode", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_IMAGES = (".pgm", ".png", ".bmp", ".jpg", ".jpeg", ".tif", ".tiff", ".gif")


@dataclass(frozen=True)
class _Shading:
    """How a pixel's shade of grey gives its occupancy."""

    mode: str
    negate: bool
    free: float
    occupied: float

    def occupancy(self, pixels: Pixels) -> NDArray[np.int8]:
        """Return each pixel's occupancy in percent, or `UNKNOWN`."""
        greys = np.rint(np.linspace(0, 255, pixels.white + 1))  # Nav2 keeps 8 bits
        cells = self._of_greys(greys).astype(np.int8)[pixels.light]
        if pixels.clear is not None and self.mode != "raw":
            cells[pixels.clear] = UNKNOWN
        return cells

    def _of_greys(self, greys: Array) -> Array:
        if self.mode == "raw":
            return np.where(greys <= OCCUPIED, greys, UNKNOWN)
        chance = (greys if self.negate else 255 - greys) / 255
        between = np.full(len(greys), float(UNKNOWN))
        if self.mode == "scale" and self.free < self.occupied:
            between = np.rint((chance - self.free) / (self.occupied - self.free) * OCCUPIED)
        return np.select([chance <= self.free, chance >= self.occupied], [0, OCCUPIED], between)


def load_map(path: Path) -> Map:
    """Return the map that a YAML file describes. Bad input raises `ScenarioError`."""
    keys = map_keys(path)
    resolution, origin = keys["resolution"].number(FINEST, COARSEST), _origin(keys["origin"])
    shading, image = _shading(keys), find_image(keys, path)
    try:
        cells = shading.occupancy(read_pixels(image))
        return map_from_occupancy(cells[::-1], resolution, origin)
    except ValueError as error:
        raise keys["image"].error(f"{excerpt(image.name)}: {error}") from error


def map_keys(path: Path) -> Section:
    """Return the keys of a map's YAML file. Those of other tools are left out, as Nav2 does."""
    source = str(path)
    if path.suffix.lower() in _IMAGES:
        raise refusal(source, None, "", "this is an image; name the YAML file that describes it")
    document = Entry(compose(read_text(path), source), source)
    if not isinstance(pairs := document.raw, dict):
        raise document.expected("a map's description, with image, resolution and origin")
    known = {key: pair for key, pair in pairs.items() if key.lower() in MAP_KEYS}
    if not known:
        raise document.error("this describes no map: it has no image, resolution or origin")
    return Entry(YamlNode(known), source).section(MAP_KEYS)


def find_image(keys: Section, path: Path) -> Path:
    """Return the image that the keys of the YAML file at `path` name."""
    written = written_path(keys["image"])
    if not os.path.exists(path.parent / written) and os.path.isfile(path.parent / written.name):
        raise keys["image"].error(
            f"there is no file {excerpt(str(written), 1000)}; for the one beside this file, write"
            f" {quoted(written.name)}"
        )
    return find_file(keys["image"], path.parent)


def _origin(entry: Entry) -> tuple[float, float, float]:
    items = entry.items("[x, y, yaw]")
    if len(items) != 3:
        raise entry.expected("[x, y, yaw]")
    x, y, yaw = (item.number(-caps.METRES, caps.METRES) for item in items)
    return x, y, yaw


def _shading(keys: Section) -> _Shading:
    mode = entry.keyword(("trinary", "scale", "raw")) if (entry := keys.get("mode")) else "trinary"
    flag = keys["negate"]
    negate = bool(flag.integer(0, 1)) if is_literal(str(flag.raw)) else flag.boolean()
    free, occupied = (keys[key].number(0, 1) for key in ("free_thresh", "occupied_thresh"))
    if free > occupied and mode != "raw":
        raise keys["free_thresh"].error(f"{free:g} is above occupied_thresh, which is {occupied:g}")
    return _Shading(mode, negate, free, occupied)
