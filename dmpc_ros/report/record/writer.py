"""The run record: one CSV row per step, in physical units."""

from __future__ import annotations

import csv
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from dmpc_ros.report.map_copy import write_copy
from dmpc_ros.report.record.layout import RecordLayout
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.simulation.snapshot import Snapshot


class Recorder:
    """Writes a record row by row, and its map. Earlier files are replaced at the first row."""

    def __init__(
        self, scenario: Scenario, path: str | Path, agents: Iterable[str] | None = None
    ) -> None:
        self._layout = RecordLayout(scenario, agents)
        self._path, self._map = path, scenario.floor.map
        self._file: TextIO | None = None

    def write(self, snapshot: Snapshot) -> None:
        """Append one step and flush it. Raise `OSError`, naming the file, if that fails."""
        row = self._layout.row(snapshot)
        try:
            if self._file is None:
                self._file = open(self._path, "w", encoding="utf-8", newline="")  # noqa: SIM115
                csv.writer(self._file, lineterminator="\n").writerow(row)
                if self._map is not None:
                    write_copy(self._map, self._path)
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


def check_writable(path: str | Path, inputs: Mapping[str, str] | None = None) -> None:
    """Raise `ScenarioError` unless `path` can be written. Leave any existing file as it is.

    `inputs` maps each file that must not be replaced to what it is.
    """
    text = os.fspath(path)
    for other, what in (inputs or {}).items():
        if os.path.exists(text) and os.path.exists(other) and os.path.samefile(text, other):
            raise ScenarioError(f"--out {text}: this is {what}; give another name")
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
