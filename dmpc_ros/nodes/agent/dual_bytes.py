"""`Dual` as serialised bytes, which rclpy publishes and takes several times faster than fields.

The topic keeps its type, so any node reads it as usual. Between rounds only the fields from `step`
to `need`, and `slope` and `bids` at the end, change. This module packs and unpacks those, in
little-endian CDR. A whole message is converted only when its `Terms` or its blocks' lengths change.
Nothing follows `bids`, so their number may change freely.
"""

from __future__ import annotations

import struct
from collections import deque
from collections.abc import Sequence, Sized
from operator import itemgetter

import numpy as np
from rclpy.serialization import deserialize_message

from dmpc_ros import msg
from dmpc_ros.agent.messages import NO_BIDS, Dual, Terms, blocks_of, scalars_of
from dmpc_ros.nodes.convert import dual_from_ros, dual_to_ros

_LITTLE_ENDIAN = b"\x00\x01"
_HEADER = 4  # bytes of CDR header; alignment is counted from its end
_SCALARS = "qI???x"  # from `step` to `gave_up`
_DOUBLE = np.dtype("<f8")
_EMPTY = bytes(4)  # a sequence without elements
_CODES = {"boolean": "?", "uint32": "I", "uint64": "Q", "int64": "q", "double": "d"}  # of `struct`


def serialised(message: msg.Dual) -> bytes:
    """Return a message in CDR.

    rclpy's `serialize_message` leaves uninitialised memory in the padding and after the last
    field. That would go out on the network, and strict readers such as `rosbags` reject it.
    """
    data = bytearray()

    def put(code: str, values: Sequence[object]) -> None:
        if len(values):
            data.extend(bytes(-len(data) % struct.calcsize(f"<{code}")))
            data.extend(struct.pack(f"<{len(values)}{code}", *values))

    for name, kind in message.get_fields_and_field_types().items():
        values, element = [getattr(message, name)], kind.removeprefix("sequence<").rstrip(">")
        if element != kind:
            values = values[0]
            put("I", [len(values)])
        if element != "string":
            put(_CODES[element], values)
            continue
        for text in (each.encode() + b"\0" for each in values):
            put("I", [len(text)])
            data.extend(text)
    return _LITTLE_ENDIAN + bytes(2) + data


class _Template:
    """The byte layout of a `Dual` that was converted whole, reused for the per-round fields."""

    def __init__(self, data: bytes, dual: Dual) -> None:
        self._sender, self._terms = dual.sender, dual.terms
        *counts, slopes = map(len, blocks_of(dual))
        self._counts = tuple(counts)
        first = at = _aligned(4 + len(dual.sender.encode()) + 1) + 16  # past `start`
        at += struct.calcsize(f"<{_SCALARS}")
        written = skipped = f"<{_SCALARS}"
        places = []
        for count in counts:
            begins = _first_element(at, count, 8)
            written += f"I{begins - at - 4}x{8 * count}s"
            skipped += f"I{begins - at - 4 + 8 * count}x"
            places.append(slice((begins - first) // 8, (begins - first) // 8 + count))
            at = begins + 8 * count
        self._writer, self._reader = struct.Struct(written), struct.Struct(skipped)
        self._cut = itemgetter(*places)
        self._front = slice(_HEADER + first, _HEADER + at // 8 * 8)
        slope = _HEADER + _first_element(_past_terms(at, dual.terms), slopes, 8)
        self._slope = slice(slope, slope + 8 * slopes)
        self._before, self._middle_at = data[: _HEADER + first], _HEADER + at
        self._middle = data[self._middle_at : slope]
        self._count_at = self._slope.stop  # of `bids`
        self._bids_at = _HEADER + _first_element(self._count_at - _HEADER, 1, 8)

    def write(self, dual: Dual) -> bytes:
        values, (*front, slope) = [*scalars_of(dual)], blocks_of(dual)
        for block in front:
            values += len(block), block.tobytes()
        packed, bids = self._writer.pack(*values), _EMPTY
        if count := len(dual.bids):  # the count, with its padding
            bids = count.to_bytes(self._bids_at - self._count_at, "little") + dual.bids.tobytes()
        return b"".join((self._before, packed, self._middle, slope.tobytes(), bids))

    def read(self, data: bytes) -> Dual | None:
        """Decode `data`. Return None if more than per-round values differ from the template."""
        same = data.startswith(self._before) and data.startswith(self._middle, self._middle_at)
        if not same:
            return None
        bids = NO_BIDS
        if not data.startswith(_EMPTY, self._count_at):
            count = int.from_bytes(data[self._count_at : self._count_at + 4], "little")
            if len(data) < self._bids_at + 8 * count:
                return None
            bids = np.frombuffer(data[self._bids_at : self._bids_at + 8 * count], _DOUBLE)
        values = self._reader.unpack_from(data, len(self._before))
        if values[5:] != self._counts:
            return None
        blocks = self._cut(np.frombuffer(data[self._front], _DOUBLE))
        slope = np.frombuffer(data[self._slope], _DOUBLE)
        return Dual(self._sender, self._terms, *values[:5], *(*blocks, slope, bids))


def _past_terms(at: int, terms: Terms) -> int:
    """Return the end offset of the fields `peer_start` to `leaving`, which begin at `at`."""

    def past(at: int, *sequences: tuple[Sized, int]) -> int:
        for elements, size in sequences:
            at = _first_element(at, len(elements), size) + size * len(elements)
        return at

    at = past(at, (terms.peer_start, 8), (terms.intact, 1), (terms.curvature, 8), ((), 1))
    at = past(at, *((name.encode() + b"\0", 1) for name in terms.links))
    at = past(at, (terms.rows, 4), (terms.unit, 8), (terms.contract, 8))
    return past(_aligned(at) + 8, (terms.theta, 8), (terms.peer_theta, 8)) + 1


def _first_element(at: int, count: int, size: int) -> int:
    """Return the offset of a sequence's elements, after its length. An empty one has no padding."""
    at = _aligned(at, 4) + 4
    return _aligned(at, size) if count else at


def _template(data: bytes, dual: Dual) -> _Template | None:
    """Return a template, or None if the middleware or host uses a different byte layout."""
    if not data.startswith(_LITTLE_ENDIAN) or len(dual.terms.theta):  # Θ is sent only at first
        return None
    template = _Template(data, dual)
    again = template.read(data)
    if again is None or scalars_of(again) != scalars_of(dual):
        return None
    pairs = zip((*blocks_of(again), again.bids), (*blocks_of(dual), dual.bids), strict=True)
    return template if all(a.tobytes() == b.tobytes() for a, b in pairs) else None


def _aligned(offset: int, size: int = 8) -> int:
    return (offset + size - 1) & -size


class DualWriter:
    """Serialises one agent's messages."""

    def __init__(self) -> None:
        self._message = msg.Dual()
        self._terms: Terms | None = None
        self._templates: dict[tuple[int, ...], _Template | None] = {}  # by the blocks' lengths

    def __call__(self, dual: Dual) -> bytes:
        """Return the message's bytes."""
        if dual.terms is not self._terms:
            self._terms, self._templates = dual.terms, {}
        counts = tuple(map(len, blocks_of(dual)))
        if template := self._templates.get(counts):
            return template.write(dual)
        data = serialised(dual_to_ros(dual, self._message))
        self._templates[counts] = _template(data, dual)
        return data


class DualReader:
    """Deserialises the `Dual` messages of one topic."""

    def __init__(self, senders: int = 1) -> None:
        """`senders` is the most agents that may publish on the topic."""
        self._templates: deque[_Template] = deque(maxlen=2 * senders)  # with `need`, and without

    def __call__(self, data: bytes) -> Dual | None:
        """Return the message, unvalidated, or None if the bytes are not a `Dual`."""
        for template in self._templates:
            if dual := template.read(data):
                return dual
        try:
            dual = dual_from_ros(deserialize_message(data, msg.Dual))
        except (RuntimeError, ValueError):
            return None
        if made := _template(data, dual):
            self._templates.appendleft(made)
        return dual
