"""A fleet of agents on simulated links, in simulated time."""

from __future__ import annotations

import heapq
import itertools
import math
import random
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from dmpc_ros.agent.base import BaseAgent
from dmpc_ros.agent.messages import Decision, Message, Notice, Output, Status
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Array
from dmpc_ros.signals.fleet_signals import audience
from dmpc_ros.signals.timebase import simulated
from dmpc_ros.simulation.agents import View, make_agent, own_view
from dmpc_ros.simulation.roll_call import roll_call
from dmpc_ros.simulation.timeline import Action, Timeline

DEADLINE = 0.7  # time from the measurement to the command, as a fraction of the period


class Network:
    """Runs the agents through one step after another. Computing takes no simulated time."""

    def __init__(self, fleet: Fleet, views: Callable[[str], View] | None = None) -> None:
        """`views`, if given, supplies an agent's view at each start in place of `fleet`."""
        self._views = views or partial(own_view, fleet)
        self.fleet, self._scenario = fleet, fleet.scenario
        self._timeline = Timeline(fleet.scenario)
        self._has_cuts = any(event.kind == "cut" for event in fleet.scenario.simulation.events)
        self._random = random.Random(fleet.scenario.simulation.seed)
        self._order = itertools.count(1)
        self._queue: list[tuple[float, int, str, Message | None]] = []
        self._alarms: dict[str, float] = {}
        self._last_traded: dict[str, int] = {}  # what a node keeps in its marker file
        self._guests: dict[str, frozenset[int]] = {}  # also kept in the marker file
        self._visitors: dict[str, list[str]] = defaultdict(list)  # each host's guests
        for name, spec in fleet.scenario.agents.items():
            for host in spec.joins:
                self._visitors[host].append(name)
        self._forecasts: dict[str, list[tuple[Forecast, int]]] = defaultdict(list)  # to replay
        self._setpoints: dict[str, list[Mapping[str, float]]] = defaultdict(list)  # to replay
        self.agents: dict[str, BaseAgent] = {}
        self._step = 0
        self._statuses: dict[str, Status] = {}  # of the present step
        self._notices: list[tuple[str, Notice]] = []
        for name in fleet.scenario.agents:
            if not self._timeline.away(name, 0):
                self.start(name)

    def start(self, name: str) -> None:
        """Start an agent afresh, with the set-points and forecasts that have come so far."""
        self.agents[name] = agent = make_agent(
            self._views(name),
            timebase=simulated(self._scenario),
            start=next(self._order),
            last_traded=self._last_traded.get(name),
            guests=self._guests.get(name, ()),
        )
        for values in self._setpoints[name]:
            agent.set_target(values)
        for forecast, step in self._forecasts[name]:
            agent.forecast(forecast, step)

    def set_target(self, name: str, values: Mapping[str, float]) -> None:
        """Pass set-points to an agent. One that is down gets them when it starts."""
        kept = [each for each in self._setpoints[name] if each.keys() != values.keys()]
        self._setpoints[name] = [*kept, values]
        if name in self.agents:
            self.agents[name].set_target(values)

    def forecast(self, forecast: Forecast, step: int, agent: str | None = None) -> None:
        """Pass a forecast to one agent or the fleet. One that is down gets it when it starts."""
        for name in audience(self._scenario, forecast.name, agent):
            kept = [each for each in self._forecasts[name] if each[0].name != forecast.name]
            self._forecasts[name] = [*kept, (forecast, step)]
            if name in self.agents:
                self.agents[name].forecast(forecast, step)

    def delays(self, message: Message, receiver: str) -> list[float]:
        """Return the delay in seconds of each delivered copy of a message; empty if it is lost."""
        simulation = self._scenario.simulation
        if simulation.loss and self._random.random() < simulation.loss:
            return []
        if self._has_cuts and self._timeline.cut(message.sender, receiver, message.step):
            return []
        return [simulation.delay * self._random.random() if simulation.delay else 0.0]

    def run_step(
        self, step: int, measured: Mapping[str, Array], applied: Mapping[str, Array]
    ) -> tuple[dict[str, Status], list[tuple[str, Notice]]]:
        """Return the status of each agent that reached a decision, and the agents' notices."""
        self._step, period = step, self._scenario.period
        self._statuses, self._notices = {}, []
        if step == 0:
            present = {k: v for k, v in self.agents.items() if not self._timeline.down(k, 0)}
            roll_call(present, lambda name, greeting: self._hand(present[name], greeting, 0.0))
        for name in self._scenario.agents:
            for values in self._timeline.setpoints(name, step, step):
                self.set_target(name, values)
            for action in self._timeline.actions(name, step):
                if action is Action.START:
                    self.start(name)
                elif action is Action.STOP:
                    self.agents.pop(name, None)
                elif agent := self.agents.get(name):
                    self._dispatch(agent, agent.leave(), step * period)
            if name in self.agents:
                self.begin(name, step * period, measured[name], applied[name])
        self._run_until((step + 1) * period)
        return self._statuses, self._notices

    def _run_until(self, end: float) -> None:
        queue = self._queue
        while queue and queue[0][0] < end:
            now, _, name, message = heapq.heappop(queue)
            self.deliver(name, message, now)

    def begin(self, name: str, now: float, measured: Array, applied: Array) -> None:
        """Start the present step for one agent."""
        agent, step = self.agents[name], self._step
        self._last_traded[name] = step
        deadline = (step + DEADLINE) * self._scenario.period
        self._dispatch(agent, agent.begin(step, now, deadline, measured, applied), now)
        self._guests[name] = agent.guests

    def deliver(self, name: str, message: Message | None, now: float) -> None:
        """Deliver a message to an agent. None stands for its timer, and polls the agent."""
        agent = self.agents.get(name)
        if message is None and self._alarms.get(name) == now:
            del self._alarms[name]
        if agent is not None and message is not None:
            self._hand(agent, message, now)
        elif agent is not None:
            self._dispatch(agent, agent.poll(now), now)

    def _hand(self, agent: BaseAgent, message: Message, now: float) -> None:
        of_member = message.sender in self._scenario.members
        outputs = agent.receive(message, now, message.sender if of_member else agent.name)
        if not of_member and agent.guests_wait:
            self._guests[agent.name] = agent.guests
            outputs += agent.admit(self._guests[agent.name], now)
        self._dispatch(agent, outputs, now)

    def _dispatch(self, agent: BaseAgent, outputs: Sequence[Output], now: float) -> None:
        name = agent.name
        for output in outputs:
            if not isinstance(output, (Decision, Notice)):
                visitors = filter(self.agents.__contains__, self._visitors.get(name, ()))
                for receiver in (*self.fleet.neighbours[name], *visitors):
                    for delay in self.delays(output, receiver):
                        entry = (now + delay, next(self._order), receiver, output)
                        heapq.heappush(self._queue, entry)
            elif isinstance(output, Decision):
                self._statuses[name] = output.status
            else:
                self._notices.append((name, output))
        # Polling too early does no harm, so only each agent's earliest timer is tracked.
        wake = agent.wake_at
        if wake is not None and wake < self._alarms.get(name, math.inf):
            self._alarms[name] = wake
            heapq.heappush(self._queue, (wake, next(self._order), name, None))
