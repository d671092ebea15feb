"""A member's guests: those with a link, those waiting for one, and the checks on new ones.

Each start of a guest is a link of its own, with new totals. So a name that comes back as another
plant inherits nothing.
"""

from __future__ import annotations

import hashlib
import re
from collections.abc import Collection, Iterable

from dmpc_ros.agent.exchange.form import flaw_in_terms
from dmpc_ros.agent.exchange.link import Link
from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.messages import Dual
from dmpc_ros.design.view import AgentView, LinkEnd

NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]{0,99}")


def guest_id(name: str, start: int) -> int:
    """Return the id of one start of a guest, as used in the ledger and the marker file."""
    return int.from_bytes(hashlib.sha256(f"{name} {start}".encode()).digest()[:7], "big") + 1


class Guests:
    """A guest waits until its id is in the marker file, so that a restart cannot forget it."""

    def __init__(self, view: AgentView) -> None:
        self._view = view
        self._linked: dict[tuple[str, int], Neighbour] = {}  # by name and start
        self.waiting: dict[int, tuple[float, Dual]] = {}  # by id: arrival time, latest message

    def find(self, name: str, start: int) -> Neighbour | None:
        """Return the linked guest with this name and start number, or None."""
        return self._linked.get((name, start))

    def keep(self, neighbours: Iterable[Neighbour]) -> None:
        """Forget the linked guests that are not in `neighbours`."""
        self._linked = {(each.name, each.start): each for each in neighbours if each.guest}

    def flaw(self, message: Dual) -> str | None:
        """Return why a guest's name or `Terms` are invalid, or None."""
        view, rows, links = self._view, message.terms.rows, message.terms.links
        if not NAME.fullmatch(message.sender) or message.sender in view.contract.members:
            return "its name cannot be a guest's"
        if len(rows) > view.fleet_rows or len(links) > view.most_hosts:
            return "it is too large for a guest's"
        if list(rows) != sorted(set(rows)) or max(rows, default=-1) >= view.fleet_rows:
            return "it names rows that the contract lacks"
        if view.name not in links:
            return "its links do not include this agent"
        return flaw_in_terms(message.terms, view.horizon)

    def request_link(self, message: Dual, now: float) -> str | None:
        """Put a new guest on the waiting list, or return why it is refused."""
        key, most = guest_id(message.sender, message.terms.start), self._view.spec.max_guests
        if key not in self.waiting:
            # A departed guest keeps its link until its gifts expire, but is not in `max_guests`.
            staying = [each for each in self._linked.values() if each.alive]
            taken = sum(each.name != message.sender for each in staying) + len(self.waiting)
            if taken >= most or len(self._linked) + len(self.waiting) >= 2 * most + 2:
                return f"there is no room for another guest, with max_guests: {most}"
        self.waiting[key] = now, message
        return None

    def admit(self, on_disk: Collection[int], index: int) -> tuple[Neighbour, float, Dual] | None:
        """Link one waiting guest in `on_disk`. Return it, its arrival time and its message."""
        key = next((key for key in self.waiting if key in on_disk), None)
        if key is None:
            return None
        arrival, message = self.waiting.pop(key)
        end = LinkEnd(message.sender, 1.0, message.terms.rows, len(message.terms.links), None)
        guest = Neighbour(Link(end, self._view), index, guest=True)
        guest.restarted(message)
        self._linked[guest.name, guest.start] = guest
        return guest, arrival, message

    def has_twin(self, guest: Neighbour, step: int) -> bool:
        """Say whether `guest` is still running although a later start of its name is too."""
        return any(
            other.name == guest.name and guest.start_step < other.start_step < step and other.alive
            for other in self._linked.values()
        )
