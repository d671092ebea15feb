"""Wait for messages and dispatch them to callbacks. The only module with private rclpy calls.

The standard executor rebuilds its wait set and creates a task for every message, which costs more
than a round's computation. So a wait set is used directly where this rclpy version allows it.
"""

from __future__ import annotations

import time
from collections.abc import Sequence
from typing import Any, Protocol

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node


class Waiter(Protocol):
    """Dispatches messages for the subscriptions that its nodes had when it was constructed."""

    def deliver(self, timeout: float) -> None:
        """Wait up to `timeout` seconds for a message, then deliver all that are waiting.

        No more are delivered than the queues hold, so that a flood cannot starve the caller.
        """

    def close(self) -> None:
        """Release the nodes and their subscriptions."""


class BareWaiter:
    """A `Waiter` that reuses one wait set. Raises if rclpy's private API has changed."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        from rclpy.impl.implementation_singleton import rclpy_implementation

        subscriptions: list[Any] = [each for node in nodes for each in node.subscriptions]
        self._handles = [each.handle for each in subscriptions]
        self._readers = {
            each.handle.pointer: (
                each.handle.take_message,
                each.msg_type,
                each.raw,
                each.callback,
                range(max(each.qos_profile.depth, 1)),
            )
            for each in subscriptions
        }
        context: Any = nodes[0].context.handle
        self._wait_set = rclpy_implementation.WaitSet(len(subscriptions), 0, 0, 0, 0, 0, context)
        self._events = [event for each in subscriptions for event in each.event_handlers]
        self._event_set = rclpy_implementation.WaitSet(0, 0, 0, 0, 0, len(self._events), context)
        self._ready(0.0)
        self._take_events()

    def _ready(self, timeout: float) -> list[int]:
        if not self._handles:  # rcl refuses to wait for nothing
            time.sleep(timeout)
            return []
        wait_set = self._wait_set
        wait_set.clear_entities()
        add = wait_set.add_subscription
        for handle in self._handles:
            add(handle)
        wait_set.wait(int(timeout * 1e9))
        ready: list[int] = wait_set.get_ready_entities("subscription")
        return ready

    def _take_events(self) -> None:
        """Handle pending events, such as incompatible QoS, which otherwise end every wait early."""
        if not self._events:
            return
        self._event_set.clear_entities()
        for event in self._events:
            event.add_to_wait_set(self._event_set)
        self._event_set.wait(0)
        for event in self._events:
            if event.is_ready(self._event_set) and (news := event.take_data()):
                event.callback(news)

    def deliver(self, timeout: float) -> None:
        until = time.monotonic() + timeout
        ready = self._ready(timeout)
        if not ready and time.monotonic() < until:
            self._take_events()
        for pointer in ready:
            take, message_type, raw, callback, depth = self._readers[pointer]
            for _ in depth:
                taken = take(message_type, raw)
                if taken is None:
                    break
                callback(taken[0])

    def close(self) -> None:
        self._wait_set.destroy_when_not_in_use()
        self._event_set.destroy_when_not_in_use()
        self._events.clear()
        self._readers.clear()
        self._handles.clear()


class ExecutorWaiter:
    """A slower `Waiter` that uses only rclpy's public executor API."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        self._executor = SingleThreadedExecutor(context=nodes[0].context)
        self._delivered = 0
        self._capacity = 0
        self._callbacks = {each: each.callback for node in nodes for each in node.subscriptions}
        for node in nodes:
            self._executor.add_node(node)
            for subscription in node.subscriptions:
                subscription.callback = self._counted(subscription.callback)
                self._capacity += max(subscription.qos_profile.depth, 1)

    def _counted(self, callback: Any) -> Any:
        def deliver(message: Any) -> None:
            self._delivered += 1
            callback(message)

        return deliver

    def deliver(self, timeout: float) -> None:
        self._delivered = idle = 0
        # An idle spin may only have finished the executor's previous pass, so wait for two.
        while idle < 2 and self._delivered < self._capacity:
            before = self._delivered
            self._executor.spin_once(timeout_sec=timeout)
            idle = idle + 1 if self._delivered == before else 0
            timeout = 0.0

    def close(self) -> None:
        self._executor.shutdown()
        for subscription, callback in self._callbacks.items():
            subscription.callback = callback


def fastest_waiter(nodes: Sequence[Node]) -> Waiter:
    """Return a `BareWaiter`, or an `ExecutorWaiter` if rclpy's private API has changed."""
    try:
        return BareWaiter(nodes)
    except (ImportError, AttributeError, TypeError):
        return ExecutorWaiter(nodes)
