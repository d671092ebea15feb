"""What robots send each other. `msg/Move.msg` explains each field."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.floor.regions import SIDES
from dmpc_ros.scenario.types import Array

Words = NDArray[np.uint64]

START, NUMBER, VOTES, HEARD, HEARD_WHOLE = range(5)  # the rows of `Table.words`
_HEADER = 16  # the numbers of a flat trip before its corners
_LARGEST_REACH = 2e3  # metres, as in a file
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

    plan: Array  # (horizon + 1, 2): now, and at each stage
    reach: float
    priority: float
    parked: bool
    near: tuple[int, ...]
    price: Array  # (near, horizon)


class Kind(IntEnum):
    """How a robot moves."""

    LOOSE = 0  # on open floor, kept from the others by prices
    TIMED = 1  # along a timed route, which may be to stand
    UNSETTLED = 2  # it stands until it has found a route
    FIXED = 3  # it stands, and does not make way


class Level(IntEnum):
    """The first part of a rank. Within a level, `priority` decides, and then who came first."""

    PARKED = 0
    MAKING_WAY = 1  # it was at its goal, and will return
    TRAVELLING = 2
    ESCAPING = 3  # here the latest comes first


Rank = tuple[float, float, float, float]  # compared as tuples are; the greater goes first


class Trip(NamedTuple):
    """Where a robot means to go and when, and how far it has come."""

    robot: int
    step: int  # in which this was sent
    number: int  # changes with `kind`, `rank` and `corners`
    kind: Kind
    passed: int  # the last sample of its `Track` that it has reached
    yields: bool  # whether it will make way once it is at the end of the route
    reach: float
    place: complex
    goal: complex
    rank: Rank
    corners: Array  # a row (x, y, time) for each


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
    intent: Intent | None  # None from a robot that trades no prices
    trips: tuple[Trip, ...] | Array  # its own, and those that it passes on; from ROS, `flat_trips`
    table: Table

    @property
    def news(self) -> object:
        """Always None: a robot's greeting has no content that changes."""
        return None


def flat_trips(trips: Iterable[Trip]) -> Array:
    """Return trips as one row of numbers."""
    numbers: list[float] = []
    for trip in trips:
        places = trip.place.real, trip.place.imag, trip.goal.real, trip.goal.imag
        numbers += [
            *trip[:7],
            *places,
            *trip.rank,
            len(trip.corners),
            *trip.corners.ravel().tolist(),
        ]
    return np.array(numbers, float)


def _trips_in(numbers: Array, robots: int) -> tuple[Trip, ...] | None:
    """Invert `flat_trips` for finite numbers. Return None if they are not trips."""
    trips = []
    while len(numbers) > _HEADER:
        header = numbers[:_HEADER].tolist()
        robot, step, number, kind, passed, yields = map(int, header[:6])
        end, (reach, x, y, goal_x, goal_y, a, b, c, d) = _HEADER + 3 * int(header[-1]), header[6:-1]
        if not (0 <= robot < robots and 0 <= kind < len(Kind) and passed >= 0):
            return None
        if not (0 < reach <= _LARGEST_REACH and _HEADER < end <= len(numbers)):
            return None
        corners, numbers = numbers[_HEADER:end].reshape(-1, 3), numbers[end:]
        rest = reach, complex(x, y), complex(goal_x, goal_y), (a, b, c, d), corners
        trips.append(Trip(robot, step, number, Kind(kind), passed, bool(yields), *rest))
    return None if len(numbers) else tuple(trips)


def flaw_in_move(message: Move, robots: int, horizon: int) -> str | None:
    """Return why a message with flat arrays is invalid, or else reshape them in place."""
    (words, regions), intent, flat = message.table, message.intent, np.asarray(message.trips)
    parts = [regions, flat]
    fits = words.size == 5 * robots and regions.size == 2 * SIDES * robots
    if intent is not None:
        fits &= intent.plan.size == 2 * horizon + 2
        fits &= intent.price.size == len(intent.near) * horizon
        sizes = intent.reach, intent.priority, 1 / max(intent.priority, 1e-300)
        parts += [np.array(sizes), intent.plan, intent.price]
    if not fits:
        return "its arrays have the wrong length"
    if not np.abs(np.concatenate(parts)).max() < _TOO_LARGE:
        return "it holds NaN or a number out of range"
    if (trips := _trips_in(flat, robots)) is None:
        return "its trips are malformed"
    message.trips = trips
    message.table = Table(words.reshape(5, robots), regions.reshape(robots, 2, SIDES))
    if intent is not None:
        message.intent = intent._replace(
            plan=intent.plan.reshape(-1, 2), price=intent.price.reshape(-1, horizon)
        )
    return None
