"""Conversions between ROS messages and the package's own objects.

Every cast is here, because a wrong scalar type in a message aborts the process in C.
"""

from __future__ import annotations

import array
import time
from collections.abc import Callable
from functools import cache, partial
from typing import Any, get_type_hints

import numpy as np
from builtin_interfaces.msg import Time
from numpy.typing import ArrayLike

from dmpc_ros import msg
from dmpc_ros.agent.messages import Dual, Mode, Status, Stop, Terms
from dmpc_ros.agent.notices import NOTE, unsettled_in, unsettled_text
from dmpc_ros.runtime.commands.carriers import FLOAT32_MAX
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Array, Model

FAREWELL = -2  # the step of a plant's last State


def doubles(values: ArrayLike) -> array.array[float]:
    """Return a `float64[]` field as an `array`, which skips the setter's per-element check."""
    return array.array("d", np.asarray(values, dtype=np.float64).tobytes())


def vector(field: ArrayLike) -> Array:
    """Return a copy of a `float64[]` field."""
    return np.array(field, dtype=np.float64)


def scalar(value: float, idl_type: str) -> float | int | bool:
    """Return the nearest value that a field of this IDL type, such as `uint8`, can hold."""
    value = float(value)
    if idl_type == "boolean":
        return value >= 0.5
    if "int" in idl_type:
        bounds = np.iinfo(np.dtype(idl_type))
        return min(max(round(value), int(bounds.min)), int(bounds.max))
    if idl_type == "float":
        return min(max(value, -FLOAT32_MAX), FLOAT32_MAX)
    return value


def stamp(nanoseconds: int | None = None) -> Time:
    """Return a header stamp, of the wall clock unless a time is given."""
    sec, nanosec = divmod(time.time_ns() if nanoseconds is None else int(nanoseconds), 10**9)
    return Time(sec=sec, nanosec=nanosec)


def stamp_of(message: object) -> int:
    """Return the stamp of any message in nanoseconds, or 0 if it has none."""
    found = getattr(getattr(message, "header", message), "stamp", None)
    return int(found.sec * 10**9 + found.nanosec) if isinstance(found, Time) else 0


_CASTS: dict[str, Callable[[Any], object]] = {  # by a field's type
    **dict.fromkeys(("uint8", "uint32", "uint64", "int64"), int),
    "double": float,
    "boolean": bool,
    "string": str,
    "sequence<double>": doubles,
    "sequence<boolean>": lambda flags: [bool(flag) for flag in flags],
    "sequence<string>": list,
    "sequence<uint8>": partial(array.array, "B"),
    "sequence<uint32>": partial(array.array, "I"),
    "sequence<uint64>": partial(array.array, "Q"),
}


def filled(out: Any, *sources: object, **given: object) -> Any:
    """Set a message's fields to the values `given`, or else to the sources' own. Stamp it now."""
    for name, cast, source in _writes(out.__class__, tuple(map(type, sources)), tuple(given)):
        setattr(out, name, cast(given[name] if source is None else getattr(sources[source], name)))
    if hasattr(out, "header"):
        out.header.stamp = stamp()
    return out


def fields_for(record: type, message: Any) -> dict[str, Any]:
    """Return the fields that a message shares with a class of ours, as arrays and tuples."""
    fields = _reads(record, message.__class__)
    return {name: f(getattr(message, name)) if f else getattr(message, name) for name, f in fields}


@cache
def _writes(kind: Any, records: tuple[type, ...], given: tuple[str, ...]) -> list[Any]:
    """Return each field to set, with its cast, and the index of its source or None if given."""
    origins = {name: i for i, each in enumerate(records) for name in each.__annotations__}
    found, kinds = origins | dict.fromkeys(given), kind.get_fields_and_field_types()
    return [(name, _CASTS[kinds[name]], found[name]) for name in kinds if name in found]


@cache
def _reads(record: type, kind: Any) -> list[Any]:
    """Return each field to read, with the conversion that a sequence needs."""
    kinds = kind.get_fields_and_field_types()
    return [
        (name, kinds[name].startswith("sequence") and (vector if hint == Array else tuple))
        for name, hint in get_type_hints(record).items()
        if name in kinds
    ]


def dual_to_ros(dual: Dual, out: msg.Dual) -> msg.Dual:
    """Fill and return `out`, which the caller reuses because constructing a message is slow."""
    return filled(out, dual, dual.terms)


def dual_from_ros(message: msg.Dual) -> Dual:
    """Return the `Dual` with flat arrays, unvalidated: the agent validates what it receives."""
    return Dual(terms=Terms(**fields_for(Terms, message)), **fields_for(Dual, message))


def state_to_ros(run: int, step: int, values: ArrayLike, applied: ArrayLike) -> msg.State:
    """Return a measurement, stamped now."""
    return filled(msg.State(), run=run, step=step, values=values, applied=applied)


def command_to_ros(run: int, step: int, values: ArrayLike) -> msg.Command:
    """Return a command, stamped now."""
    return filled(msg.Command(), run=run, step=step, values=values)


def setpoint_from_ros(message: msg.Setpoint) -> dict[str, float]:
    """Return the targets by name. Raise ValueError unless each name has one value."""
    names, values = list(message.names), list(message.values)
    if len(names) != len(values) or not names:
        raise ValueError(f"it has {len(names)} names and {len(values)} values")
    if len(set(names)) != len(names):
        raise ValueError("it repeats a name")
    return dict(zip(names, values, strict=True))


def forecast_from_ros(message: msg.Forecast) -> Forecast:
    """Return the forecast, unvalidated. A start, interval or stamp of 0 becomes None."""
    start, made = message.start.sec + message.start.nanosec / 1e9, stamp_of(message) / 1e9
    values = vector(message.values)
    return Forecast(message.name, values, start or None, message.interval or None, made or None)


def forecast_to_ros(forecast: Forecast, made: float) -> msg.Forecast:
    """Return the message that relays a received forecast, stamped `made` (seconds of ROS time)."""
    out = msg.Forecast(name=forecast.name, values=doubles(forecast.values))
    out.header.stamp, out.start = (_time(seconds) for seconds in (made, forecast.start or 0.0))
    out.interval = float(forecast.interval or 0.0)
    return out


def _time(seconds: float) -> Time:
    """Return a `Time` that converts back to exactly the same float of seconds."""
    whole, fraction = divmod(seconds, 1.0)
    return stamp(min(int(whole) * 10**9 + round(fraction * 1e9), 2**31 * 10**9 - 1))


def status_to_ros(status: Status, solve_time: float, deadline_misses: int) -> msg.Status:
    """Return the status message, stamped now, with the node's solve time (s) and miss count."""
    notes = [NOTE + unsettled_text(status.unsettled)] if status.unsettled else []
    counts = {"deadline_misses": deadline_misses % 2**32, "dropped": status.dropped % 2**32}
    yielded = [*status.yielded, *notes]
    return filled(msg.Status(), status, solve_time=solve_time, yielded=yielded, **counts)


def status_from_ros(message: msg.Status, model: Model | None = None) -> Status:
    """Return the status. Raise ValueError if array sizes disagree with the model or each other."""
    states, inputs, limits = len(message.state), len(message.command), len(message.limits)
    if model is not None:
        states, inputs = len(model.states), len(model.inputs)
    found = fields_for(Status, message) | {"mode": Mode(message.mode), "stop": Stop(message.stop)}
    shapes = {name: [limits] for name in ("price", "usage", "share_min", "share_max")}
    shapes |= {"state": [states], "target": [states + inputs], "command": [inputs]}
    shapes |= {"plan_states": [-1, states], "plan_inputs": [-1, inputs]}
    found |= {name: found[name].reshape(shape) for name, shape in shapes.items()}
    found["yielded"] = tuple(text for text in message.yielded if not unsettled_in(text))
    return Status(**found, unsettled=next(filter(None, map(unsettled_in, message.yielded)), None))
