"""Keeps an agent's step sizes in line with what it and its neighbours tell each other.

The two ends of a link need not have heard quite the same, since the flows' fixed point does not
depend on the steps. But steps that are far apart would blow the prices up, so such an offer is
passed over.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable, Sequence

import numpy as np

from dmpc_ros.agent.exchange.link import Told
from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.exchange.theta import pack, row_means, unpack
from dmpc_ros.agent.pricing.step_sizes import StepSizes, step_sizes
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Array

_STALE = 2.01  # the factor by which a size may have changed since the steps were made
_NOTHING = np.zeros(0)


class Tuner:
    """A quadratic cost has a fixed `Θ`, which is told whole, until each neighbour has it.

    That of a linear cost changes with the signals, so only its size on each row is told. On a
    row that no price moves, an agent tells what it has been told, so that it relays.
    """

    def __init__(self, view: AgentView, neighbours: Sequence[Neighbour]) -> None:
        self._view, self._neighbours, self._width = view, neighbours, len(view.rows)
        self._linear = not view.rows.numbers or (
            view.model.economic and not view.solver.scalar_steps
        )
        self._theta = view.theta * (not self._linear)
        self._used: dict[Neighbour, Told | None] = {}
        self._stale, self._own = True, self._own_sizes()
        self.curvature = self._own  # 0 where nothing is known yet
        self.theta_id, self._packed = 0, _NOTHING
        self._whole: Array | None = None  # `Θ` as the neighbours get it
        self._packed_from = self._theta
        self._pack()

    def new_step(self, theta: Callable[[], Array]) -> None:
        """Take what tells how far the agent's bids will move with the price."""
        if self._linear:
            self._theta, self._stale = theta(), True
            self._own = self._own_sizes()
        own, before = self._own, self.curvature
        if self._linear or np.count_nonzero(own) < len(own):
            self.curvature = np.where(own > 0, own, self._around())
            self._stale |= bool((self.curvature != before).any())

    def theta(self, greeting: bool = False) -> Array:
        """Return what to send of `Θ`."""
        for each in self._neighbours:
            if each.knows_theta != self.theta_id and each.alive:
                return self._packed
        return self._packed if greeting else _NOTHING

    def fits(self, neighbour: Neighbour) -> bool:
        """Say whether the steps in use suit what a neighbour has just told."""
        told, used = neighbour.link.told, self._used.get(neighbour)
        if told is used:
            return told is not None
        if told is None or used is None or told.theta_id != used.theta_id:
            return False
        if told.theta_id and self.theta_id:
            return True
        new, old = told.curvature, used.curvature
        return bool(((new <= _STALE * old) & (old <= _STALE * new)).all())

    def update(self) -> StepSizes | None:
        """Return the step sizes, if they have changed."""
        heard = self._neighbours
        told = {each: each.link.told for each in heard}
        if told != self._used:
            self._used, self._stale = told, True
            if any(self._view.rows.source):
                self._pack()
        if not self._stale:
            return None
        self._stale = False
        if not self.curvature.all():
            self.curvature = np.where(self.curvature > 0, self.curvature, self._around())
        guests = sum(each.guest for each in heard)
        own = Told(np.where(self.curvature > 0, self.curvature, 1.0), self._whole, 0, guests)
        return step_sizes(self._view, self._theta, own, [each.link for each in heard])

    def _own_sizes(self) -> Array:
        return row_means(self._theta, self._width)[: self._width]

    def _around(self) -> Array:
        """Return the geometric mean of the neighbours' sizes, in powers of 2."""
        heard = np.zeros((len(self._neighbours), self._width))
        for sizes, link in zip(heard, (each.link for each in self._neighbours), strict=True):
            if link.told is not None:
                sizes[link.columns] = link.told.curvature
        known = heard > 0
        logs = np.log2(np.where(known, heard, 1.0)).sum(axis=0)
        return np.where(known.any(axis=0), 2 ** np.round(logs / known.sum(axis=0).clip(1)), 0.0)

    def _pack(self) -> None:
        """Make `Θ` ready to send, with that of the nearest user on each relayed row."""
        if self._linear:
            return
        theta, width = self._theta.copy(), self._width
        for neighbour in self._neighbours:
            link, count = neighbour.link, len(neighbour.link.columns)
            for i, k in enumerate(link.columns):
                if link.told is None or self._view.rows.source[k] != neighbour.name:
                    continue
                if link.told.theta is None:
                    theta[k::width, k::width] = link.told.curvature[i] * np.eye(self._view.horizon)
                else:
                    theta[k::width, k::width] = link.told.theta[i::count, i::count]
        # Two relays may each stand in for the other's row, and rounding must not echo for ever.
        if self._whole is None or not np.allclose(
            theta, self._packed_from, 1e-3, 1e-9 * theta.max()
        ):
            self._packed_from, self._packed = theta, pack(theta, width)
            self._whole = unpack(self._packed.reshape(-1, len(theta)))
            self.theta_id = zlib.crc32(self._packed.tobytes()) + 1
