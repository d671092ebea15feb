"""Checks and sorts a robot's messages. Tables of any age are used, plans only in their own step."""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.exchange.rounds import Peer
from dmpc_ros.agent.messages import ROLL_CALL
from dmpc_ros.agent.notices import Notices
from dmpc_ros.floor.messages import Intent, Move, Table, flaw_in_move
from dmpc_ros.floor.planning.advice import Advice
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.reading.errors import quoted
from dmpc_ros.scenario.types import Array

_SILENT = 3  # steps until a neighbour counts as silent; a robot may decide before it hears all


class Inbox:
    """The messages and the state of a robot's neighbours, since the robot last started."""

    def __init__(
        self, view: RobotView, advice: Advice, notices: Notices, warnings: dict[str, str]
    ) -> None:
        """`warnings` is the reporter's dict of active warnings, which this object updates."""
        self._view, self._notices, self._warnings = view, notices, warnings
        self._others, self._timetable = advice.others, advice.timetable
        self._peers = {name: Peer() for name in view.neighbours}
        self.peers = list(self._peers.values())
        self._indices, self._index = {name: i for i, name in enumerate(view.names)}, view.index
        self._step: int | None = None
        self._heard_at: dict[str, int] = {}
        self._tables: dict[str, Table] = {}
        self._intents: dict[int, Intent | None] = {}  # by robot index, until `take_prices`
        self._early: dict[str, Move] = {}
        self._other_frames: dict[str, str] = {}
        self.dropped = 0

    def begin(self, step: int) -> None:
        """Start a step, and process the messages for it that arrived early."""
        self._step, self._intents = step, {}
        for peer in self.peers:
            peer.new_step()
        early, self._early = self._early, {}
        for message in early.values():
            if message.step == step:
                self._accept(message)

    def receive(self, message: Move, via: str | None, frame: str) -> bool:
        """Check and store a message. Say whether it brings a new round of the present step."""
        sender, contract = message.sender, self._view.contract
        if message.fingerprint != contract.fingerprint:
            flaw: str | None = contract.mismatch(message.contract)
        elif sender not in self._peers or via not in (None, sender):
            flaw = "its sender is not the neighbour on that link"
        elif message.table.words.ndim == 1:  # the arrays are flat, so the message came over ROS
            flaw = flaw_in_move(message, len(self._indices), self._view.horizon)
        else:
            flaw = None
        if flaw:
            self.dropped += 1
            self._notices.once((via, flaw), f"dropping a message from {sender[:60]!r}: {flaw}")
        if flaw or message.step == ROLL_CALL:
            return False
        self._tables[sender] = message.table
        self._timetable.hear(message.trips)
        if frame != message.frame or self._other_frames:
            self._compare_frames(sender, message.frame, frame)
        if message.step == self._step:
            return self._accept(message)
        self._early[sender] = message
        return False

    def take_tables(self) -> list[Table]:
        """Return each neighbour's latest table since the last call."""
        tables, self._tables = self._tables, {}
        return list(tables.values())

    def take_prices(self) -> dict[int, Array]:
        """Return the newly received prices of the constraints with this robot, by sender index."""
        intents, self._intents, none = self._intents, {}, np.zeros(self._view.horizon)
        return {
            i: intent.price[intent.near.index(self._index)] if self._index in intent.near else none
            for i, intent in intents.items()
            if intent is not None
        }

    def silent(self) -> tuple[str, ...]:
        """Return the neighbours that have not been heard for `_SILENT` steps or more."""
        step = self._step or 0
        return tuple(n for n in self._peers if self._heard_at.setdefault(n, step) <= step - _SILENT)

    def _accept(self, message: Move) -> bool:
        peer = self._peers[message.sender]
        peer.misses, self._heard_at[message.sender] = 0, message.step
        if message.round <= peer.round:
            return False
        peer.round, peer.settled = message.round, message.settled
        index = self._indices[message.sender]
        self._intents[index] = message.intent
        self._others.hear(index, message.intent)
        return True

    def _compare_frames(self, sender: str, theirs: str, ours: str) -> None:
        self._other_frames.pop(sender, None)
        if theirs and ours and theirs != ours:
            self._other_frames[sender] = theirs
        self._warnings.pop("frames", None)
        for name in sorted(self._other_frames)[:1]:
            self._warnings["frames"] = (
                f"its poses have the frame_id {quoted(ours)}, and those of {name}"
                f" {quoted(self._other_frames[name])}: unless these are one frame, robots may touch"
            )
