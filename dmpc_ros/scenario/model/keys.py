"""One plant's keys, turned into a `Model`."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from dmpc_ros.scenario.model.cost import read_cost
from dmpc_ros.scenario.model.digest import model_digest
from dmpc_ros.scenario.model.dynamics import Dynamics, read_dynamics
from dmpc_ros.scenario.model.limits import VARIABLE, Limits, read_limits, read_soft_limits
from dmpc_ros.scenario.model.matrices import read_matrix
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.entry import Entry, Section, numbers
from dmpc_ros.scenario.reading.names import check_variable_name
from dmpc_ros.scenario.reading.wording import listed, quoted
from dmpc_ros.scenario.types import Array, Disturbance, Model, frozen

MODEL_KEYS = (
    *("time", "states", "inputs", "A", "B", "operating_point", "limits", "rate_limits"),
    *("cost", "uses", "fail_safe", "measured", "sensor_noise", "offset_free"),
    *("disturbances", "E", "soft_limits"),
)


def read_model(
    keys: Section, period: float, shared_limits: Collection[str], signals: Collection[str]
) -> tuple[Model, str]:
    """Return the model in discrete time, and its digest for the fingerprint."""
    states, inputs = read_variables(keys)
    variables = states + inputs
    dynamics = read_dynamics(keys, states, len(inputs), period)
    A, B = dynamics.discrete(keys["A"])
    dynamics.check_stabilisable(keys["B"])
    soft_limits = read_soft_limits(keys, variables, signals)
    cost = read_cost(keys["cost"], dynamics, variables, signals, bool(soft_limits))
    effects = _read_effects(keys, dynamics, variables, signals)
    point = dict.fromkeys([*variables, *effects], 0.0)
    point |= numbers(keys.named("operating_point", point, VARIABLE))
    disturbances = tuple(Disturbance(name, E, point.pop(name)) for name, E in effects.items())
    limits = read_limits(keys, variables, signals)
    rates = {name: _rate(item) for name, item in keys.named("rate_limits", inputs, "input").items()}
    measured, offset_free = _read_measured(keys, dynamics), keys.get("offset_free")
    model = Model(
        states=states,
        inputs=inputs,
        A=A,
        B=B,
        operating_point=frozen(list(point.values())),
        low=limits.low,
        high=limits.high,
        rate_limits=frozen([rates.get(name, math.inf) for name in inputs]),
        Q=cost.Q,
        R=cost.R,
        P=cost.P,
        terms=cost.terms,
        uses=_read_uses(keys, variables, shared_limits),
        fail_safe=_read_fail_safe(keys, inputs, point, limits),
        measured=measured,
        sensor_noise=_read_sensor_noise(keys, [states[i] for i in measured]),
        offset_free=offset_free.boolean() if offset_free else True,
        disturbances=disturbances,
        low_signals=limits.low_signals,
        high_signals=limits.high_signals,
        price=cost.price,
        soft_limits=soft_limits,
    )
    return model, model_digest(model, dynamics)


def read_variables(keys: Section) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the names of the states and of the inputs."""
    states, inputs = _names(keys["states"]), _names(keys["inputs"])
    for name, entry in (states | inputs).items():
        check_variable_name(name, entry)
        if name in states and name in inputs:
            raise entry.error(f"{quoted(name)} names both a state and an input")
    if (count := len(states) + len(inputs)) > caps.VARIABLES:
        raise keys["states"].error(f"{count} states and inputs; the limit is {caps.VARIABLES}")
    return tuple(states), tuple(inputs)


def _names(entry: Entry) -> dict[str, Entry]:
    names: dict[str, Entry] = {}
    for item in entry.items("a list of names, such as [h1, h2]"):
        if (name := item.text()) in names:
            raise item.error(f"the name {quoted(name)} is repeated")
        names[name] = item
    if not names:
        raise entry.error("the list is empty; it needs at least one name")
    return names


def _read_effects(
    keys: Section, dynamics: Dynamics, variables: tuple[str, ...], signals: Collection[str]
) -> dict[str, Array]:
    """Return each known disturbance's column of `E`, in discrete time."""
    if keys.get("disturbances") is None:
        if extra := keys.get("E"):
            raise extra.error("E needs 'disturbances', the names of the signals that it takes")
        return {}
    names = _names(keys["disturbances"])
    for name, entry in names.items():
        if entry.member(signals, "signal") in variables:
            raise entry.error(f"{quoted(name)} names both a disturbance and a state or input")
    E = read_matrix(keys["E"], len(dynamics.A), len(names), "states by disturbances")
    return dict(zip(names, replace(dynamics, B=E).discrete(keys["E"])[1].T, strict=True))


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
    point: Mapping[str, float],
    limits: Limits,
) -> Array | None:
    entries = keys.named("fail_safe", inputs, "input")
    values = numbers(entries)
    ranges = dict(
        zip(point, zip(limits.low.tolist(), limits.high.tolist(), strict=True), strict=True)
    )
    for name, value in values.items():
        low, high = ranges[name]
        if not low <= value <= high:
            raise entries[name].error(f"{value:.12g} is {_outside(name, low, high)}")
    return (
        frozen([np.clip(values.get(u, point[u]), *ranges[u]) for u in inputs]) if values else None
    )


def _read_measured(keys: Section, dynamics: Dynamics) -> tuple[int, ...]:
    states, entry = dynamics.states, keys.get("measured")
    if entry is None:
        return tuple(range(len(states)))
    names = [item.member(states, "state") for item in _names(entry).values()]
    measured = tuple(sorted(states.index(name) for name in names))
    dynamics.check_detectable(measured, entry)
    return measured


def _read_sensor_noise(keys: Section, sensors: list[str]) -> Array:
    """Read one number for all sensors, a list in their order, or a map by name."""
    entry, given = keys.get("sensor_noise"), {}
    if entry and entry.is_list:
        if len(entry.items()) != len(sensors):
            raise entry.expected(f"one standard deviation for each of {listed(sensors)}")
        given = dict(zip(sensors, entry.items(), strict=True))
    elif entry and isinstance(entry.raw, dict):
        given = entry.named(sensors, "measured state")
    elif entry:
        given = dict.fromkeys(sensors, entry)
    return frozen([given[name].number(low=0) if name in given else 0.0 for name in sensors])
