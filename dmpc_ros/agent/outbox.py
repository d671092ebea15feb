"""Makes an agent's messages. `msg/Dual.msg` explains each field."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from dmpc_ros.agent.exchange.inbox import Inbox
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.agent.messages import ROLL_CALL, Dual, Terms
from dmpc_ros.agent.pricing.prices import Prices
from dmpc_ros.agent.pricing.tuner import Tuner
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Array

FAREWELLS = 8  # repeats of a guest's leaving message; if all are lost, its share lies idle

_EMPTY = np.zeros(0)


class Outbox:
    """Builds the outgoing messages for one start of an agent."""

    def __init__(
        self,
        view: AgentView,
        start: int,
        inbox: Inbox,
        ledger: Ledger,
        prices: Prices,
        tuner: Tuner,
    ) -> None:
        self._view, self._start, self._inbox = view, start, inbox
        self._ledger, self._prices, self._tuner = ledger, prices, tuner
        self._unit = tuple(np.abs(view.rows.units).tolist())
        self._name = view.name
        self._revision = -1  # that of the inbox, when `_peers` was listed
        self._peers: list[tuple[str, int, int]] = []
        self._source: object = None  # what `_terms` was built from
        self._terms: Terms | None = None

    def round(
        self, step: int, number: int, settled: bool, trading: bool, gave_up: bool, need: Array
    ) -> Dual:
        """Return the message of a round."""
        prices, ledger = self._prices, self._ledger
        terms = self._present_terms(self._tuner.theta(greeting=step == ROLL_CALL))
        blocks = prices.price, prices.flow.ravel(), ledger.given.ravel(), ledger.seen.flatten()
        flags, slope = (settled, trading, gave_up), self._tuner.slope.values
        return Dual(self._name, terms, step, number, *flags, *blocks, need, slope)

    def _present_terms(self, theta: Array) -> Terms:
        view, tuner, intact = self._view, self._tuner, tuple(self._ledger.intact)
        if self._revision != self._inbox.revision:
            self._revision, near = self._inbox.revision, self._inbox.neighbours
            self._peers = [(n.name, n.start, getattr(n.link.told, "theta_id", 0)) for n in near]
        peers, curvature = self._peers, tuner.slope.nominal[: len(self._unit)]
        source = peers, intact, tuner.theta_id, len(theta), curvature.tobytes()
        if self._terms is None or source != self._source:
            self._source = source
            names, starts, thetas = zip(*peers, strict=True) if peers else ((), (), ())
            self._terms = Terms(
                fingerprint=view.contract.fingerprint,
                start=self._start,
                peer_start=starts,
                intact=intact,
                curvature=curvature,
                links=names,
                rows=view.rows.numbers,
                unit=self._unit,
                contract=view.contract.hashes,
                theta_id=tuner.theta_id,
                theta=theta,
                peer_theta=thetas,
                leaving=False,
            )
        return self._terms

    def greeting(self) -> Dual:
        """Return the message that introduces the agent before a run: no prices, flows or totals."""
        message = self.round(ROLL_CALL, 0, True, False, False, _EMPTY)
        return replace(message, price=_EMPTY, flow=_EMPTY, given=_EMPTY, seen=_EMPTY)

    def farewells(self, number: int) -> list[Dual]:
        """Return a guest's final totals for this step and the next, as hosts may be in either."""
        step = self._ledger.step
        if step is None:
            return [_leaving(self.greeting())] * FAREWELLS
        messages = [self.round(step, number, True, False, False, _EMPTY)]
        self._ledger.advance(step + 1, self._view.horizon)
        messages.append(self.round(step + 1, 0, True, False, False, _EMPTY))
        return [_leaving(message) for message in messages] * FAREWELLS


def _leaving(message: Dual) -> Dual:
    return replace(message, terms=replace(message.terms, leaving=True))
