"""Shares of limits on states that an agent leaves unused while a neighbour is silent.

A robot gives away room that it plans to have left by a later step. If it dies, it stays
where it is. So while a neighbour is silent, an agent counts on no more from that link
than it had when the silence began. Using less than the ledger allows is always safe.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.scenario.types import Array


class UsableShare:
    """Reads a ledger with caution."""

    def __init__(
        self, ledger: Ledger, peers: list[Neighbour], on_states: NDArray[np.bool_]
    ) -> None:
        """Take for each row whether the agent's use of it depends on its state."""
        self._ledger, self._on_states = ledger, on_states
        self._peers = peers if on_states.any() else []
        self._standing = np.full((len(peers), len(on_states)), np.inf)

    def new_step(self) -> None:
        """Note where each link stands now, if its neighbour was heard in the last step."""
        for peer in self._peers:
            if peer.round >= 0:
                now = self._ledger.net(peer.link)[: len(self._on_states)]
                self._standing[peer.link] = np.where(self._on_states, now, np.inf)

    def net(self, peer: Neighbour) -> Array:
        """Return what the agent counts on from a link."""
        net = self._ledger.net(peer.link)
        if peer.round >= 0 or not self._peers:
            return net
        return np.minimum(net, np.resize(self._standing[peer.link], len(net)))

    def share(self, final: bool = False) -> Array:
        """Return what the agent allows itself. Until `final`, a neighbour may just be late."""
        share = self._ledger.share()
        for peer in self._peers:
            if peer.round < 0 and (final or not peer.alive):
                share = share + self.net(peer) - self._ledger.net(peer.link)
        return share
