"""Step sizes in a fleet with linear costs, whose `Θ` changes with the signals.

Each message tells one number for each row: the size of the sender's `Θ`. The two ends of a
link need not have heard quite the same, since the flows' fixed point does not depend on the
steps. But steps that are far apart would blow the prices up, so such an offer is passed over.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dmpc_ros.agent.pricing import step_sizes as fixed
from dmpc_ros.agent.pricing.step_sizes import StepSizes
from dmpc_ros.design.view import AgentView
from dmpc_ros.scenario.types import Array

_STALE = 2.01  # the factor by which a size may have changed since the steps were made


class ToldSteps:
    """An agent that no price moves tells what its neighbours have told it, so that it relays."""

    def __init__(self, view: AgentView) -> None:
        self._view, width = view, len(view.rows)
        self._theta = np.zeros((view.horizon * width,) * 2)
        self._used: list[Array | None] = [None] * len(view.links)
        self._heard = np.zeros((len(view.links), width))
        self.told: Array = np.zeros(width)  # 0 where nothing is known yet
        places = np.arange(view.horizon * width)
        self._places = [places[link.mine] for link in view.links]
        self._graph = np.zeros(self._heard.shape)
        for i, link in enumerate(view.links):
            self._graph[i, self._places[i][: len(link.spectra)]] = link.weight * fixed.spread(link)

    def new_step(self, theta: Array) -> None:
        """Take the agent's own `Θ`."""
        self._theta, self._stale = theta, True
        own = fixed.row_means(theta, len(self.told))[: len(self.told)]
        self.told = np.where(own > 0, own, self._around())

    def fits(self, link: int, sizes: Array | None) -> bool:
        """Say whether the steps in use suit what a neighbour has just told."""
        used = self._used[link]
        if sizes is None or used is None:
            return False
        return sizes is used or bool(((sizes <= _STALE * used) & (used <= _STALE * sizes)).all())

    def update(self, heard: Sequence[Array | None]) -> StepSizes | None:
        """Take what each neighbour last told of its link's rows. Return the steps, if new."""
        for i, sizes in enumerate(heard):
            if sizes is not None and sizes is not self._used[i]:
                self._heard[i, self._places[i][: len(sizes)]] = self._used[i] = sizes
                self._stale = True
        if not self._stale:
            return None
        self._stale, self.told = False, np.where(self.told > 0, self.told, self._around())
        return self._step_sizes(np.where(self.told > 0, self.told, 1.0))

    def _around(self) -> Array:
        """Return the geometric mean of the neighbours' sizes, in powers of 2."""
        known = self._heard > 0
        logs = np.log2(np.where(known, self._heard, 1.0)).sum(axis=0)
        return np.where(known.any(axis=0), 2 ** np.round(logs / known.sum(axis=0).clip(1)), 0.0)

    def _step_sizes(self, own: Array) -> StepSizes:
        view, admm = self._view, self._view.solver.method == "admm"
        both = 2 * (1 + fixed.RIDGE) * np.sqrt(own * np.where(self._heard > 0, self._heard, own))
        sizes = view.block((fixed.ADMM_GAIN if admm else fixed.PDGD_GAIN) * both * self._graph)
        links = [np.diag(size[places]) for size, places in zip(sizes, self._places, strict=True)]
        total = sizes.sum(axis=0) + 1e-6 * view.block(own)  # definite without a link
        if admm:
            return StepSizes(links, np.diag(total), diagonal=True)
        # With the ridge, this is above the 3/4 Θ that a step on the extrapolated use needs.
        theta = fixed.OWN_MARGIN * fixed.with_ridge(self._theta, len(own))
        if np.count_nonzero(theta - np.diag(np.diag(theta))):
            return StepSizes(links, fixed.larger(theta, np.diag(fixed.LINK_MARGIN * total)), True)
        metric = np.maximum(theta, np.diag(fixed.LINK_MARGIN * total))
        return StepSizes(links, metric, look_ahead=True, diagonal=True)
