"""The monitor's view of the signals, on the ROS clock or on the step clock of a simulated plant."""

from __future__ import annotations

from rclpy.node import Node

from dmpc_ros import msg
from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.session import Session
from dmpc_ros.nodes.signals.listener import SignalListener
from dmpc_ros.runtime.monitor.steps import Step
from dmpc_ros.runtime.options import Options, chosen_agents
from dmpc_ros.runtime.signals.follower import SignalFollower, StepSignals
from dmpc_ros.runtime.step_clock import StepClock, driver_clock, plant_clock
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Io, Scenario

_NEAR = 1000  # steps; a number further from the simulated plant's is taken as the ROS clock's


class MonitorSignals:
    """Follows the step clock that this host's first agent follows. `listener` is a `Task`."""

    def __init__(self, session: Session, node: Node, scenario: Scenario, options: Options) -> None:
        self.listener = SignalListener(session, scenario, wall_clock=not options.no_plant)
        self._follower = SignalFollower(scenario, self.listener.log)
        self._plant = plant_clock(scenario)
        self._clock: StepClock | None = None
        if not scenario.has_signals:
            return
        if options.no_plant:
            self._clock = driver_clock(scenario.period, options, session.use_sim_time)
        self.listener.before_news = self._before_news
        self.listener.listen(dict.fromkeys(scenario.agents, node))
        first = chosen_agents(scenario, options.agents)[0]
        if not options.no_plant or scenario.agents[first].io == Io():
            node.create_subscription(msg.State, f"{first}/state", self._on_state, qos.BEST_EFFORT)

    def finish(self, step: Step) -> StepSignals | None:
        """Return a step's signals and the bounds to judge it by, or None if none were sampled."""
        step_clock = self._follower.step_clock
        if step_clock is None or not step_clock.run or abs(step.number - step_clock.step) > _NEAR:
            self._follow_clock()
        return self._follower.finish(step.number, step.statuses)

    def _before_news(self, forecast: Forecast) -> None:
        step_clock = self._follower.step_clock
        if step_clock is None or not step_clock.run:
            self._follow_clock()
        self._follower.expect(forecast.name, self.listener.now())

    def _follow_clock(self) -> None:
        """On real drivers, latch the signals of every step whose sample time has passed."""
        if self._clock is None:
            return
        step, step_clock = self._clock.next_step(self.listener.now()) - 1, self._follower.step_clock
        # A status may overtake /clock.
        if step_clock is None or step_clock.run or step != step_clock.step - 1:
            self._follower.sample(self._clock.at(step))

    def _on_state(self, message: msg.State) -> None:
        last = self._follower.step_clock
        past = last is not None and last.run == message.run and message.step <= last.step
        if message.run and message.step >= 0 and not past:
            ours = self._plant._replace(run=message.run)
            self._follower.sample(ours.at(message.step, convert.stamp_of(message) / 1e9))
