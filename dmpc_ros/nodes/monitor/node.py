"""The monitor node. It only listens to the agents, so control does not depend on it."""

from __future__ import annotations

import math
import time
from functools import partial
from posixpath import join

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PolygonStamped
from visualization_msgs.msg import MarkerArray

from dmpc_ros import msg
from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.drivers.check import report_from_ros
from dmpc_ros.nodes.monitor.agent_topics import AgentTopics
from dmpc_ros.nodes.monitor.messages import Markers, diagnostic_to_ros, usage_to_ros
from dmpc_ros.nodes.monitor.signals import MonitorSignals
from dmpc_ros.nodes.reporting import Report
from dmpc_ros.nodes.session import Session
from dmpc_ros.report.kinds import CLEARANCE, kind_log
from dmpc_ros.runtime.monitor.diagnostics import Level, agent_health, fleet_health
from dmpc_ros.runtime.monitor.fleet_status import FleetStatus, has_reading
from dmpc_ros.runtime.monitor.scene.floor import FloorScene
from dmpc_ros.runtime.monitor.scene.scene import Scene
from dmpc_ros.runtime.monitor.snapshots import SnapshotBuilder
from dmpc_ros.runtime.monitor.steps import JUMP, Step, StepSorter, step_totals
from dmpc_ros.runtime.options import Options, chosen_agents
from dmpc_ros.runtime.plant_protocol import tick_of
from dmpc_ros.scenario.types import FleetKind, Scenario

POLL = 0.1  # seconds
REPEAT = 1.0  # seconds after which diagnostics and the scene are sent again
DRAWING_PER_AGENT = 0.01  # least seconds between two scenes, per member


class Monitor:
    """Publishes `markers`, `usage` and `/diagnostics`, and on real drivers feeds `report`.

    Each host's monitor judges its own agents. What concerns the whole fleet comes
    from one monitor alone: see `FleetStatus.leads`.
    """

    def __init__(
        self, session: Session, scenario: Scenario, options: Options, report: Report | None = None
    ) -> None:
        self._session, self._scenario, self._report = session, scenario, report
        step_time = tick_of(scenario) if report is None else scenario.period
        self._fleet = FleetStatus(scenario, step_time, chosen_agents(scenario, options.agents))
        if report is not None:
            report.drivers = {name: self._fleet.drivers[name] for name in self._fleet.own}
        self._steps = StepSorter(self._fleet, free_running=report is not None)
        self._snapshots = SnapshotBuilder(self._fleet, options.steps)
        self._kind = kind_log(scenario)
        self._broken_at: dict[str, float] = {}
        self._levels: list[Level] = []
        self._news = False
        self._diagnosed_at = self._drawn_at = -math.inf
        self._drawing_gap = DRAWING_PER_AGENT * len(scenario.members)
        self._converter = Markers(lifetime=math.ceil(5 * max(REPEAT, self._drawing_gap)))
        self.wake_at: float | None = time.monotonic()

        node = session.node("monitor")
        self._sim_time = report is not None and session.use_sim_time  # a simulated plant ignores it
        self._markers = node.create_publisher(MarkerArray, "markers", 1)
        self._usage = node.create_publisher(msg.Usage, "usage", 64)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", qos.RELIABLE)
        self.signals = MonitorSignals(session, node, scenario, options)
        # Subscribe to `io_status` first: it says whether a status's command had a subscriber.
        topics = [(DiagnosticStatus, "io_status", self._hear_driver)] * (report is not None)
        topics += [(msg.Status, "status", self._hear)]
        self._scene: Scene | FloorScene
        if scenario.kind is FleetKind.ROBOTS:
            self._scene = FloorScene(self._fleet)
            topics += [(PolygonStamped, "reservation", partial(_hear_reservation, self._scene))]
        else:
            self._scene = Scene(self._fleet)
        self._agents = AgentTopics(session, node, self._fleet, topics)
        for name in self._fleet.own:
            if report is not None and (hosts := scenario.agents[name].joins):
                self._fleet.add_guest(name, hosts)

    def poll(self, now: float) -> None:
        """Finish the steps that are complete, and publish what is due."""
        self.wake_at = now + POLL
        self._fleet.advance(self._session.clock() / 1e9 if self._sim_time else now)
        leads = self._fleet.leads
        for step in self._steps.take():
            self._finish(step, leads)
        for name in self._agents.resubscribe():
            self._steps.forget(name)
            self._news = True
        self._diagnose(now, leads)
        gap = self._drawing_gap if self._news else max(self._drawing_gap, REPEAT)
        if leads and now - self._drawn_at >= gap and self._markers.get_subscription_count():
            self._drawn_at, self._news = now, False
            self._markers.publish(self._converter.convert(self._scene.draw(), convert.stamp()))

    def close(self) -> None:
        """Finish the steps that are still open, but for those that the run's end cut short."""
        steps, fleet = self._steps.take(flush=True), self._fleet
        stopped = {name for name in fleet.own if name in fleet.names and not fleet.dead(name)}
        while steps and stopped - steps[-1].statuses.keys():
            steps.pop()
        for step in steps:
            self._finish(step, self._fleet.leads)

    def _hear_driver(self, name: str, message: DiagnosticStatus) -> None:
        try:
            self._fleet.drivers[name].add(report_from_ros(message))
        except ValueError:
            self._fleet.unreadable[name] = self._fleet.now

    def _hear(self, name: str, message: msg.Status) -> None:
        fleet = self._fleet
        if name not in fleet.guests and name not in self._scenario.members:
            return
        try:  # another host may have another model of its agent
            model = self._scenario.agents[name].model if name in fleet.own else None
            status = convert.status_from_ros(message, model)
        except ValueError:
            fleet.unreadable[name] = fleet.now
            return
        if self._report is not None and not self._sim_time and name == fleet.own[0]:
            # A step number far from the clock's comes from a simulated plant on another host.
            period = self._scenario.period
            by_clock = abs(status.step * period - time.time()) < JUMP + 2 * period
            fleet.step_time = period if by_clock else tick_of(self._scenario)
        fleet.hear(name, status, message.solve_time, message.deadline_misses)
        self._steps.add(name, status)
        self._news = True

    def _finish(self, step: Step, leads: bool) -> None:
        self._fleet.totals = totals = step_totals(self._fleet, step.statuses)
        self._fleet.signals, self._fleet.silent_signals = self.signals.finish(step) or (None, {})
        self._news = True
        read = {name for name, status in step.statuses.items() if has_reading(status)}
        if read >= self._scenario.members.keys():
            self._broken_at.update(dict.fromkeys(self._fleet.broken(), self._fleet.now))
        if self._kind.clearance({name: step.statuses[name].state for name in read})[0] < 0:
            self._broken_at[CLEARANCE] = self._fleet.now
        if leads and totals:
            self._usage.publish(usage_to_ros(self._fleet, step, totals, convert.stamp()))
        if self._report is not None and (snapshot := self._snapshots.snapshot(step)):
            self._report.add(snapshot)

    def _diagnose(self, now: float, leads: bool) -> None:
        """Publish once a second, and at once when a level changes."""
        fleet, namespace = self._fleet, self._session.namespace.lstrip("/")
        own = [name for name in fleet.own if name in fleet.guests or name in fleet.scenario.members]
        lines = [("agent", join(namespace, name), agent_health(fleet, name)) for name in own]
        if leads:
            lines.append(("fleet", join(namespace, "all"), fleet_health(fleet, self._broken_at)))
        levels = [health.level for _, _, health in lines]
        if levels == self._levels and now - self._diagnosed_at < REPEAT:
            return
        self._news |= levels != self._levels
        self._levels, self._diagnosed_at = levels, now
        array = DiagnosticArray(status=[diagnostic_to_ros(*line) for line in lines])
        array.header.stamp = convert.stamp(self._session.clock())
        self._diagnostics.publish(array)


def _hear_reservation(scene: FloorScene, name: str, message: PolygonStamped) -> None:
    scene.reservations[name] = [(each.x, each.y) for each in message.polygon.points]
