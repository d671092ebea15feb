"""The `signals` sections, of the fleet and of each agent."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import tzinfo

import numpy as np

from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.names import check_limit_name
from dmpc_ros.scenario.sections.io import read_signal_port
from dmpc_ros.scenario.signal_types import Series, Signal
from dmpc_ros.scenario.types import Array, frozen

_KEYS = (
    *("values", "topic", "type", "field"),
    *("scale", "offset", "between", "timeout", "fallback"),
)
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?")


class SignalReader:
    """Reads the signals of one scenario."""

    def __init__(self, period: float, zone: tzinfo) -> None:
        self._period, self._zone = period, zone

    def read(self, owner: Section) -> dict[str, Signal]:
        """Read the `signals` of the top level, or of an agent."""
        return {name: self._signal(name, entry) for name, entry in owner.named("signals").items()}

    def _signal(self, name: str, entry: Entry) -> Signal:
        check_limit_name(name, entry)
        if not isinstance(entry.raw, dict):
            return Signal(name, Series("start", frozen([0.0]), frozen([entry.number()])))
        keys = entry.section(_KEYS)
        given = {k: e.number() for k in ("scale", "offset", "fallback") if (e := keys.get(k))}
        scale, offset, series = given.get("scale", 1.0), given.get("offset", 0.0), None
        if values := keys.get("values"):
            since, times, numbers = self._values(values)
            series = Series(since, frozen(times), frozen(scale * numbers + offset), self._zone)
        between, timeout = keys.get("between"), keys.get("timeout")
        return Signal(
            name=name,
            series=series,
            linear=between is not None and between.keyword(("hold", "linear")) == "linear",
            scale=scale,
            offset=offset,
            timeout=timeout.positive() if timeout else None,
            fallback=given.get("fallback"),
            port=read_signal_port(keys, name) if keys.get("topic") else None,
        )

    def _values(self, entry: Entry) -> tuple[str, Array, Array]:
        if entry.is_list:
            values = np.array([item.number() for item in entry.items()])
            return "start", self._period * np.arange(len(values), dtype=float), values
        daily = _daily(entry.named(what="time of day"))
        return "midnight", np.array(list(daily), dtype=float), np.array(list(daily.values()))


def _daily(entries: Mapping[str, Entry]) -> dict[int, float]:
    values = {}
    for text, entry in entries.items():
        if not (match := _TIME_OF_DAY.fullmatch(text)):
            raise entry.error("expected a time of day, such as 06:30")
        hours, minutes, seconds = (int(part or 0) for part in match.groups())
        values[3600 * hours + 60 * minutes + seconds] = entry.number()
    return dict(sorted(values.items()))
