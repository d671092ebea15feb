"""One agent's node: its runner, the topics of its plant, and the loop that times its steps."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from rclpy.duration import Duration
from rclpy.node import Node

from dmpc_ros import msg
from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.agent.clock_loop import ClockLoop
from dmpc_ros.nodes.agent.log import AgentLog
from dmpc_ros.nodes.agent.plant_loop import PlantLoop
from dmpc_ros.nodes.agent.roster import Roster
from dmpc_ros.nodes.agent.runner import AgentRunner
from dmpc_ros.nodes.drivers.check import DriverCheck, TopicTypes
from dmpc_ros.nodes.drivers.driver import Driver, Store
from dmpc_ros.nodes.session import Session
from dmpc_ros.runtime.options import Options
from dmpc_ros.runtime.plant_protocol import Arrival
from dmpc_ros.runtime.restart_marker import CLOCK
from dmpc_ros.runtime.signals.feed import Feed
from dmpc_ros.runtime.signals.heard import HeardLog
from dmpc_ros.runtime.step_clock import StepClock, driver_clock
from dmpc_ros.scenario.types import AgentSpec, Array, Io, Simulation
from dmpc_ros.simulation.agents import View
from dmpc_ros.simulation.timeline import Timeline

_DAY = 86_400 * 10**9


class Common(NamedTuple):
    """What the agents of one process share."""

    simulation: Simulation
    timeline: Timeline
    arrival: Arrival
    step_clock: StepClock
    types: TopicTypes
    heard: HeardLog
    roster: Roster
    together: bool  # see `RestartMarker.join`


class AgentNode:
    """A `Task` that steps an agent on a simulated plant, or else on the clock (`--no-plant`)."""

    def __init__(self, session: Session, view: View, options: Options, common: Common) -> None:
        self._session, simulation, timeline = session, common.simulation, common.timeline
        self.node = node = session.node("agent", view.name)
        self.log = log = AgentLog(node)
        feed = Feed(common.heard, timeline, partial(_is_for, view.spec))
        parts = log, session.namespace, view, simulation.seed, feed, common.roster.publisher(node)
        runner, driver = _runner_and_driver(node, view, parts)
        self._runner = runner
        common.roster.add(runner.announce)
        self._sensors = len(view.model.measured)
        self._io = view.spec.io if options.no_plant else Io()
        self._stays = options.no_plant and options.steps is None

        own: Any = None  # the publisher of `Command`
        states: Any = None
        if self._io.command is None:
            own = node.create_publisher(msg.Command, "command", qos.RELIABLE)
        if self._io.state is None:
            states = node.create_subscription(msg.State, "state", self._on_state, qos.BEST_EFFORT)
        self._driver = driver(self._store, log.warn_once) if options.no_plant else None
        self._commands = (self._driver and self._driver.commands) or own
        states = (self._driver and self._driver.states) or states

        self._plant = PlantLoop(
            runner, simulation, timeline, common.arrival, common.step_clock, own
        )
        self._clock: ClockLoop | None = None
        if options.no_plant:
            loss = options.loss or 0.0
            ticks = driver_clock(view.period, options, session.use_sim_time)
            self._clock = ClockLoop(
                session,
                runner,
                log,
                self._send,
                step_clock=ticks,
                together=common.together,
                loss=loss,
            )
            self._check = DriverCheck(
                node, self._commands, states, self._clock.readings, common.types
            )
        else:
            runner.prepare(0.0, common.step_clock.timebase)
        self._on_clock = options.no_plant

    @property
    def done(self) -> bool:
        """Whether a simulated run has ended, and the agent was not asked to run until stopped."""
        return self._plant.run_ended and not self._stays

    @property
    def wake_at(self) -> float | None:
        rounds = self._runner.wake_at
        if self._clock is None:
            return rounds
        soonest = self._check.wake_at if rounds is None else rounds  # no check during the rounds
        clock = self._clock.wake_at if self._on_clock else None
        return soonest if clock is None else min(soonest, clock)

    def poll(self, now: float) -> None:
        rounds = self._runner.wake_at
        if rounds is not None and rounds <= now:
            self._runner.poll(now)
        if self._clock is not None and self._on_clock:
            self._clock.poll(now)
        if self._clock is not None and self._runner.wake_at is None and self._check.wake_at <= now:
            self._check.poll(now, self._on_clock)

    def send_rest(self) -> None:
        """Send the rest input to whichever plant the agent commands."""
        if self._clock is not None and self._on_clock:
            self._clock.send_rest()
        else:
            self._plant.send_rest()

    def close(self, seconds: float) -> None:
        """Wait up to `seconds` for the last command's acknowledgement, and shut down cleanly."""
        self._runner.say_farewell()
        self._commands.wait_for_all_acked(Duration(seconds=seconds))
        self._runner.close()

    def _on_state(self, message: Any) -> None:
        if message.run != CLOCK:
            if self._io != Io():
                self.log.warn_once("ignoring a simulated plant, because this agent has `io`")
                return
            self._plant.on_state(message)
            if self._on_clock and self._plant.run:
                self._on_clock = False
                self._runner.note_subscriber(True)
                self._check.poll(time.monotonic(), on_driver=False)
        elif self._clock is None:
            self.log.warn_once("ignoring a State with run 0: a driver needs --no-plant")
        elif self._plant.silent:
            if not self._on_clock:
                self._plant.leave()
                self._clock.restart()
                self._on_clock = True
            count, sensors = len(message.values), self._sensors
            if count == sensors:
                stamp = convert.stamp_of(message)
                if self._session.use_sim_time and abs(stamp - time.time_ns()) < _DAY:
                    stamp = 0  # a State may be stamped with real time even under a simulator
                self._clock.store(dict(enumerate(message.values)), stamp)
            else:
                self.log.warn_once(f"ignoring a State with {count} values, not {sensors}")

    def _store(self, values: Mapping[int, float], stamp: int) -> None:
        assert self._clock is not None
        self._clock.store(values, stamp)

    def _send(self, step: int, values: Array) -> bool:
        if self._driver is not None and self._driver.commands is not None:
            self._driver.send(values, self._session.clock())
        else:
            self._commands.publish(convert.command_to_ros(CLOCK, step, values))
        return self._check.sent(step)


def _runner_and_driver(
    node: Node, view: View, parts: tuple[Any, ...]
) -> tuple[AgentRunner, Callable[[Store, Callable[[str], None]], Driver]]:
    """Return the runner and a driver factory. Navigation messages are imported only for robots."""
    if view.model.robot is None:
        return AgentRunner(node, *parts), partial(Driver, node, view.spec)
    from dmpc_ros.nodes.agent.robot_runner import RobotRunner
    from dmpc_ros.nodes.drivers.robot_driver import RobotDriver

    runner = RobotRunner(node, *parts)
    return runner, partial(RobotDriver, node, view.spec, on_frame=runner.set_frame)


def _is_for(spec: AgentSpec, signal: str, agent: str | None) -> bool:
    """Return whether a forecast applies to an agent, whose own signals shadow the fleet's."""
    if agent is not None:
        return agent == spec.name
    return signal in spec.signals and signal not in spec.own_signals
