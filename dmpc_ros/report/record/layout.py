"""The columns of the run record: one number in each for every step, in physical units."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator

import numpy as np

from dmpc_ros.report.kinds import kind_log
from dmpc_ros.report.record.signal_columns import SignalColumns
from dmpc_ros.report.tracker import FilledSnapshot, Tracker, tracks
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.simulation.snapshot import Snapshot

NO_COMMAND = -1  # the negative values extend `Mode` in the column `AGENT.mode`
UNHEARD = -2  # the agent's status did not reach the monitor
AWAY = -3  # a guest that has left, or is yet to join

Cell = tuple[str, float]


class RecordLayout:
    """Turns the snapshots of one run, in order, into the record's rows.

    `agents` limits the columns to part of the fleet. Totals then cover that part.
    """

    def __init__(self, scenario: Scenario, agents: Iterable[str] | None = None) -> None:
        self._scenario, self._kind = scenario, kind_log(scenario)
        self._tracker = Tracker(scenario, agents)
        self._signals = SignalColumns(scenario, self._tracker.models)

    def row(self, snapshot: Snapshot) -> dict[str, float]:
        """Return column name to value, in the record's order. NaN is a value not known."""
        row = dict(self._cells(snapshot))
        for name, model in self._tracker.models.items():
            if name in snapshot.unheard:
                unknown = [*model.layout.named, *model.inputs, "rounds"]
                unknown += [f"{limit}.price" for limit in model.uses]
                row |= {f"{name}.{column}": math.nan for column in unknown}
                row[f"{name}.mode"] = UNHEARD
            elif np.isnan(snapshot.inputs.get(name, 0.0)).any():
                row |= {f"{name}.{column}": math.nan for column in model.inputs}
        return row

    def _cells(self, snapshot: Snapshot) -> Iterator[Cell]:
        step, models, filled = snapshot.step, self._tracker.models, self._tracker.fill(snapshot)
        statuses = filled.statuses
        yield "step", int(step)
        yield "time", float(f"{step * self._scenario.period:.15g}")
        for name, model in models.items():
            values = filled.values[name].tolist()
            yield from ((f"{name}.{x}", values[i]) for i, x in enumerate(model.layout.named))
        for name, model in models.items():
            values = filled.values[name][len(model.states) :].tolist()
            yield from ((f"{name}.{u}", values[i]) for i, u in enumerate(model.inputs))
        for name in models:
            yield f"{name}.rounds", int(statuses[name].rounds) if name in statuses else 0
        yield from filled.totals.items()
        yield from self._kind.cells(models, snapshot)
        for name, model in models.items():
            values = (filled.targets if tracks(model) else filled.values)[name].tolist()
            yield from ((f"{name}.{x}.target", values[i]) for i, x in enumerate(model.layout.named))
        # The reader identifies signal columns by position: between the targets and the modes.
        yield from self._signals.cells(snapshot)
        yield from self._local_bounds(filled)
        yield from self._shared_bounds(snapshot)
        yield from self._switches(snapshot)
        for name, model in models.items():
            status = statuses.get(name)
            prices = dict(zip(status.limits, status.price, strict=False)) if status else {}
            for limit in model.uses:
                price = float(prices.get(limit, 0.0))
                yield f"{name}.{limit}.price", price if math.isfinite(price) else 0.0
        # Modes come last: truncation cannot turn one into another number, so the reader can tell a
        # complete last row from a truncated one even without its line ending.
        for name in models:
            silent = AWAY if name in snapshot.away else NO_COMMAND
            yield f"{name}.mode", int(statuses[name].mode) if name in statuses else silent

    def _local_bounds(self, filled: FilledSnapshot) -> Iterator[Cell]:
        for name, model in self._tracker.models.items():
            now = filled.outlooks.get(name)
            low, high = (now.low[0], now.high[0]) if now else (model.low, model.high)
            for i, variable in enumerate(model.variables):
                if len(model.layout.named) <= i < len(model.states):
                    continue  # a past input, which an earlier row holds
                yield from _bound(f"{name}.{variable}.min", low[i], i in model.low_signals)
                yield from _bound(f"{name}.{variable}.max", high[i], i in model.high_signals)
            for k, soft in enumerate(model.soft_limits):
                column, now = f"{name}.{model.variables[soft.index]}.soft", filled.outlooks[name]
                yield from _bound(f"{column}_min", now.soft_low[0, k], isinstance(soft.low, str))
                yield from _bound(f"{column}_max", now.soft_high[0, k], isinstance(soft.high, str))

    def _switches(self, snapshot: Snapshot) -> Iterator[Cell]:
        for name, model in self._tracker.models.items():
            for each in (each for each in model.levels if len(each.ranges) > 1):
                value = snapshot.inputs[name][each.index] if name in snapshot.inputs else math.nan
                on = math.nan if math.isnan(value) else int(each.is_on(value))
                yield f"{name}.{model.inputs[each.index]}.on", on

    def _shared_bounds(self, snapshot: Snapshot) -> Iterator[Cell]:
        for name, limit in self._scenario.shared_limits.items():
            now = snapshot.signals.bounds[name] if snapshot.signals else (math.nan, math.nan)
            low = now[0] if limit.low_signal else limit.low
            high = now[1] if limit.high_signal else limit.high
            yield from _bound(f"{name}.min", low, bool(limit.low_signal))
            yield from _bound(f"{name}.max", high, bool(limit.high_signal))


def _bound(column: str, value: float, moves: bool) -> Iterator[Cell]:
    """Yield a bound's cell: none if it is infinite, but NaN if it follows an unknown signal."""
    if math.isfinite(value):
        yield column, float(value)
    elif moves:
        yield column, math.nan
