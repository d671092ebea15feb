"""The values that a switching input can take, and how long it stays on or off."""

from __future__ import annotations

import math
from dataclasses import dataclass

Range = tuple[float, float]


@dataclass(frozen=True)
class Levels:
    """One input's `levels`, `min_run` and `min_rest`. It is *on* above its lowest level."""

    index: int  # among the inputs
    ranges: tuple[Range, ...]  # ascending, with gaps between them; a single value is `(v, v)`
    min_run: int = 1  # steps
    min_rest: int = 1

    @property
    def first_gap(self) -> Range:
        """The highest value that is off, and the lowest that is on."""
        return self.ranges[0][1], self.ranges[1][0] if self.ranges[1:] else math.inf

    def is_on(self, value: float) -> bool:
        """Say whether a value, which may be off its level by rounding, is above the lowest."""
        return bool(value > sum(self.first_gap) / 2)

    def inside(self, low: float, high: float) -> list[Range]:
        """Return the parts of the levels between two limits. Rounding in a limit loses none."""
        slack = 1e-12 * max(abs(self.ranges[0][0]), abs(self.ranges[-1][1]))
        return [
            (min(max(low, first), last), min(max(high, first), last))
            for first, last in self.ranges
            if first <= high + slack and last >= low - slack
        ]

    def within(self, low: float, high: float) -> list[Range]:
        """Return `inside`, or if that is empty the nearest level below, or else the lowest."""
        below = [last for _, last in self.ranges if last < low] or [self.ranges[0][0]]
        return self.inside(low, high) or [(below[-1], below[-1])]

    def range_near(self, value: float, low: float = -math.inf, high: float = math.inf) -> Range:
        """Return the level nearest to a value, between two limits. A tie goes to the lower."""
        return min(self.within(low, high), key=lambda each: max(each[0] - value, value - each[1]))

    def nearest(self, value: float, low: float = -math.inf, high: float = math.inf) -> float:
        """Return the nearest value that the input can take, between two limits."""
        first, last = self.range_near(value, low, high)
        return min(max(value, first), last)
