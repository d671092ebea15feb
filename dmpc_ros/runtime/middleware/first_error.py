"""Lets a run print one line when several of its processes fail for the same reason.

The first process to fail writes its line to a file that the parent named. The parent shows it last.
"""

from __future__ import annotations

import os
import tempfile
import uuid
from contextlib import suppress
from pathlib import Path

_VARIABLE = "DMPC_ERROR_FILE"


class FirstError:
    """The parent's side. Give `environment` to each child. No file exists until one fails."""

    def __init__(self) -> None:
        self.environment: dict[str, str] = {}
        with suppress(OSError):  # without a folder to write to, each child prints its own line
            path = Path(tempfile.gettempdir(), f"dmpc_error_{uuid.uuid4().hex}")
            self.environment[_VARIABLE] = str(path)

    def take(self) -> str | None:
        """Return the line, if a child left one. Call after all of them have ended."""
        try:
            path = Path(self.environment[_VARIABLE])
            line = path.read_text(encoding="utf-8", errors="replace")
            path.unlink()
        except (KeyError, OSError):
            return None
        return line


def hand_to_parent(line: str) -> bool:
    """Leave a line for the parent, unless another child has. Return False if none will show it."""
    try:
        with open(os.environ[_VARIABLE], "x", encoding="utf-8", errors="replace") as file:
            file.write(line)
    except FileExistsError:
        pass
    except (KeyError, OSError):
        return False
    return True
