"""An agent's reports on its connection to its driver, and the monitor's history of them."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from enum import Enum


class Severity(Enum):
    """How bad a fault is."""

    PENDING = "pending"  # may clear once discovery completes
    WARNING = "warning"
    ERROR = "error"  # no commands or no readings get through


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong between an agent and its driver."""

    severity: Severity
    text: str


@dataclass(frozen=True)
class DriverReport:
    """Whether the commands have had a subscriber from step `since` on, and what is wrong now."""

    subscribed: bool
    since: int
    faults: tuple[Fault, ...] = ()


class DriverLog:
    """The history of one agent's reports. Until the first, the connection is assumed good."""

    def __init__(self) -> None:
        self.faults: tuple[Fault, ...] = ()
        self.outages: dict[str, None] = {}  # faults that came after the commands had a subscriber
        self._reached = False
        self._changes: deque[tuple[int, bool]] = deque(maxlen=64)  # the latest first

    def add(self, report: DriverReport) -> None:
        """Take the newest report."""
        if self._reached:
            new = (fault for fault in report.faults if fault not in self.faults)
            self.outages |= {
                fault.text: None for fault in new if fault.severity is not Severity.PENDING
            }
        self.faults = report.faults
        self._reached |= report.subscribed
        change = report.since, report.subscribed
        if not self._changes or self._changes[0] != change:
            self._changes.appendleft(change)

    def subscribed(self, step: int) -> bool:
        """Return whether a step's command had a subscriber."""
        return next((state for since, state in self._changes if since <= step), True)

    @property
    def never_reached(self) -> bool:
        """Whether the agent has reported, and its commands have never had a subscriber."""
        return bool(self._changes) and not self._reached

    @property
    def errors(self) -> list[str]:
        """The texts of the current faults of severity ERROR."""
        return [fault.text for fault in self.faults if fault.severity is Severity.ERROR]
