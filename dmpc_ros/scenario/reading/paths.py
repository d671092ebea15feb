"""Finds the files that a scenario names."""

from __future__ import annotations

import os
from pathlib import Path

from dmpc_ros.scenario.reading.entry import Entry
from dmpc_ros.scenario.reading.errors import excerpt, nearest, quoted


def written_path(entry: Entry) -> Path:
    """Return the path that an entry holds, which may have backslashes or begin with `~`."""
    given = str(entry.raw) if isinstance(entry.raw, Path) else entry.text("a file's name")
    return Path(os.path.expanduser(given.replace("\\", "/").replace("\0", "?")))


def find_file(entry: Entry, folder: Path) -> Path:
    """Return the file that an entry names, from `folder`. Symbolic links are not resolved."""
    path = folder / written_path(entry)
    if os.path.isfile(path):
        return path
    shown = excerpt(os.path.abspath(path), 1000)
    if os.path.exists(path):
        raise entry.error(f"{shown} is not a file")
    beside = os.listdir(path.parent) if os.access(f"{path.parent}/.", os.R_OK) else []
    guess = nearest(path.name, sorted(beside), cutoff=0.8)
    hint = f"; did you mean {quoted(guess)}?" if guess else ""
    raise entry.error(f"there is no file {shown}{hint}")
