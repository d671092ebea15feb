"""When an agent opens or joins a step's auction, and what it makes of the result."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dmpc_ros.agent.auction.auction import Auction
from dmpc_ros.agent.auction.options import Option, Options, auctioned_places, is_discrete
from dmpc_ros.agent.control.chooser import Chooser
from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.agent.messages import Allocation, SoftTerms, Trajectory
from dmpc_ros.agent.pricing.prices import Prices
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Array

_ROUNDS_PER_HOP, _SPARE_ROUNDS = 3, 6  # bids cross the cell, then gifts, and some are lost
_LARGEST_PART = 0.6  # of a step's rounds, that an auction may take
_ALIKE = 1e-4  # headrooms
_CALM = 2, 6  # rounds of settled prices before an early auction: the cell's diameter, within these


class Bidder:
    """A plant that switches opens an auction if its best level does not fit its share."""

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
        self.auction: Auction | None = None
        self._fixed_claim: Array | None = None
        self._chooser: Chooser | None = None
        self._wish: Array | None = None  # the use of its best level, if share were free
        self._options: list[Option] = []
        self._calm = 0
        self.switches = False  # whether it has levels to choose from in this step

    def new_step(self, fixed_claim: Array | None) -> None:
        """Start a step. `fixed_claim` is the use of an agent that cannot vary it."""
        self.auction = self._chooser = self._wish = None
        self._fixed_claim, self._calm = fixed_claim, 0
        self.switches = bool(self._view.model.levels and self._width) and fixed_claim is None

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
        view, prices, width, share = self._view, self._prices, self._width, self._ledger.share()
        places, self._options = auctioned_places(view), []
        if self._fixed_claim is None:
            self._chooser = chooser = self._new_chooser(share)
            self._options = Options(
                view, self._planner, chooser, share, prices.claim, prices.price
            ).all()
        options = [[o.setting, o.choice.strain, o.choice.cost, *o.use] for o in self._options]
        fixed = share if self._fixed_claim is None else self._fixed_claim
        table = np.array(options or [[0, 0, 0, *np.maximum(fixed, view.least_claim)[places]]])
        # No input moves a limit on states alone in this step, so that share stays as it is.
        now, unmoved = (
            table[:, 3 : 3 + width],
            view.rows.on_states & ~self._planner.problems.movable[:width],
        )
        now[:, unmoved] = share[:width][unmoved]
        uses = now[((now - share[:width])[:, view.rows.hard] <= view.tolerance).all(axis=1)]
        fallback = uses[uses.sum(axis=1).argmin()] if len(uses) else share[:width]
        self.auction = Auction(view, self._ledger, self._neighbours, table, fallback)
        return self.auction

    def plan(self, allocation: Allocation) -> Trajectory | None:
        """Return the plan to apply, or None. On a soft limit, the award stands for the share."""
        view, width, soft = self._view, self._width, allocation.soft
        award = None if self.auction is None else self.auction.award
        if not view.model.levels:
            if award is not None and soft is not None:
                change = np.where(view.rows.hard, 0.0, award - self._prices.claim[:width])
                centre = soft.centre + np.pad(change, (0, len(soft.centre) - width))
                allocation = allocation._replace(soft=SoftTerms(centre, soft.give))
            return self._planner.best(allocation)
        chooser = self._chooser or self._new_chooser(allocation.share)
        share, hard = allocation.share[:width], view.rows.hard
        if (
            self.auction
            and award is not None
            and is_discrete(view)
            and self._options
            and not self.auction.lacking.any()
        ):
            return chooser.trajectory(self._options[self.auction.setting].choice)
        choice = None if award is None else chooser.best(np.where(hard, share, award))
        if choice is None or (choice.strain and not hard.all()):
            choice = chooser.best(np.where(hard, share, np.inf))
        return choice and chooser.trajectory(choice)

    def _has_enough(self) -> bool:
        share = self._ledger.share()
        if self._wish is None:
            choice = self._new_chooser(share).best(np.inf)
            self._wish = share if choice is None else choice.use
        view, prices, width = self._view, self._prices, self._width
        places = auctioned_places(view) if is_discrete(view) else slice(width)
        # Where share has a price, the others count on the plant to use just what it has claimed.
        kept = np.maximum(self._wish, view.least_share)[:width]
        differs = (prices.price[:width] > 0) & (abs(kept - prices.claim[:width]) > _ALIKE)
        return not differs.any() and bool((self._wish <= share + view.tolerance / 2)[places].all())

    def _new_chooser(self, share: Array) -> Chooser:
        return Chooser(self._view, self._planner, self._prices.price, self._prices.claim, share)
