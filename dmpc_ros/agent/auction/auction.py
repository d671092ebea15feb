"""One agent's part in an auction: it passes bids on, names the winners, and makes its gifts."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dmpc_ros.agent.auction.awards import Award, awards_of, points_between
from dmpc_ros.agent.auction.bid import Bid, Table, bidder_id
from dmpc_ros.agent.auction.places import auctioned_places
from dmpc_ros.agent.auction.pools import net_gifts, pools_of
from dmpc_ros.agent.exchange.neighbour import Neighbour
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.agent.messages import NO_BIDS
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.arrays import total
from dmpc_ros.scenario.types import Array

_PATIENCE = 4  # rounds without a new bid, after which those still missing are done without
_STEPS = 16  # between two options, at which an agent may stop on the way to its award
_ROUNDING = 1e-13  # headrooms


class Auction:
    """Call `round` once in each round, and send `bids`. Share moves at stage 0 only."""

    def __init__(
        self, view: AgentView, ledger: Ledger, neighbours: Sequence[Neighbour], options: Array
    ) -> None:
        """Each of `options` has a setting's number, a strain, a cost and the uses, in headrooms."""
        self._view, self._ledger, self._neighbours = view, ledger, neighbours
        self._width, self._unit, self._cell = len(view.rows), abs(view.rows.units), view.cell
        self._mates = {bidder_id(n.name): n for n in self._partners() if n.round >= 0}
        self._id, self._table = bidder_id(view.name), Table(self._own_bid(options))
        self._possible = points_between(options, _STEPS)[:, 3 : 3 + self._width]
        self._known: dict[Neighbour, tuple[Array, set[float]]] = {}  # its last field, and its ids
        self._quiet = self._judged = 0  # rounds without news; bids when the winners were named
        self._net: dict[Neighbour, Array] = {}  # the net gifts that meet the awards
        self.award: Award | None = None  # for stage 0, in headrooms
        self.bids = NO_BIDS

    def round(self, left: float) -> bool:
        """Read the neighbours' bids, and give. Say whether nothing is left to do."""
        table, count = self._table, len(self._table.bids)
        known = {each: self._read(each) for each in self._partners()}
        self._quiet = 0 if len(table.bids) > count else self._quiet + 1
        self.bids = table.written(ids for each, ids in known.items() if each.round >= 0)
        is_time = self._quiet >= _PATIENCE or left <= self._cell.diameter + 1
        if self._judged < len(table.bids) and (is_time or table.is_whole):
            self._judge()
        if self.award is None:
            return False
        owes = self._give(self.award.use)
        behind = any(table.bids.keys() != ids for each, ids in known.items() if each.alive)
        return not (owes or behind or self.lacking.any() or self._judged < len(table.bids))

    @property
    def lacking(self) -> Array:
        """How far the award exceeds the share, on each hard row."""
        if self.award is None:
            return np.zeros(self._width)
        short = self.award.use - self._ledger.share()[: self._width]
        return np.where(self._view.rows.hard & (short > self._view.tolerance / 2), short, 0.0)

    def _partners(self) -> list[Neighbour]:
        """Return the neighbours in the cell with which share can be traded."""
        near = (n for n in self._neighbours if n.home in self._cell.members and n.link.columns.size)
        return [each for each in near if each.trading and each.knows_us and not each.left]

    def _own_bid(self, options: Array) -> Bid:
        view, rows, places = self._view, self._view.rows, auctioned_places(self._view)
        stage, row = np.divmod(places, self._width)
        net = self._ledger.net()[[each.index for each in self._mates.values()]][:, places]
        return Bid(
            bidder_id(view.name),
            places=stage * view.fleet_rows + np.array(rows.numbers, float)[row],
            hard=(rows.hard[row] & (stage == 0)).astype(float),
            share=(self._ledger.share()[places] - total(net) * (stage > 0)) * self._unit[row],
            links=np.array(list(self._mates)),
            net=net[:, : self._width] * self._unit,
            setting=options[:, 0],
            strain=options[:, 1],
            cost=options[:, 2],
            use=options[:, 3:] * self._unit[row],
        )

    def _read(self, neighbour: Neighbour) -> set[float]:
        """Take a neighbour's new bids, and return the bidders that it has heard."""
        field, ids = self._known.get(neighbour, (NO_BIDS, set()))
        if neighbour.bids is not field:
            ids = self._table.read(neighbour.bids) if len(neighbour.bids) else set()
            self._known[neighbour] = neighbour.bids, ids
        return ids

    def _judge(self) -> None:
        bidders, self._judged = sorted(self._table.bids), len(self._table.bids)
        bids, own = [self._table.bids[each] for each in bidders], bidders.index(self._id)
        pools = pools_of(bids)
        awards = awards_of(bids, pools)
        self.award = Award(awards[own].setting, awards[own].use[: self._width] / self._unit)
        self._net = {}
        for pool in (each for each in pools if each.columns.get(own, np.inf) < self._width):
            row = pool.columns[own]
            for other, net in net_gifts(pool, [each.use for each in awards], own).items():
                nets = self._net.setdefault(
                    self._mates[bidders[other]], np.full(self._width, np.inf)
                )
                nets[row] = net / self._unit[row]

    def _give(self, award: Array) -> bool:
        """Give what is owed, as far as there is share to spare. Say whether any is still owed."""
        ledger, width, partners = self._ledger, self._width, self._partners()
        owed = np.zeros(ledger.given.shape)
        for mate, net in self._net.items():
            if mate in partners:
                owed[mate.index, :width] = (ledger.net(mate.index)[:width] - net).clip(0)
        wanted = total(owed)[:width]
        if not wanted.max() > _ROUNDING:
            return False
        keep = np.maximum(award, self._nearest_fitting(award)) if self.lacking.any() else award
        keep = np.maximum(keep, self._view.least_claim[:width])
        spare = np.where(self._view.rows.hard, ledger.share()[:width] - keep, wanted)
        spare = spare.clip(0, wanted)
        owed[:, :width] *= spare / np.maximum(wanted, _ROUNDING)
        ledger.give(owed)
        return bool((wanted - spare > self._view.tolerance / 2).any())

    def _nearest_fitting(self, award: Array) -> Array:
        """Return the use to keep room for until the award fits.

        Plants that make room for each other thus move in turns, each as far as the others allow.
        """
        share, hard = self._ledger.share()[: self._width], self._view.rows.hard
        uses = self._possible[
            ((self._possible - share)[:, hard] <= self._view.tolerance).all(axis=1)
        ]
        return uses[(uses - award).clip(0).sum(axis=1).argmin()] if len(uses) else share
