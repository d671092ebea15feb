"""Serves Nav2's action `navigate_to_pose` for one robot."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.duration import Duration
from rclpy.node import Node

from dmpc_ros.floor.robot import Progress
from dmpc_ros.nodes.agent.robot.action_server import PolledServer
from dmpc_ros.runtime.readings import SECOND
from dmpc_ros.runtime.robot.frames import ChainError

ACTION = "navigate_to_pose"
PATIENCE = 30  # seconds for which a goal may be blocked without a break
_LONGEST = 1e9  # metres or seconds, which still fit the feedback's fields


class Code(IntEnum):
    """A result's `error_code`, with the numbers that Nav2 has for the same causes."""

    NONE = 0
    NO_VALID_PATH = 208
    UNKNOWN = 9000
    TF_ERROR = 9002


@dataclass
class _Trip:
    handle: Any
    driven: float = 0.0  # seconds since it was accepted
    blocked: float = 0.0  # seconds for which it has been blocked


def action_type() -> Any:
    """Return the action's type, or None where `nav2_msgs` is not installed."""
    try:
        from nav2_msgs.action import NavigateToPose
    except ImportError:
        return None
    return NavigateToPose


class Navigator:
    """Follows at most one goal. `go` sets a goal or raises ValueError, and `stop` drops it."""

    def __init__(
        self,
        node: Node,
        kind: Any,
        *,
        go: Callable[[PoseStamped], None],
        stop: Callable[[], None],
        warn: Callable[[str], None],
        speed: float,
    ) -> None:
        self._kind, self._go, self._stop, self._warn, self._speed = kind, go, stop, warn, speed
        self._trip: _Trip | None = None
        self.server = PolledServer(
            node, kind, ACTION, on_goal=self._on_goal, on_cancel=self._on_cancel, warn=warn
        )

    @property
    def active(self) -> bool:
        """Whether a client is waiting for the robot to arrive."""
        return self._trip is not None

    def abort(self, why: str, code: Code = Code.UNKNOWN) -> None:
        """End the present goal, if there is one. The robot is left to the caller."""
        self._end(False, code, why)

    def update(self, pose: PoseStamped, progress: Progress, seconds: float) -> None:
        """Send feedback or the result, after a step that came `seconds` after the last."""
        if (trip := self._trip) is None:
            return
        trip.driven += seconds
        trip.blocked = trip.blocked + seconds if progress.blocked else 0.0
        left = min(progress.left, _LONGEST) if math.isfinite(progress.left) else 0.0
        trip.handle.publish_feedback(
            self._kind.Feedback(
                current_pose=pose,
                navigation_time=_duration(trip.driven),
                estimated_time_remaining=_duration(left / self._speed),
                distance_remaining=float(left),
            )
        )
        if progress.arrived:
            self._end(True, Code.NONE, "")
        elif trip.blocked >= PATIENCE:
            why = f"the goal was blocked for {PATIENCE} s" + f": {progress.why}" * bool(
                progress.why
            )
            self._warn(f"giving up: {why}")
            self.abort(why, Code.NO_VALID_PATH)
            self._stop()

    def _on_goal(self, handle: Any) -> None:
        if handle.request.behavior_tree:
            self._warn(f"ignoring the behavior_tree of a goal on {ACTION}")
        try:
            self._go(handle.request.pose)
        except ValueError as error:
            self._warn(f"ignoring a goal: {error}")
            code = Code.TF_ERROR if isinstance(error, ChainError) else Code.UNKNOWN
            self.server.finish(handle, False, self._result(code, str(error)))
        else:
            self.abort("a new goal has replaced it")
            self._trip = _Trip(handle)

    def _on_cancel(self, handle: Any) -> None:
        if self._trip is not None and self._trip.handle == handle:
            self._end(False, Code.NONE, "")
            self._stop()

    def _end(self, succeeded: bool, code: Code, why: str) -> None:
        trip, self._trip = self._trip, None
        if trip is not None:
            self.server.finish(trip.handle, succeeded, self._result(code, why))

    def _result(self, code: Code, why: str) -> Any:
        """Humble's result has neither field, and Iron's only the code."""
        fields = self._kind.Result.get_fields_and_field_types()
        values = {"error_code": int(code), "error_msg": why}
        return self._kind.Result(**{key: values[key] for key in values if key in fields})


def _duration(seconds: float) -> Any:
    return Duration(nanoseconds=round(min(seconds, _LONGEST) * SECOND)).to_msg()
