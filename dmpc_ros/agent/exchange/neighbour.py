"""What an agent knows of one neighbour."""

from __future__ import annotations

from collections import deque

from dmpc_ros.agent.exchange.link import Link, Offer
from dmpc_ros.agent.exchange.rounds import PATIENCE, Peer
from dmpc_ros.agent.messages import NO_BIDS, Dual, Terms
from dmpc_ros.scenario.types import Array


class Neighbour(Peer):
    """A member, or one start of a guest."""

    def __init__(self, link: Link, index: int, guest: bool = False) -> None:
        super().__init__()
        self.link, self.name = link, link.end.neighbour
        self.index = index  # of the link, among ours
        self.guest = guest
        self.start = 0  # its latest start that we have heard
        self.start_step = 0  # the step of the first message heard from that start
        self.trading = False
        self.knows_us = False
        self.knows_theta = 0  # the id of our `Θ` that it has acknowledged
        self.terms: Terms | None = None  # its last validated terms, for `Inbox`'s fast path
        self.early: deque[tuple[float, Dual]] = deque(maxlen=4)
        self.need: Array | None = None
        self.bids = NO_BIDS  # its latest table in this step's auction
        self.home = self.name  # the member whose cell it bids in: for a guest, its first host
        self._used = -1
        self._gave_up_in: int | None = None  # the first round heard with `gave_up` set
        self._offers: dict[int, Offer] = {}

    def new_step(self) -> None:
        """Forget the rounds of the last step."""
        super().new_step()
        self.need, self._used, self._gave_up_in, self._offers = None, -1, None, {}
        self.bids = NO_BIDS

    def restarted(self, message: Dual) -> None:
        """Switch to a later start of this neighbour."""
        self.start, self.start_step = message.terms.start, message.step
        self.home = message.terms.links[0] if self.guest else self.name
        self.trading = self.knows_us = False
        self.knows_theta, self.terms = 0, None
        self.early.clear()
        self.new_step()

    @property
    def overdue(self) -> bool:
        """Whether to prompt the neighbour: it may be idle, with its last message lost."""
        return self.misses == PATIENCE - 1 and not self.left

    @property
    def open(self) -> bool:
        """Whether share can be traded with the neighbour: it is alive and not holding."""
        return self.trading and self.alive and (self.knows_us or not self.guest)

    def hear(self, message: Dual) -> bool:
        """Record a message of this step. Return whether its round is the latest so far."""
        self.misses = 0
        if message.round > self._used and message.trading:
            self._offers[message.round] = self.link.offer(message)
        if message.gave_up and self._gave_up_in is None:
            self._gave_up_in = message.round
        if message.round <= self.round:
            return False
        self.round, self.settled, self.trading = message.round, message.settled, message.trading
        self.link.learn_slope(message)
        self.bids = message.bids
        self.need = self.link.need(message) if len(message.need) else None
        return True

    @property
    def bid_for_terminal_set(self) -> bool:
        """Whether the offer last taken was made before the neighbour dropped its terminal set."""
        return self._gave_up_in is None or self._used < self._gave_up_in

    def take(self, round_: int) -> Offer | None:
        """Pop the latest price and flow of a round up to `round_`, or None. Later ones are kept."""
        offers = self._offers
        due = round_ if round_ in offers else max([n for n in offers if n < round_], default=None)
        if due is None:
            return None
        self._used, offer = due, offers.pop(due)
        if offers:
            self._offers = {number: each for number, each in offers.items() if number > due}
        return offer
