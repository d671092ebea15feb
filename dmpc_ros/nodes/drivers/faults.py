"""Finds in the ROS graph what is wrong with a driver's topics, and logs each fault once."""

from __future__ import annotations

import math
from collections.abc import Mapping
from posixpath import join

from rclpy.node import Node
from rclpy.subscription import Subscription

from dmpc_ros.nodes.drivers.outlets import Outlet
from dmpc_ros.report.words import some
from dmpc_ros.runtime.driver_log import Fault, Severity

CHECK_INTERVAL = 0.5  # seconds between checks
DISCOVERY = 5.0  # seconds before a missing subscriber becomes an error
AGENT, WATCHDOG = "agent", "watchdog"  # the names of our nodes that send commands

_NAMING = 1.0  # seconds for which the graph may show a publisher without its node's name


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


class FaultFinder:
    """The faults of one node's topics. Times are `time.monotonic`."""

    def __init__(self, node: Node, types: TopicTypes) -> None:
        self._node, self._types = node, types
        self._began: dict[str, float] = {}  # when each possibly transient fault was first seen
        self._logged: dict[str, Fault] = {}

    def unheard(self, commands: Outlet, now: float, advice: str = "") -> Fault | None:
        """Return why commands do not arrive, or a clash of types on their topic."""
        commands.match()
        topic, matched = commands.topic_name, bool(commands.get_subscription_count())
        overdue = self.lasted("commands", not matched, now) >= DISCOVERY
        clash = self.clash(commands, "subscribes", matched, now)
        if clash is not None or matched:
            return clash
        if not overdue:
            return Fault(Severity.PENDING, f"waiting for a subscriber to {topic}")
        whose = " whose QoS fits reliable, volatile" if self._node.count_subscribers(topic) else ""
        text = f"{topic} has no subscriber{whose}, so no command arrives{advice}"
        return Fault(Severity.ERROR, text)

    def clash(
        self, end: Outlet | Subscription, verb: str, working: bool, now: float
    ) -> Fault | None:
        """Return a fault if the topic carries another type than `end` has."""
        topic, package = end.topic_name, end.msg_type.__module__.partition(".")[0]
        kind = f"{package}/msg/{end.msg_type.__name__}"
        others = " and ".join(self._types.others(self._node, topic, kind, now))
        if not others:
            return None
        if working:
            return Fault(Severity.WARNING, f"{topic} carries {others} beside our {kind}")
        text = f"{topic} carries {others}, and nothing {verb} as {kind}: set the type in `io`"
        return Fault(Severity.ERROR, text)

    def rivals(self, topic: str, sender: str, shared: bool, now: float) -> Fault | None:
        """Return a fault if another node than this agent's `sender` publishes on a command topic.

        Nodes are told apart by name, since one that was killed stays in the graph for a while.
        On a `shared` topic, other agents and their watchdogs command other joints.
        """
        home, found = self._node.get_namespace(), []
        if self._node.count_publishers(topic) > (sender == self._node.get_name()):
            found = self._node.get_publishers_info_by_topic(topic)
        names = {
            "a node without a name" if "UNKNOWN" in name else join(namespace, name)
            for namespace, name in ((each.node_namespace, each.node_name) for each in found)
            if (namespace, name) != (home, sender) and not (shared and name in (AGENT, WATCHDOG))
        }
        if self.lasted(f"rivals {topic}", bool(names), now) < _NAMING:
            return None
        return Fault(
            Severity.WARNING,
            f"{topic} has a second publisher, {some(sorted(names))}. Its commands overwrite ours,"
            " and may break a limit: stop it, or give it another topic",
        )

    def lasted(self, what: str, present: bool, now: float) -> float:
        """Return for how many seconds a condition has held without a break."""
        if not present:
            self._began.pop(what, None)
            return 0.0
        return now - self._began.setdefault(what, now)

    def forget(self) -> None:
        """Let every condition count from now."""
        self._began.clear()

    def log(self, found: Mapping[str, Fault | None]) -> dict[str, Fault]:
        """Log the faults that are new, changed or gone, and return those that there are."""
        logger = self._node.get_logger()
        faults = {what: fault for what, fault in found.items() if fault is not None}
        for what in self._logged.keys() - faults.keys():
            logger.info(f"the fault with the driver's {what} has cleared")
            del self._logged[what]
        for what, fault in faults.items():
            if fault.severity is Severity.PENDING or fault == self._logged.get(what):
                continue
            self._logged[what] = fault
            if fault.severity is Severity.ERROR:
                logger.error(fault.text)
            else:
                logger.warning(fault.text)
        return faults
