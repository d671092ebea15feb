"""A plant's agent as a state machine. The same object runs in `dmpc simulate` and in its node."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from functools import partial

from dmpc_ros.agent.base import BaseAgent
from dmpc_ros.agent.control.local import LocalControl
from dmpc_ros.agent.control.setup import resting_claim
from dmpc_ros.agent.ledger.base import base_shares
from dmpc_ros.agent.ledger.ledger import UNKNOWN
from dmpc_ros.agent.messages import Decision, Dual, Message, Mode, Output, mode_of
from dmpc_ros.agent.notices import Notices
from dmpc_ros.agent.trader import Trader
from dmpc_ros.agent.trading_step import TradingStep
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.estimation.estimator import Measurement
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Array
from dmpc_ros.signals.timebase import Timebase


class Agent(BaseAgent):
    """The controller of one plant. A step's rounds end after `max_rounds` or at the deadline.

    An agent that has converged idles until then, and resumes if a neighbour has not converged.
    """

    def __init__(
        self,
        view: AgentView,
        *,
        start: int,
        last_traded: int | None = None,
        guests: Collection[int] = (),
        lead: float = 0.0,
        timebase: Timebase | None = None,
    ) -> None:
        """See `BaseAgent.reset` for `start`, `last_traded` and `guests`.

        Commands take effect `lead` periods after the sample. `timebase` maps steps to clock time.
        """
        self.name, self._view, self._notices = view.name, view, Notices(view.model)
        timebase = timebase or Timebase(view.period)
        self._control = LocalControl(view, timebase, self._notices, lead, last_traded)
        self.trader = self._new_trader(start, last_traded, guests)
        self._trading: TradingStep | None = None  # the latest step's rounds
        self._running: Iterator[Decision | None] = iter(())  # the present step's generator
        if not view.spec.previews:  # build the QP solvers now, and not in the first step
            self._control.planner.warm_up()
            self.trader.prices.bid()
            self.trader.prices.forget()

    def _step(
        self, step: int, now: float, deadline: float, measurement: Measurement
    ) -> Iterator[Decision | None]:
        """Run one step. Yield None while the rounds go on, and then the decision."""
        control = self._control

        # Estimate
        follows_last = self.trader.step == step - 1
        estimate = control.estimator.update(measurement, follows_last)

        # Target
        signals = control.preview(step)
        base = base_shares(self._view, signals)
        goal = control.target(step, estimate, signals)
        mode = mode_of(estimate, goal.informed, base.keepable)

        # Rounds
        if self.trader.must_restart(step):
            start = max(self.trader.start, self.trader.inbox.superseded_by) + 1
            self.trader = self._new_trader(start, UNKNOWN, self.guests)
        resting = partial(resting_claim, self._view, estimate)
        fixed = control.planner.problems.pinned if mode == Mode.CONTROL else resting()
        self._trading = trading = TradingStep(self.trader, step, now, deadline, base, fixed)
        while trading.stop is None:
            yield None
        allocation = trading.allocation(resting)

        # Plan
        mode = Mode.HOLD if self.trader.holding else mode
        plan = self.trader.bidder.plan(allocation) if mode == Mode.CONTROL else None

        # Check
        decision = control.check(step, goal, mode, plan, allocation)
        trading.end(planned=decision.status.mode == Mode.CONTROL)
        yield decision

    def begin(
        self,
        step: int,
        now: float,
        deadline: float,
        measured: Array | None,
        applied: Array | None = None,
        age: Array | None = None,
    ) -> list[Output]:
        self._running = self._step(step, now, deadline, Measurement(measured, applied, age))
        next(self._running)
        return self.poll(now, woken=True)

    def receive(self, message: Message, now: float, via: str | None = None) -> list[Output]:
        assert isinstance(message, Dual)
        return self.poll(now, self.trader.inbox.receive(message, now, via) and not message.settled)

    def poll(self, now: float, woken: bool = False) -> list[Output]:
        trading = self._trading
        outputs: list[Output] = [] if trading is None else [*trading.poll(now, woken)]
        if trading and trading.stop is not None and (decision := next(self._running, None)):
            outputs.append(decision)
        if self._notices.pending:
            outputs += self._notices.take()
        return outputs

    @property
    def wake_at(self) -> float | None:
        trading = self._trading
        return trading.rounds.wake_at if trading and trading.stop is None else None

    def greeting(self) -> Dual:
        self.trader.retune()
        return self.trader.outbox.greeting()

    @property
    def neighbours(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.trader.neighbours)

    @property
    def guests(self) -> frozenset[int]:
        return self.trader.ledger.guests.union(self.trader.inbox.waiting)

    @property
    def guests_wait(self) -> bool:
        return bool(self.trader.inbox.waiting)

    def admit(self, on_disk: Collection[int], now: float) -> list[Output]:
        if not self.trader.admit(on_disk) or self._trading is None:
            return [*self._notices.take()]
        self._trading.moving = True
        return self.poll(now, woken=True)

    def leave(self) -> list[Dual]:
        number = 0 if self._trading is None else self._trading.rounds.number + 1
        self._trading = None
        self.trader.ledger.give_back()
        return self.trader.outbox.farewells(number)

    def set_target(self, values: Mapping[str, float]) -> None:
        self._control.set_target(values)

    def forecast(self, forecast: Forecast, step: int, now: float | None = None) -> None:
        self._control.signals.receive(forecast, step, now)

    def reset(self, start: int, last_traded: int | None, guests: Collection[int] = ()) -> None:
        self.trader, self._trading = self._new_trader(start, last_traded, guests), None
        self._control.planner.problems.dwell.restart(last_traded)

    def _new_trader(self, start: int, last_traded: int | None, guests: Collection[int]) -> Trader:
        return Trader(self._view, self._control.planner, self._notices, start, last_traded, guests)
