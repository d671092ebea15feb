"""One agent in the scene: tanks with their water, or else a bar for each variable."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np

from dmpc_ros.runtime.monitor.diagnostics import Health, Level
from dmpc_ros.runtime.monitor.fleet_status import FleetStatus, has_reading
from dmpc_ros.runtime.monitor.scene.shapes import (
    BLUE,
    GREY,
    INK,
    PAPER,
    SKY,
    VERMILION,
    WHITE,
    YELLOW,
    Area,
    Box,
    Lines,
    Point,
    Shape,
    fraction,
    label,
)
from dmpc_ros.scenario.plants.linear import LinearModel

MOST_BARS = 6
_LEVEL = re.compile(r"h_?\d*|\w*level\w*", re.IGNORECASE)
_INFLOW = re.compile(r"q(_?in)?_?\d*|\w*(flow|pump)\w*", re.IGNORECASE)
_BANNERS = {Level.OK: PAPER, Level.WARN: YELLOW, Level.ERROR: VERMILION}
_BODY = 0.05, 0.15, 0.95, 0.86


def is_tanks(model: LinearModel) -> bool:
    """Return whether a model has up to four level states, and inflows that each raise one."""
    return (
        len(model.inputs) <= len(model.states) <= 4
        and all(map(_LEVEL.fullmatch, model.states))
        and all(map(_INFLOW.fullmatch, model.inputs))
        and bool(np.all(model.B.max(axis=0) > 0))
    )


def _frame(fleet: FleetStatus, name: str, area: Area, health: Health) -> Iterator[Shape]:
    level, title = health.level, f"{name} (guest)" if name in fleet.guests else name
    yield Box("cards", area, PAPER, 2)
    yield Box("health", area.part(0, 0, 1, 0.13), _BANNERS[level], 3)
    words = health.causes[0] if level == Level.OK else f"{level.name}: {health.causes[0]}"
    yield label(area.part(0.03, 0.025, 0.97, 0.105), words, "health")
    yield label(area.part(0.03, 0.875, 0.97, 0.985), title, "names")


class UsageCard:
    """Draws an agent whose model is not in this host's file, as its use of each shared limit."""

    tanks = False

    def __init__(self, fleet: FleetStatus, name: str, area: Area) -> None:
        self._fleet, self._name, self._area = fleet, name, area

    def draw(self, health: Health) -> Iterator[Shape]:
        """Yield the card as it is now."""
        yield from _frame(self._fleet, self._name, self._area, health)
        status, uses = self._fleet.status(self._name), self._fleet.silent_use(self._name)
        if status is not None:
            uses = dict(zip(status.limits, status.usage, strict=True))
        for i, (limit, use) in enumerate(list(uses.items())[:4]):
            row = self._area.part(*_BODY).part(0, 0.8 - 0.24 * i, 1, 0.94 - 0.24 * i)
            yield label(row, f"uses {use:.4g} of {limit}")


class Card:
    """Draws one agent. Where a variable has no limit, its scale grows with what is seen."""

    def __init__(self, fleet: FleetStatus, name: str, area: Area) -> None:
        self._fleet, self._name, self._area = fleet, name, area
        model = fleet.scenario.agents[name].model
        assert isinstance(model, LinearModel)
        self._model = model
        self.tanks = is_tanks(model)
        self._switches = {len(model.states) + e.index: e for e in model.levels if e.ranges[1:]}
        self._values = self._targets = self._seen_low = self._seen_high = model.operating_point
        self._limits = model.low, model.high
        self._stroke = 0.008 * area.height

    def draw(self, health: Health) -> Iterator[Shape]:
        """Yield the card as it is now. Without a reading, the last one is drawn in grey."""
        status = self._fleet.status(self._name)
        if status is None:
            self._values = self._fleet.last_known(self._name)
        else:
            self._values = np.concatenate([status.state, status.command])
            self._targets = status.target
        self._limits = self._fleet.limits(self._name)
        for shown in (self._values, self._targets):
            finite = np.where(np.isfinite(shown), shown, self._seen_low)
            self._seen_low = np.minimum(self._seen_low, finite)
            self._seen_high = np.maximum(self._seen_high, finite)

        yield from _frame(self._fleet, self._name, self._area, health)
        body = self._area.part(*_BODY)
        fresh = status is not None and has_reading(status)
        yield from self._tanks(body, fresh) if self.tanks else self._bars(body, fresh)

    def _tanks(self, body: Area, fresh: bool) -> Iterator[Shape]:
        count = len(self._model.states)
        slots = [body.part(i / count, 0, (i + 1) / count, 1) for i in range(count)]
        # Draw all tanks to one scale, so that their levels can be compared by eye.
        depths = [
            high - low for low, high in (self._range(i, from_zero=True) for i in range(count))
        ]
        tops = [0.15 + 0.63 * max(0.2, fraction(depth, 0, max(depths))) for depth in depths]
        vessels = [slot.part(0.14, 0.15, 0.86, top) for slot, top in zip(slots, tops, strict=True)]
        walls: list[Point] = []
        marks: list[Point] = []
        for i, (slot, vessel) in enumerate(zip(slots, vessels, strict=True)):
            level, target = self._fractions(i, from_zero=True)
            yield Box("water", vessel.part(0, 0, 1, level), SKY if fresh else GREY, 4)
            yield label(slot.part(0.02, 0, 0.98, 0.12), self._reading(i, fresh))
            walls += [vessel.at(u, v) for u, v in ((0, 1), (0, 0), (0, 0), (1, 0), (1, 0), (1, 1))]
            for dash in range(5):
                marks += [vessel.at(u + 0.26 * dash, target) for u in (-0.1, 0.06)]
            if i and self._model.A[i, i - 1] > 0:
                for v in (0.17, 0.21):
                    walls += [slots[i - 1].at(0.86, v), slot.at(0.14, v)]
        feeds = self._model.B.argmax(axis=0).tolist()
        for j, fed in enumerate(feeds):
            place, places = feeds[:j].count(fed), feeds.count(fed)
            left, right = place / places, (place + 1) / places
            half = 0.09 * self._fractions(count + j, from_zero=True)[0]
            stream = slots[fed].part(left, 0.15, right, 0.84).part(0.5 - half, 0, 0.5 + half, 1)
            yield Box("inflows", stream, BLUE, 3)
            yield label(slots[fed].part(left, 0.86, right, 0.98), self._reading(count + j, True))
        yield Lines("walls", walls, self._stroke, INK, 5)
        yield Lines("set-points", marks, 2 * self._stroke, INK, 6)

    def _bars(self, body: Area, fresh: bool) -> Iterator[Shape]:
        states, inputs = len(self._model.states), len(self._model.inputs)
        first_inputs = min(inputs, max(2, MOST_BARS - states))
        shown = [*range(min(states, MOST_BARS - first_inputs))]
        shown += range(states, states + first_inputs)
        hidden = states + inputs - len(shown)
        count = len(shown) + bool(hidden)
        step = 1 / max(count, 4)
        top = 0.5 + count * step / 2
        rows = [body.part(0, top - (i + 1) * step, 1, top - i * step) for i in range(count)]
        marks: list[Point] = []
        for i, row in zip(shown, rows, strict=False):
            known = fresh or i >= states
            track = row.part(0.52, 0.25, 1, 0.75)
            value, target = self._fractions(i)
            start, end = sorted((fraction(0.0, *self._range(i)), value))
            colour = BLUE if i >= states else SKY if fresh else GREY
            yield Box("cards", track, WHITE, 3)
            yield Box("states" if i < states else "inputs", track.part(start, 0, end, 1), colour, 4)
            padding = 0.5 - min(0.38, 0.06 / step)
            yield label(row.part(0, padding, 0.5, 1 - padding), self._reading(i, known))
            if i not in self._switches:  # whose target is an average, between its levels
                marks += [track.at(target, -0.3), track.at(target, 1.3)]
        if hidden:
            yield label(rows[-1].part(0, 0.15, 1, 0.85), f"and {hidden} more")
        yield Lines("set-points", marks, 2 * self._stroke, INK, 6)

    def _range(self, i: int, *, from_zero: bool = False) -> tuple[float, float]:
        low, high = (float(side[i]) for side in self._limits)
        if from_zero and self._model.operating_point[i] > 0:
            low = 0.0
        least, most = float(self._seen_low[i]), float(self._seen_high[i])
        padding = 0.2 * (most - least or abs(most) or 1.0)
        return (
            low if math.isfinite(low) else least - padding,
            high if math.isfinite(high) else most + padding,
        )

    def _fractions(self, i: int, *, from_zero: bool = False) -> tuple[float, float]:
        """Return where a variable and its target lie on their scale."""
        low, high = self._range(i, from_zero=from_zero)
        value, target = float(self._values[i]), float(self._targets[i])
        return fraction(value, low, high), fraction(target, low, high)

    def _reading(self, i: int, known: bool) -> str:
        low, high = self._range(i)
        digits = min(9, max(0, 2 - math.floor(math.log10(high - low)))) if high > low else 3
        number = f"{round(float(self._values[i]), digits) + 0.0:.{digits}f}" if known else "?"
        sides = ("min", self._model.low_signals), ("max", self._model.high_signals)
        remarks = [
            f"{side} {limits[i]:.3g}"
            for (side, signals), limits in zip(sides, self._limits, strict=True)
            if i in signals and math.isfinite(limits[i])
        ]
        if i in self._switches and math.isfinite(self._values[i]):
            remarks.insert(0, "on" if self._switches[i].is_on(self._values[i]) else "off")
        return f"{self._model.variables[i]} = {number}" + f" ({', '.join(remarks)})" * bool(remarks)
