"""An agent on real drivers, whose steps are set by the ROS clock."""

from __future__ import annotations

import math
import time
from dataclasses import replace

import numpy as np

from dmpc_ros.agent.ledger.ledger import UNKNOWN
from dmpc_ros.agent.messages import Decision, Mode, Status
from dmpc_ros.nodes.agent.log import AgentLog
from dmpc_ros.nodes.agent.runner import AgentRunner, Traded
from dmpc_ros.nodes.drivers.check import DriverCheck
from dmpc_ros.nodes.drivers.driver import Driver
from dmpc_ros.nodes.session import Session
from dmpc_ros.runtime.commands.rounding import Rounding
from dmpc_ros.runtime.readings import SECOND
from dmpc_ros.runtime.restart_marker import CLOCK
from dmpc_ros.runtime.round_clock import RoundClock, SimulatedRoundClock
from dmpc_ros.runtime.step_clock import StepClock
from dmpc_ros.runtime.timetable import Conclude, Sample, Send, Timetable
from dmpc_ros.scenario.types import Array

_JUMP_CHECK = 0.2  # most seconds between checks for a jump of the wall clock


class ClockLoop:
    """Executes a `Timetable`'s actions on a driver, and checks the connection between steps."""

    def __init__(
        self,
        session: Session,
        runner: AgentRunner,
        log: AgentLog,
        driver: Driver,
        check: DriverCheck,
        *,
        rounding: Rounding,
        step_clock: StepClock,
        together: bool,
        loss: float,
    ) -> None:
        self._model, self._rounding = runner.model, rounding
        self._session = session
        self._runner = runner
        self._log = log
        self.driver, self.commands, self._check = driver, driver.commands, check
        self._step_clock = step_clock
        self._together = together
        self._loss = loss
        self._simulated = session.use_sim_time
        self._timetable = Timetable(runner.period, rounding.rest, self._simulated)
        self._wake_at = 0.0
        self._clock = 0
        self._joined = False
        self._round_clock = RoundClock()
        if self._simulated:
            self._round_clock = SimulatedRoundClock(session.clock, self._timetable.guard // 2)
        self._deadline = 0.0  # on the rounds' clock
        self._applied = rounding.rest  # what the plant has now
        # Build the controller now, so that no step waits for that or for the marker file.
        if self._simulated:
            runner.prepare(self._timetable.lead / self._timetable.period, step_clock.timebase)
        else:
            self._join(jumped=False)

    def suspend(self) -> None:
        """Give way to a simulated plant. The next `poll` starts afresh."""
        self._runner.subscribed = True
        self._check.suspend()
        self._timetable.restart()
        self._joined, self._wake_at = False, 0.0

    @property
    def wake_at(self) -> float | None:
        """When to `poll`. Simulated time moves only with a message, which wakes the loop."""
        due = self._wake_at
        if self._simulated:
            due = 0.0 if self._session.clock() != self._clock else math.inf
        if self._runner.wake_at is None:  # no check during the rounds
            due = min(due, self._check.wake_at)
        return due if due < math.inf else None

    def poll(self, now: float) -> None:
        """Do what is due."""
        self._round_clock.now()  # it measures a simulator's speed from tick to tick
        self._follow_timetable()
        if self._runner.wake_at is None and self._check.wake_at <= now:
            self._check.poll(now)

    def _follow_timetable(self) -> None:
        """Execute every action that is due. After a clock jump, restart the agent."""
        while True:
            self._clock, steady = self._read_clocks()
            if self._timetable.observe(self._clock, steady):
                self.send_rest()
                self._log.warn(
                    "the clock jumped: the plant is put to rest, and held as after a restart"
                )
                self._join(jumped=True)
                continue
            if not self._joined:
                if self._clock == 0:  # the simulator has not begun
                    return
                self._join(jumped=False)
                continue
            action = self._timetable.advance(self._clock)
            if isinstance(action, Sample):
                self._sample(action, steady / SECOND)
            elif isinstance(action, Conclude):
                self._runner.poll(at_least=self._deadline)
            elif isinstance(action, Send):
                self._land(action)
            else:
                wait = (self._timetable.due - self._clock) / SECOND
                self._wake_at = steady / SECOND + min(wait, _JUMP_CHECK)
                return

    def send_rest(self) -> None:
        """Send the rest input: `fail_safe`, or else the input nearest the operating point."""
        self._command(self._timetable.sent.step, self._rounding.rest)

    def _decide(self, decision: Decision) -> None:
        self._timetable.decide(self._rounding.decision(decision))

    def _command(self, step: int, values: Array) -> None:
        self.driver.send(step, values)
        subscribed, fail_safe = self._check.sent(step), self._model.fail_safe
        self._runner.subscribed = subscribed
        if subscribed:
            self._applied = values
        elif fail_safe is not None:  # or the estimator would infer a false disturbance
            self._applied = fail_safe

    def _read_clocks(self) -> tuple[int, int]:
        """Return ROS and monotonic time in ns. Retry if preempted, which would mimic a jump."""
        while True:
            steady = time.monotonic_ns()
            clock = self._session.clock()
            if time.monotonic_ns() - steady < SECOND // 200:
                return clock, steady

    def _join(self, jumped: bool) -> None:
        runner, timetable = self._runner, self._timetable
        step = self._session.clock() // timetable.period + 1
        lead = timetable.lead / timetable.period
        runner.attach(self._decide, self._loss, self._round_clock)
        runner.join(
            CLOCK,
            step,
            UNKNOWN if jumped else Traded.AS_MARKED,
            timebase=self._step_clock.timebase,
            together=self._together,
            lead=lead,
        )
        self._joined, self._together = True, False
        self.driver.readings.forget()

    def _sample(self, sample: Sample, now: float) -> None:
        runner, timetable = self._runner, self._timetable
        self._deadline = now + (sample.deadline - self._clock) / SECOND
        if self._simulated:
            self._deadline = sample.deadline / SECOND
        # The model's step starts when the sample was due, however late this process woke.
        moment = sample.step * timetable.period - timetable.lead
        measured, age = self.driver.readings.sample(moment)
        runner.sense(moment)
        runner.begin(self._step_clock.at(sample.step), self._deadline, measured, self._applied, age)

    def _land(self, send: Send) -> None:
        self._command(send.step, send.values)
        status = send.status
        if send.missed:
            self._runner.misses += send.missed
            self._log.warn_once("a command was too late for its step, so the plant was put to rest")
            status = None if status is None else self._as_sent(status, send.values)
        if status is not None:
            self._runner.report(status)

    def _as_sent(self, status: Status, rest: Array) -> Status:
        """Return `status` with the rest input in place of its late command.

        Only CONTROL becomes FAILED. Any other mode already names the reason for the rest input,
        and the monitor takes WAITING and STALE to mean that the state is no reading.
        """
        uses, variables = self._model.uses, np.concatenate([status.state, rest])
        usage = [uses[limit] @ variables if limit in uses else 0.0 for limit in status.limits]
        mode = Mode.FAILED if status.mode == Mode.CONTROL else status.mode
        return replace(status, mode=mode, command=rest, usage=np.array(usage))
