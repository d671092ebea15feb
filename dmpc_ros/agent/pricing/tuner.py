"""Rebuilds an agent's step sizes when its own or its neighbours' `Θ` or slopes change.

The two ends of a link may use different step sizes, since the fixed point does not depend on them.
But very different ones make the prices diverge, so the neighbour's offer is then ignored.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence

import numpy as np

from dmpc_ros.agent.exchange.link import TheirTheta
from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.exchange.theta import pack, unpack
from dmpc_ros.agent.pricing.slope import Slope
from dmpc_ros.agent.pricing.step_sizes import LinkShapes, StepSizes, scalar_sizes
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.cost_form import cost_form
from dmpc_ros.scenario.types import Array

_STALE = 64  # the factor by which a neighbour's slope may have changed since the steps were made
_NOTHING = np.zeros(0)


class Tuner:
    """The step-size matrices take their shape from `Θ`, and their magnitude from `Slope`.

    A quadratic cost has a fixed `Θ`, which is sent until each neighbour acknowledges it. A linear
    cost has none, so its step sizes are diagonal. For a row that it only relays, an agent forwards
    the `Θ` that it has received.
    """

    def __init__(self, view: AgentView, neighbours: Sequence[Neighbour]) -> None:
        self._view, self._neighbours, self._width = view, neighbours, len(view.rows)
        self._linear = not (view.rows.numbers and cost_form(view.model).has_theta)
        self._theta = view.theta * (not self._linear)
        self.slope = Slope(view, self._theta)
        self.theta_id, self._packed = 0, _NOTHING
        self._whole: Array | None = None  # `Θ` as the neighbours get it
        self._packed_from = self._theta
        self._pack()
        # What the steps in use were made from.
        self._told: dict[Neighbour, TheirTheta | None] = {}
        self._slopes: dict[Neighbour, Array] = {}
        self._own: Array | None = None
        self._shapes = LinkShapes(view, self._whole, 0, [])

    def theta(self, greeting: bool = False) -> Array:
        """Return the packed `Θ`, or outside a greeting nothing once all live neighbours have it."""
        for each in self._neighbours:
            if each.knows_theta != self.theta_id and each.alive:
                return self._packed
        return self._packed if greeting else _NOTHING

    def fits(self, neighbour: Neighbour) -> bool:
        """Say whether the step sizes in use match a neighbour's latest `Θ` and slopes."""
        told, used = neighbour.link.told, self._told.get(neighbour)
        if told is None or used is None or told.theta_id != used.theta_id:
            return False
        new, old = neighbour.link.slope, self._slopes[neighbour]
        return new is old or not np.count_nonzero((new > _STALE * old) | (old > _STALE * new))

    def update(self) -> StepSizes | None:
        """Return the step sizes, if they have changed."""
        view, neighbours = self._view, self._neighbours
        told = {each: each.link.told for each in neighbours}
        if told != self._told:
            self._told = told
            if any(view.rows.source):
                self._pack()
            guests = sum(each.guest for each in neighbours)
            self._shapes = LinkShapes(view, self._whole, guests, [each.link for each in neighbours])
        elif self._own is self.slope.values and all(
            each.link.slope is self._slopes[each] for each in neighbours
        ):
            return None
        self._slopes = {each: each.link.slope for each in neighbours}
        theirs = np.array([*self._slopes.values()]).reshape(len(neighbours), len(view.base))
        self.slope.hear(theirs)
        self._own = self.slope.values
        if view.solver.scalar_steps:
            return scalar_sizes(view, [each.link for each in neighbours])
        return self._shapes.scaled(self.slope.in_use, theirs)

    def _pack(self) -> None:
        """Make `Θ` ready to send, with that of the nearest user on each relayed row."""
        if self._linear:
            return
        theta, width = self._theta.copy(), self._width
        for neighbour in self._neighbours:
            link, count = neighbour.link, len(neighbour.link.columns)
            theirs = None if link.told is None else link.told.theta
            for i, k in enumerate(link.columns):
                if theirs is not None and self._view.rows.source[k] == neighbour.name:
                    theta[k::width, k::width] = theirs[i::count, i::count]
        # Two relays may forward each other's `Θ`, so ignore small changes or they echo for ever.
        if self._whole is None or not np.allclose(
            theta, self._packed_from, 1e-3, 1e-9 * theta.max()
        ):
            self._packed_from, self._packed = theta, pack(theta, width)
            self._whole = unpack(self._packed.reshape(-1, len(theta)))
            self.theta_id = zlib.crc32(self._packed.tobytes()) + 1
