"""Builds a robot's `Status` in each step, with the reason if it stands still."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.agent.messages import Mode, Status
from dmpc_ros.agent.notices import NOTE, Notices
from dmpc_ros.floor.mover import FLOOR, Mover
from dmpc_ros.floor.planning.others import Others
from dmpc_ros.floor.planning.route import Route
from dmpc_ros.floor.pose import PoseTracker
from dmpc_ros.floor.reservations import Reservations
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.reading.errors import listed
from dmpc_ros.scenario.types import Array

_PATIENCE = 2.0  # seconds without progress, after which a reason is reported
_NONE = np.zeros(0)


class Reporter:
    """Puts reasons and warnings in `Status.yielded`, and issues a notice when one is new."""

    def __init__(
        self, view: RobotView, notices: Notices, tracker: PoseTracker, route: Route
    ) -> None:
        self._view, self._notices, self._tracker, self._route = view, notices, tracker, route
        self._unhindered = 0  # steps in a row without progress, and with nothing in the way
        self.warnings: dict[str, str] = {}  # the active warnings, by subject

    def why_still(
        self, steps: int, reservations: Reservations, mover: Mover, others: Others
    ) -> str | None:
        """Return why the robot stands still, or None. It has made no progress for `steps` steps."""
        view, place = self._view, self._tracker.pose[:2]
        unhindered, self._unhindered = self._unhindered + 1, 0
        if steps * view.period < _PATIENCE:
            return "its goal is blocked, so it waits near it" if self._waits else None
        if reservations.missing.any():
            names = listed(np.array(view.names)[reservations.missing].tolist(), 3)
            return f"no pose has been received from {names}, which could be anywhere"
        if mover.command is not None and not reservations.approved:
            return f"no majority: a move needs the votes of {len(view.names) // 2 + 1} robots"
        gaps = np.hypot(*(others.plans[:, 0] - place).T) - others.reach
        nearest = int(np.where(others.known, gaps, np.inf).argmin())
        close = others.known[nearest] and gaps[nearest] < 2 * view.robot.reach
        if mover.hindrance is None and close:
            return f"{view.names[nearest]} is in the way"
        floor, near = view.floor, 2 * view.robot.reach
        by_wall = min(*(place - floor.low), *(floor.high - place)) < near
        if mover.hindrance is None and not (by_wall or floor.near(place, near)):
            self._unhindered = unhindered
            lasting = unhindered * view.period >= _PATIENCE
            return "nothing is in the way, but its commands do not move it" if lasting else None
        if mover.hindrance in (None, FLOOR):
            return "a wall or an obstacle is in the way"
        return f"{view.names[mover.hindrance or 0]} is in the way"

    @property
    def _waits(self) -> bool:
        return self._route.blocked and self._route.left < self._view.robot.reach / 2

    def status(
        self,
        step: int,
        mode: Mode,
        command: Array,
        plan: Array | None,
        why: str | None,
        **rounds: object,
    ) -> Status:
        """Return a step's status. `rounds` holds the fields of `Status` about the exchange."""
        view, pose, goal = self._view, self._tracker.pose, self._route.goal
        target = np.array([*(pose[:2] if goal is None else goal), pose[2], 0.0, 0.0])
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
            target_unreachable=self._route.blocked,
            **rounds,  # type: ignore[arg-type]
        )
        self._notices.review_mode(mode, _MODES[mode])
        if self._route.blocked:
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
