"""Sorts incoming messages into the bad, the outdated, the early and those that count."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence

from dmpc_ros.agent.exchange.form import flaw_in_form
from dmpc_ros.agent.exchange.guests import Guests
from dmpc_ros.agent.exchange.link import Link
from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.messages import ROLL_CALL, Dual
from dmpc_ros.agent.notices import Notices
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Array

_TWIN_MEMORY = 10  # steps for which a twin stays in the status after it was last heard
_WELCOME = 3  # steps that a guest waits for its host before it says so

Merge = Callable[[int, Array, Array, bool, bool], None]


class Inbox:
    """The neighbours of one start of an agent: its members, and then its guests."""

    def __init__(self, view: AgentView, start: int, merge: Merge, notices: Notices) -> None:
        """Take `Ledger.merge`, which is given the totals of each message that counts."""
        self._view, self._name, self._start = view, view.name, start
        self._merge, self._notices = merge, notices
        self._horizon, self._is_guest = view.horizon, view.guest
        self.neighbours = [Neighbour(Link(end, view), i) for i, end in enumerate(view.links)]
        self._members = {neighbour.name: neighbour for neighbour in self.neighbours}
        self._guests = Guests(view)
        self._step: int | None = None
        self._twins: dict[str, int] = {}
        self.dropped = 0
        self.gave_up = False  # a neighbour has given up its terminal set in this step
        self.superseded_by = 0  # a later start of our own name that a neighbour has heard

    @property
    def step(self) -> int:
        """The present step."""
        return self._step or 0

    @property
    def waiting(self) -> Collection[int]:
        """The ids of the guests that wait for `admit`."""
        return self._guests.waiting.keys()

    def duplicates(self) -> tuple[str, ...]:
        """Return the names that two running agents have lately had."""
        self._twins = {
            k: step for k, step in self._twins.items() if self.step < step + _TWIN_MEMORY
        }
        return tuple(self._twins)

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
        """Take a message, and say whether it is news for this step. See `Agent.receive`."""
        as_guest, contract = via == self._name, self._view.contract
        if as_guest:
            neighbour = self._guests.find(message.sender, message.start)
        else:
            neighbour = self._members.get(message.sender)
        if message.fingerprint != contract.fingerprint:
            flaw = contract.mismatch(message.contract)
        elif not as_guest and (neighbour is None or via not in (None, message.sender)):
            flaw = "its sender is not the neighbour on that link"
        elif neighbour is not None and message.rows != neighbour.link.end.their_rows:
            flaw = "its rows are not those of its sender"
        elif as_guest:
            flaw = self._guests.flaw(message) or ""
        else:
            flaw = flaw_in_form(message, self._horizon) or ""
        if not flaw and neighbour is not None:
            return self._sort(neighbour, message, now)
        if not flaw and not message.leaving and self._is_timely(message):
            flaw = self._guests.knock(message, now) or ""
        if flaw:
            self.dropped += 1
            who = message.sender[:100] if as_guest or (neighbour and not via) else via
            text = f"dropping a message from {message.sender[:60]!r}: {flaw}"
            self._notices.once((who, flaw), text)
        return False

    def admit(self, on_disk: Collection[int], make_room: Callable[[Neighbour], None]) -> bool:
        """Link the waiting guests that are on disk, and say whether there were any."""
        count = len(self.neighbours)
        while found := self._guests.admit(on_disk, len(self.neighbours)):
            guest, arrival, message = found
            self.neighbours.append(guest)
            make_room(guest)
            self._sort(guest, message, arrival)
        return len(self.neighbours) > count

    def keep(self, indices: Sequence[int]) -> None:
        """Forget the guests that are not among these links."""
        self.neighbours[:] = [self.neighbours[i] for i in indices]
        for index, neighbour in enumerate(self.neighbours):
            neighbour.index = index
        self._guests.keep(self.neighbours)

    def _is_timely(self, message: Dual) -> bool:
        return self._step is None or 0 <= message.step - self._step <= 1

    def _sort(self, neighbour: Neighbour, message: Dual, now: float) -> bool:
        if message.start > neighbour.start:
            neighbour.restarted(message)
        elif message.start < neighbour.start:
            # A start that has been replaced can leave old messages behind, but no new ones.
            new = message.step == self._step and message.step > neighbour.start_step
            if new and (self._name, self._start) in zip(
                message.links, message.peer_start, strict=True
            ):
                self._twin(message.sender)
            return False
        neighbour.left |= message.leaving and neighbour.guest
        if message.step == ROLL_CALL:
            neighbour.link.take_unit(message)
            neighbour.link.learn(message)
        elif message.step == self._step:
            return self._count(neighbour, message)
        elif self._step is None or message.step > self.step:
            neighbour.early.append((now, message))
        return False

    def _count(self, neighbour: Neighbour, message: Dual) -> bool:
        position, link = self._position(message), neighbour.link
        if position is None:
            if not neighbour.knows_us and self.step > neighbour.start_step + _WELCOME:
                text = f"{neighbour.name} does not let this guest in; see its log and max_guests"
                self._notices.once((neighbour.name, "refused"), text)
            return False
        link.take_unit(message)
        named = message.peer_start[position]
        if named == self._start:
            neighbour.knows_us = True
            given, seen = link.totals(message, position)
            final = message.leaving and neighbour.guest
            self._merge(neighbour.index, given, seen, final, message.intact[position])
        elif named > self._start:
            self.superseded_by = max(self.superseded_by, named)
            self._twin(self._name)
        news = neighbour.hear(message, position)
        if neighbour.guest and not message.round and self._guests.has_twin(neighbour, self.step):
            self._twin(neighbour.name)
        self.gave_up |= message.gave_up
        return news

    def _position(self, message: Dual) -> int | None:
        """Return where our link is among the sender's."""
        try:
            if self._is_guest:
                links = list(zip(message.links, message.peer_start, strict=True))
                return links.index((self._name, self._start))
            return message.links.index(self._name)
        except ValueError:
            return None

    def _twin(self, name: str) -> None:
        self._twins[name] = self.step
        text = f"TWO AGENTS ARE NAMED {name}: stop one. Until then the shared limits are at risk"
        self._notices.once(("twin", name), text, error=True)
