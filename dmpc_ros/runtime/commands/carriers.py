"""The physical values of an input that a boolean, integer or float32 field can carry."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np

from dmpc_ros.scenario.types import Model

FLOAT32_MAX = 3.402823e38  # rounded down, since generated messages check against fewer digits

_NOISE = 1e-9  # the relative error of a solver's answer that is meant to be a whole number


class Carrier(ABC):
    """Input `index` on a field of the IDL type `kind`. Raises ValueError if its levels do not fit.

    `remark` is what to tell the operator, if commands are rounded by more than their last digits.
    """

    def __init__(self, model: Model, index: int, kind: str) -> None:
        i = len(model.states) + index
        self.index, self._name, self._kind = index, model.inputs[index], kind
        self._low, self._high = float(model.low[i]), float(model.high[i])
        self._moving = i in model.low_signals, i in model.high_signals
        self._levels = next((each for each in model.levels if each.index == index), None)
        self.remark: str | None = None

    def near(self, value: float) -> list[float]:
        """Return the one or two values next to `value` within its limits, the nearer first.

        A limit that follows a signal is not known here, so `value` itself stands for it.
        """
        both, noise = sorted(set(self._bracket(value))), _NOISE * abs(value)
        low = value - noise if self._moving[0] else self._low
        high = value + noise if self._moving[1] else self._high
        both.sort(key=lambda each: abs(each - value))
        return [each for each in both if low <= each <= high] or both[:1]

    @abstractmethod
    def _bracket(self, value: float) -> tuple[float, float]:
        """Return the values that the field can carry on either side of `value`."""


class Float32(Carrier):
    """Seven digits, which are too few for a limit whose headroom is small beside its bound."""

    def _bracket(self, value: float) -> tuple[float, float]:
        value = min(max(value, -FLOAT32_MAX), FLOAT32_MAX)
        nearest = np.float32(value)
        beyond = np.float32(math.copysign(math.inf, value - float(nearest)))
        other = nearest if float(nearest) == value else np.nextafter(nearest, beyond)
        return float(nearest), float(other)


class Integer(Carrier):
    """Whole numbers. Each level, and each end of a range of them, must be one."""

    def __init__(self, model: Model, index: int, kind: str) -> None:
        super().__init__(model, index, kind)
        bounds = np.iinfo(np.dtype(kind))
        self._least, self._most = int(bounds.min), int(bounds.max)
        rounded = f"{self._name} goes on a field of type {kind}, so it is rounded within its share"
        if self._levels is None:
            self.remark = f"{rounded}. With `levels`, the plans would allow for that"
            return
        inside = self._levels.inside(self._low, self._high)
        given = {end for each in self._levels.ranges for end in each}
        for first, last in inside:
            for end in (first, last):
                broken = end != round(end) and (end in given or math.ceil(first) > last)
                if broken or not self._least <= end <= self._most:
                    raise ValueError(
                        f"a field of type {kind} cannot carry the level {end:.12g} of"
                        f" {self._name}; give the input the driver's unit, or use another field"
                    )
        if any(first < last for first, last in inside):
            self.remark = f"{rounded}. To have it exact, list each whole number in `levels`"

    def _bracket(self, value: float) -> tuple[float, float]:
        value = min(max(value, self._least), self._most)
        if math.isclose(value, round(value), rel_tol=0, abs_tol=1e-12):
            value = round(value)
        return float(math.floor(value)), float(math.ceil(value))


class Boolean(Carrier):
    """Off and on. Without levels, those are 0 and the upper limit, as for a relay."""

    def __init__(self, model: Model, index: int, kind: str) -> None:
        super().__init__(model, index, kind)
        if self._levels is None:
            self._off = min(max(0.0, self._low), self._high)
            self._on = self._high if self._off < self._high < math.inf else self._off + 1
            self.remark = (
                f"{self._name} goes on a boolean field, where false is taken to give {self._off:g}"
                f" and true {self._on:g}. It is true only if that fits its share, which may be"
                " never. `levels` would serve better, as in"
                f" levels: {{{self._name}: [{self._off:g}, {self._on:g}]}}"
            )
            return
        values = sorted({x for each in self._levels.inside(self._low, self._high) for x in each})
        ranged = any(first < last for first, last in self._levels.inside(self._low, self._high))
        if ranged or len(set(map(self._levels.is_on, values))) < len(values):
            raise ValueError(
                f"a boolean field cannot tell the levels of {self._name} apart; give it two"
                " numbers, for off and on, or use a field that holds a number"
            )
        self._off, self._on = values[0], values[-1]

    def is_on(self, value: float) -> bool:
        """Return what the field holds for a value."""
        if self._levels is not None:
            return self._levels.is_on(value)
        return value >= (self._off + self._on) / 2

    def _bracket(self, value: float) -> tuple[float, float]:
        return (
            self._on if value >= self._on else self._off,
            self._off if value <= self._off else self._on,
        )


def carrier(model: Model, index: int, kind: str) -> Carrier | None:
    """Return the carrier for a field's IDL type, such as `uint8`, or None if it carries all."""
    if "int" in kind:
        return Integer(model, index, kind)
    if kind == "boolean":
        return Boolean(model, index, kind)
    return Float32(model, index, kind) if kind == "float" else None
