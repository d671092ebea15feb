"""A model's `cost` section."""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple, cast

import numpy as np

from dmpc_ros.scenario.model.dynamics import Dynamics
from dmpc_ros.scenario.model.matrices import convexity_fault, read_weight
from dmpc_ros.scenario.model.terms import LogCoshTerm, PowerTerm
from dmpc_ros.scenario.reading.entry import Entry
from dmpc_ros.scenario.types import Array, CostTerm, frozen


class Cost(NamedTuple):
    """The weights of one step, and of the last state."""

    Q: Array
    R: Array
    P: Array | None
    terms: tuple[CostTerm, ...]
    price: dict[int, float | str]


def read_cost(
    entry: Entry,
    dynamics: Dynamics,
    variables: tuple[str, ...],
    signals: Collection[str],
    has_soft_limits: bool,
) -> Cost:
    """Read a convex cost. One without prices or soft limits must let the plant settle."""
    keys = entry.section(("Q", "R", "P", "terms", "price"))
    n, m = dynamics.B.shape
    prices = keys.named("price", variables, "state or input")
    economic, P, terms = bool(prices) or has_soft_limits, keys.get("P"), keys.get("terms")

    def weight(key: str, size: int, per: str, definite: bool = False) -> Array:
        if economic and keys.get(key) is None:
            return frozen(np.zeros((size, size)))
        return read_weight(keys[key], size, per, definite=definite)

    cost = Cost(
        Q=weight("Q", n, "state"),
        R=weight("R", m, "input", definite=not economic),
        P=read_weight(P, n, "state") if P else None,
        terms=tuple(_read_term(term, variables) for term in terms.items()) if terms else (),
        price={variables.index(k): item.number_or_signal(signals) for k, item in prices.items()},
    )
    if not economic:
        dynamics.check_weighted(cost.Q, keys["Q"])
    elif cost.P is None and not dynamics.is_weighted(cost.Q):
        return cost._replace(P=frozen(np.zeros((n, n))))
    return cost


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
    """Try a term from Python at the target, so that a slip shows before the run."""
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
