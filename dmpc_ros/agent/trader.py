"""What one start of an agent keeps from step to step: its ledger, prices and neighbours."""

from __future__ import annotations

from collections.abc import Collection

from dmpc_ros.agent.auction.bidder import Bidder
from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.exchange.guests import guest_id
from dmpc_ros.agent.exchange.inbox import Inbox
from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.ledger.gifts import Giver
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.agent.ledger.usable import UsableShare
from dmpc_ros.agent.notices import Notices
from dmpc_ros.agent.outbox import Outbox
from dmpc_ros.agent.pricing.methods import method_of
from dmpc_ros.agent.pricing.tuner import Tuner
from dmpc_ros.agent.stopping import Stopping
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Indices


class Trader:
    """One start of an agent. A restart makes a new one, and each step a `TradingStep` on it."""

    def __init__(
        self,
        view: AgentView,
        planner: Planner,
        notices: Notices,
        start: int,
        last_traded: int | None,
        guests: Collection[int],
    ) -> None:
        """See `BaseAgent.reset` for the last three arguments."""
        self.view, self.planner, self.notices, self.start = view, planner, notices, start
        # A guest or a restarted agent warm-starts from its neighbours' prices.
        self.joining = (view.guest or last_traded is not None) and not view.solver.scalar_steps
        last_traded = None if view.guest else last_traded  # each start of a guest has new totals
        ledger = Ledger(view.base, len(view.links), len(view.rows), last_traded, guests)
        self.ledger, self.inbox = ledger, Inbox(view, start, ledger, notices)
        self.neighbours = neighbours = self.inbox.neighbours
        self.tuner = Tuner(view, neighbours)
        sizes = self.tuner.update()
        assert sizes is not None
        self.prices = prices = method_of(view)(view, planner, sizes)
        self.stopping = Stopping(view, prices, self.tuner.slope)
        self.outbox = Outbox(view, start, self.inbox, ledger, prices, self.tuner)
        self.usable = UsableShare(ledger, neighbours, view.rows.on_states)
        self.giver = Giver(view, planner, prices, ledger, neighbours)
        self.bidder = Bidder(view, planner, prices, ledger, neighbours)
        self._steps_superseded = 0

    @property
    def step(self) -> int | None:
        """The latest step of this start."""
        return self.ledger.step

    @property
    def holding(self) -> bool:
        """Whether another start of this agent may have given its share away."""
        return self.ledger.holding or bool(self.inbox.superseded_by)

    def must_restart(self, step: int) -> bool:
        """Say whether the clock went back, or a duplicate name has caused a horizon's hold."""
        went_back = self.step is not None and step <= self.step
        return went_back or self._steps_superseded >= self.view.horizon

    def shift_to(self, step: int) -> Indices:
        """Shift the totals and the prices to a later step, and return the index of the latter."""
        self._steps_superseded += bool(self.inbox.superseded_by)
        order: Indices = slice(None)
        if self.step is not None:
            self._forget_guests()
            self.retune()
            order = self.prices.warm_start(step - self.step)
        self.ledger.advance(step, self.view.horizon)
        return order

    def retune(self) -> None:
        """Rebuild the step sizes, if what they follow from has changed."""
        if sizes := self.tuner.update():
            self.prices.retune(sizes)

    def admit(self, on_disk: Collection[int]) -> bool:
        """Link the waiting guests whose ids are in `on_disk`, and say whether there were any."""

        def make_room(guest: Neighbour) -> None:
            self.ledger.add_guest(guest_id(guest.name, guest.start))
            self.prices.keep_links(range(guest.index), 1)

        return self.inbox.admit(on_disk, make_room)

    def _forget_guests(self) -> None:
        """Drop the links of guests that have gone, once their totals no longer matter."""
        kept = [
            each.index
            for each in self.neighbours
            if not each.guest or each.alive or not self.ledger.is_clear(each.index, each.left)
        ]
        if len(kept) < len(self.neighbours):
            self.inbox.keep(kept)
            self.ledger.keep(kept)
            self.prices.keep_links(kept, 0)
