"""An agent's `io` section. Whether a field exists in a message is for the ROS side to say."""

from __future__ import annotations

import re
from collections.abc import Sequence

from dmpc_ros.scenario.entry import Entry, Section
from dmpc_ros.scenario.names import ROS_TOKEN
from dmpc_ros.scenario.types import Io, Model, Port
from dmpc_ros.scenario.wording import listed, quoted

_JOINT_STATE = "sensor_msgs/msg/JointState"
_TYPE = re.compile(r"([a-z][a-z0-9_]*)/(?:msg/)?([A-Z][A-Za-z0-9]*)")
_TOPIC = re.compile(rf"(/|~/)?{ROS_TOKEN}(/{ROS_TOKEN})*")
_TOPIC_LENGTH = 247
_STEP = r"[A-Za-z][A-Za-z0-9_]*(\[[^\[\]]+\])?"  # in brackets: an index, or a joint's name
_FIELD_PATH = re.compile(rf"{_STEP}(\.{_STEP})*")


def read_io(agent: Section, model: Model) -> Io:
    """Read how the agent reaches its driver."""
    keys = agent.section("io", ("state", "command"))
    state, command = keys.get("state"), keys.get("command")
    measured = [model.states[index] for index in model.measured]
    return Io(
        state=_read_port(state, measured, "measured state") if state else None,
        command=_read_port(command, model.inputs, "input") if command else None,
    )


def _read_port(entry: Entry, names: Sequence[str], what: str) -> Port:
    keys = entry.section(("type", "topic", "fields"))
    example = f"a message type such as {_JOINT_STATE}"
    kind = _TYPE.fullmatch(keys["type"].text(example))
    if kind is None:
        raise keys["type"].expected(example)
    topic = keys["topic"].text("a topic")
    if len(topic) > _TOPIC_LENGTH or not _TOPIC.fullmatch(topic):
        raise keys["topic"].error(
            f"ROS cannot use the topic {quoted(topic)}: between slashes, use ASCII letters, digits "
            f"and underscores with no digit first, and at most {_TOPIC_LENGTH} characters in all"
        )
    message = f"{kind[1]}/msg/{kind[2]}"
    return Port(message, topic, _read_fields(keys, names, what, message))


def _read_fields(port: Section, names: Sequence[str], what: str, message: str) -> dict[str, str]:
    example = "a field path such as pose.position.x or data[2]"
    paths: dict[str, str] = {}
    for name, entry in port.named("fields", names, what).items():
        path = entry.text(example)
        if not (_FIELD_PATH.fullmatch(path) and path.isprintable()):
            raise entry.expected(example)
        by_joint = message == _JOINT_STATE and "[" not in path  # each name picks its own joint
        if path in paths.values() and not by_joint:
            raise entry.error(f"the field {quoted(path)} already belongs to another {what}")
        paths[name] = path
    if paths and (missing := [name for name in names if name not in paths]):
        raise port["fields"].error(f"every {what} needs a field; missing: {listed(missing)}")
    return {name: paths[name] for name in names if name in paths}
