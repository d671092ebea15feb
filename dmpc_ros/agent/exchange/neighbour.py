"""What an agent knows of its neighbours, and which of their messages it believes."""

from __future__ import annotations

from collections import deque

import numpy as np

from dmpc_ros.agent.messages import Dual
from dmpc_ros.design.view import LinkEnd
from dmpc_ros.scenario.types import Array

_PATIENCE = 3  # timeouts in a row, after which a neighbour is no longer waited for
_LAST_START = 2**63
_TOO_LARGE = 1e100  # NaN fails the same comparison

Offer = tuple[Array, Array]  # a neighbour's price and its flow, on the rows of one link


class Neighbour:
    """One neighbour."""

    def __init__(self, link: LinkEnd, index: int) -> None:
        self._link, self.name = link, link.neighbour
        self.index, self.position = index, link.position  # of the link: among ours, and among its
        self.places = link.mine  # of the link's rows in our blocks
        self._columns = np.arange(link.their_size)[link.theirs][: len(link.spectra)]
        first = link.position * link.their_size
        self._block = slice(first, first + link.their_size)
        self.start = 0  # its latest start that we have heard
        self.start_step = 0  # the step that this start named when we first heard it
        self.trading = False
        self.knows_us = False
        self.misses = 0
        self.curvature: Array | None = None  # of the link's rows; replaced when it changes
        self.early: deque[tuple[float, Dual]] = deque(maxlen=4)
        self.new_step()

    def new_step(self) -> None:
        """Forget the rounds of the last step."""
        self.round = -1  # the latest heard
        self.settled = False
        self.need: Array | None = None
        self._used = -1
        self._offers: dict[int, Offer] = {}

    def restarted(self, message: Dual) -> None:
        """Switch to a later start of this neighbour."""
        self.start, self.start_step = message.start, message.step
        self.trading = self.knows_us = False
        self.early.clear()
        self.new_step()

    @property
    def alive(self) -> bool:
        """Whether it is worth waiting for."""
        return self.misses < _PATIENCE

    @property
    def overdue(self) -> bool:
        """Whether to ask it for an answer: it may be idle, with its last message lost."""
        return self.misses == _PATIENCE - 1

    @property
    def open(self) -> bool:
        """Whether gifts to it, or hopes of gifts from it, make sense."""
        return self.trading and self.misses < _PATIENCE

    def flaw(self, message: Dual) -> str | None:
        """Say what is wrong with the form of a message from this neighbour, if anything."""
        size, links = self._link.their_size, self._link.their_links
        if not (
            len(message.price) == size
            and len(message.need) in (0, size)
            and len(message.curvature) in (0, self._link.their_rows)
            and len(message.flow) == len(message.given) == len(message.seen) == size * links
            and len(message.peer_start) == len(message.intact) == links
        ):
            return "its arrays have the wrong length"
        numbers = message.price, message.flow, message.given, message.seen, message.need
        if size and not np.abs(np.concatenate([*numbers, message.curvature])).max() < _TOO_LARGE:
            return "it holds NaN or an endless number"
        if not (0 < message.start < _LAST_START and max(message.peer_start) < _LAST_START):
            return "it names an impossible start"
        return None

    def ours(self, values: Array) -> Array:
        """Pick our link's rows out of one of its per-link fields."""
        return values[self._block][self._link.theirs]

    def hear(self, message: Dual) -> bool:
        """Note a message of this step. Return whether it is the latest so far."""
        self.misses = 0
        if message.round > self._used and message.trading:
            self._offers[message.round] = message.price[self._link.theirs], self.ours(message.flow)
        if message.round <= self.round:
            return False
        self.round, self.settled, self.trading = message.round, message.settled, message.trading
        self.need = message.need[self._link.theirs] if len(message.need) else None
        if len(message.curvature):
            sizes = np.abs(message.curvature[self._columns])
            if self.curvature is None or sizes.tobytes() != self.curvature.tobytes():
                self.curvature = sizes
        return True

    def take(self, round_: int) -> Offer | None:
        """Return its latest offer up to a round, once. Later ones wait for their turn."""
        due = [number for number in self._offers if number <= round_]
        if not due:
            return None
        self._used = max(due)
        offer = self._offers[self._used]
        for number in due:
            del self._offers[number]
        return offer
