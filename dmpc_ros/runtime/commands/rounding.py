"""Rounds an agent's commands to what its driver's fields can carry, and keeps them in its share.

The nearest value may lie beyond the share, and the limit would then break unnoticed.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from dmpc_ros.agent.messages import Decision, Mode, Status
from dmpc_ros.runtime.commands.carriers import Carrier
from dmpc_ros.scenario.rows import Row
from dmpc_ros.scenario.types import Array, Model

_EXACT = 1e-11  # headrooms by which rounding may add to a use that fills its share
_NOTICEABLE = 1e-7  # headrooms; less is well within the promise's tolerance


class Rounding:
    """`rest` is the rest input as it is sent. Uses and shares are by row, in headrooms."""

    def __init__(
        self,
        model: Model,
        carriers: Sequence[Carrier],
        rows: Sequence[Row],
        warn_once: Callable[[str], None],
    ) -> None:
        """`rows` are the whole fleet's."""
        self._model, self._carriers, self._warn_once = model, carriers, warn_once
        self._rows = [row for row in rows if row.hard and row.limit in model.uses]
        uses = [row.sign / row.scale * model.uses[row.limit] for row in self._rows]
        self._uses = np.reshape(uses, (len(uses), len(model.variables)))[:, len(model.states) :]
        self._reserved = self._uses @ model.rest_input
        self._last: tuple[int, Array] | None = None  # the last step, and its share
        self.rest = self._rounded(model.rest_input, self._reserved)
        for row in self._passed(self.rest, self._reserved):
            warn_once(
                "the driver's field cannot carry the input that is sent while not in control, so"
                f" {row.limit} may then be passed. Choose a fail_safe that it can carry"
            )

    def decision(self, decision: Decision) -> Decision:
        """Return the decision as the driver gets it. Its interim input fits the last share too."""
        if not self._carriers:
            return decision
        status, model = decision.status, self._model
        resting = status.mode != Mode.CONTROL and np.array_equal(status.command, model.rest_input)
        share = self._reserved if resting else self._share(status)
        last, self._last = self._last, (status.step, share)
        before = last[1] if last and last[0] == status.step - 1 else self._reserved
        command = self._within(status.command, share)
        wish = status.command if decision.interim is None else decision.interim
        interim = self._within(wish, np.minimum(share, before))

        yielded = status.yielded
        for row in self._passed(command, np.maximum(share, self._uses @ status.command)):
            yielded += ("share",) * ("share" not in yielded)
            self._warn_once(
                f"no value that the driver's field can carry keeps the share of {row.limit}, so"
                " that limit may be passed. Give the input `levels` that the field can carry"
            )
        change = np.concatenate([np.zeros(len(model.states)), command - status.command])
        added = [model.uses[each] @ change if each in model.uses else 0.0 for each in status.limits]
        sent = replace(status, command=command, usage=status.usage + added, yielded=yielded)
        return Decision(sent, None if np.array_equal(interim, command) else interim)

    def _share(self, status: Status) -> Array:
        """Return the most that the inputs may use, less what the states do."""
        room = []
        for row in self._rows:
            i = status.limits.index(row.limit)
            side = status.share_max if row.sign > 0 else status.share_min
            room.append(row.sign * (side[i] - status.usage[i]) / row.scale)
        return np.asarray(self._uses @ status.command + room)

    def _within(self, wish: Array, share: Array) -> Array:
        """Return `wish` rounded, or the rest input if only that keeps the share."""
        share = np.maximum(share, self._uses @ wish)  # no worse than the agent's own choice
        rounded = self._rounded(wish, share)
        excess = self._excess(rounded, share)
        use_rest = excess > _NOTICEABLE and self._excess(self.rest, share) < excess
        return self.rest if use_rest else rounded

    def _rounded(self, wish: Array, share: Array) -> Array:
        """Take the nearest values. While that helps, move one input to its other neighbour."""
        values = wish.copy()
        others: dict[int, float] = {}
        for each in self._carriers:
            values[each.index], *other = each.near(float(wish[each.index]))
            if other:
                others[each.index] = other[0]
        while others and (excess := self._excess(values, share)):
            trials = {j: np.where(np.arange(len(wish)) == j, others[j], values) for j in others}
            best = min(trials, key=lambda j: self._excess(trials[j], share))
            if self._excess(trials[best], share) >= excess:
                break
            values = trials[best]
            del others[best]
        return values

    def _excess(self, values: Array, share: Array) -> float:
        return float(np.maximum(self._uses @ values - share - _EXACT, 0.0).sum())

    def _passed(self, values: Array, share: Array) -> list[Row]:
        return [self._rows[k] for k in np.flatnonzero(self._uses @ values - share > _NOTICEABLE)]
