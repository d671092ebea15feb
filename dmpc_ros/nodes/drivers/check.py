"""Checks an agent's connection to its driver, and reports in the log and on `AGENT/io_status`.

The agent does this and not the monitor, since only the agent knows its remapped topics, its
publisher's matched subscribers, and the stamps of its readings.
"""

from __future__ import annotations

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.node import Node

from dmpc_ros.nodes import qos
from dmpc_ros.nodes.drivers.driver import Driver
from dmpc_ros.nodes.drivers.faults import (
    AGENT,
    CHECK_INTERVAL,
    DISCOVERY,
    WATCHDOG,
    FaultFinder,
    TopicTypes,
)
from dmpc_ros.report.words import printable
from dmpc_ros.runtime.driver_log import DriverReport, Fault, Severity

STAMP_GRACE = 2.0  # seconds before implausible stamps get a warning; the host may just be busy


class DriverCheck:
    """Watches one driver's publisher, subscription and readings."""

    def __init__(self, node: Node, driver: Driver, types: TopicTypes) -> None:
        self.wake_at = 0.0
        self._driver, self._finder = driver, FaultFinder(node, types)
        self._commands, self._states = driver.commands, driver.states
        self._readings = driver.readings
        self._subscribed, self._since = False, 0
        self._step: int | None = None  # of the last command
        self._faults: dict[str, Fault] = {}
        self._reports = node.create_publisher(DiagnosticStatus, "io_status", qos.RELIABLE)

    def sent(self, step: int) -> bool:
        """Note that a command has just gone out, and return whether it had a subscriber."""
        subscribed = bool(self._commands.get_subscription_count())
        changed = subscribed != self._subscribed
        if changed:
            had_it = step == self._step and not subscribed  # a repeat: the first copy was received
            self._subscribed, self._since, self.wake_at = subscribed, step + had_it, 0.0
        self._step = step
        if changed or not subscribed:  # so that the monitor has it before the step's status
            self._publish()
        return subscribed

    def poll(self, now: float) -> None:
        """Run the checks and report."""
        self.wake_at = now + CHECK_INTERVAL
        finder, commands, relayed_to = self._finder, self._commands, self._driver.relayed_to
        shared = self._driver.by_joint
        advice = f": both `dmpc watchdog` and the driver on {relayed_to} must run" * bool(
            relayed_to
        )
        found = {
            "commands": finder.unheard(commands, now, advice),
            "publishers": finder.rivals(commands.topic_name, AGENT, shared and not relayed_to, now),
            "readings": finder.clash(self._states, "publishes", self._readings.heard, now),
            "stamps": self._stamp_fault(now),
            "transforms": self._missing_reading(now),
        }
        if relayed_to is not None:
            found["relayed topic"] = finder.rivals(relayed_to, WATCHDOG, shared, now)
        self._faults = finder.log(found)
        self._publish()

    def suspend(self) -> None:
        """Report a good connection, since the agent now follows a simulated plant."""
        self._subscribed, self._since = True, 0
        self._finder.forget()
        self._faults = self._finder.log({})
        self._publish()

    def _missing_reading(self, now: float) -> Fault | None:
        why = self._driver.missing_reading()
        if self._finder.lasted("transforms", why is not None, now) < DISCOVERY:
            return None
        return Fault(Severity.ERROR, printable(f"no pose from {self._states.topic_name}: {why}"))

    def _stamp_fault(self, now: float) -> Fault | None:
        why = self._readings.stamp_fault
        lasted = self._finder.lasted("stamps", why is not None, now)
        if why is None or (lasted < STAMP_GRACE and not self._readings.other_epoch):
            return None
        fate = "count from their arrival" + " unless they are too old" * self._readings.strict
        text = (
            f"the stamps on {self._states.topic_name} are {why}. Readings {fate},"
            " and a driver that checks our stamps may drop commands or never time out"
        )
        return self._faults.get("stamps", Fault(Severity.WARNING, text))  # keep the first text

    def _publish(self) -> None:
        report = DriverReport(self._subscribed, self._since, tuple(self._faults.values()))
        self._reports.publish(report_to_ros(report))


def report_to_ros(report: DriverReport) -> DiagnosticStatus:
    """Return the message for `AGENT/io_status`, with a (severity, text) pair per fault."""
    severities = {fault.severity for fault in report.faults}
    pairs = [("subscribed", str(report.subscribed)), ("since step", str(report.since))]
    pairs += [(fault.severity.value, fault.text) for fault in report.faults]
    return DiagnosticStatus(
        level=bytes([2 if Severity.ERROR in severities else bool(severities)]),
        name="driver",
        values=[KeyValue(key=key, value=value) for key, value in pairs],
    )


def report_from_ros(message: DiagnosticStatus) -> DriverReport:
    """Return the report. Raise ValueError if the message is not one."""
    subscribed, since, *faults = message.values
    found = tuple(Fault(Severity(pair.key), pair.value) for pair in faults)
    return DriverReport(subscribed.value == "True", int(since.value), found)
