"""Why a robot stands still."""

from __future__ import annotations

import math

import numpy as np

from dmpc_ros.floor.messages import Kind
from dmpc_ros.floor.motion import wrapped
from dmpc_ros.floor.mover import FLOOR, UNMAPPED, Mover
from dmpc_ros.floor.planning.advice import Advice
from dmpc_ros.floor.reservations import Reservations
from dmpc_ros.floor.view import RobotView
from dmpc_ros.scenario.reading.errors import listed
from dmpc_ros.scenario.types import Array

_PATIENCE = 2.0  # seconds without moving, after which a reason is reported


class Reasons:
    """Watches the pose, and names what has kept it from changing."""

    def __init__(self, view: RobotView, mover: Mover) -> None:
        self._view, self._mover, robot = view, mover, view.robot
        self._far = min(robot.reach / 2, robot.speed[1] * _PATIENCE / 4)
        self._turned = min(0.3, min(map(abs, robot.turn_rate)) * _PATIENCE / 4)
        self._anchor = np.full(3, np.inf)
        self._still = 0.0  # seconds near `_anchor`
        self._in_vain = 0.0  # seconds of approved commands since it last turned or moved
        self._unturned = self._blocked_for = 0.0  # seconds since it last turned, and had a way
        self._half_turn = math.pi / min(map(abs, robot.turn_rate))
        self._last: str | None = None
        self.blocked = False  # whether its goal has been blocked for more than a moment

    def why_still(self, pose: Array, reservations: Reservations, advice: Advice) -> str | None:
        """Take a step's pose, and return the reason, or None if there is nothing to explain."""
        view, mover, navigator = self._view, self._mover, advice.navigator
        self._still, self._unturned = self._still + view.period, self._unturned + view.period
        if math.dist(pose[:2], self._anchor[:2]) > self._far or advice.arrived:
            self._anchor, self._still, self._in_vain = pose.copy(), 0.0, 0.0
        drives = mover.command is not None and mover.hindrance is None and reservations.approved
        self._in_vain = self._in_vain + view.period if drives else 0.0
        if abs(wrapped(pose[2] - self._anchor[2])) > self._turned:
            self._anchor[2], self._in_vain, self._unturned = pose[2], 0.0, 0.0
        self._blocked_for = self._blocked_for + view.period if navigator.blocked else 0.0
        self.blocked = self._blocked_for >= _PATIENCE
        if navigator.parked and self.blocked:
            cause = navigator.obstruction
            return f"{self._in_the_way(cause)}; its goal is blocked, so it waits near it"
        if self._still < _PATIENCE:
            return None
        if reservations.missing.any():
            names = listed(np.array(view.names)[reservations.missing].tolist(), 3)
            return f"no pose has been received from {names}, which could be anywhere"
        if mover.command is not None and not reservations.approved:
            return f"no majority: a move needs the votes of {len(view.names) // 2 + 1} robots"
        if self._unturned < _PATIENCE / 2 and self._still < _PATIENCE + 2 * self._half_turn:
            return None  # it turns on the spot
        rests = navigator.journey.kind is Kind.FIXED  # after failing for the last reason
        self._last = self._cause(advice) or (self._last if rests else None)
        return self._last

    def _cause(self, advice: Advice) -> str | None:
        journey, mover = advice.navigator.journey, self._mover
        follower = journey.follower
        if mover.hindrance is not None:
            return self._in_the_way(mover.hindrance)
        if advice.gaps.any_price:
            return self._in_the_way(int(advice.gaps.price.sum(axis=1).argmax()))
        if mover.command is not None:
            unmoved = self._in_vain >= _PATIENCE
            return "nothing is in the way, but its commands do not move it" if unmoved else None
        if follower.in_turn and follower.awaited is not None:
            return f"it waits for {self._view.names[follower.awaited]} to pass"
        for cause in (follower.awaited, journey.verdict.yields_to):
            if cause is not None:
                return self._in_the_way(cause)
        return "it is searching for a route" if journey.kind is Kind.UNSETTLED else None

    def _in_the_way(self, what: int | None) -> str:
        things = {FLOOR: "a wall or an obstacle", UNMAPPED: "something that is in no map"}
        what = FLOOR if what is None else what
        return f"{things[what] if what < 0 else self._view.names[what]} is in the way"
