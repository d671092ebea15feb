"""Converts a robot's `Move` to its ROS message, and back."""

from __future__ import annotations

import numpy as np

from dmpc_ros import msg
from dmpc_ros.floor.messages import Intent, Move, Table, flat_trips
from dmpc_ros.nodes import convert

_NO_INTENT = Intent(np.zeros(0), 0.0, 0.0, False, (), np.zeros(0))


def move_to_ros(move: Move, out: msg.Move) -> msg.Move:
    """Fill and return `out`, which the caller reuses because constructing a message is slow."""
    words = move.table.words.tobytes()
    parts = move, move.intent or _NO_INTENT, move.table
    return convert.filled(out, *parts, words=words, trips=flat_trips(move.trips))


def move_from_ros(message: msg.Move) -> Move:
    """Return the `Move` with flat arrays, unvalidated: the robot validates what it receives."""
    intent = Intent(**convert.fields_for(Intent, message)) if len(message.plan) else None
    table = Table(np.array(message.words, np.uint64), convert.vector(message.regions))
    fields = convert.fields_for(Move, message) | {"trips": convert.vector(message.trips)}
    return Move(**fields, intent=intent, table=table)
