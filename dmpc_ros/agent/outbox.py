"""Makes an agent's messages. `msg/Dual.msg` explains each field."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.agent.messages import ROLL_CALL, Dual
from dmpc_ros.agent.pricing.prices import Prices
from dmpc_ros.agent.pricing.tuner import Tuner
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Array

FAREWELLS = 4  # times that a guest says that it leaves, since each may be lost

_EMPTY = np.zeros(0)


class Outbox:
    """Serves one start of an agent."""

    def __init__(
        self,
        view: AgentView,
        start: int,
        neighbours: Sequence[Neighbour],
        ledger: Ledger,
        prices: Prices,
        tuner: Tuner,
    ) -> None:
        self._view, self._start, self._neighbours = view, start, neighbours
        self._ledger, self._prices, self._tuner = ledger, prices, tuner
        self._unit = tuple(np.abs(view.rows.units).tolist())

    def round(
        self, step: int, number: int, settled: bool, trading: bool, gave_up: bool, need: Array
    ) -> Dual:
        """Return the message of a round."""
        view, neighbours, ledger, tuner = self._view, self._neighbours, self._ledger, self._tuner
        return Dual(
            sender=view.name,
            fingerprint=view.contract.fingerprint,
            start=self._start,
            step=step,
            round=number,
            settled=settled,
            trading=trading,
            gave_up=gave_up,
            price=self._prices.offered,
            flow=self._prices.flow.ravel(),
            given=ledger.given.ravel(),
            seen=ledger.seen.flatten(),
            need=need,
            peer_start=tuple([each.start for each in neighbours]),
            intact=tuple(ledger.intact),
            curvature=tuner.curvature,
            links=tuple([each.name for each in neighbours]),
            rows=view.rows.numbers,
            unit=self._unit,
            contract=view.contract.hashes,
            theta_id=tuner.theta_id,
            theta=tuner.theta(greeting=step == ROLL_CALL),
            peer_theta=tuner.peer_theta,
            leaving=False,
        )

    def greeting(self) -> Dual:
        """Return the message that belongs to no step."""
        message = self.round(ROLL_CALL, 0, True, False, False, _EMPTY)
        return replace(message, price=_EMPTY, flow=_EMPTY, given=_EMPTY, seen=_EMPTY)

    def farewells(self, number: int) -> list[Dual]:
        """Return a guest's last totals for its step and for the next, which hosts may be in."""
        step = self._ledger.step
        if step is None:
            return [replace(self.greeting(), leaving=True)] * FAREWELLS
        messages = [self.round(step, number, True, False, False, _EMPTY)]
        self._ledger.advance(step + 1, self._view.horizon)
        messages.append(self.round(step + 1, 0, True, False, False, _EMPTY))
        return [replace(message, leaving=True) for message in messages] * FAREWELLS
