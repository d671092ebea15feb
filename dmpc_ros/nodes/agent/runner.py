"""Connects an agent to its topics for rounds, set-points and status.

`ClockLoop` or `PlantLoop` starts each step, and sends the command.
"""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from enum import Enum, auto

from rclpy.node import Node
from rclpy.publisher import Publisher

from dmpc_ros import msg
from dmpc_ros.agent.base import BaseAgent
from dmpc_ros.agent.ledger.ledger import ANY_GUEST
from dmpc_ros.agent.messages import ROLL_CALL, Decision, Message, Mode, Notice, Output, Status
from dmpc_ros.agent.outbox import FAREWELLS
from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.agent.duals import DUAL, DualTopics
from dmpc_ros.nodes.agent.log import AgentLog
from dmpc_ros.nodes.drivers.driver import Driver
from dmpc_ros.nodes.session import Session, Task
from dmpc_ros.runtime.restart_marker import RestartMarker, marker_path
from dmpc_ros.runtime.round_clock import RoundClock
from dmpc_ros.runtime.signals.feed import Feed
from dmpc_ros.runtime.step_clock import StepClock
from dmpc_ros.scenario.types import Array
from dmpc_ros.signals.timebase import Timebase
from dmpc_ros.simulation.agents import View, make_agent

_RESERVE = 10.0  # seconds ahead that each write of the marker file covers
_DISK_POLL = 0.002  # seconds between checks that a new guest is in the marker file


class Traded(Enum):
    """Stands in for the last step in which an earlier start traded."""

    AS_MARKED = auto()  # what the marker file says


class AgentRunner:
    """Passes messages to and from an agent. Inactive before `join` and after a simulated crash."""

    wire = DUAL

    def __init__(
        self,
        node: Node,
        *,
        log: AgentLog,
        session: Session,
        view: View,
        seed: int,
        feed: Feed,
        roster: Publisher,
    ) -> None:
        """`seed` seeds the simulated loss."""
        namespace = session.namespace
        self.tasks: list[Task] = []  # to be polled beside the agent's node
        self.name = name = view.name
        self._view, self.model = view, view.model
        self.period, self.neighbours = view.period, view.neighbours
        self._log, self._feed = log, feed
        self.marker = RestartMarker(
            marker_path(namespace, name), math.ceil(_RESERVE / view.period), log.warn_once
        )
        self._agent: BaseAgent | None = None
        self._on_decision: Callable[[Decision], None] = lambda decision: None
        self._greeted_by: set[str] = set()
        self.misses = 0  # steps whose command came too late
        self.subscribed = True  # whether the last command to a driver had a subscriber
        self._idle: BaseAgent | None = None
        self._design: tuple[float, Timebase] | None = None  # the idle agent's, if it can be reused
        self._targets: dict[str, float] = {}
        self._clock = RoundClock()
        self._busy = 0.0
        self._looked_at = 0.0
        self._statuses = node.create_publisher(msg.Status, "status", qos.RELIABLE)
        node.create_subscription(msg.Setpoint, "setpoint", self._on_setpoint, qos.RELIABLE)
        self._duals = DualTopics(
            node, namespace, view, self.wire, seed, self._on_dual, roster, log.warn_once
        )

    def prepare(self, lead: float, timebase: Timebase) -> BaseAgent:
        """Build the controller before its first step, or reuse it. `lead` is in periods."""
        self.leave()
        if self._idle is None or (lead, timebase) != self._design:
            self._idle = make_agent(self._view, 1, timebase, lead=lead)
            self._design = lead, timebase
            self._feed.rewind()
            if self._targets:
                self._idle.set_target(self._targets)
        return self._idle

    def attach(
        self, on_decision: Callable[[Decision], None], loss: float, clock: RoundClock
    ) -> None:
        """Send decisions to `on_decision`, and drop incoming messages with probability `loss`."""
        self._on_decision, self._clock = on_decision, clock
        self._duals.loss, self._duals.cut = loss, ()
        self._greeted_by.clear()

    def join(
        self,
        run: int,
        step: int,
        last_traded: int | Traded | None,
        *,
        timebase: Timebase,
        together: bool = False,
        lead: float = 0.0,
    ) -> None:
        """Start the agent at `step` of `run`, with an empty ledger. See `RestartMarker.join`."""
        start = self.marker.join(run, step, together)
        self._agent, self._idle = self.prepare(lead, timebase), None
        if self._view.spec.signals:  # its forecasts would have the wrong times in another run
            self._design = None
        traded = start.last_traded if last_traded is Traded.AS_MARKED else last_traded
        guests = start.guests if self._view.spec.max_guests else start.guests - {ANY_GUEST}
        self._agent.reset(start.number, traded, guests)
        self.announce()

    @property
    def joined(self) -> bool:
        """Whether the agent is active: it has joined a run, and not left or crashed."""
        return self._agent is not None

    def leave(self) -> None:
        """Deactivate the agent until the next `join`, keeping its set-points."""
        self._agent, self._idle = None, self._agent or self._idle

    def crash(self) -> None:
        """Simulate a crash: discard the agent, its set-points and its count of missed deadlines."""
        self._agent = self._idle = None
        self._targets.clear()
        self.misses = 0

    def begin(
        self,
        step_clock: StepClock,
        deadline: float,
        measured: Array | None,
        applied: Array | None,
        age: Array | None = None,
        cut: Collection[str] = (),
    ) -> None:
        """Start a step. Rounds end at `deadline` on their clock, and ignore those in `cut`."""
        step = step_clock.step
        self._duals.cut = cut
        if self._agent is not None:
            self.marker.cover(step)
            self._busy, began, now = 0.0, time.monotonic(), self._clock.now()
            for due in self._feed.take(step_clock):
                self._agent.forecast(due.forecast, due.step, due.since)
            outputs = self._agent.begin(step, now, max(deadline, now), measured, applied, age)
            self._dispatch(began, outputs)
            self.marker.note_guests(self._agent.guests)

    @property
    def wake_at(self) -> float | None:
        """When the agent wants `poll`, in `time.monotonic`. Infinite if that awaits /clock."""
        if self._agent is None:
            return None
        moment = self._agent.wake_at
        due = None if moment is None else self._clock.steady(moment)
        if self._agent.guests_wait:
            return min(self._looked_at + _DISK_POLL, math.inf if due is None else due)
        return due

    def poll(self, at_least: float = -math.inf) -> None:
        """Let the agent act on its timeouts, as if the rounds' clock showed `at_least` or more."""
        agent, self._looked_at = self._agent, time.monotonic()
        now = max(self._clock.now(), at_least)
        if agent is not None and agent.guests_wait:
            self.marker.note_guests(agent.guests)
            self._dispatch(self._looked_at, agent.admit(self.marker.guests, now))
        if agent is not None:
            self._dispatch(time.monotonic(), agent.poll(now))

    def set_target(self, values: Mapping[str, float]) -> None:
        """Pass set-points to the agent, and keep them for a rebuild. Raise ValueError if bad."""
        agent = self._agent or self._idle
        if agent is not None:
            agent.set_target(values)
            for key, value in values.items():  # the latest come last
                self._targets.pop(key, None)
                self._targets[key] = value

    def set_frame(self, frame: str) -> None:
        """Take the `frame_id` of the latest pose. Only robots have one."""

    def connect(self, driver: Driver) -> None:
        """Take the real driver, if there is one. Only robots use it, for its frames and laser."""

    def sense(self, moment: int) -> None:
        """Hand the agent what else the driver has, before a step that samples at this ROS time."""

    def close(self) -> None:
        """Shut down cleanly."""
        self.marker.close()

    def greet(self) -> bool:
        """Send the neighbours a greeting. Return whether one has arrived from each of them."""
        if self._agent is not None:
            self._duals.publish(self._agent.greeting())
        return self._greeted_by.issuperset(self.neighbours)

    def announce(self) -> None:
        """Tell the monitors that this agent is there."""
        if self._agent is not None:
            self._duals.announce(self._view)

    def say_farewell(self) -> None:
        """Hand a guest's share back and deactivate it. Its plant must have the rest input."""
        if self._agent is not None and self._view.guest:
            for message in self._agent.leave():
                self._duals.publish(message)
            for _ in range(FAREWELLS):
                self._duals.announce(self._view, leaving=True)
            self.leave()

    def report(self, status: Status) -> None:
        """Publish a step's status, with its computing time and the count of missed deadlines."""
        self._statuses.publish(convert.status_to_ros(status, self._busy, self.misses))

    def _on_dual(self, via: str, message: Message) -> None:
        if message.step == ROLL_CALL:
            self._greeted_by.add(via)
        if self._agent is not None:
            began = time.monotonic()
            self._dispatch(began, self._agent.receive(message, self._clock.now(), via))

    def _on_setpoint(self, message: msg.Setpoint) -> None:
        try:
            self.set_target(convert.setpoint_from_ros(message))
        except ValueError as error:
            self._log.warn_once(f"ignoring a set-point: {error}")

    def _dispatch(self, began: float, outputs: Iterable[Output]) -> None:
        self._busy += time.monotonic() - began
        for output in outputs:
            if isinstance(output, Decision):
                self._on_decision(output)
            elif not isinstance(output, Notice):
                self._duals.publish(output)
            elif output.error:
                self._log.error(output.text)
            elif self.subscribed or output.mode is not Mode.CONTROL:
                self._log.warn(output.text)
