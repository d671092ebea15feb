"""Leaves the plants at their rest inputs when a process ends."""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Protocol

_REPEATS = 3  # times that the last command is sent, since its reader may be best effort
_ACKNOWLEDGEMENT = 0.5  # seconds to wait for reliable readers to confirm it


class Sender(Protocol):
    """Commands one plant."""

    def send_rest(self) -> None:
        """Send the rest input, which is normally `fail_safe`."""

    def close(self, seconds: float) -> None:
        """Wait up to `seconds` for the last command's acknowledgement."""


def put_to_rest(senders: Sequence[Sender]) -> None:
    """Send every plant its rest input, and wait for acknowledgement."""
    for _ in range(_REPEATS):
        for sender in senders:
            sender.send_rest()
        time.sleep(0.02)
    limit = time.monotonic() + _ACKNOWLEDGEMENT
    for sender in senders:
        sender.close(max(limit - time.monotonic(), 0.0))
