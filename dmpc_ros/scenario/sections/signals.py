"""The `signals` sections, of the fleet and of each agent."""

from __future__ import annotations

from dataclasses import replace
from datetime import tzinfo
from pathlib import Path

import numpy as np

from dmpc_ros.scenario.reading.entry import LARGEST, Entry, Section
from dmpc_ros.scenario.reading.names import check_signal_name
from dmpc_ros.scenario.reading.tree import YamlNode
from dmpc_ros.scenario.sections.io import read_signal_port
from dmpc_ros.scenario.sections.schedules import Tables, read_values
from dmpc_ros.scenario.signal_types import Series, Signal
from dmpc_ros.scenario.types import frozen

_SOURCES = ("values", "file", "topic")
_OF_TABLES = ("column", "time", "where", "timezone")
_OF_ANY = ("scale", "offset", "between", "timeout", "fallback")
_KEYS = (*_SOURCES, *_OF_TABLES, "type", "field", *_OF_ANY)
_NEEDS = (
    ("file", "column", "the name of the column to read"),
    ("column", "file", "the table that has this column"),
    *((key, "file", "the table that it applies to") for key in _OF_TABLES[1:]),
    ("topic", "type", "a message type such as std_msgs/msg/Float64"),
    ("type", "topic", "the topic to listen to"),
    ("field", "topic", "the topic to listen to"),
)


class SignalReader:
    """Reads the signals of one scenario, whose tables are in `folder`."""

    def __init__(self, period: float, zone: tzinfo, folder: Path) -> None:
        self._period, self._zone, self._tables = period, zone, Tables(folder, zone)
        self._read: dict[tuple[str, YamlNode], Signal] = {}  # cache, so an alias is read once
        self._scaled: dict[tuple[Series, float, float], Series] = {}

    def read(self, owner: Section) -> dict[str, Signal]:
        """Read the `signals` of the top level, or of an agent."""
        entries = owner.named("signals", what="signal")
        for name, entry in entries.items():
            if (name, entry.node) not in self._read:
                self._read[name, entry.node] = self._signal(name, entry)
        return {name: self._read[name, entry.node] for name, entry in entries.items()}

    def _signal(self, name: str, entry: Entry) -> Signal:
        check_signal_name(name, entry)
        if entry.is_list or entry.is_null:
            raise entry.expected("a number, or a map such as {values: [1, 2]}")
        if not isinstance(entry.raw, dict):
            return Signal(name, read_values(entry, self._period, self._zone))
        keys = _checked_keys(entry)
        given = {k: e.number() for k in ("scale", "offset", "fallback") if (e := keys.get(k))}
        scale, offset = given.get("scale", 1.0), given.get("offset", 0.0)
        between, timeout = keys.get("between"), keys.get("timeout")
        return Signal(
            name=name,
            series=self._series(keys, scale, offset),
            linear=between is not None and between.keyword(("hold", "linear")) == "linear",
            scale=scale,
            offset=offset,
            timeout=timeout.positive() if timeout else None,
            fallback=given.get("fallback"),
            port=read_signal_port(keys, name) if keys.get("topic") else None,
        )

    def _series(self, keys: Section, scale: float, offset: float) -> Series | None:
        if written := keys.get("values"):
            series = read_values(written, self._period, self._zone)
        elif keys.get("file"):
            series = self._tables.read(keys)
        else:
            return None
        if (series, scale, offset) not in self._scaled:
            values = scale * series.values + offset
            if np.abs(values).max() > LARGEST:
                raise keys.entry.error(f"with scale and offset, a value is larger than {LARGEST:g}")
            self._scaled[series, scale, offset] = replace(series, values=frozen(values))
        return self._scaled[series, scale, offset]


def _checked_keys(entry: Entry) -> Section:
    for key, inner in entry.named(what="key").items():
        if key[:1].isdigit():
            raise inner.error("times of day go under 'values', as in {values: {06:30: 21}}")
    keys = entry.section(_KEYS)
    sources = [key for key in _SOURCES if keys.get(key)]
    if len(sources) > 1:
        hint = "; 'fallback' gives the value until a reading comes" * ("topic" in sources)
        raise entry.error(f"a signal has one source, but here are {' and '.join(sources)}{hint}")
    for key, needed, meaning in _NEEDS:
        if keys.get(key) and not keys.get(needed):
            raise keys[key].error(f"'{key}' needs '{needed}' too: {meaning}")
    if not sources and not keys.get("fallback"):
        raise entry.error(
            "the signal has no source; give values, file or topic, or a fallback that holds"
            " until a forecast comes"
        )
    return keys
