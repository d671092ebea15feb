"""The run record: one CSV row per step, in physical units."""

from __future__ import annotations

import csv
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TextIO

import numpy as np

from dmpc_ros.report.tracker import FilledSnapshot, Tracker
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.simulation.snapshot import Snapshot

NO_COMMAND = -1  # in `AGENT.mode`, beside the numbers of `Mode`
UNHEARD = -2  # there too: the agent's status did not reach the monitor

Cell = tuple[str, float]


class RecordLayout:
    """Turns the snapshots of one run, in order, into the record's rows.

    `agents` limits the columns to part of the fleet. Totals then cover that part.
    """

    def __init__(self, scenario: Scenario, agents: Iterable[str] | None = None) -> None:
        self._scenario = scenario
        self._tracker = Tracker(scenario, agents)
        self._bounds = list(self._bound_cells())

    def row(self, snapshot: Snapshot) -> dict[str, float]:
        """Return column name to value, in the record's order. NaN is a value not known."""
        row = dict(self._cells(snapshot.step, self._tracker.fill(snapshot)))
        for name, model in self._tracker.models.items():
            if name in snapshot.unheard:
                unknown = [*model.variables, "rounds", *(f"{limit}.price" for limit in model.uses)]
                row |= {f"{name}.{column}": math.nan for column in unknown}
                row[f"{name}.mode"] = UNHEARD
            elif np.isnan(snapshot.inputs.get(name, 0.0)).any():
                row |= {f"{name}.{column}": math.nan for column in model.inputs}
        return row

    def _cells(self, step: int, filled: FilledSnapshot) -> Iterator[Cell]:
        models = self._tracker.models
        statuses = filled.statuses
        yield "step", int(step)
        yield "time", float(f"{step * self._scenario.period:.15g}")
        for name, model in models.items():
            values = filled.values[name].tolist()
            yield from ((f"{name}.{x}", values[i]) for i, x in enumerate(model.states))
        for name, model in models.items():
            values = filled.values[name][len(model.states) :].tolist()
            yield from ((f"{name}.{u}", values[i]) for i, u in enumerate(model.inputs))
        for name in models:
            yield f"{name}.rounds", int(statuses[name].rounds) if name in statuses else 0
        yield from filled.totals.items()
        for name, model in models.items():
            values = filled.targets[name].tolist()
            yield from ((f"{name}.{x}.target", values[i]) for i, x in enumerate(model.states))
        yield from self._bounds
        for name, model in models.items():
            status = statuses.get(name)
            prices = dict(zip(status.limits, status.price, strict=False)) if status else {}
            for limit in model.uses:
                price = float(prices.get(limit, 0.0))
                yield f"{name}.{limit}.price", price if math.isfinite(price) else 0.0
        # Modes come last: no cut can turn one into another number, so a reader can tell a
        # whole last row from a broken one even without its line ending.
        for name in models:
            yield f"{name}.mode", int(statuses[name].mode) if name in statuses else NO_COMMAND

    def _bound_cells(self) -> Iterator[Cell]:
        ranges = [
            (f"{name}.{variable}", model.low[i], model.high[i])
            for name, model in self._tracker.models.items()
            for i, variable in enumerate(model.variables)
        ]
        ranges += [(s.name, s.low, s.high) for s in self._scenario.shared_limits.values()]
        for column, low, high in ranges:
            for side, bound in (("min", low), ("max", high)):
                if math.isfinite(bound):
                    yield f"{column}.{side}", float(bound)


class Recorder:
    """Writes a record row by row. An earlier file is replaced only at the first row."""

    def __init__(
        self, scenario: Scenario, path: str | Path, agents: Iterable[str] | None = None
    ) -> None:
        self._layout = RecordLayout(scenario, agents)
        self._path = path
        self._file: TextIO | None = None

    def write(self, snapshot: Snapshot) -> None:
        """Append one step and flush it. Raise `OSError`, naming the file, if that fails."""
        row = self._layout.row(snapshot)
        try:
            if self._file is None:
                self._file = open(self._path, "w", encoding="utf-8", newline="")  # noqa: SIM115
                csv.writer(self._file, lineterminator="\n").writerow(row)
            self._file.write(",".join(map(repr, row.values())) + "\n")
            self._file.flush()
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self._path)) from error

    def close(self) -> None:
        """Close the file, if a row was ever written."""
        if self._file is not None:
            # Every row is flushed, so this can only repeat an error that `write` has raised.
            with suppress(OSError):
                self._file.close()


def check_writable(path: str | Path) -> None:
    """Raise `ScenarioError` unless `path` can be written. Leave any existing file as it is."""
    text = os.fspath(path)
    if not text:
        raise ScenarioError("--out: the file name is empty")
    if os.path.isdir(text) or text.endswith(os.sep):
        raise ScenarioError(f"--out {text}: this names a folder; give a file name")
    folder = os.path.dirname(text)
    if folder and not os.path.isdir(folder):
        raise ScenarioError(f"--out {text}: there is no folder {folder}")
    try:
        if os.path.isfile(text):
            os.close(os.open(text, os.O_WRONLY))
        elif not os.path.exists(text):
            real = os.path.realpath(text)
            os.close(os.open(real, os.O_WRONLY | os.O_CREAT | os.O_EXCL))
            os.unlink(real)
        elif not os.access(text, os.W_OK):  # a device or a pipe, which opening would disturb
            raise ScenarioError(f"--out {text}: cannot write: Permission denied")
    except OSError as error:
        raise ScenarioError(f"--out {text}: cannot write: {error.strerror}") from error
