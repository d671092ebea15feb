"""One step of a whole fleet, as records and summaries take it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from dmpc_ros.agent.messages import Notice, Status
from dmpc_ros.scenario.types import Array
from dmpc_ros.signals.fleet_signals import SignalValues


@dataclass(frozen=True)
class Snapshot:
    """Physical values by agent name."""

    step: int
    states: Mapping[str, Array]  # at the start of the step
    inputs: Mapping[str, Array]  # what the plant received during the step
    statuses: Mapping[str, Status]  # lacks an agent whose command did not come in time
    notices: tuple[tuple[str, Notice], ...] = ()  # with the agent that gave each
    unheard: frozenset[str] = frozenset()  # agents of which nothing is known: their inputs are NaN
    signals: SignalValues | None = None  # None in a scenario without any, and without a date
    away: frozenset[str] = frozenset()  # guests that have left, or are yet to join
