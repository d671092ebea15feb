"""A model's `cost` section."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple, cast

import numpy as np

from dmpc_ros.scenario.layout import Layout
from dmpc_ros.scenario.model.dynamics import Dynamics
from dmpc_ros.scenario.model.matrices import convexity_fault, read_weight
from dmpc_ros.scenario.model.terms import LogCoshTerm, PowerTerm
from dmpc_ros.scenario.reading.entry import Entry
from dmpc_ros.scenario.types import Array, CostTerm, frozen

_KEYS = ("Q", "R", "P", "rate", "terms", "price")


class Cost(NamedTuple):
    """The stage cost, and the terminal weight `P`. The fields are those of `Model`."""

    Q: Array
    R: Array
    P: Array | None
    rate: Array | None
    terms: tuple[CostTerm, ...]
    price: dict[int, float | str]


def read_cost(
    entry: Entry,
    dynamics: Dynamics,
    layout: Layout,
    signals: Collection[str],
    has_soft_limits: bool,
) -> Cost:
    """Read a convex cost. Without prices or soft limits, it must give a stabilising LQR."""
    keys, variables = entry.section(_KEYS), layout.names + layout.inputs
    n, m = layout.held.shape
    prices = keys.named("price", variables, "state or input")
    linear, P, terms = bool(prices) or has_soft_limits, keys.get("P"), keys.get("terms")
    rate, Q, R = read_rate(entry, layout.inputs), np.zeros((n, n)), np.zeros((m, m))
    if keys.get("Q") or not linear:
        Q = _read_state_weight(keys["Q"], layout)
    needs_R = not (linear or rate.any())
    if keys.get("R") or needs_R:
        R = read_weight(keys["R"], layout.inputs, "input", definite=needs_R)
    if not linear and (fault := convexity_fault(R + rate, definite=True)):
        raise keys["rate"].error(f"with R added, {fault}")
    cost = Cost(
        Q=frozen(Q),
        R=frozen(R),
        P=_read_state_weight(P, layout) if P else None,
        rate=rate if rate.any() else None,
        terms=tuple(_read_term(term, variables) for term in terms.items()) if terms else (),
        price={variables.index(k): item.number_or_signal(signals) for k, item in prices.items()},
    )
    on_states = layout.lift.T @ Q @ layout.lift
    if not linear:
        dynamics.check_weighted(on_states, keys["Q"])
    elif cost.P is None and not dynamics.is_weighted(on_states):
        return cost._replace(P=frozen(np.zeros((n, n))))
    return cost


def read_rate(cost: Entry, inputs: tuple[str, ...]) -> Array:
    """Read the weight on the inputs' changes, which is 0 by default."""
    entry = cost.section(_KEYS).get("rate")
    return read_weight(entry, inputs, "input") if entry else np.zeros((len(inputs), len(inputs)))


def _read_state_weight(entry: Entry, layout: Layout) -> Array:
    """Read `Q` or `P`, padded to the augmented state. Its shape selects outputs, states or both."""
    n, p = len(layout.states), len(layout.outputs)
    names, per = (layout.outputs, "output") if p else (layout.states, "state")
    rows = len(entry.items()) if entry.is_list else None
    if p and (isinstance(entry.raw, dict) or rows == n + p):
        names, per = layout.named, "state or output"
    elif p and rows == n != p:
        names, per = layout.states, "state"
    elif p and rows not in (None, p):
        raise entry.expected(f"weights for the outputs ({p}), the states ({n}), or both ({n + p})")
    weight = read_weight(entry, names, per)
    if rows == n == p and not np.allclose(layout.C.T @ weight @ layout.C, weight, atol=0):
        raise entry.error(
            "there are as many outputs as states, so this could weigh either: "
            "give the weights by name, or for the states and then the outputs"
        )
    first = layout.names.index(names[0])
    return frozen(np.pad(weight, (first, len(layout.names) - first - len(names))))


def _read_term(entry: Entry, variables: tuple[str, ...]) -> CostTerm:
    if any(hasattr(entry.raw, method) for method in ("value", "gradient", "hessian")):
        return _checked_object(entry, len(variables))
    keys = entry.section(("type", "of", "weight", "scale", "exponent"))
    kind = keys["type"].keyword(("power", "log_cosh"))
    index = variables.index(keys["of"].member(variables, "state or input"))
    weight = keys["weight"].number()
    if weight < 0:
        raise keys["weight"].error("the cost is not convex: the weight must not be negative")
    scale = given.positive() if (given := keys.get("scale")) else 1.0
    if kind == "power":
        if keys["exponent"].number() < 2:
            raise keys["exponent"].expected("at least 2, so that the cost is smooth and convex")
        return PowerTerm(index, weight, scale, keys["exponent"].number(2, 100))
    if exponent := keys.get("exponent"):
        raise exponent.error("only a term of type power has an exponent")
    return LogCoshTerm(index, weight, scale)


def _checked_object(entry: Entry, size: int) -> CostTerm:
    """Check a user's `CostTerm` object at `z = 0`, so that a mistake shows before the run."""
    term = cast(CostTerm, entry.raw)
    for name, shape in (("value", ()), ("gradient", (size,)), ("hessian", (size, size))):
        try:
            result = np.asarray(getattr(term, name)(np.zeros(size)), dtype=float)
        except Exception as error:
            raise entry.error(f"the term's {name}(z) failed at z = 0: {error!r}") from error
        if result.shape != shape or not np.isfinite(result).all():
            raise entry.error(
                f"the term's {name}(z) must be finite and of shape {shape}; "
                f"at z = 0 it is {result.tolist()}"
            )
    if fault := convexity_fault(result):
        raise entry.error(f"the term's hessian(z) at z = 0: {fault}")
    return term
