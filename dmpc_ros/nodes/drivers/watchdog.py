"""The node of `dmpc watchdog`: passes commands on to a driver, and `fail_safe` when they stop."""

from __future__ import annotations

import time
from collections.abc import Sequence

import numpy as np
from rclpy.duration import Duration
from rclpy.subscription import Subscription

from dmpc_ros import msg
from dmpc_ros.nodes import convert, qos
from dmpc_ros.nodes.drivers.driver import Driver
from dmpc_ros.nodes.drivers.faults import CHECK_INTERVAL, WATCHDOG, FaultFinder, TopicTypes
from dmpc_ros.nodes.session import Session
from dmpc_ros.runtime.commands.rounding import Rounding
from dmpc_ros.runtime.readings import SECOND
from dmpc_ros.runtime.restart_marker import CLOCK
from dmpc_ros.scenario.rows import Row
from dmpc_ros.scenario.sections.io import JOINT_STATE
from dmpc_ros.scenario.types import AgentSpec


class Watchdog:
    """A `Task` that reads one agent's `command`, and writes the messages that `io.command` names.

    It subscribes only while the driver does, so that the agent can tell when nobody obeys it. It
    reads best effort, since a command that is resent after a loss is out of date.
    """

    def __init__(
        self,
        session: Session,
        spec: AgentSpec,
        driver: type[Driver],
        period: float,
        rows: Sequence[Row],
        types: TopicTypes,
    ) -> None:
        assert spec.io.command is not None
        self._session, self._node = session, session.node(WATCHDOG, spec.name)
        # The agent rounds its own commands, since only it knows its share.
        warn = self._node.get_logger().warning
        self._fail_safe = Rounding(spec.model, driver.carriers(spec), rows, warn).rest
        self._simulated = session.use_sim_time
        self._outlet = driver.outlet(self._node, spec)
        self._by_joint = spec.io.command.type == JOINT_STATE
        self._finder = FaultFinder(self._node, types)
        self._timeout = driver.timeout(spec, period)
        if self._simulated:  # /clock may tick only ten times a period, and the agent with it
            self._timeout = max(self._timeout, 0.3 * period)
        self._commands: Subscription | None = None
        self._fed = False  # whether the driver has a command of the agent's
        self._at_rest = True  # whether that command is `fail_safe`, as an agent's last one is
        self._sent_at, self._check_at = -np.inf, 0.0
        self._node.get_logger().info(
            f"guarding {self._outlet.topic_name}: fail_safe after {self._timeout:.3g} s of silence"
        )

    @property
    def wake_at(self) -> float:
        """When to `poll`. Simulated time moves only with a message, which wakes the loop."""
        if self._simulated:
            return 0.0 if self._overdue else self._check_at
        return min(self._sent_at + self._timeout, self._check_at)

    def poll(self, now: float) -> None:
        """Send `fail_safe` at each timeout, and check the driver's topic."""
        if self._overdue:
            if self._fed and not self._at_rest:
                self._node.get_logger().error("the commands have stopped; sending fail_safe")
            self.send_rest()
        if now >= self._check_at:
            self._check_at = now + CHECK_INTERVAL
            self._follow_driver()
            finder, outlet = self._finder, self._outlet
            rivals = finder.rivals(outlet.topic_name, WATCHDOG, self._by_joint, now)
            finder.log({"commands": finder.unheard(outlet, now), "publishers": rivals})

    def send_rest(self) -> None:
        """Send `fail_safe`."""
        self._fed, self._sent_at = False, self._now()
        self._outlet.send(0, self._fail_safe, self._session.clock())

    def close(self, seconds: float) -> None:
        """Wait up to `seconds` for the driver to acknowledge the last message."""
        self._outlet.wait_for_all_acked(Duration(seconds=seconds))

    @property
    def _overdue(self) -> bool:
        return not self._sent_at <= self._now() < self._sent_at + self._timeout

    def _now(self) -> float:
        return self._session.clock() / SECOND if self._simulated else time.monotonic()

    def _follow_driver(self) -> None:
        if bool(self._outlet.get_subscription_count()) == (self._commands is not None):
            return
        if self._commands is None:
            listen = self._node.create_subscription
            self._commands = listen(msg.Command, "command", self._on_command, qos.NEWEST)
        else:
            self._node.destroy_subscription(self._commands)
            self._commands = None
        self._session.resubscribe()

    def _on_command(self, message: msg.Command) -> None:
        values, logger = convert.vector(message.values), self._node.get_logger()
        if time.monotonic() > self._check_at + CHECK_INTERVAL:
            return  # this process was stalled, and the command may be as old as that
        if message.run != CLOCK:
            logger.warning("ignoring the commands for a simulated plant", once=True)
        elif values.shape != self._fail_safe.shape or not np.isfinite(values).all():
            inputs = len(self._fail_safe)
            logger.warning(f"ignoring a command without exactly {inputs} finite values", once=True)
        else:
            self._outlet.send(message.step, values, self._session.clock())
            if not self._fed:
                logger.info("passing the agent's commands on")
            self._fed, self._sent_at = True, self._now()
            self._at_rest = np.array_equal(values, self._fail_safe)
