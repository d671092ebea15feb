"""One agent as a state machine. The same object runs in `dmpc simulate` and in its node."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

from dmpc_ros.agent.control.local import LocalControl
from dmpc_ros.agent.ledger.base import base_shares
from dmpc_ros.agent.messages import Decision, Dual, Mode, Output
from dmpc_ros.agent.notices import Notices
from dmpc_ros.agent.pricing.step_sizes import StepSizes
from dmpc_ros.agent.trader import Trader
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.estimation.estimator import Measurement
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Array
from dmpc_ros.signals.timebase import Timebase


class Agent:
    """Measurements, neighbours' messages and the time go in; messages and decisions come out.

    Call `begin` at each step, `receive` with each message and `poll` at `wake_at`. Times
    are seconds on a steady clock. Each step ends in one `Decision`, after `max_rounds` or
    at the deadline. A settled agent idles until then, and wakes if a neighbour moves.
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
        """See `reset` for `start`, `last_traded` and `guests`.

        Commands land `lead` periods after the state is sampled. `timebase` dates the steps.
        """
        self.name, self._view, self._notices = view.name, view, Notices(view.model)
        control = LocalControl(view, timebase or Timebase(view.period), self._notices, lead)
        self._control = control
        self.trader = Trader(view, control.planner, control.yielding, self._notices)
        self._running: Iterator[Decision | None]  # the step in hand
        self.reset(start, last_traded, guests)
        if not view.spec.previews:
            self.trader.warm_up()

    def _step(
        self, step: int, now: float, deadline: float, measurement: Measurement
    ) -> Iterator[Decision | None]:
        """One step from top to bottom. It pauses, by yielding None, while the rounds go on."""
        control, trader = self._control, self.trader

        # Estimate
        control.estimate(measurement, follows_last=trader.step == step - 1)

        # Target
        signals = control.preview(step)
        base = base_shares(self._view, signals)
        mode = control.target(signals, base.keepable)

        # Rounds
        resting = control.resting_claim()
        trader.begin(step, now, deadline, base, control.pinned if mode == Mode.CONTROL else resting)
        while not trader.finished:
            yield None
        allocation = trader.allocation(resting)

        # Plan
        mode = Mode.HOLD if trader.holding else mode
        plan = control.plan(allocation) if mode == Mode.CONTROL else None

        # Check
        decision = control.check(step, mode, plan, allocation)
        trader.end(planned=decision.status.mode == Mode.CONTROL)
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
        """Start a step. See `Measurement` for the last three arguments."""
        self._running = self._step(step, now, deadline, Measurement(measured, applied, age))
        next(self._running)
        return self._outputs(self.trader.poll(now, woken=True))

    def receive(self, message: Dual, now: float, via: str | None = None) -> list[Output]:
        """Take a message, which came on the topic of the neighbour `via` if that is known.

        A guest's comes on this agent's own topic, so `via` is then its own name.
        """
        return self._outputs(self.trader.receive(message, now, via))

    def greeting(self) -> Dual:
        """Return the message that introduces the agent before a run."""
        return self.trader.greeting()

    @property
    def step_sizes(self) -> StepSizes:
        """Those that are in use."""
        return self.trader.step_sizes

    @property
    def guests(self) -> frozenset[int]:
        """The ids of the guests that `reset` must be told of after a restart."""
        return self.trader.guests

    @property
    def guests_wait(self) -> bool:
        """Whether a guest waits for `admit`."""
        return self.trader.guests_wait

    def admit(self, on_disk: Collection[int], now: float) -> list[Output]:
        """Begin to trade with the waiting guests, as far as a restart would know of them."""
        return self._outputs(self.trader.admit(on_disk, now))

    def leave(self) -> list[Dual]:
        """Return a guest's last messages, which hand its share back. Its plant must be at rest."""
        self._running = iter(())
        return self.trader.leave()

    def poll(self, now: float) -> list[Output]:
        """Let time pass."""
        return self._outputs(self.trader.poll(now))

    @property
    def wake_at(self) -> float | None:
        """When to call `poll`; None between a decision and the next step."""
        return self.trader.wake_at

    def set_target(self, values: Mapping[str, float]) -> None:
        """Take set-points by name, from the next step on. Raise `ValueError` for a bad one."""
        self._control.set_target(values)

    def forecast(self, forecast: Forecast, step: int, now: float | None = None) -> None:
        """Take a signal's future, from `step` on. See `SignalStore.receive`."""
        self._control.forecast(forecast, step, now)

    def reset(self, start: int, last_traded: int | None, guests: Collection[int] = ()) -> None:
        """Forget all trading, as a restart does, but keep the targets and the estimate.

        `start` must be larger than at any earlier start. `last_traded` is the last step in
        which one of those may have traded, or None if none has in this run. `guests` are
        the ids that the last of them had.
        """
        self.trader.reset(start, last_traded, guests)
        self._running = iter(())

    def _outputs(self, messages: list[Dual]) -> list[Output]:
        decision = next(self._running, None)
        return [*messages, *([decision] if decision else ()), *self._notices.take()]
