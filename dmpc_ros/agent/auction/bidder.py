"""When an agent opens or joins a step's auction, and what it makes of the result."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dmpc_ros.agent.auction.auction import Auction
from dmpc_ros.agent.auction.chains import Chains
from dmpc_ros.agent.auction.patterns import pattern_options
from dmpc_ros.agent.auction.places import Option, auctioned_places, is_discrete
from dmpc_ros.agent.auction.relaxation import Relaxation
from dmpc_ros.agent.control.chooser import Chooser
from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.agent.messages import Allocation, SoftTerms, Trajectory, Unsettled
from dmpc_ros.agent.pricing.prices import Prices
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Array

_ROUNDS_PER_HOP, _SPARE_ROUNDS = 3, 6  # bids cross the cell, then gifts, and some are lost
_LARGEST_PART = 0.6  # of a step's rounds, that an auction may take
_AS_CLAIMED = 1e-4  # headrooms
_CALM = 2, 6  # rounds of settled prices before an early auction: the cell's diameter, within these


class Bidder:
    """A plant that switches opens an auction if the prices alone do not give it its best level."""

    def __init__(
        self,
        view: AgentView,
        planner: Planner,
        prices: Prices,
        ledger: Ledger,
        neighbours: Sequence[Neighbour],
    ) -> None:
        self._view, self._planner, self._prices = view, planner, prices
        self._ledger, self._neighbours, self._width = ledger, neighbours, len(view.rows)
        self.relaxation = Relaxation(view, planner, prices)
        self.auction: Auction | None = None
        self._fixed_claim: Array | None = None
        self._chooser: Chooser | None = None
        self._wish: Array | None = None  # the use of its best level, if share were free
        self._patterns: list[Option] = []  # those offered, by their setting
        self._discrete = is_discrete(view)
        self._calm = 0
        self.switches = False  # whether it has levels to choose from in this step

    def new_step(self, fixed_claim: Array | None) -> None:
        """Start a step. `fixed_claim` is the use of an agent that cannot vary it."""
        self.auction = self._chooser = self._wish = None
        self._fixed_claim, self._calm = fixed_claim, 0
        self.switches = bool(self._view.model.levels and self._width) and fixed_claim is None
        if self.switches:
            self.relaxation.new_step()

    def content(self, settled: bool) -> bool:
        """Count a round of prices. Say whether they have settled, and no auction is needed."""
        self._calm = self._calm + 1 if settled else 0
        return settled and self._has_enough()

    def opens(self, number: int, left: float) -> bool:
        """Say whether it is time for an auction, with about `left` rounds to go."""
        diameter = self._view.cell.diameter + 2 * self._view.guest
        needed = min(_ROUNDS_PER_HOP * diameter + _SPARE_ROUNDS, _LARGEST_PART * (number + left))
        is_time = left <= needed or self._calm >= min(max(diameter, _CALM[0]), _CALM[1])
        return is_time and not self._has_enough()

    def enter(self) -> Auction:
        """Bid, at the prices as they are. They move no more in this step."""
        view, prices, planner, share = self._view, self._prices, self._planner, self._ledger.share()
        options, self._patterns = [], []
        if self._fixed_claim is None:
            planner.yielding.drop_terminal_set()  # it would keep share from those that must run
            self._chooser = chooser = self._new_chooser(share)
            if self._discrete:
                dwell, price = planner.problems.dwell, prices.price[: self._width]
                self._patterns = pattern_options(view, chooser, dwell, price)
            options = (
                self._patterns or Chains(view, planner, chooser, share, prices.claim).options()
            )
        fixed = share if self._fixed_claim is None else self._fixed_claim
        only = [0, 0, 0, *np.maximum(fixed, view.least_claim)[auctioned_places(view)]]
        table = np.array([[n, each.strain, each.cost, *use] for n, each, use in options] or [only])
        # No input moves a limit on states alone in this step, so that share stays as it is.
        unmoved = np.flatnonzero(view.rows.on_states & ~planner.problems.movable[: self._width])
        table[:, 3 + unmoved] = share[unmoved]
        self.auction = Auction(view, self._ledger, self._neighbours, table)
        return self.auction

    def unsettled(self) -> Unsettled | None:
        """Return the limit of which the most of the award has not arrived, if any has not."""
        assert self.auction is not None
        award, lacking = self.auction.award, self.auction.lacking
        if award is None or not lacking.any():
            return None
        row = int(lacking.argmax())
        part = lacking[row] / max(abs(award.use[row]), lacking[row])
        return Unsettled(self._view.rows.limits[row], float(part))

    def plan(self, allocation: Allocation) -> Trajectory | None:
        """Return the plan to apply, or None. On a soft limit, the award stands for the share."""
        view, width, auction = self._view, self._width, self.auction
        if auction is None and not view.model.levels:
            return self._planner.best(allocation)
        award, hard = auction and auction.award, view.rows.hard
        share = allocation.share + view.tolerance / 2  # an award may fill it to the last digit
        if not view.model.levels:
            if award and (soft := allocation.soft):
                change = np.where(hard, 0.0, award.use - self._prices.claim[:width])
                centre = soft.centre + np.pad(change, (0, len(share) - width))
                allocation = allocation._replace(soft=SoftTerms(centre, soft.give))
            return self._planner.best(allocation._replace(share=share))
        chooser, share = self._chooser or self._new_chooser(share), share[:width]
        if award and self._patterns and (award.use <= share)[hard].all():
            return chooser.trajectory(self._patterns[award.setting].choice)
        choice = award and chooser.best(np.where(hard, share, award.use + view.tolerance))
        if not choice or (choice.strain and not hard.all()):
            choice = chooser.best(np.where(hard, share, np.inf))
        return choice and chooser.trajectory(choice)

    def _has_enough(self) -> bool:
        share = self._ledger.share()
        if self._wish is None:
            choice = self._new_chooser(share).best(np.inf)
            self._wish = share if choice is None else choice.use
        view, prices, width = self._view, self._prices, self._width
        places = auctioned_places(view) if self._discrete else slice(width)
        # The others count on its claim where share has a price, and where that makes room.
        claim, least = prices.claim[:width], view.least_share[:width]
        counted_on = (prices.price[:width] > 0) | (claim < least)
        differs = abs(np.maximum(self._wish[:width], least) - claim) > _AS_CLAIMED
        fits = (self._wish <= share + view.tolerance / 2)[places].all()
        return bool(fits and not (counted_on & differs).any())

    def _new_chooser(self, share: Array) -> Chooser:
        return Chooser(self._view, self._planner, self._prices.price, self._prices.claim, share)
