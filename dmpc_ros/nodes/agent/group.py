"""The agents of one process: made from the scenario, and ended together."""

from __future__ import annotations

from collections.abc import Sequence

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.nodes.agent.node import AgentNode, Common
from dmpc_ros.nodes.agent.roster import Roster
from dmpc_ros.nodes.agent.runner import AgentRunner
from dmpc_ros.nodes.drivers.faults import TopicTypes
from dmpc_ros.nodes.drivers.kinds import DRIVERS
from dmpc_ros.nodes.session import Session
from dmpc_ros.nodes.signals.listener import SignalListener
from dmpc_ros.runtime.last_command import put_to_rest
from dmpc_ros.runtime.options import Options
from dmpc_ros.runtime.plant_protocol import Latency, tick_of
from dmpc_ros.runtime.restart_marker import any_has_guests, marker_path
from dmpc_ros.runtime.step_clock import plant_clock
from dmpc_ros.scenario.types import FleetKind, Scenario
from dmpc_ros.simulation.agents import own_view
from dmpc_ros.simulation.timeline import Timeline


class AgentGroup:
    """The agents of one process, and a `Task` that stops the session when all are done."""

    def __init__(
        self, session: Session, scenario: Scenario, names: Sequence[str], options: Options
    ) -> None:
        self._session = session
        fleet = Fleet(scenario)
        self.signals = signals = SignalListener(session, scenario, wall_clock=not options.no_plant)
        self.roster = Roster(session.namespace)
        markers = (marker_path(session.namespace, name) for name in scenario.members)
        common = Common(
            runner=_runner_class(scenario.kind),
            driver=DRIVERS[scenario.kind],
            rows=fleet.rows,
            simulation=scenario.simulation,
            timeline=Timeline(scenario),
            arrival=Latency(tick_of(scenario)),
            step_clock=plant_clock(scenario),
            types=TopicTypes(),
            heard=signals.log,
            roster=self.roster,
            together=options.no_plant and options.agents is None and not any_has_guests(markers),
        )
        agents = {
            name: AgentNode(session, own_view(fleet, name), options, common) for name in names
        }
        self.nodes = list(agents.values())
        self.tasks = [task for node in self.nodes for task in node.tasks]
        signals.listen(
            {name: agent.node for name, agent in agents.items()},
            lambda name, text: agents[name or names[0]].log.warn_once(text),
        )

    @property
    def wake_at(self) -> float | None:
        return 0.0 if all(node.done for node in self.nodes) else None

    def poll(self, now: float) -> None:
        self._session.stop()

    def close(self) -> None:
        """Send every plant its rest input (normally `fail_safe`), and wait for acknowledgement."""
        put_to_rest(self.nodes)


def _runner_class(kind: FleetKind) -> type[AgentRunner]:
    if kind is FleetKind.PLANTS:
        return AgentRunner
    from dmpc_ros.nodes.agent.robot.runner import RobotRunner  # only robots need nav_msgs

    return RobotRunner
