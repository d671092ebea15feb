"""Paths to numbers in any installed message type, such as `pose.position.x` or `data[2]`."""

from __future__ import annotations

import importlib
import re
from dataclasses import dataclass
from typing import Any

from rosidl_parser.definition import (
    AbstractNestedType,
    Array,
    BasicType,
    BoundedSequence,
    NamespacedType,
)

from dmpc_ros.nodes.convert import scalar

_TYPE = re.compile(r"([a-z][a-z0-9_]*)/(?:msg/)?([A-Z][A-Za-z0-9]*)")
_PART = re.compile(r"(\w+)(?:\[([0-9]{1,9})\])?")
_NUMERIC = re.compile(r"float|double|boolean|u?int(8|16|32|64)")
_LONGEST_SEQUENCE = 10_000


def message_type(name: str) -> Any:
    """Return the class of a type such as `std_msgs/msg/Float64`, or raise ValueError."""
    match = _TYPE.fullmatch(name)
    if match is None:
        raise ValueError(f"{name!r} is not a message type such as std_msgs/msg/Float64")
    package, short = match.groups()
    try:
        found = getattr(importlib.import_module(f"{package}.msg"), short, None)
    except ImportError as error:
        raise ValueError(f"the package of {name} is not installed or sourced ({error})") from None
    if not hasattr(found, "get_fields_and_field_types"):
        raise ValueError(f"{package} has no message {short}")
    return found


@dataclass(frozen=True)
class _Part:
    name: str
    index: int | None
    element: Any  # makes a new element where the part is a sequence that can grow


class FieldPath:
    """One number in a message. Raises ValueError unless the path leads to one in this type."""

    def __init__(self, kind: Any, text: str) -> None:
        self.text = text
        self._parts: list[_Part] = []
        slot: Any = None
        for piece in text.split("."):
            match = _PART.fullmatch(piece.strip())
            if match is None:
                raise ValueError(f"{text!r} is not a field path such as pose.position.x or data[0]")
            name, index = match[1], None if match[2] is None else int(match[2])
            if kind is None:
                raise ValueError(f"in {text!r}, {self._parts[-1].name} has no fields")
            slots = dict(zip(kind.get_fields_and_field_types(), kind.SLOT_TYPES, strict=True))
            if name not in slots:
                raise ValueError(f"{kind.__name__} has no field {name!r}, only {', '.join(slots)}")
            slot = _element(slots[name], name, index)
            kind = None
            if isinstance(slot, NamespacedType):
                kind = message_type(f"{slot.namespaces[0]}/{slot.name}")
            self._parts.append(_Part(name, index, kind))
        if kind is not None:
            inner = ", ".join(kind.get_fields_and_field_types())
            raise ValueError(f"{text!r} is a {kind.__name__}, not a number; add one of {inner}")
        if not isinstance(slot, BasicType) or not _NUMERIC.fullmatch(slot.typename):
            raise ValueError(f"{text!r} is not a number")
        self._idl_type: str = slot.typename

    @property
    def key(self) -> tuple[tuple[str, int | None], ...]:
        """Equal for two spellings of one field."""
        return tuple((part.name, part.index) for part in self._parts)

    def get(self, message: Any) -> float:
        """Return the number. Raise ValueError if a sequence is too short to hold it."""
        for part in self._parts:
            message = getattr(message, part.name)
            if part.index is not None:
                if part.index >= len(message):
                    raise ValueError(f"{part.name} is too short for {self.text}")
                message = message[part.index]
        return float(message)

    def set(self, message: Any, value: float) -> None:
        """Store the number, lengthening sequences with zeros as needed."""
        for part in self._parts:
            owner, message = message, getattr(message, part.name)
            if part.index is not None:
                while len(message) <= part.index:
                    message.append(part.element() if part.element else scalar(0, self._idl_type))
                owner, message = message, message[part.index]
        if part.index is None:
            setattr(owner, part.name, scalar(value, self._idl_type))
        else:
            owner[part.index] = scalar(value, self._idl_type)


def _element(slot: Any, name: str, index: int | None) -> Any:
    """Return the type that a field has, or that its element at `index` has."""
    if not isinstance(slot, AbstractNestedType):
        if index is not None:
            raise ValueError(f"{name} is not an array, so it takes no index")
        return slot
    if index is None:
        raise ValueError(f"{name} is an array, so it needs an index, as in {name}[0]")
    size = _LONGEST_SEQUENCE
    if isinstance(slot, Array):
        size = slot.size
    elif isinstance(slot, BoundedSequence):
        size = slot.maximum_size
    if index >= size:
        raise ValueError(f"the last index of {name} is {size - 1}, not {index}")
    return slot.value_type
