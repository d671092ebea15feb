"""Reads states and signals from a driver's messages, and writes inputs into its commands."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, Protocol

from dmpc_ros.nodes import convert
from dmpc_ros.nodes.drivers.constants import Constant
from dmpc_ros.nodes.drivers.fields import FieldPath, message_type
from dmpc_ros.runtime.commands.carriers import Boolean, carrier
from dmpc_ros.scenario.signal_types import Port, Signal
from dmpc_ros.scenario.types import AgentSpec, Array

_JOINT = re.compile(r"(position|velocity|effort)(?:\[\s*(.+?)\s*\])?")


class Sensor(Protocol):
    """Reads the measured states from the messages of one topic."""

    type: Any
    topic: str

    def read(self, message: Any) -> dict[int, float]:
        """Return the message's values by sensor index. Raise ValueError if it is malformed."""


class _Layout:
    """Where each variable lies in a message: at a path, or under a joint's name."""

    key = "fields"  # the scenario key to name in errors

    def __init__(self, port: Port, names: Sequence[str]) -> None:
        self.type = message_type(port.type)
        self.topic = port.topic
        self.paths: dict[int, FieldPath] = {}
        self.joints: dict[int, tuple[str, str]] = {}  # the array, and the joint's name
        self.length: int | None = None  # required length of `data`, if mapped by position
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
                    f"`{self.key}` must say where {name} is in a {port.type},"
                    f" whose fields are {', '.join(slots)}"
                )


class _Reader(_Layout):
    what = "measured states"

    def read(self, message: Any) -> dict[int, float]:
        if self.length is not None and len(message.data) != self.length:
            raise ValueError(
                f"it has {len(message.data)} values for {self.length} {self.what};"
                f" pick them with `{self.key}`, as in data[0]"
            )
        found = {i: path.get(message) for i, path in self.paths.items()}
        for i, (array, joint) in self.joints.items():
            if joint in message.name:
                values = getattr(message, array)
                if len(values) != len(message.name):
                    raise ValueError(f"it has {joint}, but `{array}` is not as long as `name`")
                found[i] = values[message.name.index(joint)]
        return found


class StatePort(_Reader):
    """Reads an agent's measured states. Raises ValueError for a bad type or path."""

    def __init__(self, spec: AgentSpec) -> None:
        assert spec.io.state is not None
        super().__init__(spec.io.state, [spec.model.states[i] for i in spec.model.measured])


class SignalPort(_Reader):
    """Reads one signal. Raises ValueError for a bad type or path."""

    key, what = "field", "signal"

    def __init__(self, signal: Signal) -> None:
        assert signal.port is not None
        super().__init__(signal.port, [signal.name])
        self.name = signal.name


class CommandPort(_Layout):
    """Writes an agent's inputs. Raises ValueError for a bad type or path, or unfit levels."""

    def __init__(self, spec: AgentSpec) -> None:
        assert spec.io.command is not None
        super().__init__(spec.io.command, spec.model.inputs)
        places = {*self.joints.values(), *(path.key for path in self.paths.values())}
        if len(places) < len(spec.model.inputs):
            raise ValueError("`fields` puts two inputs in one place")
        if self.joints and self.paths:
            raise ValueError("`fields` must place all inputs by joint name, or all by index")
        found = (carrier(spec.model, i, path.slot.typename) for i, path in self.paths.items())
        self.carriers = [each for each in found if each is not None]
        self._switches = {each.index: each for each in self.carriers if isinstance(each, Boolean)}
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
            switch = self._switches.get(i)
            path.set(message, switch.is_on(values[i]) if switch else values[i])
        if self.joints:
            message.name = self.joint_names
            given = {place: values[i] for i, place in self.joints.items()}
            for array in {array for array, _ in given}:
                # NaN stands for a joint that is driven through another array.
                row = [given.get((array, joint), float("nan")) for joint in self.joint_names]
                setattr(message, array, convert.doubles(row))
        return message
