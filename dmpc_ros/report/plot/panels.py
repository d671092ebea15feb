"""Decides what each panel of a picture shows. Nothing here draws."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from dmpc_ros.report.plot.curves import Curve, Panel
from dmpc_ros.report.plot.totals import limit_groups, total_panel
from dmpc_ros.report.record.layout import AWAY, NO_COMMAND
from dmpc_ros.report.record.reader import Record
from dmpc_ros.report.words import some
from dmpc_ros.scenario.types import Array

MOST_VARIABLES = 12  # the most panels for each of states, inputs and signals
MOST_ROUNDS = 6  # the most agents whose rounds are drawn one by one


def plan_panels(records: Sequence[Record]) -> tuple[list[Panel], list[str]]:
    """Return the panels in reading order, and notes on what did not fit."""
    panels, notes = [], []
    for kind in ("state", "input", "switch", "variable", "signal"):
        special = {"signal": _signal_panels, "switch": _switch_panels}.get(kind)
        found = special(records) if special else _variable_panels(records, kind)
        panels += found[:MOST_VARIABLES]
        if left := [panel.label for panel in found[MOST_VARIABLES:]]:
            what = "switches" if kind == "switch" else f"{kind}s"
            notes.append(f"only {MOST_VARIABLES} {what} are drawn; left out: {some(left)}")
    groups = limit_groups(records)
    panels += [total_panel(records, limits) for limits in groups]
    panels += [_price_panel(records, limits) for limits in groups]
    panels.append(_rounds_panel(records))
    return [panel for panel in panels if panel.curves], notes


def _variable_panels(records: Sequence[Record], kind: str) -> list[Panel]:
    """Return a panel for each variable name, or for each position if there are too many names."""
    by_name, by_position = defaultdict(list), defaultdict(list)
    for i, record in enumerate(records):
        for agent, variables in record.variables.items():
            chosen = [name for name in variables if _kind(records, i, agent, name) == kind]
            for position, name in enumerate(chosen):
                column = f"{agent}.{name}"
                target = record.columns.get(f"{column}.target")
                if target is not None and _repeats(target, record.columns[column]):
                    target = None  # a target column that repeats the state means no target
                bounds, soft = record.bounds(column), record.bounds(column, "soft_")
                curve = Curve(i, agent, record.columns[column], bounds, target, soft)
                by_name[name].append((name, curve))
                by_position[position].append((name, curve))
    groups = by_name.values() if len(by_name) <= MOST_VARIABLES else by_position.values()
    panels = []
    for position, group in enumerate(groups, 1):
        names = list(dict.fromkeys(name for name, _ in group))
        if all(_only_on_or_off(records[c.record], f"{c.agent}.{name}") for name, c in group):
            continue  # its lanes say more than staircases that hide each other
        label = names[0] if len(names) == 1 else f"{kind} {position} of each agent"
        title = f"{kind.capitalize()} {some(names, 1)}"
        panels.append(Panel(kind, title, label, [curve for _, curve in group]))
    return panels


def _only_on_or_off(record: Record, column: str) -> bool:
    on = record.columns.get(f"{column}.on")
    return on is not None and len(set(record.columns[column][on == 1].tolist())) <= 1


def _switch_panels(records: Sequence[Record]) -> list[Panel]:
    panels: dict[str, Panel] = {}
    for i, record in enumerate(records):
        for agent, variables in record.variables.items():
            for name in variables:
                if (on := record.columns.get(f"{agent}.{name}.on")) is not None:
                    panel = panels.setdefault(name, Panel("switch", f"When {name} is on", name))
                    panel.curves.append(Curve(i, agent, on))
    return list(panels.values())


def _repeats(target: Array, values: Array) -> bool:
    return bool(((target == values) | np.isnan(values)).all())


def _signal_panels(records: Sequence[Record]) -> list[Panel]:
    panels: dict[str, Panel] = {}
    for i, record in enumerate(records):
        for (agent, name), values in record.signals.items():
            panel = panels.setdefault(name, Panel("signal", f"Signal {name}", name))
            panel.curves.append(Curve(i, agent, values))
    return list(panels.values())


def _kind(records: Sequence[Record], index: int, agent: str, name: str) -> str:
    """Return a variable's kind. For a record without target columns, use another record's."""
    having = (
        record for record in (records[index], *records) if f"{agent}.{name}" in record.columns
    )
    kinds = (record.kind(agent, name) for record in having)
    return next((kind for kind in kinds if kind != "variable"), "variable")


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
    return np.where(np.isin(mode, (NO_COMMAND, AWAY)), np.nan, record.columns[column])
