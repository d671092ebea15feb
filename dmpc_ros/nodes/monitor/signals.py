"""The monitor's view of the signals, on the ROS clock or at the pace of a simulated plant."""

from __future__ import annotations

from typing import Any

from rclpy.node import Node

from dmpc_ros import msg
from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.monitor.steps import Step
from dmpc_ros.nodes.options import Options, chosen_agents
from dmpc_ros.nodes.pace import Pace, clock_pace, plant_pace
from dmpc_ros.nodes.session import Session
from dmpc_ros.nodes.signals.follower import SignalFollower, StepSignals
from dmpc_ros.nodes.signals.listener import SignalListener
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Io, Scenario

_NEAR = 1000  # steps; one that is further from a simulated plant's is the clock's


class MonitorSignals:
    """Follows the pace that this host's first agent follows. `listener` is a `Task`."""

    def __init__(self, session: Session, node: Node, scenario: Scenario, options: Options) -> None:
        self.listener = SignalListener(session, scenario, wall_clock=not options.no_plant)
        self._follower = SignalFollower(scenario, self.listener.log)
        self._plant = plant_pace(scenario)
        self._clock: Pace | None = None
        if not scenario.has_signals:
            return
        if options.no_plant:
            self._clock = clock_pace(scenario.period, options, session.use_sim_time)
        self.listener.before_news = self._before_news
        self.listener.listen(dict.fromkeys(scenario.agents, node))
        first = chosen_agents(scenario, options.agents)[0]
        if not options.no_plant or scenario.agents[first].io == Io():
            node.create_subscription(msg.State, f"{first}/state", self._on_state, qos.BEST_EFFORT)

    def finish(self, step: Step) -> StepSignals | None:
        """See `SignalFollower.finish`."""
        pace = self._follower.pace
        if pace is None or not pace.run or abs(step.number - pace.step) > _NEAR:
            self._follow_clock()
        return self._follower.finish(step.number, step.statuses)

    def _before_news(self, forecast: Forecast) -> None:
        pace = self._follower.pace
        if pace is None or not pace.run:
            self._follow_clock()
        self._follower.expect(forecast.name, self.listener.now())

    def _follow_clock(self) -> None:
        """Fix the steps that the agents have sampled by now."""
        if self._clock is None:
            return
        step, pace = self._clock.coming(self.listener.now()) - 1, self._follower.pace
        if pace is None or pace.run or step != pace.step - 1:  # a status may overtake /clock
            self._follower.sample(self._clock.at(step))

    def _on_state(self, message: Any) -> None:
        pace = self._follower.pace
        past = pace is not None and pace.run == message.run and message.step <= pace.step
        if message.run and message.step >= 0 and not past:
            ours = self._plant._replace(run=message.run)
            self._follower.sample(ours.at(message.step, convert.stamp_of(message) / 1e9))
