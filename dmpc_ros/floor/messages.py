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
_TOO_LARGE = 1e12  # NaN fails the same comparison


class Table(NamedTuple):
    """The newest request that is known of each robot. Arrays are replaced, never changed.

    The last three rows of `words` are sets of robots, one bit for each: those that have vouched
    for this request, that have heard of this start, and that did so with a whole table.
    """

    words: Words  # (5, robots); a start of 0 means that the robot is missing
    regions: Array  # (robots, 2, SIDES): what it has asked for, and what it was confined to then


class Wish(NamedTuple):
    """Where a robot would like to go, and what it would pay."""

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
    wish: Wish | None  # None from a robot that cannot give way
    table: Table

    @property
    def news(self) -> object:
        """What a greeting tells."""
        return None


def flaw_in_move(message: Move, robots: int, horizon: int) -> str | None:
    """Say what is wrong with a message whose arrays are flat, or give them their shapes."""
    (words, regions), wish, parts = message.table, message.wish, [message.table.regions]
    fits = words.size == 5 * robots and regions.size == 2 * SIDES * robots
    if wish is not None:
        fits &= wish.plan.size == 2 * horizon + 4 and wish.price.size == len(wish.near) * horizon
        sizes = wish.reach, wish.priority, 1 / max(wish.priority, 1e-300)
        parts += [np.array(sizes), wish.plan, wish.price]
    if not fits:
        return "its arrays have the wrong length"
    if not np.abs(np.concatenate(parts)).max() < _TOO_LARGE:
        return "it holds NaN or an endless number"
    message.table = Table(words.reshape(5, robots), regions.reshape(robots, 2, SIDES))
    if wish is not None:
        message.wish = wish._replace(
            plan=wish.plan.reshape(-1, 2), price=wish.price.reshape(-1, horizon)
        )
    return None
