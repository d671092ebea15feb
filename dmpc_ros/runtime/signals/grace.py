"""Chooses the bound by which to judge a live shared limit while an update is still propagating.

A tighter bound applies from the first step in which all agents have received it, and at the latest
after the signal's timeout. Until then an agent may still use the previous bound.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dmpc_ros.agent.messages import Status
from dmpc_ros.report.terminal.limits import TOLERANCE
from dmpc_ros.runtime.signals.feed import on_timebase
from dmpc_ros.runtime.signals.heard import ForecastLog, Received
from dmpc_ros.runtime.step_clock import StepClock
from dmpc_ros.scenario.rows import Row
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.signals.store import SignalStore


class _Belief(NamedTuple):
    heard: Sequence[Received]
    replaced_at: float  # on the ROS clock


class BoundHistory:
    """Tracks the bounds that agents may still be using, for one side of a live hard limit."""

    def __init__(self, scenario: Scenario, row: Row, log: ForecastLog) -> None:
        assert row.signal is not None
        self.row, self._log, self._signal = row, log, scenario.signals[row.signal]
        self._tolerance = TOLERANCE * row.scale
        self._floors = {
            name: row.sign * (reserves[row.limit].rest or 0.0)
            for name, reserves in scenario.members.items()
            if row.limit in reserves
        }
        self._beliefs: deque[_Belief] = deque(maxlen=1024)

    def remember(self, now: float) -> None:
        """Save the signal's current forecasts, before a new one replaces them at ROS time `now`."""
        heard = self._heard()
        if not self._beliefs or self._beliefs[-1].heard != heard:
            self._beliefs.append(_Belief(heard, now))
        else:  # the last update was a duplicate, and replaced nothing
            self._beliefs[-1] = _Belief(heard, now)

    def bound(self, step_clock: StepClock, bound: float, statuses: Mapping[str, Status]) -> float:
        """Return `bound`, or a looser one that the agents met and may still think is in force."""
        sign, tolerance, timebase = self.row.sign, self._tolerance, step_clock.timebase
        uses, shares = self._uses_and_shares(statuses)
        floors = np.array(list(self._floors.values()))
        # If every share exceeds its fail-safe use, they sum to the bound only once all know it.
        roomy = (shares[: len(floors)] > floors).all()
        all_heard = abs(shares.sum() - sign * bound) <= tolerance and roomy
        lasts = (
            0.0 if all_heard else (self._signal.timeout or 0.0) * step_clock.tick / timebase.period
        )
        while self._beliefs and self._beliefs[0].replaced_at + lasts <= step_clock.sampled_at:
            self._beliefs.popleft()
        least = max(sign * bound, floors.sum())  # the total that up-to-date agents may use
        if uses.sum() <= least + tolerance or (uses > shares + tolerance).any():
            return bound
        # The agents may also have received a looser bound before this process did.
        beliefs = [self._heard(), *(each.heard for each in self._beliefs)]
        believed = (sign * self._value(heard, step_clock) for heard in beliefs)
        kept = (each for each in believed if uses.sum() <= each + tolerance)
        return sign * min(kept, default=sign * bound)

    def _uses_and_shares(self, statuses: Mapping[str, Status]) -> tuple[np.ndarray, np.ndarray]:
        """Return each agent's use and share, times `row.sign`. A silent one is at `fail_safe`.

        The members that use the limit come first, and then relays and guests.
        """
        pairs, sign = [], self.row.sign
        others = {name: 0.0 for name in statuses if name not in self._floors}
        for name, floor in (self._floors | others).items():
            status = statuses.get(name)
            if status is None or self.row.limit not in status.limits:
                pairs.append((floor, floor))
                continue
            i = status.limits.index(self.row.limit)
            share = (status.share_max if sign > 0 else status.share_min)[i]
            pairs.append((sign * status.usage[i], sign * share))
        uses, shares = np.array(pairs).T
        return uses, shares

    def _heard(self) -> list[Received]:
        return [each for each in self._log.of(self._signal.name) if each.agent is None]

    def _value(self, heard: Sequence[Received], step_clock: StepClock) -> float:
        name = self._signal.name
        store = SignalStore({name: self._signal}, step_clock.timebase)
        for forecast, step, _, since in (on_timebase(each, step_clock) for each in heard):
            store.receive(forecast, step, since)
        return float(store.preview(step_clock.step, 1)[name][0])
