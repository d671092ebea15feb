"""An agent's `io` section. The ROS nodes check later that each field exists in its message."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.errors import listed, quoted
from dmpc_ros.scenario.reading.names import ROS_TOKEN
from dmpc_ros.scenario.signal_types import Port
from dmpc_ros.scenario.types import Io, Model

Usual = tuple[str, str] | None

_KEYS = ("type", "topic", "fields")
_COMMAND_KEYS = (*_KEYS, "constants", "relay")
JOINT_STATE = "sensor_msgs/msg/JointState"
TF_MESSAGE = "tf2_msgs/msg/TFMessage"
_USUAL_FRAMES = ("map", "base_link")
_FRAME = re.compile(r"[!-~]{1,255}")
_TYPE = re.compile(r"([a-z][a-z0-9_]*)/(?:msg/)?([A-Z][A-Za-z0-9]*)")
_TOPIC = re.compile(rf"(/|~/)?{ROS_TOKEN}(/{ROS_TOKEN})*")
_TOPIC_LENGTH = 247
_STEP = r"[A-Za-z][A-Za-z0-9_]*(\[[^\[\]]+\])?"  # in brackets: an index, or a joint's name
_FIELD_PATH = re.compile(rf"{_STEP}(\.{_STEP})*")


def read_io(agent: Section, model: Model, usual: Mapping[str, tuple[str, str]] | None = None) -> Io:
    """Read the driver's topics. A robot has `usual`: each port's default (type, topic)."""
    keys = agent.section("io", tuple(usual or ("state", "command")))
    state, command = keys.get("state"), keys.get("command")
    measured = [model.states[index] for index in model.measured]
    sensor, actuator = ((usual or {}).get(side) for side in ("state", "command"))
    relay = command.section(_COMMAND_KEYS).get("relay") if command else None
    if relay and relay.boolean() and model.fail_safe is None:
        raise relay.error("the watchdog sends the model's `fail_safe`, and this model has none")
    laser = None
    if usual and (scan := keys.get("scan")):
        laser = Port(usual["scan"][0], read_topic(scan.section(("topic",)), usual["scan"][1]))
    return Io(
        _read_state(state, measured, sensor) if state else None,
        _read_command(command, model.inputs, actuator) if command else None,
        relay is not None and relay.boolean(),
        laser,
    )


def read_topic(keys: Section, usual: str | None = None) -> str:
    """Read the key `topic`, which is required unless there is a `usual` one."""
    topic = usual if usual and not keys.get("topic") else keys["topic"].text("a topic")
    if len(topic) > _TOPIC_LENGTH or not _TOPIC.fullmatch(topic):
        raise keys["topic"].error(
            f"ROS cannot use the topic {quoted(topic)}: between slashes, use ASCII letters, digits "
            f"and underscores with no digit first, and at most {_TOPIC_LENGTH} characters in all"
        )
    return topic


def read_signal_port(keys: Section, name: str) -> Port:
    """Read the topic of a signal."""
    port, path = _read_port(keys, (), "signal"), keys.get("field")
    if path is not None and not _FIELD_PATH.fullmatch(path.text()):
        raise path.expected("a field path such as data or values[0]")
    return replace(port, fields={name: path.text()} if path else {})


def _read_state(entry: Entry, measured: Sequence[str], usual: Usual) -> Port:
    keys = entry.section((*_KEYS, "frames") if usual else _KEYS)
    kind, frames = keys.get("type"), keys.get("frames")
    if usual and kind and _read_type(kind) == TF_MESSAGE and not keys.get("fields"):
        pair = _read_frames(frames) if frames else _USUAL_FRAMES
        return Port(TF_MESSAGE, read_topic(keys, "tf"), frames=pair)
    if frames:
        raise frames.error(f"frames are for a pose from tf: `type: {TF_MESSAGE}`, without `fields`")
    return _read_port(keys, measured, "measured state", usual)


def _read_frames(entry: Entry) -> tuple[str, str]:
    example = "the floor's frame and the robot's, such as [map, base_link]"
    items = entry.items() if entry.is_list else []
    names = [item.text("a frame").removeprefix("/") for item in items]
    if len(names) != 2 or names[0] == names[1] or not all(map(_FRAME.fullmatch, names)):
        raise entry.expected(example)
    return names[0], names[1]


def _read_command(entry: Entry, inputs: Sequence[str], usual: Usual) -> Port:
    keys = entry.section(_COMMAND_KEYS)
    constants: dict[str, object] = {}
    for written, given in keys.named("constants", what="field path").items():
        for path, leaf in _leaves(written, given):
            if not (_FIELD_PATH.fullmatch(path) and path.isprintable()):
                raise leaf.error(f"{quoted(path)} is not a field path such as header.frame_id")
            if path in constants:
                raise leaf.error(f"the field {quoted(path)} is given twice")
            constants[path] = tuple(map(_plain, leaf.items())) if leaf.is_list else _plain(leaf)
    return replace(_read_port(keys, inputs, "input", usual), constants=constants)


def _leaves(path: str, entry: Entry) -> Iterator[tuple[str, Entry]]:
    """Flatten nested maps, and lists of maps, into (field path, value) pairs."""
    if isinstance(entry.raw, dict):
        for name, inner in entry.named().items():
            yield from _leaves(f"{path}.{name}", inner)
    elif entry.is_list and any(isinstance(item.raw, dict) for item in entry.items()):
        for index, item in enumerate(entry.items()):
            yield from _leaves(f"{path}[{index}]", item)
    else:
        yield path, entry


def _plain(entry: Entry) -> object:
    """Return a scalar unconverted: only the message field's type tells whether `1` is text."""
    if not isinstance(entry.raw, (str, int, float)):
        raise entry.expected("text, a number, true or false")
    return entry.raw


def _read_port(keys: Section, names: Sequence[str], what: str, usual: Usual = None) -> Port:
    message = usual[0] if usual and not keys.get("type") else _read_type(keys["type"])
    topic = read_topic(keys, usual[1] if usual else None)
    return Port(message, topic, _read_fields(keys, names, what, message))


def _read_type(entry: Entry) -> str:
    example = f"a message type such as {JOINT_STATE}"
    kind = _TYPE.fullmatch(entry.text(example))
    if kind is None:
        raise entry.expected(example)
    return f"{kind[1]}/msg/{kind[2]}"


def _read_fields(port: Section, names: Sequence[str], what: str, message: str) -> dict[str, str]:
    example = "a field path such as pose.position.x or data[2]"
    paths: dict[str, str] = {}
    for name, entry in port.named("fields", names, what).items():
        path = entry.text(example)
        if not (_FIELD_PATH.fullmatch(path) and path.isprintable()):
            raise entry.expected(example)
        by_joint = message == JOINT_STATE and "[" not in path  # each name picks its own joint
        if path in paths.values() and not by_joint:
            raise entry.error(f"the field {quoted(path)} already belongs to another {what}")
        paths[name] = path
    if paths and (missing := [name for name in names if name not in paths]):
        raise port["fields"].error(f"every {what} needs a field; missing: {listed(missing)}")
    return {name: paths[name] for name in names if name in paths}
