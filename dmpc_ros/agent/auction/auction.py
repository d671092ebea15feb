"""One agent's part in an auction: it passes bids on, names the winners, and makes its gifts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dmpc_ros.agent.auction.awards import awards_of
from dmpc_ros.agent.auction.bid import Bid, bidder_id, parsed, written
from dmpc_ros.agent.auction.options import auctioned_places
from dmpc_ros.agent.auction.pools import net_gifts, pools_of
from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.arrays import total
from dmpc_ros.scenario.types import Array

_PATIENCE = 4  # rounds without a new bid, after which those still missing are done without
_MOST_BIDS = 512
_ROUNDING = 1e-13  # headrooms


class Auction:
    """Call `round` once in each round, and send `table`. Uses and shares are those of stage 0."""

    def __init__(
        self,
        view: AgentView,
        ledger: Ledger,
        neighbours: Sequence[Neighbour],
        options: Array,
        fallback: Array,
    ) -> None:
        """Each of `options` has a setting's number, a strain, a cost and the uses, in headrooms.

        `fallback` is the use of a plan that the agent keeps room for until its award fits.
        """
        rows, self._width = view.rows, len(view.rows)
        self._view, self._ledger, self._fallback = view, ledger, fallback
        self._unit, self._id = abs(rows.units), bidder_id(view.name)
        members = view.cell.members
        self._mates = {
            bidder_id(each.name): each
            for each in neighbours
            if each.home in members and each.round >= 0 and each.trading and each.link.columns.size
            if each.knows_us and not each.left
        }
        places = auctioned_places(view)
        stage, row = np.divmod(places, self._width)
        net, unit = ledger.net()[[each.index for each in self._mates.values()]], self._unit[row]
        own = Bid(
            self._id,
            stage * view.fleet_rows + np.array(rows.numbers, float)[row],
            (rows.hard[row] & (stage == 0)).astype(float),
            ledger.share()[places] * unit,
            np.array(list(self._mates)),
            net[:, places] * unit,
            setting=options[:, 0],
            strain=options[:, 1],
            cost=options[:, 2],
            use=options[:, 3:] * unit,
        )
        self._neighbours = [each for each in neighbours if each.home in members]
        self.table = own.numbers()
        self._written, self._bids = {self._id: self.table}, {self._id: own}
        self._read: dict[Neighbour, int] = {}  # the length of each one's table, when last read
        self._quiet = self._judged = 0  # rounds without news; bids when the winners were named
        self._net: dict[Neighbour, Array] = {}  # the net gifts that meet the awards
        self.award: Array | None = None
        self.setting = 0  # of the award

    def round(self, left: float) -> bool:
        """Read the neighbours' tables, and give. Say whether nothing is left to do."""
        self._quiet = 0 if self._merge() else self._quiet + 1
        if self._judged < len(self._bids):
            whole = all(
                link in self._bids for bid in self._bids.values() for link in bid.links.tolist()
            )
            if whole or self._quiet >= _PATIENCE or left <= self._view.cell.diameter + 1:
                self._judge()
        if self.award is None:
            return False
        owes = self._give(self.award)
        behind = any(
            len(each.bids) != len(self.table) for each in self._mates.values() if each.alive
        )
        return not (owes or behind or self.lacking.any() or self._judged < len(self._bids))

    @property
    def lacking(self) -> Array:
        """How far the award exceeds the share, on each hard row."""
        if self.award is None:
            return np.zeros(self._width)
        short = self.award - self._ledger.share()[: self._width]
        return np.where(self._view.rows.hard & (short > self._view.tolerance / 2), short, 0.0)

    def _merge(self) -> bool:
        """Add the bids that are new, and say whether there were any."""
        count = len(self._bids)
        for each in self._neighbours:
            if len(each.bids) != self._read.get(each, 0):
                self._read[each] = len(each.bids)
                for bidder, numbers in written(each.bids):
                    if bidder not in self._bids and len(self._bids) < _MOST_BIDS:
                        self._written[bidder], self._bids[bidder] = numbers, parsed(numbers)
        if len(self._bids) > count:
            self.table = np.concatenate(list(self._written.values()))
        return len(self._bids) > count

    def _judge(self) -> None:
        bidders, self._judged = sorted(self._bids), len(self._bids)
        bids, own = [self._bids[each] for each in bidders], bidders.index(self._id)
        pools = pools_of(bids)
        settings, awards = zip(*awards_of(bids, pools), strict=True)
        self.setting, self.award = settings[own], awards[own][: self._width] / self._unit
        self._net = {}
        for pool in (each for each in pools if each.columns.get(own, np.inf) < self._width):
            row = pool.columns[own]
            for other, net in net_gifts(pool, awards, own).items():
                if mate := self._mates.get(bidders[other]):
                    nets = self._net.setdefault(mate, np.full(self._width, np.inf))
                    nets[row] = net / self._unit[row]

    def _give(self, award: Array) -> bool:
        """Give what is owed, as far as there is share to spare. Say whether any is still owed."""
        ledger, width = self._ledger, self._width
        owed = np.zeros(ledger.given.shape)
        for mate, net in self._net.items():
            if mate.trading and mate.knows_us and not mate.left:
                owed[mate.index, :width] = (ledger.net(mate.index)[:width] - net).clip(0)
        wanted = total(owed)[:width]
        if not wanted.max() > _ROUNDING:
            return False
        share = ledger.share()[:width]
        keep = np.maximum(award, self._fallback) if self.lacking.any() else award
        keep = np.maximum(keep, self._view.least_claim[:width])
        spare = np.where(self._view.rows.hard, share - keep, wanted).clip(0, wanted)
        owed[:, :width] *= spare / np.maximum(wanted, _ROUNDING)
        ledger.give(owed)
        return bool((wanted - spare > self._view.tolerance / 2).any())
