"""Loads and validates a `Scenario`, from a file or from the same content as Python objects."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Mapping
from pathlib import Path

from dmpc_ros.scenario.contract import Contract
from dmpc_ros.scenario.floor.robots import check_robots, fleet_kind, read_robots
from dmpc_ros.scenario.floor_types import Floor
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.compose import compose
from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.errors import nearest
from dmpc_ros.scenario.reading.text import read_text
from dmpc_ros.scenario.reading.tree import Pair, YamlNode, from_python
from dmpc_ros.scenario.reading.zones import read_zone
from dmpc_ros.scenario.sections.agents import agent_entries, read_agents
from dmpc_ros.scenario.sections.contract_parts import hashed_contract
from dmpc_ros.scenario.sections.members import check_guests, read_members
from dmpc_ros.scenario.sections.network import read_network
from dmpc_ros.scenario.sections.shared_limits import check_shared_limits, read_shared_limits
from dmpc_ros.scenario.sections.signal_checks import check_signals
from dmpc_ros.scenario.sections.signals import SignalReader
from dmpc_ros.scenario.sections.simulation import read_simulation
from dmpc_ros.scenario.sections.solver import default_rounds, read_solver
from dmpc_ros.scenario.shipped import find_scenario
from dmpc_ros.scenario.types import FleetKind, Scenario

VERSION = 1
OVERRIDES = ("steps", "method", "max_rounds", "loss", "seed", "delay")
_KEYS = (
    *("version", "period", "horizon", "terminal_set", "models", "shared_limits", "agents"),
    *("network", "solver", "simulation", "signals", "timezone", "members", "floor"),
)


def load_scenario(path_or_name: str | os.PathLike[str], **overrides: object) -> Scenario:
    """Read a scenario file, or a shipped scenario by its name. Bad input raises `ScenarioError`.

    `overrides` replace keys of `solver` and `simulation`, such as `max_rounds`, unless None.
    """
    path = find_scenario(path_or_name)
    return _build(Entry(compose(read_text(path), str(path)), str(path)), path.parent, overrides)


def parse_scenario(
    data: Mapping[str, object], source: str = "<python>", /, **overrides: object
) -> Scenario:
    """Read a scenario from dicts, lists, numbers and arrays that are laid out as in the file.

    `cost.terms` may also hold `CostTerm` objects. `source` stands for the file in messages.
    Tables and maps are looked for in the working folder.
    """
    return _build(Entry(from_python(data, source), source), Path(), overrides)


def _build(document: Entry, folder: Path, arguments: Mapping[str, object]) -> Scenario:
    assert arguments.keys() <= set(OVERRIDES)
    overrides = {
        key: Entry(from_python(value, document.source), document.source, f"{key} (override)")
        for key, value in arguments.items()
        if value is not None
    }
    root = top_level(document)
    period = root["period"].number(1e-6, 1e9)
    horizon = root["horizon"].integer(1, caps.HORIZON)
    terminal_set = entry.boolean() if (entry := root.get("terminal_set")) else True
    entries = agent_entries(root)
    zone = read_zone(root.get("timezone"))
    reader = SignalReader(period, zone, folder)
    signals = reader.read(root)
    limits = read_shared_limits(root, signals)
    kind, floor = fleet_kind(root), Floor()
    if robots := kind is FleetKind.ROBOTS:
        agents, floor = read_robots(root, entries, period, folder)
    else:
        agents = read_agents(root, entries, period, horizon, limits, signals, reader)
    members, edited = read_members(root, agents, limits)
    links = read_network(root, members, agents.keys() - members.keys(), robots)
    rounds = default_rounds(limits.values(), agents.values())
    scenario = Scenario(
        source=document.source,
        period=period,
        horizon=horizon,
        terminal_set=terminal_set,
        shared_limits=limits,
        agents=agents,
        links=links,
        solver=read_solver(root, horizon, len(members), rounds, overrides),
        simulation=read_simulation(root, agents, members, links, signals, zone, overrides),
        contract=Contract(members, (), 0),
        signals=signals,
        zone=zone,
        edited=edited,
        kind=kind,
        floor=floor,
    )
    if robots:
        check_robots(root, scenario)
    check_guests(entries, scenario)
    check_signals(root, scenario)
    check_shared_limits(root, scenario)
    return dataclasses.replace(scenario, contract=hashed_contract(scenario))


def top_level(document: Entry) -> Section:
    """Return the root without anchor-only keys. Check `version` first: later ones may add keys."""
    pairs = document.raw
    if not isinstance(pairs, dict):
        raise document.expected("a scenario: a map with version, period, horizon, models, agents")
    for key, entry in document.named().items():
        if key.lower() == "version" and (version := entry.number()) != VERSION:
            if version < VERSION:
                raise entry.expected(f"version {VERSION}")
            raise entry.error(
                f"version {version:g} needs a later release of dmpc_ros; "
                f"this one reads version {VERSION}"
            )
    kept = {key: pair for key, pair in pairs.items() if not _is_parked(key, pairs)}
    root = Entry(YamlNode(kept), document.source).section(_KEYS)
    if "version" not in root.given:
        raise document.error(f"the key 'version' is missing; add 'version: {VERSION}'")
    return root


def _is_parked(key: str, pairs: Mapping[str, Pair]) -> bool:
    """Say whether a top-level key only holds YAML anchors, and is no known key or typo of one."""
    if key.lower().startswith(("x-", ".", "_")):
        return True
    if key.lower() in _KEYS or not pairs[key].node.anchored:
        return False
    meant = nearest(key, _KEYS, cutoff=0.8)
    return meant is None or meant in map(str.lower, pairs)
