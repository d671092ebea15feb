"""A robot's `io`: its pose in the usual messages, and its inputs as a twist in its body frame."""

from __future__ import annotations

import math
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from dmpc_ros.nodes.drivers.fields import message_type
from dmpc_ros.nodes.drivers.ports import CommandPort, StatePort
from dmpc_ros.scenario.types import AgentSpec, Array, Io

TWISTS = {"geometry_msgs/msg/TwistStamped": "twist.", "geometry_msgs/msg/Twist": ""}

_POSES = [  # candidate field paths of the position and the orientation
    *((f"{p}position", f"{p}orientation") for p in ("pose.pose.", "pose.", "")),
    ("transform.translation", "transform.rotation"),
]
_IN_TWIST = {"speed": "linear.x", "turn_rate": "angular.z", "vx": "linear.x", "vy": "linear.y"}


class PosePort:
    """Reads `x`, `y` and `heading`. Raises ValueError for a type that holds no pose."""

    def __init__(self, spec: AgentSpec) -> None:
        assert spec.io.state is not None
        self.type, self.topic = message_type(spec.io.state.type), spec.io.state.topic
        self._fields = StatePort(spec) if spec.io.state.fields else None
        for paths in _POSES if self._fields is None else ():
            self._parts = attrgetter(*paths)
            try:
                self._parts(self.type())
            except AttributeError:
                continue
            return
        if self._fields is None:
            raise ValueError(f"{spec.io.state.type} has no pose; say where it is with `fields`")

    def read(self, message: Any) -> dict[int, float]:
        """Return {0: x, 1: y, 2: heading}. Raise ValueError if the message is malformed."""
        if self._fields is not None:
            return self._fields.read(message)
        place, q = self._parts(message)
        if not 0.25 < q.w * q.w + q.x * q.x + q.y * q.y + q.z * q.z < 4:
            raise ValueError("its orientation is no unit quaternion")
        ahead = q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z
        return {0: place.x, 1: place.y, 2: math.atan2(2 * (q.w * q.z + q.x * q.y), ahead)}


def twist_port(spec: AgentSpec, kind: str) -> CommandPort:
    """Return the port for commands of this type. Raise ValueError if they cannot be written."""
    port = spec.io.command
    assert port is not None
    fields = port.fields
    if kind in TWISTS and not fields:
        fields = {name: TWISTS[kind] + _IN_TWIST[name] for name in spec.model.inputs}
    return CommandPort(replace(spec, io=Io(command=replace(port, type=kind, fields=fields))))


def in_body_frame(velocity: Array, heading: float) -> Array:
    """Rotate a velocity from the floor's frame into the body frame: (forward, left)."""
    cos, sin = math.cos(heading), math.sin(heading)
    return np.asarray(velocity @ [[cos, -sin], [sin, cos]] + 0.0)
