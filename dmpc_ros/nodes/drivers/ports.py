"""An agent's `io`: its states in a driver's messages, and its inputs in commands to it."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rclpy.exceptions import NameValidationException
from rclpy.expand_topic_name import expand_topic_name
from rclpy.validate_full_topic_name import validate_full_topic_name

from dmpc_ros.nodes import convert
from dmpc_ros.nodes.drivers.constants import Constant
from dmpc_ros.nodes.drivers.fields import FieldPath, message_type
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.signal_types import Port
from dmpc_ros.scenario.types import AgentSpec, Array, Scenario

_OWN_TOPICS = ("dual", "status", "setpoint", "io_status")
_JOINT = re.compile(r"(position|velocity|effort)(?:\[\s*(.+?)\s*\])?")


class _Layout:
    """Where each variable lies in a message: at a path, or under a joint's name."""

    def __init__(self, port: Port, names: Sequence[str]) -> None:
        self.type = message_type(port.type)
        self.topic = port.topic
        self.paths: dict[int, FieldPath] = {}
        self.joints: dict[int, tuple[str, str]] = {}  # the array, and the joint's name
        self.length: int | None = None  # of `data`, where its order is all that names it
        slots = self.type.get_fields_and_field_types()
        by_joint = port.type.startswith("sensor_msgs/") and self.type.__name__ == "JointState"
        for i, name in enumerate(names):
            text = port.fields.get(name, "position" if by_joint else None)
            joint = _JOINT.fullmatch(text) if by_joint and text else None
            if joint and not (joint[2] or "").isdigit():
                self.joints[i] = joint[1], joint[2] or name
            elif text is not None:
                self.paths[i] = FieldPath(self.type, text)
            elif not port.fields and "layout" in slots and "data" in slots:
                self.paths[i], self.length = FieldPath(self.type, f"data[{i}]"), len(names)
            elif len(names) == 1 and list(slots) == ["data"]:
                self.paths[i] = FieldPath(self.type, "data")
            else:
                raise ValueError(
                    f"`fields` must say where {name} is in a {port.type},"
                    f" whose fields are {', '.join(slots)}"
                )


class StatePort(_Layout):
    """Reads an agent's measured states. Raises ValueError for a bad type or path."""

    def __init__(self, spec: AgentSpec) -> None:
        assert spec.io.state is not None
        super().__init__(spec.io.state, [spec.model.states[i] for i in spec.model.measured])

    def read(self, message: Any) -> dict[int, float]:
        """Return what the message holds, by sensor. Raise ValueError if it is malformed."""
        if self.length is not None and len(message.data) != self.length:
            raise ValueError(
                f"it has {len(message.data)} values for {self.length} measured states;"
                " pick them with `fields`, as in data[0]"
            )
        found = {i: path.get(message) for i, path in self.paths.items()}
        for i, (array, joint) in self.joints.items():
            if joint in message.name:
                values = getattr(message, array)
                if len(values) != len(message.name):
                    raise ValueError(f"it names {joint}, but {array} is not as long as name")
                found[i] = values[message.name.index(joint)]
        return found


class CommandPort(_Layout):
    """Writes an agent's inputs. Raises ValueError for a bad type or path."""

    def __init__(self, spec: AgentSpec) -> None:
        assert spec.io.command is not None
        super().__init__(spec.io.command, spec.model.inputs)
        places = {*self.joints.values(), *(path.key for path in self.paths.values())}
        if len(places) < len(spec.model.inputs):
            raise ValueError("`fields` puts two inputs in one place")
        if self.joints and self.paths:
            raise ValueError("`fields` must place all inputs by joint name, or all by index")
        self.joint_names = list(dict.fromkeys(joint for _, joint in self.joints.values()))
        self._constants = [Constant(self.type, *each) for each in spec.io.command.constants.items()]
        self._check_constants(spec.model.inputs)
        headed = self.type.get_fields_and_field_types().get("header") == "std_msgs/Header"
        self._stamped = headed and not any(c.overlaps(("header", "stamp")) for c in self._constants)

    def _check_constants(self, inputs: Sequence[str]) -> None:
        taken = {path.key: f"the input {inputs[i]}" for i, path in self.paths.items()}
        for i, (array, _) in self.joints.items():
            taken[array,] = taken["name",] = f"the joint of {inputs[i]}"
        for constant in self._constants:
            for key, owner in taken.items():
                if constant.overlaps(key):
                    raise ValueError(f"the constant {constant.text} overlaps {owner}")
            taken[constant.key] = f"the constant {constant.text}"

    def write(self, values: Array, clock: int) -> Any:
        """Return the command, with any header stamped `clock` nanoseconds."""
        message = self.type()
        if self._stamped:
            message.header.stamp = convert.stamp(clock)
        for constant in self._constants:
            constant.write(message)
        for i, path in self.paths.items():
            path.set(message, values[i])
        if self.joints:
            message.name = self.joint_names
            given = {place: values[i] for i, place in self.joints.items()}
            for array in {array for array, _ in given}:
                # NaN stands for a joint that is driven through another array.
                row = [given.get((array, joint), float("nan")) for joint in self.joint_names]
                setattr(message, array, convert.doubles(row))
        return message


def check_ports(scenario: Scenario, names: Collection[str], namespace: str = "") -> None:
    """Raise ScenarioError unless the `io` of these agents works, and no commands collide.

    The types of other hosts' agents need not be installed here.
    """
    types: dict[str, str] = {}
    senders: dict[str, list[AgentSpec]] = {}
    own = {f"{namespace}/{agent}/{topic}" for agent in scenario.agents for topic in _OWN_TOPICS}
    for name, spec in scenario.agents.items():
        for side, port in (("state", spec.io.state), ("command", spec.io.command)):
            if port is None:
                continue
            with _blamed(f"{scenario.source}: agents.{name}.io.{side}"):
                topic = expand_topic_name(port.topic, "agent", f"{namespace}/{name}")
                validate_full_topic_name(topic)
                kind = port.type.replace("/msg/", "/")
                if topic in own or types.setdefault(topic, kind) != kind:
                    raise ValueError(f"{topic} already carries another type")
                if name in names:
                    (StatePort if side == "state" else CommandPort)(spec)
                if side == "command":
                    for other in senders.setdefault(topic, []):
                        _check_sharing(spec, other, topic, kind)
                    senders[topic].append(spec)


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
def _blamed(where: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, NameValidationException) as error:
        raise ScenarioError(f"{where}: {str(error).splitlines()[0].rstrip(':')}") from None
