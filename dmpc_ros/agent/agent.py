"""One agent as a state machine. The same object runs in `dmpc simulate` and in its node."""

from __future__ import annotations

from collections.abc import Mapping

from dmpc_ros.agent.control.controller import Controller
from dmpc_ros.agent.exchange.inbox import Inbox
from dmpc_ros.agent.exchange.rounds import Rounds
from dmpc_ros.agent.ledger.gifts import NO_NEED, Giver
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.agent.ledger.usable import UsableShare
from dmpc_ros.agent.messages import Decision, Dual, Mode, Output, Stop
from dmpc_ros.agent.notices import Notices
from dmpc_ros.agent.pricing.admm import Admm
from dmpc_ros.agent.pricing.pdgd import Pdgd
from dmpc_ros.agent.pricing.step_sizes import step_sizes
from dmpc_ros.agent.pricing.theorem import is_scalar
from dmpc_ros.agent.pricing.windup import unwound
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.links import lanes_of
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.scenario.types import Array

UNKNOWN = 2**62  # for `last_traded`: an earlier start may have traded until just now

_SETTLED = 1e-4  # of an equal share: a round that changes less than this has changed nothing
_FIRST_GUESS = 0.3  # of what an equal share is worth to the agent: its price at a cold start
_CLOSING = 2  # last rounds, in which agents pass on unused share and no longer follow the flows
_FEWEST_TO_CLOSE = 5  # rounds that come before those, at least
_DIVERGED = 1e30  # a change in headrooms that only a user's own step sizes can lead to


class Agent:
    """Measurements, neighbours' messages and the time go in; messages and decisions come out.

    Call `begin` at each step, `receive` with each message and `poll` at `wake_at`. Times
    are seconds on a steady clock. Each step ends in one `Decision`, after `max_rounds` or
    at the deadline. A settled agent idles until then, and wakes if a neighbour moves.
    """

    def __init__(
        self,
        fleet: Fleet,
        name: str,
        *,
        start: int,
        last_traded: int | None = None,
        lead: float = 0.0,
    ) -> None:
        """See `reset` for `start` and `last_traded`.

        Commands land `lead` periods after the state is sampled.
        """
        self.name, self._scenario, self._lead = name, fleet.scenario, lead
        self._controller = controller = Controller(fleet, name, lead)
        self._lanes = lanes_of(fleet, name)
        method = Admm if fleet.scenario.solver.method == "admm" else Pdgd
        steps = step_sizes(fleet, name, self._lanes)
        self.prices = method(controller, self._lanes, steps, fleet.backend)
        users = [len(fleet.traders[fleet.rows[r].limit].users) for r in fleet.carried[name]]
        self._tolerance = _SETTLED / max(users, default=1)
        self._guesses_price = not is_scalar(fleet.scenario.solver)
        self._notices = Notices(controller.model)
        # Solvers are built at their first use, which should not eat into the first step.
        controller.planner.scarcity(controller.base)
        self.prices.bid()
        self.reset(start, last_traded)

    def reset(self, start: int, last_traded: int | None) -> None:
        """Forget all trading, as a restart does, but keep the targets and the estimate.

        `start` must be larger than at any earlier start. `last_traded` is the last step in
        which one of those may have traded, or None if none has in this run.
        """
        controller = self._controller
        self.start = start
        self.ledger = Ledger(controller.base, len(self._lanes), len(controller.uses), last_traded)
        self._inbox = Inbox(
            self.name, start, self._scenario.fingerprint, self._lanes, self.ledger, self._notices
        )
        self._doubt = UsableShare(self.ledger, self._inbox.peers, controller.on_states)
        self._giver = Giver(controller, self.prices, self.ledger, self._inbox.peers)
        self.prices.forget()
        self._rounds: Rounds | None = None
        self._steps_superseded = 0
        self._cold = self._guesses_price

    def set_target(self, values: Mapping[str, float]) -> None:
        """Take set-points by name, from the next step on. Raise `ValueError` for a bad one."""
        self._controller.set_target(values)
        self._notices.new_target()

    @property
    def wake_at(self) -> float | None:
        """When to call `poll`; None between a decision and the next step."""
        return None if self._rounds is None else self._rounds.wake_at

    def begin(
        self,
        step: int,
        now: float,
        deadline: float,
        measured: Array | None,
        applied: Array | None = None,
        age: Array | None = None,
    ) -> list[Output]:
        """Start a step from the measured states and, if known, the inputs of the last step.

        `age` says for each sensor how many periods before this call its reading was taken.
        """
        last = self.ledger.step
        self._steps_superseded += bool(self._inbox.superseded_by)
        if self._steps_superseded > self._scenario.horizon or (last is not None and step <= last):
            # The clock has jumped back, or a twin has had its turn and may be gone by now.
            self.reset(max(self.start, self._inbox.superseded_by) + 1, UNKNOWN)
        elif last is not None:
            self.prices.warm_start(step - last)
        self.ledger.advance(step, self._scenario.horizon)
        self._doubt.new_step()
        self._sensing = self._controller.observe(measured, applied, last == step - 1, age)
        self._inbox.begin(now, (deadline - now) / 2)
        self._rounds = Rounds(self._inbox.peers, now, deadline, self._scenario.solver.max_rounds)
        self._moving, self._half_done, self._has_bid = True, False, False
        self._history = [self.prices.price]  # after each round
        return self._proceed(now, woken=True)

    def receive(self, message: Dual, now: float, via: str | None = None) -> list[Output]:
        """Take a message, which came on the topic of the neighbour `via` if that is known."""
        news = self._inbox.receive(message, now, via)
        return self._proceed(now, woken=news and not message.settled)

    def poll(self, now: float) -> list[Output]:
        """Let time pass."""
        return self._proceed(now, woken=False)

    def _proceed(self, now: float, woken: bool) -> list[Output]:
        outputs: list[Output] = []
        while (rounds := self._rounds) is not None:
            if rounds.waiting:
                if not rounds.complete(now):
                    break
                self._update(rounds)
                woken = self._moving or not rounds.all_settled()
            if rounds.exhausted or now >= rounds.deadline:
                outputs.append(self._decide(rounds, settled=not woken))
            elif woken:
                outputs.append(self._offer(rounds, now))
            else:
                break
        if self._notices.pending:
            outputs += self._notices.take()
        return outputs

    @property
    def _holding(self) -> bool:
        return self.ledger.holding or bool(self._inbox.superseded_by)

    def _offer(self, rounds: Rounds, now: float) -> Dual:
        """Run the first half of a round: bid, give, and make the message."""
        most, peers = self._scenario.solver.max_rounds, self._inbox.peers
        number, holding, need = rounds.following(), self._holding, NO_NEED
        self._has_bid = not holding
        if holding:
            settled = all(peer.knows_us or not peer.alive for peer in peers)
        else:
            share = self._doubt.share()
            iterate = self._bid(share, half_done=number >= most // 2)
            left = rounds.left(number, now)
            ending = iterate is not None and number >= _FEWEST_TO_CLOSE and left <= _CLOSING + 1
            closing = ending and left <= _CLOSING
            gift = 0.0 if closing else self._giver.follow_flows(share, iterate)
            if ending:
                need = self._giver.close(self._doubt.share(), give=closing)
            busy = self._moving or gift > self._tolerance or any(peer.overdue for peer in peers)
            settled = not busy and self._passes_test(share)
        rounds.sent(number, settled, now)
        return Dual(
            sender=self.name,
            fingerprint=self._scenario.fingerprint,
            start=self.start,
            step=self._inbox.step,
            round=number,
            settled=settled,
            trading=not holding,
            gave_up=self._inbox.gave_up or self._controller.planner.gave_up,
            price=self.prices.offered,
            flow=self.prices.flow.ravel(),
            given=self.ledger.given.ravel(),
            seen=self.ledger.seen.flatten(),
            need=need,
            peer_start=tuple([peer.start for peer in peers]),
            intact=tuple(self.ledger.intact),
        )

    def _bid(self, share: Array, half_done: bool) -> Plan | None:
        planner = self._controller.planner
        if self._sensing != Mode.CONTROL:
            self.prices.bid_fixed(self._controller.resting_claim())
            return None
        if self._cold:
            self._cold = False
            if (scarcity := planner.scarcity(share)) is not None:
                self.prices.start_from(_FIRST_GUESS * scarcity)
        planner.charge(self.prices.price)
        if self._inbox.gave_up:
            planner.drop_terminal_set()
        if half_done and not self._half_done:
            self._half_done = True
            planner.relax_if_stuck(share)
        return self.prices.bid()

    def _passes_test(self, share: Array) -> bool:
        """Test `f_i − b_i − γ_i ≤ ε`, with the gifts that have arrived in place of `γ_i`."""
        over = self.prices.claim > share + self._tolerance
        return not (over & self._controller.problem.movable).any()

    def _update(self, rounds: Rounds) -> None:
        """Run the second half of a round, on the messages that came."""
        peers = self._inbox.peers
        offers = [peer.take(rounds.number) for peer in peers]
        closed = {peer.link: self._doubt.net(peer) for peer in peers if not peer.open}
        change = self.prices.update(offers, closed) if self._has_bid else 0.0
        self._history.append(self.prices.price)
        self._moving = change > self._tolerance
        if not change < _DIVERGED:
            self.prices.forget()
            self._history = [self.prices.price]
            self._notices.once("diverged", "the prices diverge; leave out solver.alpha and beta")

    def _decide(self, rounds: Rounds, settled: bool) -> Decision:
        self._rounds = None
        controller, inbox = self._controller, self._inbox
        mode = Mode.HOLD if self._holding else self._sensing
        share = controller.resting_claim() if mode == Mode.HOLD else self._doubt.share(final=True)
        limit = Stop.MAX_ROUNDS if rounds.exhausted else Stop.DEADLINE
        status = controller.conclude(
            inbox.step,
            mode,
            controller.planner.best(share, self.prices.price) if mode == Mode.CONTROL else None,
            share,
            self.prices.price,
            stop=Stop.SETTLED if settled else limit,
            rounds=rounds.count,
            silent=tuple(peer.lane.neighbour for peer in inbox.peers if peer.round < 0),
            dropped=inbox.dropped,
            duplicates=inbox.duplicates(),
        )
        self._notices.review(status, controller.starved)
        if status.mode == Mode.CONTROL and not settled and not controller.planner.hard.all():
            self.prices.start_from(unwound(controller.planner, self._history))
        first = share[: len(controller.uses)]
        interim = controller.guard.hand_over(status.command, first) if self._lead else None
        return Decision(status, interim)
