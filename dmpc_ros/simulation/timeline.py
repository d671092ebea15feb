"""A scenario's events, looked up by step."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping

from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Event, Scenario


class Timeline:
    """Says who is down, which links are cut and which set-points are due."""

    def __init__(self, scenario: Scenario) -> None:
        self._outages: dict[frozenset[str], list[Event]] = defaultdict(list)
        self._setpoints: dict[str, list[Event]] = defaultdict(list)
        self._forecasts: dict[int, list[Event]] = defaultdict(list)
        for event in scenario.simulation.events:
            if event.kind == "setpoint":
                self._setpoints[event.agents[0]].append(event)
            elif event.kind == "signal":
                self._forecasts[event.step].append(event)
            elif event.kind not in ("disturbance", "state"):
                self._outages[frozenset(event.agents)].append(event)

    def down(self, name: str, step: int) -> bool:
        """Say whether an agent has crashed and not yet restarted."""
        event = self._latest(frozenset([name]), step)
        return event is not None and event.kind == "crash"

    def restarts(self, name: str, step: int) -> bool:
        """Say whether an agent starts afresh at this step, crashed before or not."""
        event = self._latest(frozenset([name]), step)
        return event is not None and event.kind == "restart" and event.step == step

    def cut(self, a: str, b: str, step: int) -> bool:
        """Say whether a link passes nothing."""
        event = self._latest(frozenset([a, b]), step)
        return event is not None and event.kind == "cut"

    def setpoints(self, name: str, first: int, last: int) -> list[Mapping[str, float]]:
        """Return an agent's new set-points from step `first` to step `last`, in order."""
        return [e.values for e in self._setpoints.get(name, ()) if first <= e.step <= last]

    def forecasts(self, step: int) -> list[tuple[Forecast, str | None]]:
        """Return the forecasts that come at a step, each with its agent, or None for the fleet."""
        events = self._forecasts.get(step, ())
        return [(e.forecast, e.agents[0] if e.agents else None) for e in events if e.forecast]

    def _latest(self, who: frozenset[str], step: int) -> Event | None:
        events = self._outages.get(who, [])
        past = bisect_right(events, step, key=lambda event: event.step)
        return events[past - 1] if past else None
