"""A run record's rows as numbers, either as recorded or as re-saved by a spreadsheet."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np

from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.reading.tables import csv_file
from dmpc_ros.scenario.reading.tables.decimals import Line, read_numbers
from dmpc_ros.scenario.types import Array

_OUR_WORDS = re.compile(r"^(step|time)$|\.(rounds|mode|target|min|max|price)$", re.IGNORECASE)


def read_table(path: Path) -> tuple[dict[str, Array], list[str]]:
    """Return the columns by name and in order of step, and notes on what was left out."""
    lines = csv_file.read_lines(path)
    headers = (header for header, _ in csv_file.candidates(lines))
    found = next((each for each in headers if each.places("step") and each.places("time")), None)
    if found is None:
        raise ScenarioError("not a run record: there is no header with the columns step and time")
    header, rows = list(found.names), list(csv_file.numbered_rows(lines, found))
    if "step" not in header or "time" not in header:  # restore our columns' lower case
        header = [_OUR_WORDS.sub(lambda word: word[0].lower(), name) for name in header]
    notes = _drop_labels(rows, header.index("step"))
    wanted = _number_columns(header, rows)
    notes += _drop_truncated(rows, header, max(wanted), unended=len(lines))
    if not rows:
        raise ScenarioError("the record has a header but no whole row")
    for number, cells in rows:
        if len(cells) <= max(wanted) or any(cell.strip() for cell in cells[len(header) :]):
            raise ScenarioError(
                f"line {number} has {len(cells)} cells where the header has {len(header)}"
            )
    names = [header[i] for i in wanted]
    rows = [(number, [cells[i] for i in wanted]) for number, cells in rows]
    table = read_numbers(names, rows, native=found.delimiter == ",")
    return _in_order(names, table, [number for number, _ in rows]), notes


def _drop_labels(rows: list[Line], step: int) -> list[str]:
    """Remove trailing rows of totals and leading rows of units. Return a note for each."""
    notes = []
    for end in (-1, 0):
        while rows and len(rows[end][1]) > step and csv_file.is_words(rows[end][1][step]):
            notes.append(f"line {rows.pop(end)[0]} is not a step, and is left out")
    return notes


def _number_columns(header: list[str], rows: list[Line]) -> list[int]:
    """Return the indices of the data columns, skipping unnamed, empty and free-text ones."""
    wanted = {}
    for i, name in enumerate(header):
        ours = "." in name or name in ("step", "time")
        first = next((cells[i] for _, cells in rows if len(cells) > i and cells[i].strip()), "")
        if first:  # a signal is nan until its first value comes
            keep = ours or bool(re.match(r"[^A-Za-z]*\d|nan$", first))
        else:  # drop an empty column, unless it is required or the only row may be truncated
            keep = len(rows) <= 1 or name in ("step", "time")
        if name and keep:
            if name in wanted:
                raise ScenarioError(f"the column {name} appears twice")
            wanted[name] = i
    return list(wanted.values())


def _drop_truncated(rows: list[Line], header: list[str], last: int, unended: int) -> list[str]:
    """Remove a truncated last row or cell, and note it. Line `unended` has no line ending."""
    if not rows:
        return []
    number, cells = rows[-1]
    # A spreadsheet pads a short row with empty cells, and ends the line.
    if len(cells) <= last or cells[last].strip() in ("", "-"):
        rows.pop()
        return [f"line {number} is cut off, and is left out"]
    if number == unended and len(cells) == last + 1 and not header[last].endswith(".mode"):
        cells[last] = ""
        return [f"line {number} may be cut off, so its {header[last]} is left out"]
    return []


def _in_order(names: list[str], table: Array, numbers: list[int]) -> dict[str, Array]:
    for name in ("step", "time"):
        gaps = np.flatnonzero(np.isnan(table[:, names.index(name)]))
        if gaps.size:
            raise ScenarioError(f"line {numbers[gaps[0]]} has no {name}")
    steps = table[:, names.index("step")]
    order = np.argsort(steps, kind="stable")
    repeats = np.flatnonzero(np.diff(steps[order]) == 0)
    if repeats.size:
        again = order[repeats[0] + 1]
        raise ScenarioError(
            f"line {numbers[again]} repeats step {steps[again]:g}; give each run its own file"
        )
    return dict(zip(names, table[order].T, strict=True))
