"""One agent's node: its runner, the topics of its plant, and the loop that times its steps."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from rclpy.duration import Duration

from dmpc_ros import msg
from dmpc_ros.nodes import qos
from dmpc_ros.nodes.agent.clock_loop import ClockLoop
from dmpc_ros.nodes.agent.log import AgentLog
from dmpc_ros.nodes.agent.plant_loop import PlantLoop
from dmpc_ros.nodes.agent.roster import Roster
from dmpc_ros.nodes.agent.runner import AgentRunner
from dmpc_ros.nodes.drivers.check import DriverCheck
from dmpc_ros.nodes.drivers.driver import Driver, Wiring
from dmpc_ros.nodes.drivers.faults import AGENT, TopicTypes
from dmpc_ros.nodes.session import Session
from dmpc_ros.runtime.commands.rounding import Rounding
from dmpc_ros.runtime.options import Options
from dmpc_ros.runtime.plant_protocol import Latency
from dmpc_ros.runtime.restart_marker import CLOCK
from dmpc_ros.runtime.signals.feed import Feed
from dmpc_ros.runtime.signals.heard import ForecastLog
from dmpc_ros.runtime.step_clock import StepClock, driver_clock
from dmpc_ros.scenario.rows import Row
from dmpc_ros.scenario.types import AgentSpec, Io, Simulation
from dmpc_ros.simulation.agents import View
from dmpc_ros.simulation.timeline import Timeline


class Common(NamedTuple):
    """What the agents of one process share."""

    runner: type[AgentRunner]
    driver: type[Driver]
    rows: Sequence[Row]
    simulation: Simulation
    timeline: Timeline
    arrival: Latency
    step_clock: StepClock
    types: TopicTypes
    heard: ForecastLog
    roster: Roster
    together: bool  # see `RestartMarker.join`


class AgentNode:
    """A `Task` that steps an agent in one of two loops: on a simulated plant, or on the clock.

    Only `--no-plant` has the second. It still follows a simulated plant that another host runs.
    """

    def __init__(self, session: Session, view: View, options: Options, common: Common) -> None:
        self.node = node = session.node(AGENT, view.name)
        self.log = log = AgentLog(node)
        self._runner = runner = common.runner(
            node,
            log=log,
            session=session,
            view=view,
            seed=common.simulation.seed,
            feed=Feed(common.heard, common.timeline, partial(_is_for, view.spec)),
            roster=common.roster.publisher(node),
        )
        self.tasks = runner.tasks
        common.roster.announcers.append(runner.announce)
        self._io = view.spec.io if options.no_plant else Io()
        self._run_until_stopped = options.no_plant and options.steps is None

        states = commands = None
        if self._io.command is None or self._io.relay:
            commands = node.create_publisher(msg.Command, "command", qos.RELIABLE)
        if self._io.state is None:
            states = node.create_subscription(msg.State, "state", self._on_state, qos.BEST_EFFORT)
        self._plant = PlantLoop(
            runner, common.simulation, common.timeline, common.arrival, common.step_clock, commands
        )
        self._clock: ClockLoop | None = None
        if options.no_plant:
            wiring = Wiring(
                session, node, view.period, states, commands, log.warn_once, runner.set_frame
            )
            driver = common.driver(view.spec, wiring)
            runner.connect(driver)
            carriers = driver.carriers(view.spec)
            for remark in filter(None, (each.remark for each in carriers)):
                log.warn(remark)
            self._clock = ClockLoop(
                session,
                runner,
                log,
                driver,
                DriverCheck(node, driver, common.types),
                rounding=Rounding(view.model, carriers, common.rows, log.warn_once),
                step_clock=driver_clock(view.period, options, session.use_sim_time),
                together=common.together,
                loss=options.loss or 0.0,
            )
        else:
            runner.prepare(0.0, common.step_clock.timebase)
        self._loop: ClockLoop | PlantLoop = self._clock or self._plant  # the active one

    @property
    def done(self) -> bool:
        """Whether a simulated run has ended, and the agent was not asked to run until stopped."""
        return self._plant.run_ended and not self._run_until_stopped

    @property
    def wake_at(self) -> float | None:
        rounds, loop = self._runner.wake_at, self._loop.wake_at
        return loop if rounds is None else rounds if loop is None else min(rounds, loop)

    def poll(self, now: float) -> None:
        rounds = self._runner.wake_at
        if rounds is not None and rounds <= now:
            self._runner.poll()
        self._loop.poll(now)

    def send_rest(self) -> None:
        """Send the rest input to whichever plant the agent commands."""
        self._loop.send_rest()

    def close(self, seconds: float) -> None:
        """Wait up to `seconds` for the last command's acknowledgement, and shut down cleanly."""
        self._runner.say_farewell()
        self._loop.commands.wait_for_all_acked(Duration(seconds=seconds))
        self._runner.close()

    def _on_state(self, message: msg.State) -> None:
        plant, clock = self._plant, self._clock
        if message.run != CLOCK and self._io != Io():
            self.log.warn_once("ignoring a simulated plant, because this agent has `io`")
        elif message.run != CLOCK:
            plant.on_state(message)
            if clock is not None and plant.run:
                clock.suspend()  # at each State, since the monitor may lose a report
                self._loop = plant
        elif clock is None:
            self.log.warn_once("ignoring a State with run 0: a driver needs --no-plant")
        elif plant.silent:
            if self._loop is plant:
                plant.leave()
                self._loop = clock
            clock.driver.on_state(message)


def _is_for(spec: AgentSpec, signal: str, agent: str | None) -> bool:
    """Return whether a forecast applies to an agent, whose own signals shadow the fleet's."""
    if agent is not None:
        return agent == spec.name
    return signal in spec.signals and signal not in spec.own_signals
