"""The simulated plant. It repeats a roll call until all agents answer, then steps in real time."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from dmpc_ros import msg
from dmpc_ros.agent.messages import ROLL_CALL, Status
from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.convert import FAREWELL
from dmpc_ros.nodes.plant.standby import Standby
from dmpc_ros.nodes.reporting import Report
from dmpc_ros.nodes.session import Session
from dmpc_ros.nodes.signals.listener import SignalListener
from dmpc_ros.report.words import some
from dmpc_ros.runtime.plant_protocol import call_interval, rank, tick_of
from dmpc_ros.runtime.signals.follower import SignalFollower
from dmpc_ros.runtime.step_clock import plant_clock
from dmpc_ros.scenario.types import Array, Scenario
from dmpc_ros.simulation.plant import FleetPlant
from dmpc_ros.simulation.snapshot import Snapshot
from dmpc_ros.simulation.timeline import Timeline

_FIRST_REMINDER = 5.0  # seconds before naming the missing agents; triples each time
# Seconds for agents to discover nodes outside the fleet, which can stall them (see transport.py).
_DISCOVERY_WAIT = 2.0
_SLIP = 0.05  # of a tick; any longer delay shifts the later ticks, so no step is cut short


class PlantNode:
    """A `Task` that publishes State k at tick k, and takes step k's commands until tick k + 1."""

    def __init__(
        self,
        session: Session,
        scenario: Scenario,
        report: Report,
        agents_gone: Callable[[], bool] = lambda: False,
    ) -> None:
        self._agents_gone = agents_gone
        self._failed = False
        self._session = session
        self._scenario = scenario
        self._report = report
        self._plant, self._timeline = FleetPlant(scenario), Timeline(scenario)
        self._tick = tick_of(scenario)
        self._run = time.time_ns()
        self._step = ROLL_CALL
        self._absent = dict.fromkeys(scenario.agents)
        self._commands: dict[str, Array] = {}
        self._statuses: dict[str, Status] = {}
        self._refused: set[str] = set()
        self._standby: Standby | None = None
        self._due = self._began = time.monotonic()
        self._patience = _FIRST_REMINDER
        self._present_at = math.inf

        self._node = node = session.node("plant")
        self._step_clock = plant_clock(scenario)._replace(run=self._run)
        self.listener = listener = SignalListener(session, scenario, wall_clock=True)
        self._signals = SignalFollower(scenario, listener.log)
        listener.before_news = lambda news: self._signals.expect(news.name, listener.now())
        listener.listen(dict.fromkeys(scenario.agents, node))
        self._states = {}
        for name in scenario.agents:
            # Discovery follows creation order, so a roll-call reply shows that all three matched.
            listen = node.create_subscription
            listen(msg.State, f"{name}/state", partial(self._on_state, name), qos.REPLAYED)
            listen(msg.Status, f"{name}/status", partial(self._on_status, name), qos.BEST_EFFORT)
            listen(msg.Command, f"{name}/command", partial(self._on_command, name), qos.BEST_EFFORT)
            self._states[name] = node.create_publisher(msg.State, f"{name}/state", qos.REPLAYED)

    @property
    def wake_at(self) -> float:
        return self._due if self._standby is None else self._standby.gives_up_at

    def poll(self, now: float) -> None:
        if self._standby is not None:
            self._standby.give_up()
        elif self._absent and self._agents_gone():
            self._report.say("The run cannot start, because an agent has gone.")
            self._failed = True
            self._session.stop()
        elif self._absent:
            self._call_roll(now)
        elif self._step == ROLL_CALL:
            self._present_at = min(self._present_at, now)
            if now < self._present_at + _DISCOVERY_WAIT and self._has_outsiders():
                self._call_roll(now)
            else:
                self._due = now
                self._open(0)
        else:
            self._close_step()

    def close(self) -> int:
        """Announce the run's end. Return 1 if it never started, or the followed plant vanished."""
        if self._standby is not None:
            return int(self._standby.failed)
        for _ in range(3):  # the agents read best effort
            self._announce(FAREWELL)
            time.sleep(0.02)
        return int(self._failed)

    def _call_roll(self, now: float) -> None:
        self._announce(ROLL_CALL)
        self._due = now + call_interval(len(self._states))
        if self._absent and now - self._began > self._patience:
            self._patience *= 3
            unseen = [n for n in self._absent if self._states[n].get_subscription_count() < 2]
            what = "to start" if unseen else "to hear every neighbour"
            self._report.say(f"Waiting for {some(unseen or list(self._absent), 8)} {what}.")

    def _has_outsiders(self) -> bool:
        return not {"agent", "plant", "monitor"}.issuperset(self._node.get_node_names())

    def _announce(self, step: int) -> None:
        """Publish a roll call or farewell. It draws no noise, so seeded runs stay repeatable."""
        for name, publisher in self._states.items():
            values = self._plant.states[name][list(self._scenario.agents[name].model.measured)]
            applied = self._plant.applied[name]
            # If stopped in mid-step, send no inputs: a standby would take them for this step's.
            if step == FAREWELL and self._step != FAREWELL:
                applied = applied[:0]
            publisher.publish(convert.state_to_ros(self._run, step, values, applied))

    def _open(self, step: int) -> None:
        self._step, self._commands, self._statuses = step, {}, {}
        self._signals.sample(self._step_clock.at(step, time.time()))
        for name, publisher in self._states.items():
            values, applied = self._plant.measure(name), self._plant.applied[name]
            publisher.publish(convert.state_to_ros(self._run, step, values, applied))
        now = time.monotonic()
        self._due = max(self._due + self._tick, now + (1 - _SLIP) * self._tick)

    def _close_step(self) -> None:
        step, states = self._step, self._plant.states
        statuses = {name: each for name, each in self._statuses.items() if name in self._commands}
        signals = self._signals.finish(step, statuses)
        values = signals.values if signals else None
        inputs = self._plant.advance(self._commands, values)
        if step + 1 < self._scenario.simulation.steps:
            self._open(step + 1)
        else:
            self._step = FAREWELL
        away = self._timeline.all_away(step)
        self._report.add(Snapshot(step, states, inputs, statuses, signals=values, away=away))

    def _on_command(self, name: str, message: msg.Command) -> None:
        if message.run != self._run or message.step != self._step:
            return
        values, inputs = convert.vector(message.values), self._scenario.agents[name].model.inputs
        if len(values) != len(inputs) or not np.isfinite(values).all():
            if name not in self._refused:
                self._refused.add(name)
                self._report.say(f"Ignoring commands to {name} that do not fit its inputs.")
        elif self._step == ROLL_CALL:
            self._absent.pop(name, None)
        else:  # an agent that stops later in the step does not undo its command
            self._commands.setdefault(name, values)

    def _on_status(self, name: str, message: msg.Status) -> None:
        try:
            status = convert.status_from_ros(message, self._scenario.agents[name].model)
        except ValueError:
            return  # from an agent with another scenario, which its neighbours report
        if self._standby is not None:
            self._standby.on_status(name, status)
        elif status.step == self._step:
            self._statuses[name] = status

    def _on_state(self, name: str, message: msg.State) -> None:
        """Go to standby if another plant has a higher `rank`, and pass its States to `Standby`."""
        run, step = message.run, message.step
        if run in (0, self._run):
            return
        ours = rank(self._run, self._step) if self._standby is None else self._standby.rank
        if step != FAREWELL and rank(run, step) > ours:
            if self._standby is None:
                self._report.say("Another plant runs this fleet. This one only records that run.")
            if self._standby is None or self._standby.run != run:
                recording = self._step == ROLL_CALL
                self._standby = Standby(
                    self._session, self._scenario, self._report, self._signals, run, recording
                )
        if self._standby is not None and self._standby.run == run:
            self._standby.on_state(name, message)
