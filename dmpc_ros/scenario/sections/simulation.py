"""The `simulation` section and its events."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from datetime import tzinfo
from typing import Any

from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.entry import Entry, Section, numbers
from dmpc_ros.scenario.reading.errors import listed, quoted
from dmpc_ros.scenario.sections.start import default_start, read_start
from dmpc_ros.scenario.signal_types import Forecast, Signal
from dmpc_ros.scenario.types import AgentSpec, Event, Link, Simulation, frozen

_LAST_STEP = 10**9
_ACTIONS = (
    *("setpoint", "disturbance", "state", "signal", "crash", "restart", "cut", "mend"),
    *("join", "leave"),
)
EVENT_KEYS = ("step", "agent", "values", *_ACTIONS)
KEYS = ("steps", "plant", "seed", "noise", "events", "loss", "delay", "speed", "start")


def read_simulation(
    root: Section,
    agents: Mapping[str, AgentSpec],
    members: Collection[str],
    links: Sequence[Link],
    signals: Mapping[str, Signal],
    zone: tzinfo,
    overrides: Mapping[str, Entry],
) -> Simulation:
    """Read the `simulation` section. Matching keys in `overrides` replace the file's values."""
    readers: dict[str, Callable[[Entry], Any]] = {
        "steps": lambda entry: entry.integer(1, _LAST_STEP),
        "plant": lambda entry: _read_plant(entry, agents),
        "seed": lambda entry: entry.integer(0, 2**63 - 1),
        "noise": lambda entry: _read_noise(entry, agents),
        "events": lambda entry: _read_events(entry, agents, members, links, signals),
        "loss": lambda entry: entry.number(0, 1),
        "delay": lambda entry: entry.number(low=0),
        "speed": Entry.positive,
        "start": lambda entry: read_start(entry, zone),
    }
    keys = root.section("simulation", KEYS)
    values = {
        key: readers[key](entry)
        for key, entry in (*keys.given.items(), *overrides.items())
        if key in readers and not entry.is_null
    }
    own = [agent.signals[name] for agent in agents.values() for name in agent.own_signals]
    values.setdefault("start", default_start([*signals.values(), *own], zone))
    return Simulation(**values)


def _read_plant(entry: Entry, agents: Mapping[str, AgentSpec]) -> str:
    plant = entry.keyword(("linear", "torricelli"))
    for name, agent in agents.items():
        n, m = len(agent.model.layout.states), len(agent.model.inputs)
        if plant == "torricelli" and (n, m) != (2, 1):
            raise entry.error(
                "torricelli is a double tank, with two states and one input, "
                f"but agent {quoted(name)} has {n} and {m}"
            )
    return plant


def _read_noise(entry: Entry, agents: Mapping[str, AgentSpec]) -> dict[str, float]:
    states = dict.fromkeys(state for agent in agents.values() for state in agent.model.states)
    return {name: item.number(low=0) for name, item in entry.named(states, "state").items()}


def _read_events(
    entry: Entry,
    agents: Mapping[str, AgentSpec],
    members: Collection[str],
    links: Sequence[Link],
    signals: Collection[str],
) -> tuple[Event, ...]:
    ends = {frozenset((link.a, link.b)) for link in links}
    ends |= {frozenset((name, host)) for name, spec in agents.items() for host in spec.joins}
    names = dict.fromkeys([*members, *agents])
    items = entry.items("a list of events")
    events = [_read_event(item, agents, names, ends, signals) for item in items]
    return tuple(sorted(events, key=lambda event: event.step))


def _read_event(
    entry: Entry,
    agents: Mapping[str, AgentSpec],
    names: Collection[str],
    links: Collection[frozenset[str]],
    signals: Collection[str],
) -> Event:
    keys = entry.section(EVENT_KEYS)
    step = keys["step"].integer(0, _LAST_STEP)
    kinds = [kind for kind in _ACTIONS if kind in keys.given]
    if len(kinds) != 1:
        raise entry.error(f"an event has exactly one of {listed(_ACTIONS)}; found {listed(kinds)}")
    kind, action = kinds[0], keys[kinds[0]]
    if kind == "signal":
        return _read_forecast(step, keys, agents, signals)
    if stray := keys.get("values"):
        raise stray.error(f"only an event with 'signal' takes 'values', and this one has {kind}")
    if kind in ("setpoint", "disturbance", "state"):
        name = keys["agent"].member(agents, "agent")
        model = agents[name].model
        if kind == "setpoint":
            values = action.named(model.settable, "state or input")
        else:
            values = action.named(model.states, "state")
        if not values:
            raise action.error("the map is empty; it needs at least one 'name: value'")
        return Event(step, kind, (name,), numbers(values))
    if extra := keys.get("agent"):
        raise extra.error(
            f"only setpoint, disturbance, state and signal take 'agent'; {kind} names its own"
        )
    if kind not in ("cut", "mend"):
        name = action.member(agents, "agent")
        if kind in ("join", "leave") and not agents[name].joins:
            raise action.error(
                f"{quoted(name)} is a member, and only a guest can {kind}: give it 'joins',"
                " or use crash and restart"
            )
        return Event(step, kind, (name,))
    pair = tuple(item.member(names, "agent") for item in action.items("a link, [a, b]"))
    if len(pair) != 2:
        raise action.expected("a link, [a, b]")
    if frozenset(pair) not in links:
        raise action.error(f"the network has no link of {quoted(pair[0])} and {quoted(pair[1])}")
    return Event(step, kind, pair)


def _read_forecast(
    step: int, keys: Section, agents: Mapping[str, AgentSpec], signals: Collection[str]
) -> Event:
    owner = (who.member(agents, "agent"),) if (who := keys.get("agent")) else ()
    name = keys["signal"].text("the name of a signal")
    if not owner and name not in signals and any(name in a.signals for a in agents.values()):
        raise keys["signal"].error(f"{quoted(name)} is not the fleet's; say whose with 'agent'")
    keys["signal"].member(agents[owner[0]].signals if owner else signals, "signal")
    given = keys["values"]
    items = given.items() if given.is_list else [given]
    if not 0 < len(items) <= caps.FORECAST_VALUES:
        raise given.expected(f"a list of 1 to {caps.FORECAST_VALUES:,} numbers")
    future = frozen([item.number(-caps.FORECAST_SIZE, caps.FORECAST_SIZE) for item in items])
    return Event(step, "signal", owner, forecast=Forecast(name, future))
