"""Finds labels on a table's times that look like a zone but name none, such as `LST`."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from dmpc_ros.scenario.reading.tables.rows import Rows
from dmpc_ros.scenario.reading.tables.times.column_names import core, spaced, zone_in
from dmpc_ros.scenario.reading.tables.times.stated_zone import OF_TIMES, ZONE_KEY
from dmpc_ros.scenario.reading.zone_labels import LABEL

# `Pacific Standard Time` is a zone's name, and not the standard time of the place.
_STANDARD = re.compile(
    r"(?i:\blocal standard(?: time)?\b|\b(?:normal|winter)zeit\b)|\bLST\b|\blst\b"
    r"|(?:^|(?<=[(\[])|(?<=\bin )|(?<=: ))(?i:(?:standard|winter) time\b|standard(?=[)\]]))"
)
_PHRASE = re.compile(
    r"\b(?:solar|standard|daylight|summer|winter|prevailing|universal|eastern|central|mountain"
    r"|pacific|european|greenwich mean)(?: savings?)? time\b|\b(?:sommer|sonnen)zeit\b|\bzulu\b",
    re.IGNORECASE,
)
_CAPITALS = re.compile(r"\b[A-Z]{1,4}[TZ]\b")
_ZONE_WORD = re.compile(
    r"l[amd]?t|[ecmp]p?t|[a-z]{1,3}[sd]t|ut|z|[mw]oz|msk|(?:sg|hk|br)t|tai|gps"
    r"|solar|standard|std|daylight|prevailing|eastern|central|mountain|pacific",
    re.IGNORECASE,
)
_NO_ZONE = re.compile(
    r"(?:yy+|mm+|dd+|hh+|ss+|jj+|tt+|t|f+)+|[a-y]|ts|[mn]s|am|pm|iso|rfc|mtu|id|h[eb]|hrs?|at|of"
    r"|date|time|datetime|(?:time)?stamp|(?:year|month|day|hour|min(?:ute)?|sec(?:ond)?)s?|mon"
    r"|local|lokal|ortszeit|datum|zeit|uhr(?:zeit)?|format|text|string|unix|epoch|units?|none"
    r"|interval|period|start(?:ing)?|end(?:ing)?|begin(?:ning)?|from|to|in|and"
    r"|last|first|cost|test|post|past|list|fcst|dt",
    re.IGNORECASE,
)
_WORD = re.compile(r"[^\W\d_]+")
_BRACKETED = re.compile(r"[(\[]([^)\]]*)")


class Vague(NamedTuple):
    """A label that does not settle a zone."""

    text: str
    place: str  # such as "line 2"
    standard: bool  # whether it says that the clock has no summer time


def vague_beside(rows: Rows, places: Sequence[int]) -> Iterator[Vague]:
    """Yield such labels in the name, the unit or the cells of the times, or in a zone's column."""
    names = rows.header.names
    for place in places:
        yield from _in_label(names[place], "the header", False)
        for row in rows.units:
            yield from _in_label(row[place], "the header", True)
    end = rows.columns[places[-1]][0].partition(" - ")[2]
    yield from _in_label(re.sub(r".*\d", "", end), f"line {rows.lines[0]}", True)
    for name, cells in zip(names, rows.columns, strict=True):
        if (key := ZONE_KEY.fullmatch(name)) and not key[1]:
            cell, where = cells[0].strip(), f"the column '{name}'"
            found = list(_in_label(cell, where, True))
            unread = cell and not LABEL.fullmatch(cell) and not cell.lower().startswith("local")
            yield from found or [Vague(cell, where, False)] * bool(unread)


def vague_above(lines: Sequence[str], rows: Rows) -> Iterator[Vague]:
    """Yield such labels above the header, as in `Dates are in LST`."""
    for number, line in enumerate(lines[: rows.header.line], 1):
        text, place = line.strip('#" '), f"line {number}"
        for match in (*_STANDARD.finditer(text), *_PHRASE.finditer(text)):
            # `LST` is also a land surface temperature.
            if len(match[0]) > len("LST") or _of_times(text[: match.start()]):
                yield Vague(match[0], place, match.re is _STANDARD)
        for match in _CAPITALS.finditer(text):
            known = LABEL.fullmatch(match[0]) or _NO_ZONE.fullmatch(match[0])
            before = text[: match.start()]
            timely = OF_TIMES.search(before) and before.endswith(("in ", "are ", "(", ": "))
            if not known and (timely or (_ZONE_WORD.fullmatch(match[0]) and _of_times(before))):
                yield Vague(match[0], place, False)


def _of_times(before: str) -> bool:
    """Say whether the words before a label tie it to the times."""
    return bool(OF_TIMES.search(before) or re.search(r"\b(?:in|time|date)\W*$", before, re.I))


def _in_label(label: str, place: str, whole: bool) -> Iterator[Vague]:
    """Yield what looks like a zone. In brackets, or if `whole`, that is any word but a format's."""
    words = spaced(label)
    if match := _STANDARD.search(words):
        yield Vague(match[0], place, True)
    elif zone_in(label):
        return
    elif match := _PHRASE.search(words):
        yield Vague(match[0], place, False)
    else:
        bracketed = _WORD.findall(words if whole else " ".join(_BRACKETED.findall(words)))
        for word in _WORD.findall(words):
            stands_out = word.isupper() and len(word) <= 5 and not core(label).isupper()
            likely = word in bracketed or stands_out or _ZONE_WORD.fullmatch(word)
            if likely and not _NO_ZONE.fullmatch(word):
                yield Vague(word, place, False)
