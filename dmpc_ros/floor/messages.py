"""What robots send each other. `msg/Move.msg` explains each field."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.floor.regions import SIDES
from dmpc_ros.scenario.types import Array

Words = NDArray[np.uint64]

START, NUMBER, VOTES, HEARD, HEARD_WHOLE = range(5)  # the rows of `Table.words`
_TOO_LARGE = 1e12  # bound on the magnitude of any number received; NaN fails the test too


class Table(NamedTuple):
    """Each robot's newest known reservation request. Arrays are replaced, never changed in place.

    The last three rows of `words` are bit masks of robots: those that have vouched for the request,
    those that have heard of the requester's latest start, and those that did with a complete table.
    """

    words: Words  # (5, robots); a START of 0 means that no request is known
    regions: Array  # (robots, 2, SIDES): the region requested, and the region held at that time


class Intent(NamedTuple):
    """A robot's plan, and the prices of its separation constraints with the robots in `near`."""

    plan: Array  # (horizon + 2, 2): now, at each stage, and the goal
    reach: float
    priority: float
    insists: bool
    near: tuple[int, ...]
    price: Array  # (near, horizon)


@dataclass(slots=True)
class Move:
    """One round's message to all neighbours."""

    sender: str
    fingerprint: int
    contract: tuple[int, ...]
    step: int
    round: int
    settled: bool
    frame: str
    intent: Intent | None  # None from a robot that cannot give way
    table: Table

    @property
    def news(self) -> object:
        """Always None: a robot's greeting has no content that changes."""
        return None


def flaw_in_move(message: Move, robots: int, horizon: int) -> str | None:
    """Return why a message with flat arrays is invalid, or else reshape them in place."""
    (words, regions), intent, parts = message.table, message.intent, [message.table.regions]
    fits = words.size == 5 * robots and regions.size == 2 * SIDES * robots
    if intent is not None:
        fits &= intent.plan.size == 2 * horizon + 4
        fits &= intent.price.size == len(intent.near) * horizon
        sizes = intent.reach, intent.priority, 1 / max(intent.priority, 1e-300)
        parts += [np.array(sizes), intent.plan, intent.price]
    if not fits:
        return "its arrays have the wrong length"
    if not np.abs(np.concatenate(parts)).max() < _TOO_LARGE:
        return "it holds NaN or a number out of range"
    message.table = Table(words.reshape(5, robots), regions.reshape(robots, 2, SIDES))
    if intent is not None:
        message.intent = intent._replace(
            plan=intent.plan.reshape(-1, 2), price=intent.price.reshape(-1, horizon)
        )
    return None
