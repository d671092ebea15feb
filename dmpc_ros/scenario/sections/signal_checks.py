"""Checks on signals that need the whole scenario: name clashes, and live shared limits."""

from __future__ import annotations

from collections.abc import Collection

from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.errors import quoted
from dmpc_ros.scenario.sections.shared_limits import bounding_signals
from dmpc_ros.scenario.signal_types import Signal
from dmpc_ros.scenario.types import Scenario

_CLASH = "has this name too, and their columns in a record would mix; rename one of them"


def check_signals(root: Section, scenario: Scenario) -> None:
    """Refuse names that clash, and a hard shared limit whose changes could break the promise."""
    fleet = root.named("signals")
    for name, entry in fleet.items():
        if name in scenario.agents or name in scenario.members:
            raise entry.error(f"an agent {_CLASH}")
        if name in scenario.shared_limits:
            raise entry.error(f"a shared limit {_CLASH}")
    limits = scenario.shared_limits
    bounded = {signal: name for name, limit in limits.items() for signal in bounding_signals(limit)}
    for name, entry in root["agents"].named().items():
        agent = scenario.agents[name]
        own = entry.section([key.lower() for key in entry.named()]).named("signals")
        for signal in sorted(agent.signals.keys() & agent.model.variables):
            raise (fleet | own)[signal].error(f"a state or input of {quoted(name)} {_CLASH}")
        for signal in sorted(own.keys() & bounded.keys()):
            raise own[signal].error(
                f"this would hide the fleet's signal, which bounds {quoted(bounded[signal])}."
                " All agents must see a shared limit alike, so give this one another name"
            )
    forecast = {event.forecast.name for event in scenario.simulation.events if event.forecast}
    for name, entry in root.named("shared_limits").items():
        for signal in bounding_signals(limits[name]) if limits[name].hard else ():
            if why := _why_live(scenario.signals[signal], forecast):
                _check_live(entry, name, scenario.signals[signal], why, scenario)


def _why_live(signal: Signal, forecast: Collection[str]) -> str:
    if signal.port:
        return "comes from a topic"
    if signal.name in forecast:
        return "is changed by an event"
    return "takes forecasts" if signal.live else ""


def _check_live(entry: Entry, limit: str, signal: Signal, why: str, scenario: Scenario) -> None:
    live = f"this limit can change live, since {quoted(signal.name)} {why}"
    way_out = "Only a limit with 'hard: false' can do without"
    if missing := [key for key in ("timeout", "fallback") if getattr(signal, key) is None]:
        raise entry.error(
            f"{live}. An agent may miss a change, so that signal needs"
            f" {' and '.join(map(quoted, missing))}. {way_out}"
        )
    for name, reserves in scenario.members.items():
        if limit not in reserves:
            continue
        if reserves[limit].rest is None:
            raise entry.error(
                f"{live}. A state cannot follow at once, so it must be on inputs alone,"
                f" but agent {quoted(name)} uses it with a state. {way_out}"
            )
        if not reserves[limit].fail_safe:
            raise entry.error(
                f"{live}, so each user needs a fail_safe; agent {quoted(name)} has none. {way_out}"
            )
