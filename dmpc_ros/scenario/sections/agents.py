"""The `models` and `agents` sections."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from dmpc_ros.scenario.model.keys import MODEL_KEYS, read_model
from dmpc_ros.scenario.named_states import with_values
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.entry import Entry, Section, numbers
from dmpc_ros.scenario.reading.errors import ScenarioError, quoted
from dmpc_ros.scenario.reading.names import check_agent_name
from dmpc_ros.scenario.reading.tree import YamlNode
from dmpc_ros.scenario.rows import sides
from dmpc_ros.scenario.sections.io import read_io
from dmpc_ros.scenario.sections.signals import SignalReader
from dmpc_ros.scenario.sections.sizes import check_model_values, check_problem_size
from dmpc_ros.scenario.signal_types import Signal
from dmpc_ros.scenario.types import AgentSpec, Array, Model, SharedLimit, frozen

AGENT_KEYS = ("model", "initial", "setpoint", "io", "signals", "joins", "max_guests", *MODEL_KEYS)
_USUAL_GUESTS = 32


def agent_entries(root: Section) -> dict[str, Entry]:
    """Return each agent's unparsed entry, after checking the names and their count."""
    entries = root["agents"].named(what="agent")
    if not 0 < len(entries) <= caps.AGENTS:
        raise root["agents"].error(f"a fleet has 1 to {caps.AGENTS:,} agents, not {len(entries):,}")
    for name, entry in entries.items():
        check_agent_name(name, entry)
    return entries


def read_agents(
    root: Section,
    entries: Mapping[str, Entry],
    period: float,
    horizon: int,
    limits: Mapping[str, SharedLimit],
    fleet_signals: Mapping[str, Signal],
    reader: SignalReader,
) -> dict[str, AgentSpec]:
    """Read the agents. Those whose model keys are the same YAML nodes share one `Model`."""
    declared = root["models"].named(what="model")
    own = {name: entry.section(AGENT_KEYS) for name, entry in entries.items()}
    chosen = {name: keys["model"].member(declared, "model") for name, keys in own.items()}
    own_signals = {name: reader.read(keys) for name, keys in own.items()}
    known = dict.fromkeys([*fleet_signals, *(s for each in own_signals.values() for s in each)])
    used = set(chosen.values())
    models = {
        name: entry.section(MODEL_KEYS)
        for name, entry in declared.items()
        if name in used or not entry.node.anchored  # skip unused models that only hold anchors
    }
    plants = {name: overridden(models[chosen[name]], keys) for name, keys in own.items()}
    check_model_values(root, {_identity(plant): plant for plant in plants.values()}.values())
    check_problem_size(root, plants, horizon, sum(len(sides(limit)) for limit in limits.values()))
    built: dict[tuple[YamlNode | None, ...], Model] = {}
    agents = {}
    for name, plant in plants.items():
        nodes = _identity(plant)
        if nodes not in built:
            try:
                built[nodes] = read_model(plant, period, limits, known)
            except ScenarioError as error:
                if plant is not models[chosen[name]] and own[name].entry.key not in str(error):
                    error.args = (f"{error} (with the keys that agent {quoted(name)} replaces)",)
                raise
        agents[name] = _read_agent(name, own[name], built[nodes], fleet_signals, own_signals[name])
    for name, keys in models.items():
        if name not in used:
            read_model(keys, period, limits, known)
    return agents


def overridden(model: Section, agent: Section, keys: Collection[str] = MODEL_KEYS) -> Section:
    """Return a model's keys, with those that an agent replaces."""
    replaced = {key: entry for key, entry in agent.given.items() if key in keys}
    return Section(model.entry, model.given | replaced) if replaced else model


def _identity(plant: Section) -> tuple[YamlNode | None, ...]:
    """Return a cache key for a plant's model: the YAML node of each model key."""
    return tuple(entry.node if (entry := plant.given.get(key)) else None for key in MODEL_KEYS)


def _read_initial(keys: Section, model: Model) -> Array:
    layout, origin = model.layout, model.operating_point[: len(model.states)]
    entries = keys.named("initial", layout.named, "state")
    start = np.where(layout.held.any(axis=1), layout.held @ model.first_input, origin)
    state = with_values(model, start, numbers(entries))
    size = np.abs(origin) + np.abs(layout.lift) @ np.abs(state - origin)[: len(layout.states)]
    for name, entry in entries.items():
        i = model.states.index(name)
        if abs(state[i] - entry.number()) > 1e-3 * size[i]:
            raise entry.error(f"with the other initial values, C makes this output {state[i]:.6g}")
    return frozen(state)


def _read_agent(
    name: str, keys: Section, model: Model, fleet: Mapping[str, Signal], own: Mapping[str, Signal]
) -> AgentSpec:
    signals = {**fleet, **own}
    if missing := sorted(model.signal_names - signals.keys()):
        raise keys.entry.error(
            f"its model needs the signal {quoted(missing[0])}; "
            "give it under this agent's signals, or the fleet's"
        )
    entries = keys.named("setpoint", model.variables, "state or input")
    setpoint = {variable: entry.number_or_signal(signals) for variable, entry in entries.items()}
    joins = _read_joins(keys)
    return AgentSpec(
        name=name,
        model=model,
        initial=_read_initial(keys, model),
        setpoint={k: value for k, value in setpoint.items() if not isinstance(value, str)},
        io=read_io(keys, model),
        setpoint_signals={k: value for k, value in setpoint.items() if isinstance(value, str)},
        signals=signals,
        own_signals=frozenset(own),
        joins=joins,
        max_guests=_read_max_guests(keys, bool(joins)),
    )


def hosts_of(keys: Section) -> list[Entry]:
    """Return the entries under an agent's `joins`, which is one member's name or a list."""
    entry = keys.get("joins")
    return [] if entry is None else entry.items() if entry.is_list else [entry]


def _read_joins(keys: Section) -> tuple[str, ...]:
    names = [item.text("the name of a member") for item in hosts_of(keys)]
    if (entry := keys.get("joins")) and not 0 < len(names) <= caps.HOSTS:
        raise entry.error(f"a guest joins 1 to {caps.HOSTS} members, not {len(names)}")
    return tuple(dict.fromkeys(names))


def _read_max_guests(keys: Section, guest: bool) -> int:
    entry = keys.get("max_guests")
    if entry is None:
        return 0 if guest else _USUAL_GUESTS
    if guest and entry.integer(0, caps.GUESTS):
        raise entry.error("only a member takes guests, and 'joins' makes this agent a guest")
    return entry.integer(0, caps.GUESTS)
