"""Checks an agent's connection to its driver, and reports in the log and on `AGENT/io_status`.

The agent does this and not the monitor, since only the agent knows its remapped topics, its
publisher's matched subscribers, and the stamps of its readings.
"""

from __future__ import annotations

import math

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.subscription import Subscription

from dmpc_ros.nodes import qos
from dmpc_ros.nodes.drivers.driver import Driver
from dmpc_ros.runtime.driver_log import DriverReport, Fault, Severity

CHECK_INTERVAL = 0.5  # seconds between checks
DISCOVERY = 5.0  # seconds before a missing subscriber becomes an error
STAMP_GRACE = 2.0  # seconds before implausible stamps get a warning; the host may just be busy


class TopicTypes:
    """The types on each topic, read from the graph once for all agents of a process."""

    def __init__(self) -> None:
        self._types: dict[str, list[str]] = {}
        self._read_at = -math.inf

    def others(self, node: Node, topic: str, kind: str, now: float) -> list[str]:
        """Return the message types on a topic other than `kind`."""
        if now - self._read_at >= CHECK_INTERVAL:
            self._types, self._read_at = dict(node.get_topic_names_and_types()), now
        return sorted(set(self._types.get(topic, ())) - {kind})


class DriverCheck:
    """Watches one driver's publisher, subscription and readings."""

    def __init__(self, node: Node, driver: Driver, types: TopicTypes) -> None:
        self.wake_at = 0.0
        self._node, self._commands, self._states = node, driver.commands, driver.states
        self._readings, self._types = driver.readings, types
        self._subscribed, self._since = False, 0
        self._step: int | None = None  # of the last command
        self._began: dict[str, float] = {}  # when each possibly transient fault was first seen
        self._faults: dict[str, Fault] = {}
        self._logged: dict[str, Fault] = {}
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
        found = {
            "commands": self._command_fault(now),
            "readings": self._clash(self._states, "publishes", self._readings.heard, now),
            "stamps": self._stamp_fault(now),
        }
        self._report({what: fault for what, fault in found.items() if fault is not None})

    def suspend(self) -> None:
        """Report a good connection, since the agent now follows a simulated plant."""
        self._subscribed, self._since = True, 0
        self._began.clear()
        self._report({})

    def _report(self, faults: dict[str, Fault]) -> None:
        self._faults = faults
        self._log()
        self._publish()

    def _command_fault(self, now: float) -> Fault | None:
        topic, matched = self._commands.topic_name, bool(self._commands.get_subscription_count())
        overdue = self._lasted("commands", not matched, now) >= DISCOVERY
        clash = self._clash(self._commands, "subscribes", matched, now)
        if clash is not None or matched:
            return clash
        if not overdue:
            return Fault(Severity.PENDING, f"waiting for a subscriber to {topic}")
        whose = " whose QoS fits reliable, volatile" if self._node.count_subscribers(topic) else ""
        return Fault(Severity.ERROR, f"{topic} has no subscriber{whose}, so no command arrives")

    def _clash(
        self, end: Publisher | Subscription, verb: str, working: bool, now: float
    ) -> Fault | None:
        topic, package = end.topic_name, end.msg_type.__module__.partition(".")[0]
        kind = f"{package}/msg/{end.msg_type.__name__}"
        others = " and ".join(self._types.others(self._node, topic, kind, now))
        if not others:
            return None
        if working:
            return Fault(Severity.WARNING, f"{topic} carries {others} beside our {kind}")
        text = f"{topic} carries {others}, and nothing {verb} as {kind}: set the type in `io`"
        return Fault(Severity.ERROR, text)

    def _stamp_fault(self, now: float) -> Fault | None:
        why = self._readings.stamp_fault
        lasted = self._lasted("stamps", why is not None, now)
        if why is None or (lasted < STAMP_GRACE and not self._readings.other_epoch):
            return None
        fate = "count from their arrival" + " unless they are too old" * self._readings.strict
        text = (
            f"the stamps on {self._states.topic_name} are {why}. Readings {fate},"
            " and a driver that checks our stamps may drop commands or never time out"
        )
        return self._faults.get("stamps", Fault(Severity.WARNING, text))  # keep the first text

    def _lasted(self, what: str, present: bool, now: float) -> float:
        if not present:
            self._began.pop(what, None)
            return 0.0
        return now - self._began.setdefault(what, now)

    def _log(self) -> None:
        logger = self._node.get_logger()
        for what in self._logged.keys() - self._faults.keys():
            logger.info(f"the fault with the driver's {what} has cleared")
            del self._logged[what]
        for what, fault in self._faults.items():
            if fault.severity is Severity.PENDING or fault == self._logged.get(what):
                continue
            self._logged[what] = fault
            if fault.severity is Severity.ERROR:
                logger.error(fault.text)
            else:
                logger.warning(fault.text)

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
