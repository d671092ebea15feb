"""An action server for a loop that must not block: no thread and no coroutine waits for a goal."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from rclpy.action import ActionServer, CancelResponse
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node

_INTERVAL = 0.05  # seconds between looks for requests
_MOST_CALLBACKS = 16  # in one look, so that a flood of goals cannot starve a step
_RESULT_KEPT = 60  # seconds


class _DeferringServer(ActionServer):
    """rclpy wants one callback that runs from a goal's start to its result. This one runs last."""

    def notify_execute(self, goal_handle: Any, execute_callback: Any) -> None:
        if execute_callback is not None:
            super().notify_execute(goal_handle, execute_callback)


class PolledServer:
    """A `Task` that serves an action on a node of its own. It accepts every goal and cancel.

    `on_goal` and `on_cancel` get the goal's handle, and someone must `finish` each goal once.
    """

    def __init__(
        self,
        node: Node,
        kind: Any,
        name: str,
        *,
        on_goal: Callable[[Any], None],
        on_cancel: Callable[[Any], None],
        warn: Callable[[str], None],
    ) -> None:
        self.wake_at = 0.0
        self._name, self._warn = name, warn

        def accepted(handle: Any) -> None:
            handle.execute()
            on_goal(handle)

        def cancel(handle: Any) -> CancelResponse:
            on_cancel(handle)
            return CancelResponse.ACCEPT

        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._server = _DeferringServer(
            node,
            kind,
            name,
            lambda handle: kind.Result(),
            handle_accepted_callback=accepted,
            cancel_callback=cancel,
            result_timeout=_RESULT_KEPT,
        )

    def finish(self, handle: Any, succeeded: bool, result: Any) -> None:
        """End a goal at the next `poll`: as succeeded, or else as cancelled or aborted."""

        def conclude(handle: Any) -> Any:
            failed = handle.canceled if handle.is_cancel_requested else handle.abort
            (handle.succeed if succeeded else failed)()
            return result

        self._server.notify_execute(handle, conclude)
        self.wake_at = 0.0

    def poll(self, now: float) -> None:
        worked = False
        for _ in range(_MOST_CALLBACKS):
            try:
                callback, *_ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                worked = True
                callback()
                callback.result()  # raises what the callback did
            except TimeoutException:  # ends each pass, whose callbacks may have made more work
                if not worked:
                    break
                worked = False
            except RuntimeError as error:  # Humble's rclpy raises if the client has gone
                self._warn(f"could not answer a client of {self._name}: {error}")
        self.wake_at = (now // _INTERVAL + 1) * _INTERVAL  # so that all robots wake at once

    def close(self) -> None:
        """Send the results that are due, and stop serving."""
        self.poll(time.monotonic())
        self._server.destroy()
        self._executor.shutdown()
