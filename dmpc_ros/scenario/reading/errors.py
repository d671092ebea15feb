"""The error for bad input, and the pieces that its messages are made of."""

from __future__ import annotations

import difflib
from collections.abc import Iterable

DECIMAL_COMMA = "write decimals with a point, and put a space after each comma between values"


class ScenarioError(ValueError):
    """Bad input. The message names the file, the key and the cause."""


def excerpt(text: str, most: int = 60) -> str:
    """Return a user's text, shortened, and with unprintable characters escaped."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:most])
    return shown + "..." if len(text) > most else shown


def quoted(text: str) -> str:
    """Return a user's text as it appears inside a message."""
    return f"'{excerpt(text)}'"


def listed(names: Iterable[str], most: int = 16) -> str:
    """Join names with commas, counting those beyond the first `most`."""
    names = list(names)
    shown = ", ".join(excerpt(name) for name in names[:most]) or "none"
    return f"{shown} and {len(names) - most} more" if len(names) > most else shown


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the known word that `word` is most likely a typo of, or None."""
    folded = {name.lower(): name for name in known}
    matches = difflib.get_close_matches(word.lower(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def unknown(what: str, word: str, known: Iterable[str]) -> str:
    """Return the message for an unknown `word`, with the nearest match and the known words."""
    known = list(known)
    guess = nearest(word, known)
    hint = f"; did you mean {quoted(guess)}?" if guess else "."
    return f"unknown {what} {quoted(word)}{hint} Known: {listed(known)}"


def refusal(source: str, line: int | None, key: str, cause: str) -> ScenarioError:
    """Return the error `FILE:LINE: KEY: CAUSE`, less the parts that do not apply."""
    place = excerpt(source, 1000) + (f":{line}" if line else "")
    return ScenarioError(": ".join(part for part in (place, key, cause) if part))
