"""Splits a scenario file into one per agent, which holds that agent's part and the contract."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from datetime import datetime, timezone
from pathlib import Path

from dmpc_ros.scenario.floor.ground import FLOOR_KEYS
from dmpc_ros.scenario.floor.robots import ROBOT_KEYS
from dmpc_ros.scenario.load import top_level
from dmpc_ros.scenario.model.keys import MODEL_KEYS
from dmpc_ros.scenario.reading.compose import compose
from dmpc_ros.scenario.reading.dump import dump
from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.paths import find_file
from dmpc_ros.scenario.reading.text import read_text
from dmpc_ros.scenario.sections import simulation, solver
from dmpc_ros.scenario.sections.agents import AGENT_KEYS, overridden
from dmpc_ros.scenario.sections.members import as_yaml
from dmpc_ros.scenario.sections.schedules import find_table
from dmpc_ros.scenario.sections.shared_limits import bounding_signals
from dmpc_ros.scenario.types import AgentSpec, Scenario

_HEAD = ("version", "period", "horizon", "terminal_set", "timezone")
_SHARED = ("floor", "shared_limits", "network", "solver")
_AGENT_KEYS, _MODEL_KEYS = (*AGENT_KEYS, *ROBOT_KEYS), (*MODEL_KEYS, *ROBOT_KEYS)  # of either kind


def own_files(
    scenario: Scenario, place_table: Callable[[Path], str], place_map: Callable[[Path], str] = str
) -> Iterator[tuple[str, str]]:
    """Yield each agent's name and YAML text. Each `place_*` maps a file's path to its new name."""
    path = Path(scenario.source)
    root = top_level(Entry(compose(read_text(path), scenario.source), scenario.source))
    members = {
        name: {limit: as_yaml(reserve) for limit, reserve in reserves.items()}
        for name, reserves in scenario.members.items()
    }
    shared, rounds = _given(root, _SHARED), scenario.solver.max_rounds
    if rounds > solver.default_rounds(scenario.shared_limits.values()):
        # The default for a narrow band rests on models that the agent's own file lacks.
        given = _given(root.section("solver", solver.KEYS), solver.KEYS)
        shared["solver"] = given | {"max_rounds": rounds}
    if scenario.floor.map is not None:
        floor = root.section("floor", FLOOR_KEYS)
        placed = place_map(find_file(floor["map"], path.parent))
        shared["floor"] = _given(floor, FLOOR_KEYS) | {"map": placed}
    contract = dump({**shared, "members": members})
    models, agents, fleet = (root.named(key) for key in ("models", "agents", "signals"))
    bounds = {name for limit in scenario.shared_limits.values() for name in bounding_signals(limit)}
    events = _events(root)

    def signals(entries: dict[str, Entry]) -> dict[str, object]:
        return {k: _signal(entry, path.parent, place_table) for k, entry in entries.items()}

    for name, spec in scenario.agents.items():
        keys = agents[name].section(_AGENT_KEYS)
        model = overridden(models[keys["model"].text()].section(_MODEL_KEYS), keys, _MODEL_KEYS)
        agent = _given(keys, [key for key in _AGENT_KEYS if key not in _MODEL_KEYS])
        agent["signals"] = signals(keys.named("signals"))
        needed = (spec.model.signal_names | {*spec.setpoint_signals.values()}) - spec.own_signals
        kept = {key: entry for key, entry in fleet.items() if key in needed | bounds}
        own = {
            "signals": signals(kept),
            "models": {keys["model"].text(): _given(model, _MODEL_KEYS)},
            "agents": {name: _filled(agent)},
            "simulation": _simulation(root, scenario, spec, events, kept),
        }
        yield name, "\n".join([dump(_given(root, _HEAD)), dump(_filled(own)), contract])


def _given(keys: Section, wanted: Collection[str]) -> dict[str, object]:
    return {key: entry for key in keys.given if key in wanted and (entry := keys.get(key))}


def _filled(sections: dict[str, object]) -> dict[str, object]:
    return {key: value for key, value in sections.items() if value}


def _signal(entry: Entry, folder: Path, place_table: Callable[[Path], str]) -> object:
    if not isinstance(entry.raw, dict):
        return entry
    return {
        key: place_table(find_table(item, folder))
        if key.lower() == "file" and not item.is_null
        else item
        for key, item in entry.named().items()
    }


def _events(root: Section) -> list[tuple[Entry, set[str], str | None]]:
    """Return each event with the agents that it names, and its signal."""
    entry, found = root.section("simulation", simulation.KEYS).get("events"), []
    for item in entry.items() if entry else ():
        keys = item.section(simulation.EVENT_KEYS)
        named = [e for k in ("agent", "crash", "restart", "join", "leave") if (e := keys.get(k))]
        named += [end for k in ("cut", "mend") if (e := keys.get(k)) for end in e.items()]
        signal = keys.get("signal")
        found.append((item, {each.text() for each in named}, signal.text() if signal else None))
    return found


def _simulation(
    root: Section,
    scenario: Scenario,
    spec: AgentSpec,
    events: list[tuple[Entry, set[str], str | None]],
    fleet_signals: Collection[str],
) -> dict[str, object]:
    """Return the `simulation` keys that an agent needs when its plant is simulated elsewhere."""
    keys, known = root.section("simulation", simulation.KEYS), {spec.name, *scenario.members}
    kept = _given(keys, set(simulation.KEYS) - {"noise", "events", "start"})
    if (start := scenario.simulation.start) is not None:  # its default depends on other agents
        kept["start"] = keys.get("start") or datetime.fromtimestamp(start, timezone.utc).isoformat()
    kept["events"] = [
        item
        for item, names, signal in events
        if (spec.name in names and names <= known) or (not names and signal in fleet_signals)
    ]
    return _filled(kept)
