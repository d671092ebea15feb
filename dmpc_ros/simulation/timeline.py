"""A scenario's events, looked up by step."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Mapping
from enum import Enum, auto

from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Event, Scenario


class Action(Enum):
    """What an event does to an agent."""

    LEAVE = auto()  # a guest hands its share back
    STOP = auto()  # the agent loses its memory, and sits the step out
    START = auto()  # a new start, which gets all the set-points so far


class Timeline:
    """Says who is away or down, which links are cut and which set-points are due."""

    def __init__(self, scenario: Scenario) -> None:
        self._outages: dict[frozenset[str], list[Event]] = defaultdict(list)
        self._setpoints: dict[str, list[Event]] = defaultdict(list)
        self._forecasts: dict[int, list[Event]] = defaultdict(list)
        self._visits: dict[str, list[Event]] = defaultdict(list)
        for event in scenario.simulation.events:
            if event.kind in ("join", "leave"):
                self._visits[event.agents[0]].append(event)
            if event.kind == "setpoint":
                self._setpoints[event.agents[0]].append(event)
            elif event.kind == "signal":
                self._forecasts[event.step].append(event)
            elif event.kind not in ("disturbance", "state"):
                self._outages[frozenset(event.agents)].append(event)

    def away(self, name: str, step: int) -> bool:
        """Say whether a guest has left, or is yet to join."""
        events = self._visits.get(name, [])
        past = bisect_right(events, step, key=lambda event: event.step)
        if past:
            return events[past - 1].kind == "leave"
        return bool(events) and events[0].kind == "join"

    def all_away(self, step: int) -> frozenset[str]:
        """Return the guests that are `away`."""
        return frozenset(name for name in self._visits if self.away(name, step))

    def actions(self, name: str, step: int, running: bool = True) -> list[Action]:
        """Return what befalls an agent before a step, in order.

        A guest may leave and join again in one step, and an agent may restart without a crash. One
        that is not `running`, as after missed steps, starts as soon as it is not down.
        """
        left = any(e.step == step and e.kind == "leave" for e in self._visits.get(name, ()))
        actions = [Action.LEAVE] if left or self.away(name, step) else []
        if self.down(name, step):
            return [*actions, Action.STOP]
        event = self._latest(frozenset([name]), step)
        joins = ("join",) if step or left else ()  # a guest that is there at step 0 has started
        restarts = event is not None and event.step == step and event.kind in ("restart", *joins)
        return [*actions, Action.START] if restarts or not running else actions

    def down(self, name: str, step: int) -> bool:
        """Say whether an agent is away, or has crashed and not yet restarted."""
        event = self._latest(frozenset([name]), step)
        return (event is not None and event.kind == "crash") or self.away(name, step)

    def last_up(self, name: str, step: int) -> int | None:
        """Return the last step before this one in which an agent was not down."""
        return next((k for k in reversed(range(step)) if not self.down(name, k)), None)

    def cut(self, a: str, b: str, step: int) -> bool:
        """Say whether the link between two agents is cut at this step."""
        event = self._latest(frozenset([a, b]), step)
        return event is not None and event.kind == "cut"

    def cut_from(self, name: str, step: int) -> set[str]:
        """Return the agents whose links to this one are cut at this step."""
        others = (other for ends in self._outages if name in ends for other in ends - {name})
        return {other for other in others if self.cut(name, other, step)}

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
