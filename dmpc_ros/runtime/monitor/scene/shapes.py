"""The flat shapes that the scene is made of, and its colours."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

Colour = tuple[float, float, float]
Point = tuple[float, float]

# From Okabe and Ito's palette for colour-blind readers. No meaning rests on colour alone.
BLUE: Colour = (0.0, 0.447, 0.698)
SKY: Colour = (0.337, 0.706, 0.914)
VERMILION: Colour = (0.835, 0.369, 0.0)
YELLOW: Colour = (0.941, 0.894, 0.259)
INK: Colour = (0.0, 0.0, 0.0)
GREY: Colour = (0.72, 0.72, 0.72)
PAPER: Colour = (0.94, 0.94, 0.94)
WHITE: Colour = (1.0, 1.0, 1.0)

LETTER_WIDTH = 0.52  # of the text's height, on average


@dataclass(frozen=True)
class Area:
    """A rectangle, by its lower left corner, in metres."""

    x: float
    y: float
    width: float
    height: float

    def at(self, u: float, v: float) -> Point:
        """Return the point at the fractions `u` of the width and `v` of the height."""
        return self.x + u * self.width, self.y + v * self.height

    def part(self, u0: float, v0: float, u1: float, v1: float) -> Area:
        """Return the rectangle with the corners `at(u0, v0)` and `at(u1, v1)`."""
        return Area(*self.at(u0, v0), (u1 - u0) * self.width, (v1 - v0) * self.height)

    def edges(self) -> list[Point]:
        """Return the ends of the four edges."""
        a, b, c, d = self.at(0, 0), self.at(1, 0), self.at(1, 1), self.at(0, 1)
        return [a, b, b, c, c, d, d, a]


@dataclass(frozen=True)
class Box:
    """A filled rectangle. A higher layer covers a lower one."""

    group: str
    area: Area
    colour: Colour
    layer: int


@dataclass(frozen=True)
class Disc:
    """A filled circle."""

    group: str
    centre: Point
    radius: float
    colour: Colour
    layer: int


@dataclass(frozen=True)
class Lines:
    """Straight lines. `ends` holds two points for each."""

    group: str
    ends: Sequence[Point]
    width: float
    colour: Colour
    layer: int


@dataclass(frozen=True)
class Text:
    """One line of text, placed by its centre and drawn above all other shapes."""

    group: str
    centre: Point
    height: float
    text: str
    colour: Colour = INK


Shape = Box | Disc | Lines | Text


def label(area: Area, text: str, group: str = "labels", colour: Colour = INK) -> Text:
    """Centre text in an area. Long text shrinks to half size at most, and is then abridged."""
    room = max(4, int(2 * area.width / (LETTER_WIDTH * area.height)))
    # rviz2 draws bytes, and its font has no glyphs beyond ASCII.
    text = "".join(letter if " " <= letter <= "~" else "?" for letter in text)
    if len(text) > room:
        text = text[: room // 2 - 1] + ".." + text[room // 2 + 1 - room :]
    height = min(area.height, area.width / (LETTER_WIDTH * len(text)))
    return Text(group, area.at(0.5, 0.5), height, text, colour)


def fraction(value: float, low: float, high: float) -> float:
    """Return where a value lies from `low` (0) to `high` (1), kept within those. NaN gives 0."""
    part = (value - low) / (high - low) if high > low else 0.5
    return min(part, 1.0) if part > 0 else 0.0
