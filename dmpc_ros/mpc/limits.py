"""One plant's own limits and terminal set, as linear constraints on the condensed variables."""

from __future__ import annotations

from enum import IntEnum

import numpy as np

from dmpc_ros.mpc.prediction import Prediction
from dmpc_ros.mpc.terminal import admissible_depth
from dmpc_ros.scenario.types import Array, Mask

_LEAST_ROOM = 0.1  # the fraction of its terminal share that a target must leave free; see `_fits`


class Kind(IntEnum):
    """The kinds of constraint, in the order in which they yield."""

    TERMINAL = 0
    STATE = 1
    RATE = 2
    SHARE = 3
    INPUT = 4


class LocalLimits:
    """Rows `low ≤ C w + D θ ≤ high`, with `θ` the state, the last input and the target.

    The state and last input are deviations from the target, and the target is one from
    the operating point. Each row is divided by its variable's `Prediction.scale`.
    """

    def __init__(
        self, prediction: Prediction, target: Array, uses: Array, terminal_share: Array | None
    ) -> None:
        """Leave out the terminal set if `terminal_share`, one value per row of `uses`, is None."""
        model, scale = prediction.model, prediction.scale
        n, m = model.B.shape
        self._width = prediction.forced.shape[2]
        self._rows: list[tuple[Array, Array, Array, Array]] = []
        self._uses, self._terminal_share = uses, terminal_share
        self.terminal_depth = 0
        self._share_rows = np.zeros((0, len(uses)), dtype=int)

        # Maps from (w, state, last input, target) to each predicted value.
        def affine(forced: Array, free: Array) -> Array:
            return np.concatenate([forced, free, np.zeros((*free.shape[:-1], n + 2 * m))], -1)

        stages = affine(prediction.forced, prediction.free)
        last = affine(prediction.last_forced, prediction.last_free)
        width = stages.shape[2]
        before = np.eye(m, width, self._width + n)
        offset = np.eye(n + m, width, width - n - m)
        low, high = model.low - model.operating_point, model.high - model.operating_point
        rate, inputs = model.rate_limits, stages[:, n:]
        states = np.concatenate([stages[1:, :n], last[None]])
        self._scale, self._rate = scale, rate
        self._limited = limited = np.isfinite(low) | np.isfinite(high)
        limited[[*model.low_signals, *model.high_signals]] = True
        self._add(Kind.INPUT, inputs + offset[n:], low[n:], high[n:], scale[n:], limited[n:])
        self._add(Kind.STATE, states + offset[:n], low[:n], high[:n], scale[:n], limited[:n])
        self._add(Kind.RATE, np.diff(inputs, axis=0, prepend=before[None]), -rate, rate, scale[n:])
        if terminal_share is not None:
            handover = (prediction.lqr.K @ last - inputs[-1])[None]
            self._add(Kind.TERMINAL, handover, -rate, rate, scale[n:])
            self._add_terminal_set(prediction, last, offset, target, terminal_share)

        rows, self._low, self._high, kinds = map(np.concatenate, zip(*self._rows, strict=True))
        self.kinds = kinds.astype(int)
        self.C: Array = rows[:, : self._width].copy()
        self._D = rows[:, self._width :].copy()
        del self._rows

    def bounds(self, state: Array, previous: Array, target: Array) -> tuple[Array, Array]:
        """Return the bounds on `C w`."""
        shift = self._D.dot(np.concatenate([state, previous, target]))
        high = self._high - shift
        if self._share_rows.size:
            high[self._share_rows[:, ~self._fits(target)]] = np.inf
        return self._low - shift, high

    def varying_bounds(self, free: Array, previous: Array, low: Array, high: Array) -> list[Array]:
        """Return bounds on `C w` for time-varying limits, given the free response (`w = 0`)."""
        n, limited = free.shape[1] - len(previous), self._limited
        moves = np.diff(free[:-1, n:], axis=0, prepend=previous[None])
        sides = []
        for side, sign in ((low, -1), (high, 1)):
            room, rate = (side - free) / self._scale, (sign * self._rate - moves) / self._scale[n:]
            parts = room[:-1, n:][:, limited[n:]], room[1:, :n][:, limited[:n]]
            sides.append(np.concatenate([*parts, rate[:, np.isfinite(self._rate)]], axis=None))
        return sides

    def input_bounds(self, room: Array) -> Array:
        """Return one side of the first rows' bounds, from each stage's input limits at `w = 0`."""
        m = room.shape[1]
        return np.asarray((room / self._scale[-m:])[:, self._limited[-m:]].ravel())

    def _fits(self, target: Array) -> Mask:
        """Say for each shared row whether the target leaves room in the terminal share.

        A target that needs more depends on gifts, which a fixed set cannot guarantee. The terminal
        set then leaves that row out.
        """
        if self._terminal_share is None:
            return np.ones(len(self._uses), dtype=bool)
        share = self._terminal_share
        return self._uses @ target <= share - _LEAST_ROOM * np.abs(share)

    def _add(
        self, kind: Kind, maps: Array, low: Array, high: Array, scale: Array, of: Mask | None = None
    ) -> None:
        bounded = np.isfinite(low) | np.isfinite(high) if of is None else of
        rows = (maps / scale[:, None])[:, bounded].reshape(-1, maps.shape[2])
        low, high = (np.tile((side / scale)[bounded], len(maps)) for side in (low, high))
        self._rows.append((rows, low, high, np.full(len(rows), float(kind))))

    def _add_terminal_set(
        self, prediction: Prediction, last: Array, offset: Array, target: Array, share: Array
    ) -> None:
        model, lqr, uses = prediction.model, prediction.lqr, self._uses
        n, m = model.B.shape
        loop = model.A + model.B @ lqr.K
        law = np.vstack([np.eye(n), lqr.K])
        # Under `u = K x`, each limit is a half-space in the state, offset by the target.
        faces = np.vstack([law, lqr.K @ (loop - np.eye(n)), uses @ law])
        moved = np.vstack([np.eye(n + m), np.zeros((m, n + m)), uses])
        centre, rate = model.operating_point, model.rate_limits
        used = uses.any(axis=1)
        low = np.concatenate([model.low - centre, -rate, np.full(len(uses), -np.inf)])
        high = np.concatenate([model.high - centre, rate, np.where(used, share, np.inf)])
        usage_scale = np.where(used, np.abs(uses) @ lqr.scale, 1.0)
        scale = np.concatenate([lqr.scale, lqr.scale[n:], usage_scale])

        room = np.concatenate([high - moved @ target, moved @ target - low]) / np.tile(scale, 2)
        room[n + 2 * m : len(faces)][~self._fits(target)] = np.inf
        finite = np.isfinite(room)
        room = room[finite]
        # A target on a limit would give an unbounded depth, so it gets a small margin.
        usual = np.median(room[room > 1e-9]) if (room > 1e-9).any() else 1.0
        sx = lqr.scale[:n]
        scaled = faces * sx / scale[:, None]
        self.terminal_depth = admissible_depth(
            loop * sx / sx[:, None],
            np.vstack([scaled, -scaled])[finite],
            np.where(room > 1e-9, room, 0.01 * usual),
        )

        maps = []
        for _ in range(self.terminal_depth):
            maps.append(faces @ last + moved @ offset)
            last = loop @ last
        first = sum(len(block[0]) for block in self._rows)
        self._add(Kind.TERMINAL, np.array(maps), low, high, scale)
        bounded = np.isfinite(low) | np.isfinite(high)
        position = (np.cumsum(bounded) - 1)[n + 2 * m :][used]
        self._share_rows = first + np.arange(len(maps))[:, None] * bounded.sum() + position
        self._uses, self._terminal_share = uses[used], share[used]
