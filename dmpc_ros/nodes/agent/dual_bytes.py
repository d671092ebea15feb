"""`Dual` as serialised bytes, which rclpy publishes and takes several times faster than fields.

The topic keeps its type, so any node reads it as usual. From round to round only the front of
a message changes: the numbers from `fingerprint` to `need`. Those are written and read here, in
little-endian CDR. rclpy does the rest, once for each sender and each time that it changes.
"""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message

from dmpc_ros import msg
from dmpc_ros.agent.messages import Dual
from dmpc_ros.nodes.convert import dual_from_ros, dual_to_ros
from dmpc_ros.scenario.types import Array

_LITTLE_ENDIAN = b"\x00\x01"
_HEADER = 4  # bytes, from whose end each number is aligned to its own size
_SCALARS = struct.Struct("<QQqI???x")  # from `fingerprint` to `gave_up`
_COUNT, _PADDED_COUNT = struct.Struct("<I"), struct.Struct("<I4x")
_DOUBLE = np.dtype("<f8")
_MOST_KEPT = 512

_ends_of: dict[object, tuple[bytes, bytes]] = {}  # the bytes before and after the front
_fields_of: dict[object, tuple[str, tuple[Any, ...]]] = {}  # the sender, and the last fields


def dual_to_bytes(dual: Dual, out: msg.Dual) -> bytes:
    """Return the message. `out` is one to fill where rclpy has to serialise it."""
    blocks = dual.price, dual.flow, dual.given, dual.seen, dual.need
    key = (
        (dual.sender, *map(len, blocks), dual.peer_start, dual.intact, dual.curvature.tobytes()),
        (dual.links, dual.rows, dual.unit, dual.contract, dual.theta_id, dual.peer_theta),
        dual.leaving,
    )
    if len(dual.theta) or (ends := _ends_of.get(key)) is None:
        data: bytes = serialize_message(dual_to_ros(dual, out))
        if not len(dual.theta) and (front := _front(data)):
            _keep(_ends_of, key, (data[: front[0]], data[front[1] :]))
        return data
    flags = dual.settled, dual.trading, dual.gave_up
    parts = [ends[0], _SCALARS.pack(dual.fingerprint, dual.start, dual.step, dual.round, *flags)]
    aligned = True
    for block in blocks:
        count = len(block)
        parts += (_PADDED_COUNT if count and aligned else _COUNT).pack(count), block.tobytes()
        aligned = bool(count) or not aligned
    return b"".join([*parts, ends[1]])


def dual_from_bytes(data: bytes) -> Dual | None:
    """Return the round, unchecked, or None if the bytes are no `Dual`."""
    front = _front(data)
    key = front and (data[: front[0]], front[1] % 8, data[front[1] :])
    if front and (known := _fields_of.get(key)):
        return Dual(known[0], *_SCALARS.unpack_from(data, front[0]), *front[2], *known[1])
    try:
        dual = dual_from_ros(deserialize_message(data, msg.Dual))
    except (RuntimeError, ValueError):
        return None
    if front and not len(dual.theta):
        names = Dual.__match_args__
        last = tuple(getattr(dual, name) for name in names[names.index("need") + 1 :])
        _keep(_fields_of, key, (dual.sender, last))
    return dual


def _front(data: bytes) -> tuple[int, int, list[Array]] | None:
    """Return where the front begins and ends, and its blocks. None if it has another form."""
    if not data.startswith(_LITTLE_ENDIAN):
        return None
    body, blocks = data[_HEADER:], []
    try:
        first = _aligned(_COUNT.size + _COUNT.unpack_from(body)[0])
        numbers, at = np.frombuffer(body, _DOUBLE, len(body) // 8), first + _SCALARS.size
        for _ in range(5):
            (count,) = _COUNT.unpack_from(body, at)
            at = _aligned(at + _COUNT.size) if count else at + _COUNT.size
            blocks.append(numbers[at // 8 : at // 8 + count])
            at += 8 * count
    except (struct.error, ValueError):
        return None
    return _HEADER + first, _HEADER + at, blocks


def _aligned(offset: int) -> int:
    return (offset + 7) & -8


def _keep(known: dict[object, Any], key: object, value: object) -> None:
    if len(known) >= _MOST_KEPT:
        known.clear()
    known[key] = value
