"""A model's `states`, `inputs`, `outputs`, `delay` and `operating_point`."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from dmpc_ros.scenario.layout import Layout
from dmpc_ros.scenario.model.cost import read_rate
from dmpc_ros.scenario.model.limits import VARIABLE
from dmpc_ros.scenario.model.matrices import read_matrix
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.entry import Entry, Section, numbers
from dmpc_ros.scenario.reading.errors import quoted
from dmpc_ros.scenario.reading.names import check_variable_name
from dmpc_ros.scenario.types import frozen

LAYOUT_KEYS = ("states", "inputs", "outputs", "C", "delay", "cost")


def read_layout(keys: Section) -> Layout:
    """Read the variables, and keep the past inputs that `delay` and `cost.rate` need."""
    states, inputs = read_names(keys["states"]), read_names(keys["inputs"])
    outputs = read_names(entry) if (entry := keys.get("outputs")) else {}
    seen: dict[str, tuple[str, Entry]] = {}
    for kind, names in (("a state", states), ("an input", inputs), ("an output", outputs)):
        for name, entry in names.items():
            check_variable_name(name, entry)
            if name in seen:
                raise entry.error(f"{quoted(name)} names both {seen[name][0]} and {kind}")
            seen[name] = kind, entry
    if len(seen) > caps.VARIABLES:
        raise keys["states"].error(f"{len(seen)} states and inputs; the limit is {caps.VARIABLES}")
    C = np.zeros((0, len(states)))
    if outputs:
        C = read_matrix(keys["C"], len(outputs), len(states), "outputs by states")
    elif extra := keys.get("C"):
        raise extra.error("C needs 'outputs', a name for each of its rows")
    for name, row in zip(outputs, C, strict=True):
        if not row.any():
            raise keys["C"].error(f"the row of {quoted(name)} is all 0, so that output never moves")

    given = {k: e.integer(0, caps.HORIZON) for k, e in keys.named("delay", inputs, "input").items()}
    delay = tuple(given.get(name, 0) for name in inputs)
    layout = Layout(tuple(states), tuple(outputs), tuple(inputs), frozen(C), delay, ())
    kept = np.maximum(delay, np.diag(read_rate(keys["cost"], layout.inputs)) > 0).tolist()
    if (count := len(seen) + sum(kept)) > caps.VARIABLES:
        raise (keys.get("delay") or keys["cost"]).error(
            f"{count} states and inputs, with the past inputs that dead time and cost.rate add; "
            f"the limit is {caps.VARIABLES}"
        )
    past = tuple((j, ago + 1) for j, steps in enumerate(kept) for ago in range(steps))
    layout = replace(layout, past=past)
    for name in layout.names[len(layout.named) :]:
        if name in seen:
            raise seen[name][1].error(f"the name {quoted(name)} is taken by a past input")
    return layout


def read_names(entry: Entry) -> dict[str, Entry]:
    """Read a list of distinct names."""
    names: dict[str, Entry] = {}
    for item in entry.items("a list of names, such as [h1, h2]"):
        if (name := item.text()) in names:
            raise item.error(f"the name {quoted(name)} is repeated")
        names[name] = item
    if not names:
        raise entry.error("the list is empty; it needs at least one name")
    return names


def read_operating_point(
    keys: Section, layout: Layout, disturbances: Iterable[str]
) -> tuple[list[float], list[float]]:
    """Return the operating point of `[x; u]`, and of the disturbances. Outputs default to `C x`."""
    known = [*layout.named, *layout.inputs, *disturbances]
    given = numbers(keys.named("operating_point", known, VARIABLE))
    x, u, d = (
        [given.get(name, 0.0) for name in names]
        for names in (layout.states, layout.inputs, disturbances)
    )
    pairs = zip(layout.outputs, layout.C, strict=True)
    y = [given.get(name, math.fsum(row * x)) for name, row in pairs]
    return [*x, *y, *(u[j] for j, _ in layout.past), *u], d
