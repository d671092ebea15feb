"""Picks a table's rows by `where`, and finds tables that hold several series in one column."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.scenario.reading.errors import ScenarioError, listed, quoted, unknown
from dmpc_ros.scenario.reading.tables.csv_file import is_datum
from dmpc_ros.scenario.reading.tables.rows import Rows
from dmpc_ros.scenario.reading.tables.times.column_names import spaced
from dmpc_ros.scenario.reading.tables.units import unit_of
from dmpc_ros.scenario.reading.text import canonical
from dmpc_ros.scenario.reading.zones import DAY

Where = tuple[tuple[str, tuple[str, ...]], ...]  # columns, each with the values that it may have

_SOURCE = re.compile(
    r"_?(entity|sensor|stations?|statistic|device|meter|location|site|room|area|channel|series"
    r"|sequence|variable|parameter|field|measurement|topic)[ _]?(id|name|no|number|code)?",
    re.IGNORECASE,
)
_NEVER_IN_TURN = ("entity", "statistic")  # other sources, such as meters, may replace each other
_MOST_LABELS = 50
_CLOCK_FLAG = re.compile(
    r"\b(?:dst(?:flag)?|repeated hour|daylight savings?|summer time|sommerzeit)\b", re.IGNORECASE
)


def selected(rows: Rows, where: Where) -> Rows:
    """Return the rows that match every column of `where`."""
    for name, wanted in where:
        cells = rows.columns[rows.place(name)]
        known = {cell: _plain(cell) for cell in dict.fromkeys(cells)}
        for value in wanted:
            if _plain(value) not in known.values():
                cause = unknown("value", value, map(str.strip, known))
                raise ScenarioError(f"'where' finds no row by {quoted(name)}: {cause}")
        plain = set(map(_plain, wanted))
        rows = rows.only([i for i, cell in enumerate(cells) if known[cell] in plain])
    return rows


def doubts_of_where(every: Rows, where: Where) -> Iterator[str]:
    """Yield a warning for each column of `where` that leaves out rows by a change of the clocks."""
    for name, wanted in where:
        if _is_clock_flag(name) and selected(every, ((name, wanted),)).lines != every.lines:
            yield (
                f"{quoted(name)} marks a change of the clocks, and not a series; 'where' leaves out"
                " hours by it, which are read rightly without it"
            )


def _is_clock_flag(name: str) -> bool:
    return _CLOCK_FLAG.search(spaced(name)) is not None


class Labels:
    """The columns whose repeating labels may tell one series from another."""

    def __init__(self, rows: Rows, used: Sequence[int], first_time: int) -> None:
        """`used` are the columns of times, values and `where`."""
        self._rows, self._first_time = rows, first_time
        names = enumerate(rows.header.names)
        self._places = [i for i, name in names if i not in used and not _is_clock_flag(name)]

    def refuse_mixed(self, kept: NDArray[np.intp]) -> None:
        """Refuse rows, given in order of time, that by their labels come from several sources."""
        for place, source, codes in self._varying(kept):
            if source and source.lower() in _NEVER_IN_TURN:
                raise self._mixed(place, kept)
            if source and _interleaved(codes):
                raise self._mixed(place, kept)

    def refuse_apart(self, kept: NDArray[np.intp], times: NDArray[np.float64]) -> None:
        """Refuse rows with repeated times, if one column of labels tells all of those apart."""
        # Repeats within one hour of a longer table come from a change of the clocks.
        twice = times[kept][1:][np.diff(times[kept]) == 0]
        one_hour = np.ptp(twice) < 3600 < np.ptp(times[kept]) and 4 * len(twice) < len(kept)
        for place, source, codes in self._varying(kept):
            apart = len(set(zip(times[kept].tolist(), codes.tolist(), strict=True))) == len(kept)
            if apart and (source or (_repeats(codes) and not one_hour)):
                raise self._mixed(place, kept)

    def doubts(
        self, kept: NDArray[np.intp], times: NDArray[np.float64], values: NDArray[np.float64]
    ) -> Iterator[str]:
        """Yield a warning for each other column of labels that may tell series apart.

        Refuse one that stands before the times, if the values jump back and forth with its labels.
        """
        for place, source, codes in self._varying(kept):
            if not source and unit_of(self._rows.columns[place][kept[0]]):
                continue
            in_turns = _repeats(codes) and _interleaved(codes)
            follows = in_turns and _follow(codes, values[kept])
            # A label that changes only between days, such as a weekday, names no source.
            leads = in_turns and place < self._first_time and _within_days(codes, times[kept])
            if leads and follows:
                raise self._mixed(place, kept)
            if source or leads or follows:
                differs = self._differs(place, kept)
                yield f"{differs}; if those are separate series, 'where' picks one"

    def _varying(self, kept: NDArray[np.intp]) -> Iterator[tuple[int, str, NDArray[np.intp]]]:
        """Yield each column of several labels, the kind of source it names, and a code per row."""
        for place in self._places if kept.size else ():
            cells = self._rows.columns[place]
            named = _SOURCE.fullmatch(self._rows.header.names[place])
            # Numbers are measurements, as under `room`, unless the name says that they identify.
            if not (named and named[2]) and not any(map(str.isalpha, cells[kept[0]])):
                continue
            if len(set(cells)) == 1:
                continue
            labels = [cells[i].strip() for i in kept.tolist()]
            codes = {label: code for code, label in enumerate(dict.fromkeys(labels))}
            if not (named and named[2]) and any(map(is_datum, codes)):
                continue
            if len(codes) > 1 and (named or len(codes) <= _MOST_LABELS):
                yield place, named[1] if named else "", np.array([codes[each] for each in labels])

    def _labels(self, place: int, kept: NDArray[np.intp]) -> list[str]:
        return list(dict.fromkeys(self._rows.columns[place][i].strip() for i in np.sort(kept)))

    def _differs(self, place: int, kept: NDArray[np.intp]) -> str:
        name = quoted(self._rows.header.names[place])
        return f"the rows differ in {name}: {listed(self._labels(place, kept), 6)}"

    def _mixed(self, place: int, kept: NDArray[np.intp]) -> ScenarioError:
        pick = f"{quoted(self._rows.header.names[place])}: {quoted(self._labels(place, kept)[0])}"
        return ScenarioError(
            f"the table holds several series, as {self._differs(place, kept)}; pick one with"
            f" where: {{{pick}}}, or list there all that belong together"
        )


def _plain(cell: str) -> str:
    """Return a label as it is compared: `00433` is `433`."""
    text = canonical(cell)
    return text.lstrip("0") or "0" if text.isdecimal() else text


def _repeats(codes: NDArray[np.intp]) -> bool:
    return bool(2 * (codes.max() + 1) <= len(codes))


def _interleaved(codes: NDArray[np.intp]) -> bool:
    """Say whether a label comes back after another."""
    return bool(np.count_nonzero(np.diff(codes)) > codes.max())


def _follow(codes: NDArray[np.intp], values: NDArray[np.float64]) -> bool:
    """Say whether the values' total variation is far above its sum over each label's own rows."""
    order = np.argsort(codes, kind="stable")
    within = np.abs(np.diff(values[order]))[np.diff(codes[order]) == 0].sum()
    return bool(np.abs(np.diff(values)).sum() > 3 * within > 0)


def _within_days(codes: NDArray[np.intp], times: NDArray[np.float64]) -> bool:
    """Say whether the label changes more often than once a day."""
    return bool(np.count_nonzero(np.diff(codes)) > np.ptp(times) / DAY + 2)
