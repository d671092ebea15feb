"""Sorts incoming messages into the bad, the outdated, the early and those that count."""

from __future__ import annotations

from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.agent.messages import Dual
from dmpc_ros.agent.notices import Notices
from dmpc_ros.design.links import Lane

_TWIN_MEMORY = 10  # steps for which a twin stays in the status after it was last heard


class Inbox:
    """The neighbours of one start of an agent."""

    def __init__(
        self,
        name: str,
        start: int,
        fingerprint: int,
        lanes: list[Lane],
        ledger: Ledger,
        notices: Notices,
    ) -> None:
        self._name, self._start, self._fingerprint = name, start, fingerprint
        self._ledger, self._notices = ledger, notices
        self.peers = [Neighbour(lane, link) for link, lane in enumerate(lanes)]
        self._by_name = {peer.lane.neighbour: peer for peer in self.peers}
        self._twins: dict[str, int] = {}
        self.dropped = 0
        self.gave_up = (
            False  # a neighbour says that the terminal sets are out of reach in this step
        )
        self.superseded_by = 0  # a later start of our own name that a neighbour has heard

    @property
    def step(self) -> int:
        """The present step."""
        return self._ledger.step or 0

    def duplicates(self) -> tuple[str, ...]:
        """Return the names that two running agents have lately had."""
        return tuple(name for name, step in self._twins.items() if self.step < step + _TWIN_MEMORY)

    def begin(self, now: float, skew: float) -> None:
        """Enter the ledger's step, with the messages that came up to `skew` seconds early.

        One that came earlier still is from an agent whose clock runs ahead. Its step is
        another moment than ours, so its gifts must not count.
        """
        self.gave_up = False
        for peer in self.peers:
            peer.new_step()
            while peer.early:
                arrival, message = peer.early.popleft()
                if message.step == self.step and now - arrival <= skew:
                    self._count(peer, message)

    def receive(self, message: Dual, now: float, via: str | None) -> bool:
        """Take a message, and say whether it is news for this step."""
        peer = self._by_name.get(message.sender)
        if message.fingerprint != self._fingerprint:
            flaw: str | None = "it comes from a different scenario"
        elif peer is None or via not in (None, message.sender):
            flaw = "its sender is not the neighbour on that link"
        else:
            flaw = peer.flaw(message)
        if flaw or peer is None:
            self.dropped += 1
            text = f"dropping a message from {message.sender[:60]!r}: {flaw}"
            self._notices.once((via or (peer and message.sender), flaw), text)
            return False

        if message.start > peer.start:
            peer.restarted(message)
        elif message.start < peer.start:
            # A start that has been replaced can leave old messages behind, but no new ones.
            new = message.step == self._ledger.step and message.step > peer.start_step
            if new and message.peer_start[peer.lane.position] == self._start:
                self._twin(message.sender)
            return False
        if message.step == self._ledger.step:
            return self._count(peer, message)
        if self._ledger.step is None or message.step > self.step:
            peer.early.append((now, message))
        return False

    def _count(self, peer: Neighbour, message: Dual) -> bool:
        position = peer.lane.position
        named = message.peer_start[position]
        if named == self._start:
            peer.knows_us = True
            given, seen = peer.ours(message.given), peer.ours(message.seen)
            self._ledger.merge(peer.link, peer.lane.mine, given, seen, message.intact[position])
        elif named > self._start:
            self.superseded_by = max(self.superseded_by, named)
            self._twin(self._name)
        self.gave_up |= message.gave_up
        return peer.hear(message)

    def _twin(self, name: str) -> None:
        self._twins[name] = self.step
        text = f"TWO AGENTS ARE NAMED {name}: stop one. Until then the shared limits are at risk"
        self._notices.once(("twin", name), text, error=True)
