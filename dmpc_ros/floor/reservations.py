"""Collision safety: a robot moves only inside a region that a majority has approved.

Two majorities share a voter, who cannot have vouched for two regions that overlap. Tables are
sent in full, so whoever receives a vote also receives every request that the voter then knew.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dmpc_ros.floor.messages import HEARD, HEARD_WHOLE, NUMBER, START, VOTES, Table, Words
from dmpc_ros.floor.regions import SIDES, compatible
from dmpc_ros.scenario.types import Array, Mask

_NONE = np.uint64(0)


class Reservations:
    """One robot's table of requests and votes, since it last started. It does no I/O."""

    def __init__(self, index: int, robots: int, start: int, restarted: bool) -> None:
        """`start` numbers this start of the robot, and must exceed all its earlier numbers."""
        self._index, self._robots, self._start = index, robots, start
        self._bits = np.uint64(1) << np.arange(robots, dtype=np.uint64)
        self._bit, self._others = self._bits[index], np.arange(robots) != index
        self._forgot = restarted  # it may have vouched for requests that it no longer knows
        self._number = 0
        self.held: Array | None = None  # what the robot is confined to
        self.table = Table(np.zeros((5, robots), np.uint64), np.zeros((robots, 2, SIDES)))

    @property
    def missing(self) -> Mask:
        """The robots with no request in the table. They could be anywhere."""
        return np.asarray(self.table.words[START] == 0)

    @property
    def whole(self) -> bool:
        """Whether the table has every robot and has recovered from any restart, as voting needs."""
        return bool(self._number) and not self._forgot and bool(self.table.words[START].all())

    @property
    def superseded_by(self) -> int:
        """The start number of a newer robot with this name in the table, or 0 if there is none."""
        start = int(self.table.words[START, self._index])
        return start if start > self._start else 0

    @property
    def votes(self) -> int:
        """The number of votes for this robot's latest request; 0 unless its own is among them."""
        votes = int(self.table.words[VOTES, self._index])
        ours = self._number and not self.superseded_by and votes >> self._index & 1
        return votes.bit_count() if ours else 0

    @property
    def approved(self) -> bool:
        """Whether more than half of the fleet has vouched for the latest request."""
        return 2 * self.votes > self._robots

    def ask(self, braking: Array, move: Array | None = None) -> None:
        """Request the region `move`. `braking` covers the robot's motion without approval."""
        asked = braking if move is None else np.maximum(braking, move)
        within = braking if self.held is None else np.minimum(self.held, asked)
        self.held = np.maximum(within, braking)
        entry, (words, regions) = np.array([asked, self.held]), self.table
        if self._number and (regions[self._index] == entry).all():
            return
        words, regions = words.copy(), regions.copy()
        if not self._number:  # first request since the start: clear the votes of earlier starts
            words[VOTES:] &= ~self._bit
            words[VOTES:, self._index] = 0
        self._number += 1
        words[: VOTES + 1, self._index] = np.array([self._start, self._number, 0], np.uint64)
        regions[self._index] = entry
        self.table = Table(words, regions)

    def take_approval(self) -> bool:
        """Say whether the latest request is approved. If so, its region becomes the held one."""
        if approved := self.approved:
            self.held = self.table.regions[self._index, 0]
        return approved

    def allows(self, braking: Array, move: Array) -> Mask:
        """Return a mask of the robots whose regions do not conflict with a request for `move`."""
        fits = compatible(np.maximum(braking, move), braking, self.table.regions).all(axis=-1)
        return np.asarray(fits | ~self._others | self.missing)

    def merge(self, tables: Sequence[Table]) -> None:
        """Merge tables: keep each robot's newest request, and the union of the votes for it."""
        tables = [self.table, *tables]
        words = np.array([table.words for table in tables])
        start = words[:, START].max(axis=0)
        same_start = words[:, START] == start
        number = np.where(same_start, words[:, NUMBER], _NONE).max(axis=0)
        same = same_start & (words[:, NUMBER] == number)
        sets = words[:, VOTES:] * np.stack([same, same_start, same_start], axis=1)
        votes = np.bitwise_or.reduce(self._current_votes(sets, same_start))
        merged = np.vstack([start, number, votes])
        regions = self.table.regions
        if not same[0].all():
            regions, sources = regions.copy(), same.argmax(axis=0)
            for robot in np.flatnonzero(sources).tolist():
                regions[robot] = tables[sources[robot]].regions[robot]
        self.table = Table(merged, regions)

    def vouch(self) -> None:
        """Vouch for each request that conflicts with no other robot's regions."""
        if not self._number or self.superseded_by:
            return
        words, regions = self.table.words.copy(), self.table.regions
        heard, heard_whole = (int(each & ~self._bit) for each in words[HEARD:, self._index])
        # A restart is recovered once all others have answered, so each entry is newer than it, or
        # half the fleet has with complete tables, which includes a voter of each earlier majority.
        if heard.bit_count() == self._robots - 1 or 2 * heard_whole.bit_count() >= self._robots:
            self._forgot = False
        words[HEARD] |= self._bit
        if self.whole:
            words[HEARD_WHOLE] |= self._bit
            open_ = np.flatnonzero(words[VOTES] & self._bit == 0)
            asked, held = regions[open_, :1, None], regions[open_, 1:, None]
            fits = np.asarray(compatible(asked, held, regions[None]).all(axis=2))
            fits[np.arange(len(open_)), open_] = True
            words[VOTES, open_[fits.all(axis=1)]] |= self._bit
        self.table = Table(words, regions)

    def _current_votes(self, sets: Words, same_start: Mask) -> Words:
        """Clear each table's bits of those robots that have restarted since it heard of them."""
        return np.asarray(sets & (same_start @ self._bits)[:, None, None])
