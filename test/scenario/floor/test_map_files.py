"""Maps' files, against Nav2's rule applied to one pixel at a time."""

import io
import struct
import zlib

import numpy as np
import pytest
from map_samples import pgm, room, save_map
from PIL import Image

from dmpc_ros.scenario.floor.map_file import load_map
from dmpc_ros.scenario.floor.maps import map_from_occupancy
from dmpc_ros.scenario.reading.errors import ScenarioError

GREYS = np.arange(256, dtype=np.uint8).reshape(8, 32)
ROOM = room()[::-1] == 0


def occupancy(grey, opaque, mode, negate, free, occupied):
    if mode == "raw":
        return grey if grey <= 100 else -1
    chance = grey / 255 if negate else (255 - grey) / 255
    if not opaque:
        return -1
    if chance <= free:
        return 0
    if chance >= occupied:
        return 100
    return round(100 * (chance - free) / (occupied - free)) if mode == "scale" else -1


def walls_of(greys, opaque=True, rule=("trinary", 0, 0.196, 0.65)):
    rows = zip(greys.tolist(), np.broadcast_to(opaque, greys.shape), strict=True)
    cells = [[occupancy(*pixel, *rule) for pixel in zip(*row, strict=True)] for row in rows]
    return [[not 0 <= cell <= 25 for cell in row] for row in reversed(cells)]


def encoded(image, kind="PNG", **options):
    buffer = io.BytesIO()
    (Image.fromarray(image) if isinstance(image, np.ndarray) else image).save(
        buffer, kind, **options
    )
    return buffer.getvalue()


def png_header(columns, rows):
    """A PNG that claims a size and has no pixels."""
    chunks = b"IHDR" + struct.pack(">IIBBBBB", columns, rows, 8, 0, 0, 0, 0), b"IDAT"
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


@pytest.mark.parametrize("mode", ["trinary", "scale", "raw"])
@pytest.mark.parametrize("negate", [0, 1, True])
@pytest.mark.parametrize(
    "thresholds", [(0.196, 0.65), (0.25, 0.65), (0.2, 0.6), (0, 1), (0.5, 0.5)]
)
def test_every_grey_with_and_without_opacity(tmp_path, mode, negate, thresholds):
    greys, alpha = np.vstack([GREYS] * 3), np.repeat(np.uint8([255, 254, 0]), 256).reshape(24, 32)
    keys = dict(zip(("free_thresh", "occupied_thresh"), thresholds, strict=True))
    path = save_map(tmp_path, encoded(np.dstack([greys, alpha])), mode=mode, negate=negate, **keys)
    expected = walls_of(greys, alpha == 255, (mode, negate, *thresholds))
    assert load_map(path).walls.tolist() == expected


def as_text(greys, white, end="\n"):
    rows = [" ".join(map(str, row)) + " # a row" for row in greys.tolist()]
    return end.join(["P2", "# by hand", "32 # wide", "8", str(white), *rows]).encode()


@pytest.mark.parametrize(
    "content",
    [
        pgm(GREYS),
        pgm(GREYS) + b"\n",
        pgm(GREYS.astype(int) * 257, 65535),
        pgm(np.rint(GREYS / 255 * 1000), 1000),
        b"P5\n# CREATOR: map_saver 0.050 m/pix\n32 8\n#\n255\n" + GREYS.tobytes(),
        b"P5\r\n32 8\r\n255\r\n" + GREYS.tobytes(),
        b"P5 32 8 255 " + GREYS.tobytes(),
        as_text(GREYS, 255),
        as_text(GREYS.astype(int) * 2, 510, "\r\n"),
        encoded(GREYS),
        encoded(GREYS.astype(np.uint16) * 257),
        encoded(np.dstack([GREYS] * 3)),
        encoded(Image.fromarray(GREYS).convert("RGBA")),
        encoded(Image.fromarray(GREYS).convert("P")),
        encoded(GREYS, "BMP"),
        encoded(np.dstack([GREYS] * 3), "BMP"),
        encoded(np.dstack([GREYS] * 3), "PPM"),
        encoded(GREYS, "TIFF"),
        encoded(GREYS, "GIF"),
    ],
    ids=range(19),
)
def test_each_format_gives_the_same_map_whatever_the_file_is_called(tmp_path, content):
    assert load_map(save_map(tmp_path, content)).walls.tolist() == walls_of(GREYS)


@pytest.mark.parametrize(
    "content",
    [encoded(room() > 0), encoded(room().astype(np.uint8), "JPEG"), pgm(room() > 0, 1)],
    ids=["1 bit", "JPEG", "white is 1"],
)
def test_black_and_white_images(tmp_path, content):
    assert (load_map(save_map(tmp_path, content)).walls == ROOM).all()


def test_a_first_pixel_that_looks_like_white_space_is_a_pixel(tmp_path):
    path = save_map(tmp_path, b"P5\r4 1\r255\r" + bytes([10, 254, 32, 254]))
    assert load_map(path).walls.tolist() == [[True, False, True, False]]


def test_a_colour_counts_by_its_luma(tmp_path):
    colours = np.uint8([[[255, 255, 0], [255, 0, 255], [150, 255, 255], [255, 150, 255]]])
    greys = np.rint(colours @ [0.299, 0.587, 0.114])
    assert load_map(save_map(tmp_path, encoded(colours))).walls.tolist() == walls_of(greys)


@pytest.mark.parametrize("mode", ["L", "P"])
def test_a_transparent_colour_is_unknown(tmp_path, mode):
    content = encoded(Image.fromarray(GREYS).convert(mode), transparency=250)
    assert load_map(save_map(tmp_path, content)).walls.tolist() == walls_of(GREYS, GREYS != 250)


def test_the_origin_is_the_lower_left_corner_and_its_yaw_turns_the_map(tmp_path):
    grid = load_map(save_map(tmp_path, origin=[10, 20, np.pi / 2]))
    points = np.array([[6.75, 24.5], [7.1, 24.5], [6.75, 23.9], [9.9, 20.1], [10.1, 20.1]])
    assert grid.is_wall(points).tolist() == [True, False, False, False, True]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_windows_with_other_tools_keys(tmp_path, encoding):
    path = save_map(tmp_path, image=".\\map.pgm", mode="Trinary", negate="false", level={"n": 2})
    path.write_bytes(("---\n" + path.read_text()).replace("\n", "\r\n").encode(encoding))
    assert (load_map(path).walls == ROOM).all()


def test_the_image_is_beside_a_link_to_the_file_as_for_nav2(tmp_path):
    target, link = save_map(tmp_path / "source", b"not this one"), save_map(tmp_path / "installed")
    link.unlink()
    link.symlink_to(target)
    assert (load_map(link).walls == ROOM).all()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"resolution": None}, "map.yaml: the key 'resolution' is missing"),
        ({"negate": None}, "the key 'negate' is missing"),
        ({"resolution": 0}, r"map.yaml:2: resolution: expected a number from 0.0001"),
        ({"resolution": "0,05"}, "decimal comma"),
        ({"origin": [0, 0]}, r"origin: expected \[x, y, yaw\], found a list of 2"),
        ({"origin": [0, 0, "-nan"]}, r"origin\[2\]: NaN"),
        ({"negate": "maybe"}, "negate: expected true or false"),
        ({"occupied_thresh": 65}, "occupied_thresh: expected a number from 0 to 1"),
        ({"free_thresh": 0.7}, "0.7 is above occupied_thresh"),
        ({"mode": "trinery"}, "did you mean 'trinary'"),
        ({"image": "map.pmg"}, "did you mean 'map.pgm'"),
        ({"image": "/home/nobody/map.pgm"}, "for the one beside this file, write 'map.pgm'"),
        ({"image": "."}, "is not a file"),
        ({"free_thresh": 0}, "no free cell"),
    ],
)
def test_bad_keys_are_refused(tmp_path, keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        load_map(save_map(tmp_path, **keys))


BAD_IMAGES = [
    (b"", "not a PGM, PNG"),
    (b"version https://git-lfs.github.com/spec/v1\n", "not a PGM, PNG"),
    (b"P5\n60 forty\n255\n", "the PGM header must give"),
    (b"P5\n0 40\n255\n", "the map is empty"),
    (b"P5\n1 1\n0\n\0", "gives 0 for white"),
    (b"P5\n4001 10\n255\n", "4,001 × 10 cells; the limit is 4,000"),
    (png_header(10, 4001), "10 × 4,001 cells; the limit is 4,000"),
    (png_header(10_000, 10_000), "the limit is 4,000"),
    (png_header(100_000, 100_000), "larger than 4,000 cells"),
    (pgm(room())[:-1], "cut short: it has 2,399 of 2,400"),
    (encoded(GREYS)[:50], "damaged or cut short"),
    (b"P2 2 1 255\n \n", "cut short: it has 0 of 2"),
    (b"P2 2 1 255 0 255 0", "has 3 pixels"),
    (b"P2 2 1 255 0 -1", "whole numbers"),
    (b"P2 2 1 255 0 256", "a pixel is 256"),
    (b"P2 2 1 255 0 " + b"9" * 40, "a pixel is"),
    (b"P2 2 1 255" + b" 0" * 50_000, "too long"),
    (encoded(np.float32(GREYS), "TIFF"), "32 bits"),
]


@pytest.mark.parametrize(("content", "cause"), BAD_IMAGES, ids=[c for _, c in BAD_IMAGES])
def test_bad_images_are_refused(tmp_path, content, cause):
    with pytest.raises(ScenarioError, match=f"map.yaml:1: image: map.pgm: .*{cause}"):
        load_map(save_map(tmp_path, content))


@pytest.mark.parametrize("kind", ["PNG", "BMP", "TIFF", "GIF", "JPEG", "PPM"])
def test_a_damaged_image_is_read_or_refused_but_never_crashes(tmp_path, kind):
    random, whole, refused = np.random.default_rng(0), encoded(np.dstack([GREYS] * 3), kind), 0
    for _ in range(60):
        content = bytearray(whole)
        content[random.integers(min(len(whole), 150))] = random.integers(256)
        try:
            load_map(save_map(tmp_path, content[: random.integers(2 * len(whole))]))
        except ScenarioError:
            refused += 1
    assert refused > 10


def test_the_largest_map_keeps_every_cell(tmp_path):
    greys = np.full((4000, 4000), 254, np.uint8)
    greys[0, 3998] = 0
    walls = load_map(save_map(tmp_path, pgm(greys))).walls
    assert np.argwhere(walls).tolist() == [[3999, 3998]]


def test_of_an_occupancy_grid_the_unknown_and_those_over_a_quarter_are_walls():
    grid = map_from_occupancy(np.int8([[-128, -1, 0, 25, 26, 100, 127]]), 0.05, (0, 0, 0))
    assert grid.walls.tolist() == [[True, True, False, False, True, True, True]]


@pytest.mark.parametrize(
    ("shape", "resolution", "origin", "cause"),
    [
        ((4,), 1, (0, 0, 0), "rows and columns"),
        ((0, 0), 1, (0, 0, 0), "empty"),
        ((1, 4001), 1, (0, 0, 0), "4,001 × 1 cells"),
        ((1, 1), np.nan, (0, 0, 0), "resolution is nan"),
        ((1, 1), 1, (np.nan, 0, 0), "origin"),
        ((1, 1), 1, (0, 0, np.inf), "origin"),
    ],
)
def test_a_bad_occupancy_grid_is_refused(shape, resolution, origin, cause):
    with pytest.raises(ValueError, match=cause):
        map_from_occupancy(np.zeros(shape, np.int8), resolution, origin)
