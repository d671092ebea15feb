"""The rounds of one step: the price iteration, any auction, the gifts and the messages."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from dmpc_ros.agent.auction.auction import Auction
from dmpc_ros.agent.exchange.rounds import Rounds
from dmpc_ros.agent.ledger.base import BaseShares
from dmpc_ros.agent.ledger.gifts import NO_NEED
from dmpc_ros.agent.messages import Allocation, Dual, Stop
from dmpc_ros.agent.pricing.windup import wound_up
from dmpc_ros.agent.stopping import Phase, Round, phase_of
from dmpc_ros.agent.trader import Trader
from dmpc_ros.mpc.arrays import peak
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.scenario.types import Array

_LAST_ROUNDS = 6  # the last rounds, in which gifts are made every round and not every other
_DIVERGED = 1e60  # a price that only step sizes given in the scenario can lead to


class TradingStep:
    """Call `poll` until there is a `stop`, then `allocation` and `end`."""

    def __init__(
        self,
        trader: Trader,
        step: int,
        now: float,
        deadline: float,
        base: BaseShares,
        fixed_claim: Array | None,
    ) -> None:
        """`fixed_claim` is the use of an agent that cannot vary it."""
        self._trader, self._planner, self._prices = trader, trader.planner, trader.prices
        self._step, self._keepable, self._fixed_claim = step, base.keepable, fixed_claim
        order = trader.shift_to(step)
        trader.ledger.rebase(base.share, base.unit)
        trader.prices.begin(base.part)
        # Loosen the tolerance for noise only if a limit is priced: else the rounds end soon anyway.
        jitter = trader.planner.jitter if np.count_nonzero(trader.prices.price) else 0.0
        trader.stopping.begin(jitter)
        trader.tuner.slope.new_step(order, trader.planner.problems.slope() * (fixed_claim is None))
        trader.usable.new_step()
        trader.bidder.new_step(fixed_claim)
        trader.inbox.begin(step, now, (deadline - now) / 2)
        self.rounds = Rounds(trader.neighbours, now, deadline, trader.view.solver.max_rounds)
        self.stop: Stop | None = None  # why the rounds ended
        self.moving = True  # the last round's residuals exceeded their tolerances
        self._history = [trader.prices.price]
        self._has_bid = False  # in the present round
        self._checked_share = False  # whether `relax_if_stuck` has run, halfway through the rounds
        self._rescale = False  # the slopes have changed since the last bid
        self._seeking = False  # the last message did not give the terminal set up
        self._unwound = False  # the prices were reset when the terminal sets were given up

    def poll(self, now: float, woken: bool = False) -> list[Dual]:
        """Run the rounds that are due, and return their messages. `woken` ends an idle wait."""
        rounds, messages = self.rounds, []
        while self.stop is None:
            if rounds.waiting:
                if not rounds.complete(now):
                    break
                self._update()
                woken = self.moving or not rounds.all_settled()
            if rounds.exhausted or now >= rounds.deadline:
                limit = Stop.MAX_ROUNDS if rounds.exhausted else Stop.DEADLINE
                self.stop = limit if woken else Stop.SETTLED
            elif woken:
                messages.append(self._offer(now))
            else:
                break
        return messages

    def allocation(self, resting: Callable[[], Array]) -> Allocation:
        """Return the result of the rounds. While the agent holds, the share is `resting()`."""
        trader, prices = self._trader, self._prices
        assert self.stop is not None
        share, unsettled = resting() if trader.holding else trader.usable.share(final=True), None
        if trader.bidder.auction is not None:
            unsettled = trader.bidder.unsettled()
        elif self.stop != Stop.SETTLED:
            unsettled = trader.stopping.unsettled(self._planner.lacking(prices.claim, share))
        return Allocation(
            share=share,
            price=prices.price,
            stop=self.stop,
            rounds=self.rounds.count,
            silent=tuple(n.name for n in trader.neighbours if n.round < 0 and not n.guest),
            dropped=trader.inbox.dropped,
            duplicates=trader.inbox.duplicates(),
            keepable=self._keepable,
            soft=prices.soft_terms(),
            unsettled=unsettled,
        )

    def end(self, planned: bool) -> None:
        """End the step. If it was `planned` but did not converge, reset wound-up soft prices."""
        trader, prices = self._trader, self._prices
        if not planned or self.stop == Stop.SETTLED or not prices.soft.any():
            return
        places = wound_up(self._history, trader.stopping.excess(), prices.soft)
        if places is not None:
            prices.start_from(self._planner.least_price(prices.price, prices.claim, places), places)
            trader.tuner.slope.restore(places)

    @property
    def _gave_up(self) -> bool:
        return self._trader.inbox.gave_up or self._planner.yielding.gave_up

    def _offer(self, now: float) -> Dual:
        """Run the first half of a round: bid, give, and make the message."""
        trader, rounds = self._trader, self.rounds
        number, holding, need = rounds.following(), trader.holding, NO_NEED
        left = rounds.left(number, now)
        auction = None if holding else self._auction(number, left)
        self._has_bid = not holding and auction is None
        trader.retune()
        if auction is not None:
            settled = auction.round(left) and not any(each.overdue for each in trader.neighbours)
        elif holding:
            settled = all(each.knows_us or not each.alive for each in trader.neighbours)
        else:
            settled, need = self._trade(number, left)
            settled = trader.bidder.content(settled) if trader.bidder.switches else settled
        rounds.sent(number, settled, now)
        gave_up = self._gave_up
        self._seeking = not gave_up
        message = trader.outbox.round(self._step, number, settled, not holding, gave_up, need)
        if auction is not None:
            message.bids = auction.bids
        return message

    def _auction(self, number: int, left: float) -> Auction | None:
        """Return the step's auction, once this agent or a neighbour has opened it."""
        trader, bidder = self._trader, self._trader.bidder
        if bidder.auction is not None or not self.rounds.count:
            return bidder.auction
        enters = trader.inbox.has_bids or (bidder.switches and bidder.opens(number, left))
        return bidder.enter() if enters else None

    def _trade(self, number: int, left: float) -> tuple[bool, Array]:
        """Bid and give. Return whether the agent has settled, and the further share it needs."""
        trader, planner, prices = self._trader, self._planner, self._prices
        share, stopping, slope = trader.usable.share(), trader.stopping, trader.tuner.slope
        if trader.bidder.switches:
            trader.bidder.relaxation.round(number, share)
        iterate = self._bid(share, half_done=number >= self.rounds.most // 2)
        if slope.due(number):
            stopping.measure()
            slope.adapt(number, left, prices, stopping.size, stopping.level())
            self._rescale = True
        phase = Phase.TRADING if iterate is None else phase_of(number, left)
        closing, need = phase >= Phase.CLOSING, NO_NEED
        # Flows that still move would undo a gift, so give in every other round until late. An agent
        # that needs one plan for all its gifts is slow enough without that.
        skips = self.moving and number % 2 and left > _LAST_ROUNDS and not planner.needs_one_plan
        gives = not skips and phase is not Phase.LAST
        gift = trader.giver.follow_flows(share, iterate, closing) if gives else 0.0
        if phase >= Phase.ASKING:
            planner.agree(prices.price, prices.soft_terms())
            need = trader.giver.close(trader.usable.share(), give=closing)
        busy = (
            self.moving
            or np.count_nonzero(gift > stopping.tolerance)
            or any(each.overdue for each in trader.neighbours)
            # The paper's test `f_i − b_i − γ_i ≤ ε`, with the net gifts received as `γ_i`.
            or np.count_nonzero(planner.lacking(prices.claim, share) > stopping.tolerance)
        )
        return not busy, need

    def _bid(self, share: Array, half_done: bool) -> Plan | None:
        trader, planner, prices = self._trader, self._planner, self._prices
        if trader.inbox.gave_up:
            planner.yielding.drop_terminal_set()
        if half_done and not self._checked_share and self._fixed_claim is None:
            self._checked_share = True
            planner.relax_if_stuck(share)  # without this, some robots cost more on few rounds
        if self._seeking and self._gave_up and (by := trader.tuner.slope.restore()) is not None:
            self._unwound = True  # the prices wound up while the terminal sets were infeasible
            prices.start_from(prices.price * by)
            trader.retune()
        if self._fixed_claim is not None:
            prices.bid_fixed(self._fixed_claim)
            return None
        planner.agree(prices.price)
        if self._rescale:
            self._rescale = False
            planner.rescale()
        return prices.bid()

    def _update(self) -> None:
        """Run the second half of a round: update from the messages, and test convergence."""
        trader, prices = self._trader, self._prices
        offers, closed = [each.take(self.rounds.number) for each in trader.neighbours], {}
        if trader.joining and any(offers) and trader.bidder.auction is None:
            trader.joining = False
            prices.start_from(np.max([offer[0] for offer in offers if offer], axis=0))
            return
        for each in trader.neighbours:
            if not each.open:
                closed[each.index] = net = trader.usable.net(each)
                if each.round >= 0 and each.trading:  # it may only have been lost for a few rounds
                    closed[each.index] = np.where(
                        trader.view.only_priced, prices.flow[each.index], net
                    )
            elif not trader.tuner.fits(each) or (self._unwound and each.bid_for_terminal_set):
                offers[each.index] = None
        self.moving = False
        if self._has_bid:
            residuals, change = prices.update(offers, closed), prices.price - self._history[-1]
            dual_residual = self._planner.problems.present.dual_residual
            self.moving = trader.stopping.moving(Round(residuals, change, dual_residual))
        self._history.append(prices.price)
        if not peak(prices.price) < _DIVERGED:
            prices.forget()
            self._history = [prices.price]
            trader.notices.once("diverged", "the prices diverge; leave out solver.alpha and beta")
