"""A thread for work that is too slow for a step, of which only the newest piece matters."""

from __future__ import annotations

import threading
import traceback
from collections.abc import Callable


class Worker:
    """Does one job at a time. A new job replaces any that has not begun."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._next: Callable[[], None] | None = None
        self._running = False

    def submit(self, job: Callable[[], None]) -> None:
        """Return at once. A job that is under way does not keep the process from ending."""
        with self._lock:
            self._next, was_running, self._running = job, self._running, True
        if not was_running:
            threading.Thread(target=self._work, daemon=True).start()

    def _work(self) -> None:
        while True:
            with self._lock:
                job, self._next = self._next, None
                self._running = job is not None
            if job is None:
                return
            try:
                job()
            except Exception:  # noqa: BLE001
                traceback.print_exc()  # and go on, since the next job may succeed
