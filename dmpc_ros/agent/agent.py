"""One agent as a state machine. The same object runs in `dmpc simulate` and in its node."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from dmpc_ros.agent.admm import Admm
from dmpc_ros.agent.controller import Controller
from dmpc_ros.agent.fleet import Fleet
from dmpc_ros.agent.inbox import Inbox
from dmpc_ros.agent.lanes import lanes_of
from dmpc_ros.agent.ledger import Ledger
from dmpc_ros.agent.messages import Decision, Dual, Mode, Output, Stop
from dmpc_ros.agent.notices import Notices
from dmpc_ros.agent.pdgd import Pdgd
from dmpc_ros.agent.rounds import Rounds
from dmpc_ros.agent.steps import K
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.scenario.types import Array

UNKNOWN = 2**62  # for `last_traded`: an earlier start may have traded until just now

_SETTLED = 1e-4  # of an equal share: a round that changes less than this has changed nothing
_DUST = 1e-12  # headrooms; a smaller gift is not worth a solve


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
        self.prices = method(
            fleet, name, controller.planner, self._lanes, controller.part, controller.floor
        )
        users = [len(fleet.markets[fleet.rows[r].limit].users) for r in fleet.carried[name]]
        self._tolerance = _SETTLED / max(users, default=1)
        self._notices = Notices(controller.model)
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
        self.prices.forget()
        self._rounds: Rounds | None = None
        self._steps_superseded = 0
        self._cold = True

    def set_target(self, values: Mapping[str, float]) -> None:
        """Take set-points by name, from the next step on. Raise `ValueError` for a bad one."""
        self._controller.set_target(values)
        self._notices.new_target()
        self._cold = self._cold or K["init"] >= 2

    @property
    def wake_at(self) -> float | None:
        """When to call `poll`; None between a decision and the next step."""
        return self._rounds and self._rounds.wake_at

    def begin(
        self,
        step: int,
        now: float,
        deadline: float,
        measured: Array | None,
        applied: Array | None = None,
    ) -> list[Output]:
        """Start a step from the measured states and, if known, the inputs of the last step."""
        last = self.ledger.step
        self._steps_superseded += bool(self._inbox.superseded_by)
        if self._steps_superseded > self._scenario.horizon or (last is not None and step <= last):
            # The clock has jumped back, or a twin has had its turn and may be gone by now.
            self.reset(max(self.start, self._inbox.superseded_by) + 1, UNKNOWN)
        elif last is not None:
            self.prices.warm_start(step - last)
        self.ledger.advance(step, self._scenario.horizon)
        self._sensing = self._controller.observe(measured, applied, last == step - 1)
        self._inbox.begin(now, (deadline - now) / 2)
        self._rounds = Rounds(self._inbox.peers, now, deadline, self._scenario.solver.max_rounds)
        self._moving, self._half_done = True, False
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
            if rounds.number + 1 >= self._scenario.solver.max_rounds or now >= rounds.deadline:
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
        number, holding = min(rounds.following(), most - 1), self._holding
        if holding:
            settled = all(peer.knows_us or not peer.alive for peer in peers)
        else:
            share = self.ledger.share()
            gave = self._give(share, self._bid(share, number >= most // 2))
            settled = not (self._moving or gave or rounds.timed_out) and self._passes_test(share)
        rounds.sent(number, settled, now)
        return Dual(
            sender=self.name,
            fingerprint=self._scenario.fingerprint,
            start=self.start,
            step=self._inbox.step,
            round=number,
            settled=settled,
            trading=not holding,
            price=self.prices.price,
            flow=self.prices.flow.ravel(),
            given=self.ledger.given.ravel(),
            seen=self.ledger.seen.flatten(),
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
            if K["init"] and (guess := planner.scarcity(share)) is not None:
                self.prices.start_from(K["mix"] * guess)
        if half_done and not self._half_done:
            self._half_done = True
            planner.relax_if_stuck(share)
        return self.prices.bid()

    def _give(self, share: Array, iterate: Plan | None) -> bool:
        """Bring the ledger as near to the flows as the agent can afford."""
        ledger = self.ledger
        owed = np.maximum(ledger.seen - ledger.given - self.prices.flow, 0.0)
        for peer in self._inbox.peers:
            if not peer.open:
                owed[peer.link] = 0.0
        wanted = owed.sum(axis=0)
        if wanted.max(initial=0.0) <= _DUST:
            return False
        if iterate is not None:
            spare = self._controller.planner.spare(share, wanted, iterate)
        elif self._sensing != Mode.CONTROL:
            spare = np.clip(
                share - np.maximum(self.prices.claim, self._controller.floor), 0, wanted
            )
        else:
            return False
        ledger.give(owed * (spare / np.maximum(wanted, _DUST)))
        return bool(spare.max() > self._tolerance)

    def _passes_test(self, share: Array) -> bool:
        """Test `f_i − b_i − γ_i ≤ ε`, with the gifts that have arrived in place of `γ_i`."""
        over = self.prices.claim > share + self._tolerance
        return not (over & self._controller.problem.movable).any()

    def _update(self, rounds: Rounds) -> None:
        """Run the second half of a round, on the messages that came."""
        peers, ledger = self._inbox.peers, self.ledger
        offers = [peer.take(rounds.number) for peer in peers]
        closed = {p.link: ledger.seen[p.link] - ledger.given[p.link] for p in peers if not p.open}
        self._moving = not self._holding and self.prices.update(offers, closed) > self._tolerance

    def _decide(self, rounds: Rounds, settled: bool) -> Decision:
        self._rounds = None
        controller, inbox = self._controller, self._inbox
        mode = Mode.HOLD if self._holding else self._sensing
        share = controller.resting_claim() if mode == Mode.HOLD else self.ledger.share()
        cut_short = rounds.number + 1 < self._scenario.solver.max_rounds
        status = controller.conclude(
            inbox.step,
            mode,
            controller.planner.best(share) if mode == Mode.CONTROL else None,
            share,
            self.prices.price,
            stop=Stop.SETTLED if settled else Stop.DEADLINE if cut_short else Stop.MAX_ROUNDS,
            rounds=rounds.count,
            silent=tuple(peer.lane.neighbour for peer in inbox.peers if peer.round < 0),
            dropped=inbox.dropped,
            duplicates=inbox.duplicates(),
        )
        self._notices.review(status, controller.starved)
        first = share[: len(controller.uses)]
        interim = controller.guard.hand_over(status.command, first) if self._lead else None
        return Decision(status, interim)
