"""Numbers that carry their unit in the cell, such as `8.4 °C` or `$0.25`."""

from __future__ import annotations

import re
from collections.abc import Sequence

from dmpc_ros.scenario.reading.errors import ScenarioError, excerpt, quoted

_LETTER = r"(?:[^\W\d_]|[°℃℉%‰€$£¥¢])"
_QUANTITY = re.compile(
    r"\s*([-+−]?)([€$£¥]?)\s*([-+−]?[.,]?\d(?:[\d.,'’\s]*\d)?(?:[eE][-+]?\d+)?)"
    rf"\s*(/?{_LETTER}(?:{_LETTER}|[ /·*().]|\^?-?[123](?![^\W_]))*)?\s*"
)


def unit_of(cell: str) -> str:
    """Return the unit of a cell that is a number with one. For any other cell it is empty."""
    return _parts(cell)[1]


def without_unit(name: str, cells: Sequence[str], lines: Sequence[int]) -> tuple[list[str], str]:
    """Return a column's cells without their unit, and that unit, which must be the same in all."""
    parts = {cell: _parts(cell) for cell in dict.fromkeys(cells)}
    first, *rest = [cell for cell in parts if _QUANTITY.fullmatch(cell)] or [""]
    unit = unit_of(first)
    for cell in (cell for cell in rest if parts[cell][1] != unit):
        one, other = (f"the unit {quoted(u)}" if u else "no unit" for u in (parts[cell][1], unit))
        raise ScenarioError(
            f"line {lines[cells.index(cell)]}, column {excerpt(name)}: {quoted(cell.strip())} has"
            f" {one}, but {quoted(first.strip())} in line {lines[cells.index(first)]} has {other};"
            " units are not converted, so export the column in one unit, or as plain numbers"
        )
    return [parts[cell][0] for cell in cells], unit


def _parts(cell: str) -> tuple[str, str]:
    if not (match := _QUANTITY.fullmatch(cell)):
        return cell, ""
    return match[1] + match[3], match[2] + (match[4] or "").strip()
