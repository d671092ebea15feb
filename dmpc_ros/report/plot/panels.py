"""Decides what each panel of a picture shows. Nothing here draws."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from dmpc_ros.report.record.reader import Record
from dmpc_ros.report.record.writer import NO_COMMAND
from dmpc_ros.report.words import some
from dmpc_ros.scenario.types import Array

MOST_VARIABLES = 12  # panels for states, and again for inputs
MOST_LIMITS = 4  # panels for totals, and again for prices
MOST_ROUNDS = 6  # agents whose rounds are drawn one by one


@dataclass(frozen=True)
class Curve:
    """One line over the times of its record."""

    record: int
    agent: str | None  # None for a total
    values: Array
    bounds: tuple[float, float] = (-math.inf, math.inf)
    target: Array | None = None


@dataclass
class Panel:
    """One pair of axes."""

    kind: str  # "state", "input", "variable", "total", "price" or "rounds"
    title: str
    label: str  # of the vertical axis
    curves: list[Curve] = field(default_factory=list)


def plan_panels(records: Sequence[Record]) -> tuple[list[Panel], list[str]]:
    """Return the panels in reading order, and notes on what did not fit."""
    panels, notes = [], []
    for kind in ("state", "input", "variable"):
        found = _variable_panels(records, kind)
        panels += found[:MOST_VARIABLES]
        if left := [panel.label for panel in found[MOST_VARIABLES:]]:
            notes.append(f"only {MOST_VARIABLES} {kind}s are drawn; left out: {some(left)}")
    groups = _limit_groups(records)
    panels += [_total_panel(records, limits) for limits in groups]
    panels += [_price_panel(records, limits) for limits in groups]
    panels.append(_rounds_panel(records))
    return [panel for panel in panels if panel.curves], notes


def _variable_panels(records: Sequence[Record], kind: str) -> list[Panel]:
    """Group by name. Where agents each have names of their own, group by position instead."""
    by_name, by_position = defaultdict(list), defaultdict(list)
    for i, record in enumerate(records):
        for agent, variables in record.variables.items():
            chosen = [name for name in variables if _kind(records, i, agent, name) == kind]
            for position, name in enumerate(chosen):
                column = f"{agent}.{name}"
                target = record.columns.get(f"{column}.target")
                curve = Curve(i, agent, record.columns[column], record.bounds(column), target)
                by_name[name].append((name, curve))
                by_position[position].append((name, curve))
    groups = by_name.values() if len(by_name) <= MOST_VARIABLES else by_position.values()
    panels = []
    for position, group in enumerate(groups, 1):
        names = list(dict.fromkeys(name for name, _ in group))
        label = names[0] if len(names) == 1 else f"{kind} {position} of each agent"
        title = f"{kind.capitalize()} {some(names, 1)}"
        panels.append(Panel(kind, title, label, [curve for _, curve in group]))
    return panels


def _kind(records: Sequence[Record], index: int, agent: str, name: str) -> str:
    """A record without targets borrows what another one knows."""
    having = (
        record for record in (records[index], *records) if f"{agent}.{name}" in record.columns
    )
    kinds = (record.kind(agent, name) for record in having)
    return next((kind for kind in kinds if kind != "variable"), "variable")


def _limit_groups(records: Sequence[Record]) -> list[list[str]]:
    """Give each limit a panel; or else share one among equal bounds; or else among all."""
    bounds = {limit: record.bounds(limit) for record in records for limit in record.limits}
    if len(bounds) <= MOST_LIMITS:
        return [[limit] for limit in bounds]
    alike = defaultdict(list)
    for limit, pair in bounds.items():
        alike[pair].append(limit)
    return list(alike.values()) if len(alike) <= MOST_LIMITS else [list(bounds)]


def _total_panel(records: Sequence[Record], limits: list[str]) -> Panel:
    totals = [
        (limit, Curve(i, None, record.columns[limit], record.bounds(limit)))
        for i, record in enumerate(records)
        for limit in limits
        if limit in record.columns
    ]
    curves = [curve for _, curve in totals]
    if len(limits) == 1:
        return Panel("total", f"Shared limit {limits[0]}", "total use", curves)
    title, label = f"Shared limits {some(limits, 1)}", "total use"
    bounded = [(name, curve) for name, curve in totals if np.isfinite(curve.bounds).any()]
    if len({curve.bounds for _, curve in bounded}) > 1:
        bounded = [(name, _as_margin(curve)) for name, curve in bounded]
        curves, label = [curve for _, curve in bounded], "margin, % of its largest"
    if bounded:
        tightest, _ = min(bounded, key=lambda pair: np.fmin.reduce(_margin(pair[1])))
        title = f"{len(limits)} shared limits; tightest: {tightest}"
    return Panel("total", title, label, curves)


def _margin(curve: Curve) -> Array:
    return np.minimum(curve.values - curve.bounds[0], curve.bounds[1] - curve.values)


def _as_margin(curve: Curve) -> Curve:
    """Bring limits of unlike size onto one axis, with every bound at zero."""
    margin = _margin(curve)
    size = max(abs(bound) for bound in curve.bounds if math.isfinite(bound))
    # A total that rests on its bound all along must not have its rounding blown up.
    largest = max(float(np.fmax.reduce(np.abs(margin))), 1e-3 * size) or 1.0
    return replace(curve, values=100 * margin / largest, bounds=(0.0, math.inf))


def _price_panel(records: Sequence[Record], limits: list[str]) -> Panel:
    curves = [
        Curve(i, agent, _while_heard(record, agent, f"{agent}.{limit}.price"))
        for i, record in enumerate(records)
        for agent in record.variables
        for limit in limits
        if f"{agent}.{limit}.price" in record.columns
    ]
    return Panel("price", f"Price of {some(limits, 1)}", "cost per unit of use", curves)


def _rounds_panel(records: Sequence[Record]) -> Panel:
    crowded = max(len(record.variables) for record in records) > MOST_ROUNDS
    title = "Rounds: most, mean and fewest" if crowded else "Rounds of exchange"
    panel = Panel("rounds", title, "rounds per step")
    for i, record in enumerate(records):
        agents = [agent for agent in record.variables if f"{agent}.rounds" in record.columns]
        rounds = np.array([_while_heard(record, agent, f"{agent}.rounds") for agent in agents])
        if crowded and agents:
            mean = np.ma.masked_invalid(rounds).mean(axis=0).filled(np.nan)
            spread = (np.fmax.reduce(rounds), mean, np.fmin.reduce(rounds))
            panel.curves += [Curve(i, None, values) for values in spread]
        else:
            panel.curves += [Curve(i, *pair) for pair in zip(agents, rounds, strict=True)]
    return panel


def _while_heard(record: Record, agent: str, column: str) -> Array:
    mode = record.columns.get(f"{agent}.mode", 0)
    return np.where(mode == NO_COMMAND, np.nan, record.columns[column])
