"""Sorts incoming messages into the bad, the outdated, the early and those that count."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.messages import Dual
from dmpc_ros.agent.notices import Notices
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Array

_TWIN_MEMORY = 10  # steps for which a twin stays in the status after it was last heard

Merge = Callable[[int, Any, Array, Array, bool], None]


class Inbox:
    """The neighbours of one start of an agent."""

    def __init__(self, view: AgentView, start: int, merge: Merge, notices: Notices) -> None:
        """Take `Ledger.merge`, which is given the totals of each message that counts."""
        self._name, self._start, self._fingerprint = view.name, start, view.fingerprint
        self._merge, self._notices = merge, notices
        self.neighbours = [Neighbour(link, index) for index, link in enumerate(view.links)]
        self._by_name = {neighbour.name: neighbour for neighbour in self.neighbours}
        self._step: int | None = None
        self._twins: dict[str, int] = {}
        self.dropped = 0
        self.gave_up = False  # a neighbour has given up its terminal set in this step
        self.superseded_by = 0  # a later start of our own name that a neighbour has heard

    @property
    def step(self) -> int:
        """The present step."""
        return self._step or 0

    def duplicates(self) -> tuple[str, ...]:
        """Return the names that two running agents have lately had."""
        return tuple(name for name, step in self._twins.items() if self.step < step + _TWIN_MEMORY)

    def begin(self, step: int, now: float, skew: float) -> None:
        """Enter a step, with the messages that came up to `skew` seconds early.

        One that came earlier still is from an agent whose clock runs ahead. Its step is
        another moment than ours, so its gifts must not count.
        """
        self._step, self.gave_up = step, False
        for neighbour in self.neighbours:
            neighbour.new_step()
            while neighbour.early:
                arrival, message = neighbour.early.popleft()
                if message.step == self.step and now - arrival <= skew:
                    self._count(neighbour, message)

    def receive(self, message: Dual, now: float, via: str | None) -> bool:
        """Take a message, and say whether it is news for this step."""
        neighbour = self._by_name.get(message.sender)
        if message.fingerprint != self._fingerprint:
            flaw: str | None = "it comes from a different scenario"
        elif neighbour is None or via not in (None, message.sender):
            flaw = "its sender is not the neighbour on that link"
        else:
            flaw = neighbour.flaw(message)
        if flaw or neighbour is None:
            self.dropped += 1
            text = f"dropping a message from {message.sender[:60]!r}: {flaw}"
            self._notices.once((via or (neighbour and message.sender), flaw), text)
            return False

        if message.start > neighbour.start:
            neighbour.restarted(message)
        elif message.start < neighbour.start:
            # A start that has been replaced can leave old messages behind, but no new ones.
            new = message.step == self._step and message.step > neighbour.start_step
            if new and message.peer_start[neighbour.position] == self._start:
                self._twin(message.sender)
            return False
        if message.step == self._step:
            return self._count(neighbour, message)
        if self._step is None or message.step > self.step:
            neighbour.early.append((now, message))
        return False

    def _count(self, neighbour: Neighbour, message: Dual) -> bool:
        position = neighbour.position
        named = message.peer_start[position]
        if named == self._start:
            neighbour.knows_us = True
            given, seen = neighbour.ours(message.given), neighbour.ours(message.seen)
            self._merge(neighbour.index, neighbour.places, given, seen, message.intact[position])
        elif named > self._start:
            self.superseded_by = max(self.superseded_by, named)
            self._twin(self._name)
        self.gave_up |= message.gave_up
        return neighbour.hear(message)

    def _twin(self, name: str) -> None:
        self._twins[name] = self.step
        text = f"TWO AGENTS ARE NAMED {name}: stop one. Until then the shared limits are at risk"
        self._notices.once(("twin", name), text, error=True)
