"""Numbers as spreadsheets spell them, with either decimal mark."""

from __future__ import annotations

import math
import re

import numpy as np

from dmpc_ros.scenario.types import Array, ScenarioError

_GAPS = ("", "nan", "na", "n/a", "#n/a", "inf", "-inf")
_PLAIN = str.maketrans({"−": "-", **dict.fromkeys(" \u00a0\u202f\u2009'’")})


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d*|[1-9]\d{{0,2}}([{group}]\d{{3}})+)"
    return re.compile(rf"[+-]?(?=[{mark}]?\d){whole}([{mark}]\d*)?([eE][+-]?\d+)?", re.ASCII)


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_SCIENTIFIC = re.compile(r"[+-]?\d[.,]\d+[eE][+-]?\d+", re.ASCII)  # plain with either mark


class Numbers:
    """Reads one file's cells. The file has one decimal mark, which its own numbers show.

    `native` says that commas separate the cells, so that a point is the default mark.
    """

    def __init__(self, names: list[str], native: bool) -> None:
        self._names = names
        self._native = native

    def read(self, rows: list[tuple[int, list[str]]]) -> Array:
        """Return the table for `rows`, each a line number and its cells. Gaps are NaN."""
        mark = self._decimal_mark(rows)
        table = np.empty((len(rows), len(self._names)))
        for values, (line, cells) in zip(table, rows, strict=True):
            try:
                if mark == "," and "." in "".join(cells):
                    raise ValueError("points group the thousands")
                values[:] = [float(cell.replace(mark, ".")) for cell in cells]
            except ValueError:
                values[:] = [self._number(cell, mark, line, i) for i, cell in enumerate(cells)]
        table[np.isinf(table)] = np.nan
        return table

    def _decimal_mark(self, rows: list[tuple[int, list[str]]]) -> str:
        doubt = None
        for line, cells in rows:
            for i, cell in enumerate(cells):
                text = cell.strip().translate(_PLAIN)
                marks = [mark for mark, pattern in _PATTERNS.items() if pattern.fullmatch(text)]
                if len(marks) == 1 and not _SCIENTIFIC.fullmatch(text):
                    return marks[0]
                if len(marks) == 2 and ("," in text or ("." in text and not self._native)):
                    doubt = doubt or f"line {line}, column {self._names[i]}: {cell.strip()}"
        if doubt:
            raise ScenarioError(
                f"{doubt} may have decimals or thousands, and no other number shows which; "
                "save the record without thousands separators, and with four decimals or more"
            )
        return "."

    def _number(self, cell: str, mark: str, line: int, column: int) -> float:
        text = cell.strip().translate(_PLAIN)
        if text.lower() in _GAPS:
            return math.nan
        if _SCIENTIFIC.fullmatch(text):
            return float(text.replace(",", "."))
        if _PATTERNS[mark].fullmatch(text):
            return float(text.replace("." if mark == "," else ",", "").replace(mark, "."))
        cause = "is not a number"
        if any(pattern.fullmatch(text) for pattern in _PATTERNS.values()):
            cause = f"does not use the decimal mark {mark!r} of the numbers before it"
        raise ScenarioError(f"line {line}, column {self._names[column]}: {cell[:40]!r} {cause}")
