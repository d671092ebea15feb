"""The forecasts that one process has received and that still apply. Times are seconds of ROS time.

One message may arrive on several subscriptions, and other processes relay it. Duplicates are
dropped, so that it keeps its first stamp and its timeout is not renewed.
"""

from __future__ import annotations

import itertools
import math
from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from dmpc_ros.scenario.signal_types import Forecast

SETTLING = 10.0  # seconds after start-up in which other processes may relay older forecasts
MOST_KEPT = 16  # forecasts of one signal, with successive start times
_DUPLICATE_WINDOW = 1.0  # seconds within which equal values on another subscription are a duplicate


class Delivery(Enum):
    """The kind of subscription on which a message arrived."""

    BEST_EFFORT = auto()
    RELIABLE = auto()
    LATCHED = auto()  # transient local, so possibly from the publisher's history
    BESIDE_LATCHED = auto()  # best effort, but Fast DDS hands it a latched reader's history too
    REPLAY = auto()


_FROM_HISTORY = (Delivery.LATCHED, Delivery.BESIDE_LATCHED)


@dataclass(eq=False)
class Received:
    """One received forecast. `agent` is its addressee, or None for the whole fleet."""

    forecast: Forecast
    agent: str | None
    stamp: float  # the message's stamp, or else its arrival time
    ways: set[Delivery] = field(default_factory=set)
    undated: bool = False  # it has no stamp, and may be older than this process
    serial: int = 0  # the log's `serial` when this last needed delivering

    @property
    def begins(self) -> float:
        """The time from which the forecast's first value applies."""
        return self.stamp if self.forecast.start is None else self.forecast.start

    def same_contents(self, other: Forecast) -> bool:
        """Tell whether another forecast has the same contents."""
        mine = self.forecast
        same_times = (mine.start, mine.interval) == (other.start, other.interval)
        return same_times and np.array_equal(mine.values, other.values)


class ForecastLog:
    """Keeps each signal's forecasts in the order of their stamps."""

    def __init__(self) -> None:
        self.serial = 0  # of the latest change
        self._born, self._now = math.inf, -math.inf
        self._kept: dict[str, dict[str | None, list[Received]]] = defaultdict(dict)
        self._recent: dict[object, deque[Received]] = defaultdict(lambda: deque(maxlen=32))

    def __iter__(self) -> Iterator[Received]:
        every = (each for name in self._kept for each in self.of(name))
        return iter(sorted(every, key=lambda each: each.stamp))

    def of(self, name: str) -> list[Received]:
        """Return the forecasts of one signal, for the fleet and for any agent."""
        return list(itertools.chain(*self._kept[name].values()))

    def observe(self, now: float) -> None:
        """Update the current time. If the clock went back, drop forecasts now in the future."""
        went_back = now < self._now
        self._born, self._now = min(self._born, now), now
        if not went_back:
            return
        self._recent.clear()
        for kept in (kept for scopes in self._kept.values() for kept in scopes.values()):
            kept[:] = [each for each in kept if each.stamp <= now + _DUPLICATE_WINDOW]
            for each in kept:  # after a small jump, keep it, but not ahead of newer messages
                each.stamp = min(each.stamp, now)

    def add(
        self,
        forecast: Forecast,
        agent: str | None,
        way: Delivery,
        now: float,
        settling: bool = False,
    ) -> Received | None:
        """Store a forecast and return its entry, or None if it is a duplicate or superseded."""
        self.observe(now)
        stamp = now if forecast.stamp is None else min(forecast.stamp, now)
        undated = settling and way in _FROM_HISTORY and forecast.stamp is None
        new, name = Received(forecast, agent, stamp, {way}, undated), forecast.name
        kept, recent = self._kept[name].setdefault(agent, []), self._recent[name, agent]
        if undated and any(each.stamp < self._born for each in kept):
            return None  # an entry from before this process started has a truer stamp
        if way is Delivery.REPLAY and stamp < self._born:
            kept[:] = [each for each in kept if not each.undated]
        if copied := next((each for each in (*recent, *kept) if _is_copy(new, each, way)), None):
            copied.ways.add(way)
            copied.undated &= way in (*_FROM_HISTORY, Delivery.REPLAY)
            return None
        if not undated and way is not Delivery.REPLAY:
            recent.append(new)
        ordered = sorted(
            [*kept, new], key=lambda each: (each.stamp, each.ways != {Delivery.REPLAY})
        )
        kept[:] = _not_replaced(ordered, now)
        if new not in kept:
            return None
        self.serial += 1
        for each in self.of(name):  # deliver later forecasts again, so that they override this one
            if each.stamp >= stamp and (each.agent == agent or None in (each.agent, agent)):
                each.serial = self.serial
        return new


def _is_copy(new: Received, old: Received, way: Delivery) -> bool:
    if way is Delivery.REPLAY:
        same_time = abs(new.stamp - old.stamp) < _DUPLICATE_WINDOW
    elif new.forecast.stamp is not None:
        same_time = new.forecast.stamp == old.forecast.stamp
    else:  # a publisher may repeat itself, to renew the timeout
        window = SETTLING if way is Delivery.LATCHED else _DUPLICATE_WINDOW
        same_time = way not in old.ways and 0 <= new.stamp - old.stamp < window
    return same_time and old.same_contents(new.forecast)


def _not_replaced(ordered: list[Received], now: float) -> list[Received]:
    """Drop each forecast that a later one replaces from its start on, or from now on."""
    kept, soonest = [], math.inf
    for each in reversed(ordered):
        if max(each.begins, now) < soonest:
            kept.append(each)
            soonest = each.begins
    kept.reverse()
    return [*kept[:-1][: MOST_KEPT - 1], kept[-1]]
