"""Resolves the topics in a scenario to full names, and checks their types and conflicts."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from rclpy.exceptions import NameValidationException
from rclpy.expand_topic_name import expand_topic_name
from rclpy.validate_full_topic_name import validate_full_topic_name

from dmpc_ros.nodes.drivers.kinds import DRIVERS
from dmpc_ros.nodes.drivers.ports import CommandPort, SignalPort
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.signal_types import Signal
from dmpc_ros.scenario.types import AgentSpec, Scenario

_OWN_TOPICS = ("dual", "status", "setpoint", "io_status", "guests", "move", "reservation")
_FLEET_TOPICS = ("signals", "signals_heard", "signals_wanted")  # in a scenario with signals


def signal_topics(
    scenario: Scenario, agent: str | None, namespace: str
) -> Iterator[tuple[Signal, str]]:
    """Yield (signal, full topic name) for an agent's own signals, or with None the fleet's."""
    signals, home = list(scenario.signals.values()), namespace or "/"
    if agent is not None:
        spec, home = scenario.agents[agent], f"{namespace}/{agent}"
        signals = [each for name, each in spec.signals.items() if name in spec.own_signals]
    for signal in signals:
        if signal.port is not None:
            with _errors_at(_place(scenario, agent, signal)):
                topic = expand_topic_name(signal.port.topic, "agent", home)
                validate_full_topic_name(topic)
            yield signal, topic


def _place(scenario: Scenario, agent: str | None, signal: Signal) -> str:
    return f"{scenario.source}: {f'agents.{agent}.' if agent else ''}signals.{signal.name}"


def check_ports(
    scenario: Scenario, names: Collection[str], namespace: str = "", drivers: bool = True
) -> None:
    """Raise ScenarioError unless these agents' signals and `io` work, and no commands collide.

    The types of other hosts' agents need not be installed here. Without `drivers`, no `io` is used.
    """
    driver = DRIVERS[scenario.kind]
    types: dict[str, str] = {}
    senders: dict[str, list[AgentSpec]] = {}
    own = {f"{namespace}/{agent}/{topic}" for agent in scenario.agents for topic in _OWN_TOPICS}
    own.add(f"{namespace}/roster")
    if scenario.has_signals:
        own |= {f"{namespace}/{topic}" for topic in _FLEET_TOPICS}
        own |= {f"{namespace}/{agent}/signals" for agent in scenario.agents}
    for name, spec in scenario.agents.items():
        spec = driver.with_defaults(spec)
        if spec.io.relay and drivers:
            own.add(f"{namespace}/{name}/command")
        for side, port in (("state", spec.io.state), ("command", spec.io.command)):
            if port is None or not drivers:
                types.setdefault(f"{namespace}/{name}/{side}", f"dmpc_ros/{side.title()}")
                continue
            with _errors_at(f"{scenario.source}: agents.{name}.io.{side}"):
                topic = expand_topic_name(port.topic, "agent", f"{namespace}/{name}")
                validate_full_topic_name(topic)
                kind = port.type.replace("/msg/", "/")
                if topic in own or types.setdefault(topic, kind) != kind:
                    raise ValueError(f"{topic} already carries another type")
                if name in names:
                    (driver.check_state if side == "state" else driver.check_command)(spec)
                if side == "command":
                    for other in senders.setdefault(topic, []):
                        _check_sharing(spec, other, topic, kind)
                    senders[topic].append(spec)
        for key, given, kind in _robot_topics(scenario, spec, drivers):
            with _errors_at(f"{scenario.source}: {key}"):
                topic = expand_topic_name(given, "agent", f"{namespace}/{name}")
                validate_full_topic_name(topic)
                if topic in own or types.setdefault(topic, kind) != kind:
                    raise ValueError(f"{topic} already carries another type")
    for agent in (None, *scenario.agents):
        for signal, topic in signal_topics(scenario, agent, namespace):
            assert signal.port is not None
            with _errors_at(_place(scenario, agent, signal)):
                kind = signal.port.type.replace("/msg/", "/")
                if topic in own or types.setdefault(topic, kind) != kind:
                    raise ValueError(f"{topic} already carries another type")
                if agent is None or agent in names:
                    SignalPort(signal)


def _robot_topics(
    scenario: Scenario, spec: AgentSpec, drivers: bool
) -> Iterator[tuple[str, str, str]]:
    """Yield the key, the topic and the type of all that a robot reads beside its pose."""
    state, scan, io = spec.io.state, spec.io.scan, f"agents.{spec.name}.io"
    if scenario.floor.map_topic is not None:
        yield "floor.map", scenario.floor.map_topic, "nav_msgs/OccupancyGrid"
    if drivers and state is not None and state.frames:
        yield f"{io}.state", f"{state.topic}_static", "tf2_msgs/TFMessage"
    if drivers and scan is not None:
        yield f"{io}.scan", scan.topic, "sensor_msgs/LaserScan"


def _check_sharing(spec: AgentSpec, other: AgentSpec, topic: str, kind: str) -> None:
    if kind == "sensor_msgs/JointState":
        mine, theirs = CommandPort(spec).joint_names, CommandPort(other).joint_names
        if mine and theirs and set(mine).isdisjoint(theirs):
            return
    raise ValueError(
        f"{other.name} also commands {topic}, and each would overwrite the other; give each its own"
        " topic (a relative one lies in the agent's namespace), or its own joints in a JointState"
    )


@contextmanager
def _errors_at(where: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, NameValidationException) as error:
        raise ScenarioError(f"{where}: {str(error).splitlines()[0].rstrip(':')}") from None
