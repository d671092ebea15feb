"""Keeps count for `min_run` and `min_rest`: how long each switching input has been on or off."""

from __future__ import annotations

import math

from dmpc_ros.scenario.levels import Levels
from dmpc_ros.scenario.types import Array, Model


class Dwell:
    """Call `observe` at the start of each step. Inputs are deviations from the operating point."""

    def __init__(self, model: Model, last_ran: int | None = None) -> None:
        """See `restart` for `last_ran`."""
        self._levels, self._origin = model.levels, model.operating_point[len(model.states) :]
        self._since: dict[Levels, float] = {}
        self.on: dict[Levels, bool] = {}  # in the last step
        self.owed: dict[Levels, int] = {}  # the steps, from this one, for which it must stay so
        self.restart(last_ran)

    def restart(self, last_ran: int | None) -> None:
        """`last_ran` is the last step in which an earlier start may have commanded the plant."""
        self._since = dict.fromkeys(self._levels, -math.inf if last_ran is None else last_ran + 1)
        self.on.clear()

    def observe(self, step: int, previous: Array) -> None:
        """Take the inputs that the plant had in the last step."""
        for each in self._levels:
            on = each.is_on(previous[each.index] + self._origin[each.index])
            if on != self.on.get(each, on) or self._since[each] > step:
                self._since[each] = step - 1
            held = min(step - self._since[each], each.min_run + each.min_rest)
            self.on[each] = on
            self.owed[each] = max((each.min_run if on else each.min_rest) - max(int(held), 1), 0)

    def bounds(self, low: Array, high: Array) -> tuple[Array, Array]:
        """Return the limits on N inputs, narrowed by what is owed. The limits come first."""
        low, high = low.copy(), high.copy()
        for each, owed in self.owed.items():
            j, (off, on) = each.index, each.first_gap - self._origin[each.index]
            if self.on[each]:
                low[:owed, j] = low[:owed, j].clip(min=on).clip(max=high[:owed, j])
            else:
                high[:owed, j] = high[:owed, j].clip(max=off).clip(min=low[:owed, j])
        return low, high

    def cut_short(self, command: Array) -> list[str]:
        """Return "min_run" or "min_rest" if this step's command, in physical units, breaks it."""
        early = [
            e for e, owed in self.owed.items() if owed and e.is_on(command[e.index]) != self.on[e]
        ]
        return sorted({"min_run" if self.on[each] else "min_rest" for each in early})
