"""Validates incoming messages: drops bad and stale ones, queues early ones, applies the rest."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from typing import Protocol

from dmpc_ros.agent.exchange.form import flaw_in_blocks, flaw_in_terms
from dmpc_ros.agent.exchange.guests import Guests
from dmpc_ros.agent.exchange.link import Link
from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.messages import ROLL_CALL, Dual, Terms
from dmpc_ros.agent.notices import Notices
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Array

_TWIN_MEMORY = 10  # steps for which a duplicate name stays in the status after it was last heard
_ADMISSION_STEPS = 3  # steps that a guest waits to be admitted before it warns


class Accounts(Protocol):
    """The part of `Ledger` that receives the gift totals of each accepted message."""

    def merge(self, link: int, given: Array) -> None:
        """Record the total that a neighbour has given to this agent."""

    def recover(self, link: int, seen: Array, final: bool) -> None:
        """Restore this agent's given total from what the neighbour has seen."""


class Inbox:
    """Receives for one start of an agent. `neighbours` has the members first, then the guests."""

    def __init__(self, view: AgentView, start: int, accounts: Accounts, notices: Notices) -> None:
        self._view, self._name, self._start = view, view.name, start
        self._merge, self._recover, self._notices = accounts.merge, accounts.recover, notices
        self._horizon = view.horizon
        self.neighbours = [Neighbour(Link(end, view), i) for i, end in enumerate(view.links)]
        self._members = {neighbour.name: neighbour for neighbour in self.neighbours}
        self._guests = Guests(view)
        self._step: int | None = None
        self._twins: dict[str, int] = {}
        self.dropped = 0
        self.revision = 0  # rises whenever a neighbour, its start or its `Θ` may have changed
        self.gave_up = False  # a neighbour has given up its terminal set in this step
        self.has_bids = False  # a neighbour that shares a row has entered this step's auction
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
        """Return the names that two running agents have recently used at once."""
        self._twins = {
            k: step for k, step in self._twins.items() if self.step < step + _TWIN_MEMORY
        }
        return tuple(self._twins)

    def begin(self, step: int, now: float, skew: float) -> None:
        """Start a step, and apply its messages that arrived up to `skew` seconds early.

        An even earlier message is from an agent whose clock runs ahead. Its step covers another
        time than ours, so its gifts must not count.
        """
        self._step, self.gave_up, self.has_bids = step, False, False
        for neighbour in self.neighbours:
            neighbour.new_step()
            while neighbour.early:
                arrival, message = neighbour.early.popleft()
                if message.step == self.step and now - arrival <= skew:
                    self._accept(neighbour, message)

    def receive(self, message: Dual, now: float, via: str | None) -> bool:
        """Handle a message, and say whether it is its sender's latest round of this step."""
        sender, terms, as_guest = message.sender, message.terms, via == self._name
        neighbour = (
            self._guests.find(sender, terms.start) if as_guest else self._members.get(sender)
        )
        if (  # fast path: these `Terms` have been validated, and the step is the present one
            neighbour is not None
            and terms is neighbour.terms
            and message.step == self._step
            and (as_guest or via in (None, sender))
            and not flaw_in_blocks(message, self._horizon)
        ):
            self._merge(neighbour.index, neighbour.link.totals(message.given))
            return self._hear(neighbour, message)
        flaw = self._flaw(message, neighbour, via) or flaw_in_blocks(message, self._horizon)
        if not flaw and neighbour is not None:
            return self._route_by_step(neighbour, message, now)
        timely = self._step is None or 0 <= message.step - self._step <= 1
        if timely and not flaw and not terms.leaving:
            flaw = self._guests.request_link(message, now)
        if flaw:
            self.dropped += 1
            who = sender[:100] if as_guest or (neighbour and not via) else via
            self._notices.once((who, flaw), f"dropping a message from {sender[:60]!r}: {flaw}")
        return False

    def _flaw(self, message: Dual, neighbour: Neighbour | None, via: str | None) -> str | None:
        terms, contract, as_guest = message.terms, self._view.contract, via == self._name
        if terms.fingerprint != contract.fingerprint:
            return contract.mismatch(terms.contract)
        if not as_guest and (neighbour is None or via not in (None, message.sender)):
            return "its sender is not the neighbour on that link"
        if neighbour is not None and terms.rows != neighbour.link.end.their_rows:
            return "its shared limits are not those expected of its sender"
        return self._guests.flaw(message) if as_guest else flaw_in_terms(terms, self._horizon)

    def admit(self, on_disk: Collection[int], make_room: Callable[[Neighbour], None]) -> bool:
        """Link the waiting guests that are in the marker file, and say whether there were any."""
        count = len(self.neighbours)
        while found := self._guests.admit(on_disk, len(self.neighbours)):
            guest, arrival, message = found
            self.neighbours.append(guest)
            make_room(guest)
            self._route_by_step(guest, message, arrival)
        return len(self.neighbours) > count

    def keep(self, indices: Sequence[int]) -> None:
        """Keep only the links with these indices, and renumber them."""
        self.neighbours[:] = [self.neighbours[i] for i in indices]
        for index, neighbour in enumerate(self.neighbours):
            neighbour.index = index
        self._guests.keep(self.neighbours)
        self.revision += 1

    def _route_by_step(self, neighbour: Neighbour, message: Dual, now: float) -> bool:
        terms, self.revision = message.terms, self.revision + 1
        if terms.start > neighbour.start:
            neighbour.restarted(message)
        elif terms.start < neighbour.start:
            # A new message from an earlier start means that two running agents share a name.
            new = message.step == self._step and message.step > neighbour.start_step
            if new and (self._name, self._start) in zip(terms.links, terms.peer_start, strict=True):
                self._twin(message.sender)
            return False
        neighbour.left |= terms.leaving and neighbour.guest
        if message.step == ROLL_CALL:
            neighbour.terms = None
            neighbour.link.set_layout(terms)
            neighbour.link.learn(terms)
            neighbour.link.learn_slope(message)
        elif message.step == self._step:
            return self._accept(neighbour, message)
        elif self._step is None or message.step > self.step:
            neighbour.early.append((now, message))
        return False

    def _accept(self, neighbour: Neighbour, message: Dual) -> bool:
        terms, link, neighbour.terms = message.terms, neighbour.link, None
        position, self.revision = self._position(terms), self.revision + 1
        if position is None:
            if not neighbour.knows_us and self.step > neighbour.start_step + _ADMISSION_STEPS:
                text = f"{neighbour.name} does not let this guest in; see its log and max_guests"
                self._notices.once((neighbour.name, "refused"), text)
            return False
        link.set_layout(terms, position)
        named, latest = terms.peer_start[position], message.round > neighbour.round
        if named == self._start:
            neighbour.knows_us = True
            neighbour.terms = terms if latest and not terms.leaving else None
            self._merge(neighbour.index, link.totals(message.given))
            if terms.intact[position]:
                final = terms.leaving and neighbour.guest
                self._recover(neighbour.index, link.totals(message.seen), final)
        elif named > self._start:
            self.superseded_by = max(self.superseded_by, named)
            self._twin(self._name)
        if latest:
            neighbour.knows_theta = terms.peer_theta[position]
            link.learn(terms)
        return self._hear(neighbour, message)

    def _hear(self, neighbour: Neighbour, message: Dual) -> bool:
        news = neighbour.hear(message)
        if neighbour.guest and not message.round and self._guests.has_twin(neighbour, self.step):
            self._twin(neighbour.name)
        self.gave_up |= message.gave_up
        if len(message.bids) and neighbour.link.columns.size:
            self.has_bids = True
        return news

    def _position(self, terms: Terms) -> int | None:
        """Return the index of the link to this agent in the sender's `links`, or None."""
        try:
            if self._view.guest:
                links = list(zip(terms.links, terms.peer_start, strict=True))
                return links.index((self._name, self._start))
            return terms.links.index(self._name)
        except ValueError:
            return None

    def _twin(self, name: str) -> None:
        self._twins[name] = self.step
        text = f"TWO AGENTS ARE NAMED {name}: stop one. Until then the shared limits are at risk"
        self._notices.once(("twin", name), text, error=True)
