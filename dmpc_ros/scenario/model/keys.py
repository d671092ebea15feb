"""One plant's keys, turned into a `LinearModel`."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from dmpc_ros.scenario.layout import Layout
from dmpc_ros.scenario.levels import Levels
from dmpc_ros.scenario.model.cost import read_cost
from dmpc_ros.scenario.model.dynamics import Dynamics, read_dynamics
from dmpc_ros.scenario.model.levels import narrowed, read_levels
from dmpc_ros.scenario.model.limits import VARIABLE, Limits, read_limits, read_soft_limits
from dmpc_ros.scenario.model.matrices import read_matrix
from dmpc_ros.scenario.model.variables import read_layout, read_names, read_operating_point
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.reading.entry import Entry, Section, numbers
from dmpc_ros.scenario.reading.errors import listed, quoted
from dmpc_ros.scenario.types import Array, Disturbance, frozen

MODEL_KEYS = (
    *("time", "states", "inputs", "A", "B", "operating_point", "limits", "rate_limits"),
    *("cost", "uses", "fail_safe", "measured", "sensor_noise", "sensor_timeout", "offset_free"),
    *("disturbances", "E", "soft_limits", "outputs", "C", "delay"),
    *("levels", "min_run", "min_rest"),
)
_STAND_IN = 2  # steps; the default `sensor_timeout`


def read_model(
    keys: Section, period: float, shared_limits: Collection[str], signals: Collection[str]
) -> LinearModel:
    """Return the model in discrete time."""
    layout = read_layout(keys)
    states, inputs = layout.names, layout.inputs
    variables = states + inputs
    dynamics = read_dynamics(keys, layout.states, len(inputs), period)
    A, B = map(frozen, layout.extended(*dynamics.discrete(keys["A"])))
    dynamics.check_stabilisable(keys["B"])
    soft_limits = read_soft_limits(keys, variables, signals)
    cost = read_cost(keys["cost"], dynamics, layout, signals, bool(soft_limits))
    names, E = _read_disturbances(keys, layout, signals)
    effects = layout.lift @ (replace(dynamics, B=E).discrete(keys["E"])[1] if names else E)
    point, origins = read_operating_point(keys, layout, names)
    limits = read_limits(keys, variables, signals)
    rates = {name: _rate(item) for name, item in keys.named("rate_limits", inputs, "input").items()}
    levels = read_levels(keys, inputs, limits, rates)
    fail_safe = _read_fail_safe(keys, inputs, point, limits, levels)
    limits = narrowed(limits, levels, len(inputs))
    measured, offset_free = _read_measured(keys, dynamics, layout), keys.get("offset_free")
    sensors = [states[i] for i in measured]
    timeouts = _per_sensor(keys.get("sensor_timeout"), sensors, "time", _STAND_IN * period)
    return LinearModel(
        states=states,
        inputs=inputs,
        layout=layout,
        A=A,
        B=B,
        operating_point=frozen(point),
        low=limits.low,
        high=limits.high,
        rate_limits=frozen([rates.get(name, math.inf) for name in inputs]),
        Q=cost.Q,
        R=cost.R,
        P=cost.P,
        rate=cost.rate,
        terms=cost.terms,
        uses=_read_uses(keys, variables, shared_limits),
        fail_safe=fail_safe,
        levels=levels,
        measured=measured,
        sensor_noise=_per_sensor(keys.get("sensor_noise"), sensors, "standard deviation", 0.0),
        sensor_timeout=frozen(timeouts / period),
        offset_free=offset_free.boolean() if offset_free else True,
        disturbances=tuple(map(Disturbance, names, frozen(effects.T), origins)),
        low_signals=limits.low_signals,
        high_signals=limits.high_signals,
        price=cost.price,
        soft_limits=soft_limits,
    )


def _read_disturbances(
    keys: Section, layout: Layout, signals: Collection[str]
) -> tuple[list[str], Array]:
    """Return the signals that drive the plant, and `E` as written."""
    if keys.get("disturbances") is None:
        if extra := keys.get("E"):
            raise extra.error("E needs 'disturbances', the names of the signals that it takes")
        return [], np.zeros((len(layout.states), 0))
    names = read_names(keys["disturbances"])
    for name, entry in names.items():
        if entry.member(signals, "signal") in layout.names + layout.inputs:
            raise entry.error(f"{quoted(name)} names both a disturbance and a state or input")
    E = read_matrix(keys["E"], len(layout.states), len(names), "states by disturbances")
    return list(names), E


def _outside(name: str, low: float, high: float) -> str:
    return f"outside the limits of {quoted(name)}, [{low:.12g}, {high:.12g}]"


def _rate(entry: Entry) -> float:
    return math.inf if entry.is_null or entry.extended_number() == math.inf else entry.positive()


def _read_uses(
    keys: Section, variables: tuple[str, ...], shared_limits: Collection[str]
) -> dict[str, Array]:
    uses = {}
    for limit, entry in keys.named("uses", shared_limits, "shared limit").items():
        coefficients = numbers(entry.named(variables, VARIABLE))
        if any(coefficients.values()):
            uses[limit] = frozen([coefficients.get(name, 0.0) for name in variables])
    return uses


def _read_fail_safe(
    keys: Section,
    inputs: tuple[str, ...],
    point: list[float],
    limits: Limits,
    levels: tuple[Levels, ...],
) -> Array | None:
    entries = keys.named("fail_safe", inputs, "input")
    values = numbers(entries)
    n = len(point) - len(inputs)
    ranges = {name: (limits.low[n + j], limits.high[n + j]) for j, name in enumerate(inputs)}
    for name, value in values.items():
        low, high = ranges[name]
        if not low <= value <= high:
            raise entries[name].error(f"{value:.12g} is {_outside(name, low, high)}")
    rest = [values.get(name, point[n + j]) for j, name in enumerate(inputs)]
    for each in levels:
        name, value = inputs[each.index], rest[each.index]
        rest[each.index] = nearest = each.nearest(value, *ranges[name])
        if name in values and nearest != value:
            raise entries[name].error(
                f"{value:.12g} is not a level of {quoted(name)}; the nearest is {nearest:.12g}"
            )
    return frozen(np.clip(rest, limits.low[n:], limits.high[n:])) if values else None


def _read_measured(keys: Section, dynamics: Dynamics, layout: Layout) -> tuple[int, ...]:
    """Return the measured states' indices. The default is the outputs, or all states if none."""
    entry, names = keys.get("measured"), layout.outputs or layout.states
    if entry is not None:
        names = tuple(item.member(layout.named, "state") for item in read_names(entry).values())
    measured = sorted(map(layout.named.index, names))
    if cause := entry or keys.get("outputs"):
        dynamics.check_detectable(layout.lift[measured], cause)
    return tuple(measured)


def _per_sensor(entry: Entry | None, sensors: list[str], what: str, default: float) -> Array:
    """Read one number for all sensors, a list in their order, or a map by name."""
    given = {}
    if entry and entry.is_list:
        if len(entry.items()) != len(sensors):
            raise entry.expected(f"one {what} for each of {listed(sensors)}")
        given = dict(zip(sensors, entry.items(), strict=True))
    elif entry and isinstance(entry.raw, dict):
        given = entry.named(sensors, "measured state")
    elif entry:
        given = dict.fromkeys(sensors, entry)
    return frozen([given[name].number(low=0) if name in given else default for name in sensors])
