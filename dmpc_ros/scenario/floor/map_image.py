"""Reads the pixels of a map's image. Its size is checked before they are decoded."""

from __future__ import annotations

import re
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from dmpc_ros.scenario.floor.maps import check_size
from dmpc_ros.scenario.reading import caps

_FORMATS = ("PNG", "BMP", "PPM", "JPEG", "TIFF", "GIF")
_GAP = rb"(?:\s|#[^\r\n]*[\r\n])"  # white space or a comment
_PGM_HEADER = re.compile(rb"P([25])" + (_GAP + rb"+(\d{1,18})") * 3 + _GAP)
_HEADER_BYTES = 65_536
_TEXT_BYTES = 8  # allowed for each pixel of a P2 file, on average


@dataclass(frozen=True)
class Pixels:
    """An image by row and column, with the top row first."""

    light: NDArray[np.integer[Any]]  # from 0 for black to `white`; of a colour, its luma
    white: int
    clear: NDArray[np.bool_] | None = None  # not fully opaque


def read_pixels(path: Path) -> Pixels:
    """Return an image's pixels. Raise `ValueError` with the cause, but not the path."""
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow's, of odd metadata or a size that is refused
            head = file.read(_HEADER_BYTES)
            # Pillow is slow on a PGM that is text or has an odd white, and 9.0 refuses those.
            return _read_pgm(file, head) if head[:2] in (b"P2", b"P5") else _read_other(file)
    except OSError as error:
        raise ValueError(f"cannot read: {error.strerror}") from error


def _read_pgm(file: BinaryIO, head: bytes) -> Pixels:
    header = _PGM_HEADER.match(head)
    if header is None:
        raise ValueError("the PGM header must give the width, the height and the value of white")
    kind, columns, rows, white = map(int, header.groups())
    check_size(columns, rows)
    if not 1 <= white <= 65_535:
        raise ValueError(f"the PGM header gives {white:,} for white; it must be from 1 to 65,535")
    file.seek(header.end())
    count = rows * columns
    light = (
        _text_values(file, count) if kind == 2 else _binary_values(file, count, white, header[0])
    )
    if len(light) < count:
        raise ValueError(f"the image is cut short: it has {len(light):,} of {count:,} pixels")
    if light.max() > white:
        raise ValueError(f"a pixel is {light.max():,}, and the PGM header gives {white} for white")
    return Pixels(light.reshape(rows, columns), white)


def _text_values(file: BinaryIO, count: int) -> NDArray[np.integer[Any]]:
    most = _TEXT_BYTES * count + _HEADER_BYTES
    if len(text := file.read(most + 1)) > most:
        raise ValueError(f"the file is too long for the {count:,} pixels that its header gives")
    text = re.sub(rb"#[^\r\n]*", b"", text).strip()
    if text.translate(None, b"0123456789 \t\r\n"):
        raise ValueError("the pixels of a P2 image must be whole numbers")
    values = np.fromstring(text, dtype=np.int64, sep=" ")
    if len(values) > count:
        raise ValueError(f"the image has {len(values):,} pixels, and its header gives {count:,}")
    return values


def _binary_values(
    file: BinaryIO, count: int, white: int, header: bytes
) -> NDArray[np.integer[Any]]:
    sample = np.dtype(">u2" if white > 255 else "u1")
    size = count * sample.itemsize
    data = file.read(size + 1)
    if len(data) > size and header.endswith(b"\r") and data.startswith(b"\n"):
        data = data[1:]  # the header's lines end in CR LF
    return np.frombuffer(data, sample, min(count, len(data) // sample.itemsize))


def _read_other(file: BinaryIO) -> Pixels:
    try:
        image = Image.open(file, formats=_FORMATS)
    except Image.DecompressionBombError:
        raise ValueError(f"the map is larger than {caps.MAP_SIDE:,} cells a side") from None
    except UnidentifiedImageError:
        raise ValueError("this is not a PGM, PNG, BMP, JPEG, TIFF or GIF image") from None
    except (OSError, ValueError) as error:
        raise ValueError(f"the image's header is damaged: {error}") from error
    check_size(*image.size)
    try:
        image.load()
    except (OSError, SyntaxError, ValueError, EOFError) as error:
        raise ValueError(f"the image is damaged or cut short: {error}") from error
    return _pixels_of(image)


def _pixels_of(image: Image.Image) -> Pixels:
    transparent = image.info.get("transparency")
    if image.mode.startswith(("I", "F")):
        light = np.asarray(image)
        if image.mode == "F" or light.min() < 0 or light.max() > 65_535:
            raise ValueError("the image has 32 bits for each pixel; save it with 8 or 16")
        return Pixels(light, 65_535, None if transparent is None else light == transparent)
    if transparent is None and "A" not in image.getbands():
        return Pixels(np.asarray(image.convert("L")), 255)
    image = image.convert("RGBA")
    return Pixels(np.asarray(image.convert("L")), 255, np.asarray(image.getchannel("A")) < 255)
