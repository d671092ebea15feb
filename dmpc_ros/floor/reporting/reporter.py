"""Builds a robot's `Status` in each step, with the reason if it stands still."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.agent.messages import Mode, Status
from dmpc_ros.agent.notices import NOTE, Notices
from dmpc_ros.floor.pose import PoseTracker
from dmpc_ros.floor.traffic.goal import Goal
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.types import Array

_NONE = np.zeros(0)


class Reporter:
    """Puts reasons and warnings in `Status.yielded`, and issues a notice when one is new."""

    def __init__(self, view: RobotView, notices: Notices, tracker: PoseTracker, goal: Goal) -> None:
        self._view, self._notices, self._tracker, self._goal = view, notices, tracker, goal
        self.warnings: dict[str, str] = {}  # the active warnings, by subject

    def status(
        self,
        step: int,
        mode: Mode,
        command: Array,
        plan: Array | None,
        why: str | None,
        blocked: bool,
        **rounds: object,
    ) -> Status:
        """Return a step's status. `rounds` holds the fields of `Status` about the exchange."""
        view, pose, path = self._view, self._tracker.pose, self._goal.path
        place = (path[-1].real, path[-1].imag) if len(path) else pose[:2]
        heading = pose[2] if self._goal.heading is None else self._goal.heading
        target = np.array([*place, heading, 0.0, 0.0])
        states = np.tile(pose, (view.horizon + 1, 1))
        if plan is not None:
            states[:, :2] = plan
        said = [*self.warnings.values(), *([f"stands still: {why}"] if why else [])]
        status = Status(
            step=step,
            mode=mode,
            state=pose,
            target=target,
            command=command,
            cost=math.dist(pose[:2], target[:2]) ** 2,
            limits=(),
            price=_NONE,
            usage=_NONE,
            share_min=_NONE,
            share_max=_NONE,
            plan_states=states,
            plan_inputs=np.tile(command, (view.horizon, 1)),
            yielded=tuple(NOTE + text for text in said),
            target_unreachable=blocked,
            **rounds,  # type: ignore[arg-type]
        )
        self._notices.review_mode(mode, _MODES[mode])
        if blocked:
            said.append("its goal is blocked; going as near as it can")
        for text in said:
            self._notices.throttled(text, text)
        return status


_MODES = {
    Mode.CONTROL: "in control",
    Mode.WAITING: "stands still: it has no pose yet",
    Mode.HOLD: "stands still: it has restarted, and waits to know the others' reservations again",
    Mode.STALE: "stands still: its pose is stale",
    Mode.FAILED: "stands still: the solver found no plan",
}
