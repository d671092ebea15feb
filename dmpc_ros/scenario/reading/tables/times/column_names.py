"""What the name of a column says of its times: a zone, and the start or the end of an interval."""

from __future__ import annotations

import re

from dmpc_ros.scenario.reading.zone_labels import LABEL

_TIME = "datetime|timestamp|time|date|hour|datum|zeit"
_JOINED = "utc|gmt|ces?t|mes?z|lst|end(?:ing)?|start|begin(?:ning)?"
_SEAM = re.compile(r"_|(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z])")
_ONE_CASE = re.compile(rf"\b(?:({_TIME})({_JOINED})|({_JOINED})({_TIME}))\b", re.IGNORECASE)
_ALSO_WORDS = re.compile(r"\b(?:est|west|wet|ist|ast)\b", re.IGNORECASE)
_START = re.compile(r"\b(?:start(?:ing|s|ed)?|begin(?:ning|s|n)?|from|von|hb)\b", re.IGNORECASE)
_END = re.compile(r"\b(?:end(?:ing|s|ed|e)?|stop|until|bis|he)\b|\bto\W*$", re.IGNORECASE)
_HOURLY = re.compile(r"\b(?:hour|hr|he|stunde)\b", re.IGNORECASE)
_BRACKETS = re.compile(r"\s*[(\[].*")


def spaced(name: str) -> str:
    """Return a name with its words apart: `HourUTC`, `hour_UTC` and `HOURUTC` have two each."""
    return _ONE_CASE.sub(
        lambda match: " ".join(filter(None, match.groups())), _SEAM.sub(" ", name.strip())
    )


def zone_in(name: str) -> str | None:
    """Return the label of a zone that a name holds, even in lower case or joined to a word."""
    words = spaced(name)
    match = LABEL.search(name) or LABEL.search(words)
    match = match or LABEL.search(_ALSO_WORDS.sub("", words).upper())
    return match[0] if match else None


def is_start(name: str) -> bool:
    """Say whether a name, such as `valid_from`, stands for the start of an interval."""
    return _START.search(spaced(name)) is not None


def is_end(name: str) -> bool:
    """Say whether a name, such as `HourEnding`, stands for the end of an interval alone."""
    words = spaced(name)
    return bool(_END.search(words) or _END.search(_unqualified(words))) and not is_start(name)


def is_hourly(name: str) -> bool:
    """Say whether a name speaks of hours."""
    return _HOURLY.search(spaced(name)) is not None


def core(name: str) -> str:
    """Return a name without its unit, zone, start or end: `Hour` of `HourEndingUTC` or `HE`."""
    words = _unqualified(spaced(name))
    rest = _END.sub("", _START.sub("", words)).strip(" -")
    return "hour" if words.lower() in ("he", "hb") else rest


def _unqualified(words: str) -> str:
    kept = _BRACKETS.sub("", words).split()
    return " ".join(each for each in kept if each.upper() != "LST" and not zone_in(each))
