"""The `models` and `agents` sections."""

from __future__ import annotations

from collections.abc import Mapping

from dmpc_ros.scenario import caps
from dmpc_ros.scenario.entry import Entry, Section, numbers
from dmpc_ros.scenario.matrices import frozen
from dmpc_ros.scenario.model import MODEL_KEYS, read_model, read_variables
from dmpc_ros.scenario.names import check_agent_name
from dmpc_ros.scenario.ports import JOINT_STATE, read_io
from dmpc_ros.scenario.rows import sides
from dmpc_ros.scenario.tree import Node
from dmpc_ros.scenario.types import AgentSpec, Model, Port, ScenarioError, SharedLimit
from dmpc_ros.scenario.wording import quoted

_AGENT_KEYS = ("model", "initial", "setpoint", "io", *MODEL_KEYS)


def agent_entries(root: Section) -> dict[str, Entry]:
    """Return the agents by their checked names, still unread."""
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
) -> tuple[dict[str, AgentSpec], list[str]]:
    """Return the agents, and the digest of each one's model."""
    declared = root["models"].named(what="model")
    own = {name: entry.section(_AGENT_KEYS) for name, entry in entries.items()}
    chosen = {name: keys["model"].member(declared, "model") for name, keys in own.items()}
    used = set(chosen.values())
    models = {
        name: entry.section(MODEL_KEYS)
        for name, entry in declared.items()
        if name in used or not entry.node.anchored  # else it only lends its keys to others
    }
    plants = {name: _overridden(models[chosen[name]], keys) for name, keys in own.items()}
    _check_size(root, plants, horizon, sum(len(sides(limit)) for limit in limits.values()))
    built: dict[tuple[Node | None, ...], tuple[Model, str]] = {}
    agents, digests = {}, []
    for name, plant in plants.items():
        nodes = tuple(entry.node if (entry := plant.get(key)) else None for key in MODEL_KEYS)
        if nodes not in built:
            try:
                built[nodes] = read_model(plant, period, limits)
            except ScenarioError as error:
                if plant is not models[chosen[name]] and own[name].entry.key not in str(error):
                    error.args = (f"{error} (with the keys that agent {quoted(name)} replaces)",)
                raise
        model, digest = built[nodes]
        agents[name] = _read_agent(name, own[name], model)
        digests.append(digest)
    for name, keys in models.items():
        if name not in used:
            read_model(keys, period, limits)
    _check_commands_apart(agents, own)
    return agents, digests


def _overridden(model: Section, agent: Section) -> Section:
    replaced = {key: entry for key, entry in agent.given.items() if key in MODEL_KEYS}
    return Section(model.entry, model.given | replaced) if replaced else model


def _read_agent(name: str, keys: Section, model: Model) -> AgentSpec:
    initial = dict(zip(model.states, model.operating_point.tolist(), strict=False))
    initial |= numbers(keys.named("initial", model.states, "state"))
    return AgentSpec(
        name=name,
        model=model,
        initial=frozen(list(initial.values())),
        setpoint=numbers(keys.named("setpoint", model.variables, "state or input")),
        io=read_io(keys, model),
    )


def _check_size(root: Section, plants: Mapping[str, Section], horizon: int, rows: int) -> None:
    """Refuse a fleet whose dense matrices would not fit in memory."""
    counts: dict[tuple[Node, Node], int] = {}
    total = 0
    for name, plant in plants.items():
        nodes = plant["states"].node, plant["inputs"].node
        if nodes not in counts:
            counts[nodes] = sum(map(len, read_variables(plant)))
        for count, what in (
            (counts[nodes], f"states and inputs of {quoted(name)}"),
            (rows, "sides of shared limits"),
        ):
            total += (horizon * count) ** 2
            if horizon * count > caps.PROBLEM_SIZE:
                raise root["horizon"].error(
                    f"the problem is too large: {horizon} steps times {count} {what} "
                    f"is over the limit of {caps.PROBLEM_SIZE:,}"
                )
        if total > caps.FLEET_SIZE:
            raise root["horizon"].error(
                f"the problem is too large: with {horizon} steps, the matrices of "
                f"{len(plants):,} agents are over the limit of {caps.FLEET_SIZE:,} entries"
            )


def _check_commands_apart(agents: Mapping[str, AgentSpec], own: Mapping[str, Section]) -> None:
    """Refuse agents that would overwrite each other's commands. Joints are told apart by name."""
    senders: dict[tuple[str, str], str] = {}
    for name, agent in agents.items():
        port = agent.io.command
        if port is None or not port.topic.startswith("/"):
            continue
        by_name = port.type == JOINT_STATE
        for joint in [_joint(port, key) for key in agent.model.inputs] if by_name else [""]:
            if (other := senders.setdefault((port.topic, joint), name)) != name:
                raise own[name]["io"].error(
                    f"agent {quoted(other)} also sends its commands to {quoted(port.topic)}, "
                    "so each would overwrite the other's"
                )


def _joint(port: Port, name: str) -> str:
    """Return the joint in the brackets of the input's field path, or else the input's name."""
    return port.fields.get(name, "").partition("[")[2].removesuffix("]") or name
