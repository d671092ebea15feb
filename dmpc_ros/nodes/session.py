"""One process's ROS context, its nodes, and the single-threaded loop that serves them."""

from __future__ import annotations

import inspect
import sys
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import rclpy
from rclpy.context import Context
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from dmpc_ros.nodes.wait_set import Waiter, fastest_waiter
from dmpc_ros.report.words import say
from dmpc_ros.runtime.middleware.refusal import explained
from dmpc_ros.runtime.options import pushed_namespace

_LONGEST_WAIT = 0.1  # seconds; Python runs signal handlers only between waits


class Task(Protocol):
    """Work that schedules itself and is polled by `Session.spin`. Times are `time.monotonic`."""

    @property
    def wake_at(self) -> float | None:
        """When to call `poll`, or None."""

    def poll(self, now: float) -> None:
        """Do what is due."""


class Session:
    """Creates nodes and serves their subscriptions and `Task`s, but no ROS timers or services.

    POSIX signals are left to the caller, so that final commands can still be sent after Ctrl-C.
    Raises MiddlewareError if ROS refuses the arguments, or cannot make a node.
    """

    def __init__(self, ros_args: Sequence[str] = ()) -> None:
        self._context = Context()
        with explained(f"--ros-args {' '.join(ros_args)}" if ros_args else None):
            rclpy.init(
                args=["dmpc", "--ros-args", *ros_args],
                context=self._context,
                signal_handler_options=SignalHandlerOptions.NO,
            )
        self._nodes: list[Node] = []
        self._unserved: list[Node] = []
        self.namespace = pushed_namespace(ros_args)
        self.spun = False  # whether start-up is over
        self.stopping = False
        self._resubscribed = False
        # Shows a line from another process. A caller that draws on the terminal replaces it.
        self.say: Callable[[str], None] = partial(say, stream=sys.stderr)

    def node(self, name: str, namespace: str = "", served: bool = True) -> Node:
        """Return a new node, in `namespace` below the fleet's own.

        `spin` leaves one that is not `served` to a `Task`, which may give it an executor.
        """
        full = f"{self.namespace}/{namespace}".rstrip("/") or "/"
        overrides = [Parameter("start_type_description_service", value=False)]
        if self._nodes:  # the first node reads /clock for all
            overrides.append(Parameter("use_sim_time", value=False))
        with explained():
            node = Node(
                name,
                context=self._context,
                cli_args=["--ros-args", "-r", f"__ns:={full}"],  # overrides the process's remapping
                start_parameter_services=False,
                parameter_overrides=overrides,
            )
        (self._nodes if served else self._unserved).append(node)
        return node

    @property
    def use_sim_time(self) -> bool:
        """Whether `clock` follows /clock. Needs a node."""
        return self._nodes[0].get_parameter("use_sim_time").value is True

    def clock(self) -> int:
        """Return ROS time in nanoseconds: 0 until a simulator has published it. Needs a node."""
        return int(self._nodes[0].get_clock().now().nanoseconds)

    def stop(self) -> None:
        """Make `spin` return. Safe in a signal handler or another thread."""
        self.stopping = True

    def resubscribe(self) -> None:
        """Make `spin` rebuild its wait set. Call after creating or destroying a subscription."""
        self._resubscribed = True

    def spin(
        self,
        tasks: Sequence[Task],
        make_waiter: Callable[[Sequence[Node]], Waiter] = fastest_waiter,
    ) -> None:
        """Serve the subscriptions made so far, and the tasks, until `stop`."""
        self.spun = True
        # rclpy's first log line would index every module, for 50 ms in the middle of a step.
        inspect.getmodule(Session.spin.__code__)
        waiter, self._resubscribed = make_waiter(self._nodes), False
        try:
            timeout = 0.0
            while not self.stopping:
                if self._resubscribed:
                    waiter.close()
                    waiter, self._resubscribed = make_waiter(self._nodes), False
                # Deliver every message that arrived before a task's wake time, then poll it.
                drained = time.monotonic()
                waiter.deliver(timeout)
                soonest = drained + 2 * _LONGEST_WAIT
                for task in tasks:
                    wake_at = task.wake_at
                    if wake_at is not None and wake_at <= drained and not self.stopping:
                        task.poll(time.monotonic())
                        wake_at = task.wake_at
                    if wake_at is not None and wake_at < soonest:
                        soonest = wake_at
                timeout = min(max(soonest - time.monotonic(), 0.0), _LONGEST_WAIT)
        finally:
            waiter.close()

    def close(self) -> None:
        """Destroy the nodes and leave the ROS graph."""
        for node in (*self._unserved, *self._nodes):
            node.destroy_node()
        self._unserved.clear()
        self._nodes.clear()
        self._context.try_shutdown()
