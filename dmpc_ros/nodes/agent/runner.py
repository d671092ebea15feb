"""An `Agent` on its node: rounds with neighbours, set-points and status. A loop times it."""

from __future__ import annotations

import math
import random
import time
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from dmpc_ros import msg
from dmpc_ros.agent.agent import Agent
from dmpc_ros.agent.messages import Decision, Dual, Output, Status
from dmpc_ros.design.view import AgentView
from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.agent.restart_marker import RestartMarker, marker_path
from dmpc_ros.nodes.session import Session
from dmpc_ros.report.words import printable
from dmpc_ros.scenario.types import Array

_RESERVE = 10.0  # seconds of steps that the marker file covers at a time
_MOST_COMPLAINTS = 100


class AgentRunner:
    """Carries an agent's messages. `agent` is None until `join`, and after a simulated crash."""

    def __init__(self, session: Session, view: AgentView, seed: int) -> None:
        """Take the seed for the messages that `loss` drops."""
        self.name = name = view.name
        self._view, self.spec, self.model = view, view.spec, view.model
        self.period, self.neighbours = view.period, view.neighbours
        self.node = session.node("agent", name)
        self.marker = RestartMarker(
            marker_path(session.namespace, name), math.ceil(_RESERVE / view.period), self.warn
        )
        self.agent: Agent | None = None
        self.on_decision: Callable[[Decision], None] = lambda decision: None
        self.greeted_by: set[str] = set()
        self.loss = 0.0
        self.cut: set[str] = set()  # neighbours not to be heard
        self.misses = 0
        self.subscribed = True  # whether the last command to a driver had a subscriber

        self._idle: Agent | None = None
        self._lead = 0.0
        self._targets: dict[str, float] = {}
        self._chance = random.Random(f"{seed} {name}")
        self._busy = 0.0
        self._complaints: set[str] = set()
        self._dual = msg.Dual()
        self._statuses = self.node.create_publisher(msg.Status, "status", qos.RELIABLE)
        self._duals = self.node.create_publisher(msg.Dual, "dual", qos.BEST_EFFORT)
        self.node.create_subscription(msg.Setpoint, "setpoint", self._on_setpoint, qos.RELIABLE)
        for other in self.neighbours:
            topic = f"{session.namespace}/{other}/dual"
            heard = partial(self._on_dual, other)
            self.node.create_subscription(msg.Dual, topic, heard, qos.BEST_EFFORT)

    def prepare(self, lead: float) -> Agent:
        """Design the agent, so that its first step need not."""
        self.leave()
        if self._idle is None or lead != self._lead:
            self._idle, self._lead = Agent(self._view, start=1, lead=lead), lead
            if self._targets:
                self._idle.set_target(self._targets)
        return self._idle

    def join(self, start: int, last_traded: int | None, lead: float = 0.0) -> None:
        """Begin a new start, with an empty ledger."""
        self.agent, self._idle = self.prepare(lead), None
        self.agent.reset(start, last_traded)

    def leave(self) -> None:
        """Fall silent until the next `join`, keeping the targets."""
        self.agent, self._idle = None, self.agent or self._idle

    def crash(self) -> None:
        """Forget everything, as a process that dies does."""
        self.agent = self._idle = None
        self._targets.clear()
        self.misses = 0

    def begin(
        self,
        step: int,
        deadline: float,
        measured: Array | None,
        applied: Array | None,
        age: Array | None = None,
    ) -> None:
        """Start a step, whose rounds end at `deadline` on the steady clock."""
        if self.agent is not None:
            self.marker.cover(step)
            self._busy, now = 0.0, time.monotonic()
            outputs = self.agent.begin(step, now, max(deadline, now), measured, applied, age)
            self._carry(now, outputs)

    @property
    def wake_at(self) -> float | None:
        """When the agent wants `poll`."""
        return None if self.agent is None else self.agent.wake_at

    def poll(self, now: float) -> None:
        """Let the agent act on its timeouts as of `now`."""
        if self.agent is not None:
            self._carry(time.monotonic(), self.agent.poll(now))

    def set_target(self, values: Mapping[str, float]) -> None:
        """Pass on new targets. Raise ValueError for bad ones."""
        agent = self.agent or self._idle
        if agent is not None:
            agent.set_target(values)
            for key, value in values.items():  # the latest come last
                self._targets.pop(key, None)
                self._targets[key] = value

    def greet(self) -> None:
        """Show the neighbours that they can hear this agent."""
        self._duals.publish(convert.greeting_to_ros(self.name, self._view.fingerprint))

    def report(self, status: Status) -> None:
        """Publish the account of a step."""
        self._statuses.publish(convert.status_to_ros(status, self._busy, self.misses))

    def warn(self, text: str) -> None:
        """Log a warning, unless it has been given before."""
        if text not in self._complaints and len(self._complaints) < _MOST_COMPLAINTS:
            self._complaints.add(text)
            self.node.get_logger().warning(printable(text))

    def _on_dual(self, via: str, message: Any) -> None:
        if message.step == convert.ROLL_CALL and message.start == 0:
            self.greeted_by.add(via)
            return
        if self.agent is None or via in self.cut:
            return
        if self.loss and self._chance.random() < self.loss:
            return
        now = time.monotonic()
        self._carry(now, self.agent.receive(convert.dual_from_ros(message), now, via))

    def _on_setpoint(self, message: Any) -> None:
        try:
            self.set_target(convert.setpoint_from_ros(message))
        except ValueError as error:
            self.warn(f"ignoring a set-point: {error}")

    def _carry(self, began: float, outputs: Iterable[Output]) -> None:
        self._busy += time.monotonic() - began
        for output in outputs:
            if isinstance(output, Dual):
                self._duals.publish(convert.dual_to_ros(output, self._dual))
            elif isinstance(output, Decision):
                self.on_decision(output)
            elif output.error:
                self.node.get_logger().error(printable(output.text))
            elif self.subscribed or output.text != "in control":
                self.node.get_logger().warning(printable(output.text))
