"""A second simulated plant, which defers to another host's and replays its run to record it."""

from __future__ import annotations

import time
from collections import defaultdict

from dmpc_ros import msg
from dmpc_ros.agent.messages import ROLL_CALL, Status
from dmpc_ros.nodes import convert
from dmpc_ros.nodes.convert import FAREWELL
from dmpc_ros.nodes.reporting import Report
from dmpc_ros.nodes.session import Session
from dmpc_ros.runtime.plant_protocol import rank, tick_of
from dmpc_ros.runtime.signals.follower import SignalFollower
from dmpc_ros.runtime.step_clock import plant_clock
from dmpc_ros.scenario.types import Array, Scenario
from dmpc_ros.simulation.plant import FleetPlant
from dmpc_ros.simulation.snapshot import Snapshot
from dmpc_ros.simulation.timeline import Timeline

_MOST_BEHIND = 100  # steps


class Standby:
    """Reproduces the active plant's states, by applying the inputs that its States report."""

    def __init__(
        self,
        session: Session,
        scenario: Scenario,
        report: Report,
        signals: SignalFollower,
        run: int,
        recording: bool,
    ) -> None:
        self.run = run
        self.rank = rank(run, ROLL_CALL)
        self.failed = False
        self._session = session
        self._scenario = scenario
        self._report = report
        self._recording = recording
        self._signals, self._step_clock = signals, plant_clock(scenario)._replace(run=run)
        self._plant = FleetPlant(scenario)
        self._patience = max(5 * tick_of(scenario), 10.0)
        self.gives_up_at = time.monotonic() + self._patience
        self._steps: dict[str, int] = {}  # the latest of each agent
        self._timeline = Timeline(scenario)
        self._ended: set[str] = set()
        self._inputs: dict[int, dict[str, Array]] = defaultdict(dict)
        self._statuses: dict[int, dict[str, Status]] = defaultdict(dict)

    def on_status(self, name: str, status: Status) -> None:
        """Buffer an agent's status until its step is replayed."""
        if self._recording and 0 <= status.step - self._plant.step < _MOST_BEHIND:
            self._statuses[status.step][name] = status

    def on_state(self, name: str, message: msg.State) -> None:
        """Handle a State from the active plant, and replay each step whose inputs are complete."""
        self.gives_up_at = time.monotonic() + self._patience
        self.rank = max(self.rank, rank(self.run, message.step))
        if name in self._ended or message.step == ROLL_CALL:
            return
        latest = self._steps.get(name, -1)
        if message.step == FAREWELL:
            self._ended.add(name)
        else:
            if message.step > max(self._steps.values(), default=-1):
                self._signals.sample(
                    self._step_clock.at(message.step, convert.stamp_of(message) / 1e9)
                )
            self._steps[name] = message.step
            if message.step != latest + 1 and self._recording:
                self._recording = False
                self._report.say("This host missed steps, so only the other has the whole record.")
        fits = len(message.applied) == len(self._scenario.agents[name].model.inputs)
        if self._recording and latest >= 0 and fits:
            self._inputs[latest][name] = convert.vector(message.applied)
            self._replay()
        if len(self._ended) == len(self._scenario.agents):
            self._session.stop()

    def give_up(self) -> None:
        """Stop the session as failed, because the active plant has timed out."""
        self._report.say("The other plant has gone silent.")
        self.failed = True
        self._session.stop()

    def _replay(self) -> None:
        plant = self._plant
        while len(self._inputs[plant.step]) == len(self._scenario.agents):
            step, states = plant.step, plant.states
            statuses = self._statuses.pop(step, {})
            signals = self._signals.finish(step, statuses)
            values = signals.values if signals else None
            inputs = plant.advance(self._inputs.pop(step), values)
            away = self._timeline.all_away(step)
            self._report.add(Snapshot(step, states, inputs, statuses, signals=values, away=away))
