"""Steps an agent on each State from a simulated plant, and applies the scenario's events."""

from __future__ import annotations

import time

import numpy as np
from rclpy.publisher import Publisher

from dmpc_ros import msg
from dmpc_ros.agent.messages import ROLL_CALL, Decision
from dmpc_ros.nodes import convert
from dmpc_ros.nodes.agent.runner import AgentRunner, Traded
from dmpc_ros.nodes.convert import FAREWELL
from dmpc_ros.runtime.plant_protocol import Latency, rank
from dmpc_ros.runtime.round_clock import RoundClock
from dmpc_ros.runtime.step_clock import StepClock
from dmpc_ros.scenario.types import Array, Simulation
from dmpc_ros.simulation.network import DEADLINE
from dmpc_ros.simulation.timeline import Action, Timeline


class PlantLoop:
    """Follows one simulated plant at a time. `run` is its run id, or 0 while there is none."""

    wake_at: float | None = None  # only a State starts a step

    def __init__(
        self,
        runner: AgentRunner,
        simulation: Simulation,
        timeline: Timeline,
        arrival: Latency,
        step_clock: StepClock,
        commands: Publisher,
    ) -> None:
        self.run = 0
        self.step = ROLL_CALL
        self.run_ended = False
        self._runner = runner
        self._rest = runner.model.rest_input
        self._timeline = timeline
        self._arrival = arrival
        self._step_clock = step_clock
        self.commands = commands
        self._tick, self._loss = step_clock.tick, simulation.loss
        self._heard_at = 0.0
        self._past_run = 0
        self._next_event = 0  # the first step whose set-points the agent has not had
        self._command: Array | None = None

    @property
    def silent(self) -> bool:
        """Whether there is no plant, or it has not been heard for some steps."""
        return not self.run or time.monotonic() - self._heard_at > max(3 * self._tick, 2.0)

    def poll(self, now: float) -> None:
        """Do nothing, as this loop has no timer."""

    def on_state(self, message: msg.State) -> None:
        """Handle a simulated plant's State (`run` ≠ 0): a roll call, a step, or the run's end."""
        now, run, step = time.monotonic(), message.run, message.step
        if run == self._past_run or step < FAREWELL:
            return
        if run != self.run:
            if step == FAREWELL or not (self.silent or rank(run, step) > rank(self.run, self.step)):
                return
            self._follow(run, step)
        self._heard_at = now
        stamp = convert.stamp_of(message) / 1e9
        due = self._arrival.due(run, stamp, now)
        if step == FAREWELL:
            self._past_run, self.run_ended = run, True
            self.leave()
        elif step == ROLL_CALL and self.step == ROLL_CALL:
            self._answer_roll_call()
        elif step > self.step:
            self._step_clock = self._step_clock._replace(run=run).at(step, stamp)
            self._begin(step, due, convert.vector(message.values), convert.vector(message.applied))

    def leave(self) -> None:
        """Stop following the plant."""
        self.send_rest()
        self.run = 0
        self._runner.leave()

    def send_rest(self) -> None:
        """Command the rest input (normally `fail_safe`), if the run has begun."""
        if self.run and self.step >= 0:
            self.commands.publish(convert.command_to_ros(self.run, self.step, self._rest))

    def _follow(self, run: int, step: int) -> None:
        runner = self._runner
        self.run, self.step, self.run_ended = run, ROLL_CALL, False
        self._next_event, self._command = 0, None
        runner.attach(self._on_decision, self._loss, RoundClock())
        timebase, unbegun = self._step_clock.timebase, step == ROLL_CALL  # no trade before step 0
        if not self._timeline.away(runner.name, max(step, 0)):
            runner.join(run, step, None if unbegun else Traded.AS_MARKED, timebase=timebase)
        else:
            runner.leave()

    def _answer_roll_call(self) -> None:
        """Greet the neighbours, and answer the plant once all of them have been heard."""
        if self._timeline.away(self._runner.name, 0) or self._runner.greet():
            self.commands.publish(convert.command_to_ros(self.run, ROLL_CALL, self._rest))

    def _begin(self, step: int, due: float, measured: Array, applied: Array) -> None:
        runner, timeline, name = self._runner, self._timeline, self._runner.name
        if runner.joined and self.step >= 0:
            # Only the plant knows whether the last command reached it in time.
            landed = self._command is not None and np.array_equal(self._command, applied)
            runner.misses += step - self.step - landed
        self.step, self._command = step, None
        for action in timeline.actions(name, step, runner.joined):
            if action is Action.LEAVE:
                runner.say_farewell()
                continue
            runner.crash()
            if action is Action.STOP:
                return
            last_traded = timeline.last_up(name, step)  # the marker file would overestimate it
            runner.join(self.run, step, last_traded, timebase=self._step_clock.timebase)
            self._next_event = 0
        for values in timeline.setpoints(name, self._next_event, step):
            runner.set_target(values)
        self._next_event = step + 1
        cut = timeline.cut_from(name, step)
        known = applied.shape == self._rest.shape and np.isfinite(applied).all()
        deadline = due + DEADLINE * self._tick
        runner.begin(self._step_clock, deadline, measured, applied if known else None, cut=cut)

    def _on_decision(self, decision: Decision) -> None:
        status = decision.status
        if status.step == self.step:
            self.commands.publish(convert.command_to_ros(self.run, status.step, status.command))
            self._command = status.command
            self._runner.report(status)
