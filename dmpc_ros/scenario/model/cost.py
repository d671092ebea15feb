"""A model's `cost` section."""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from dmpc_ros.scenario.model.dynamics import Dynamics
from dmpc_ros.scenario.model.matrices import convexity_fault, read_weight
from dmpc_ros.scenario.model.terms import LogCoshTerm, PowerTerm
from dmpc_ros.scenario.reading.entry import Entry
from dmpc_ros.scenario.types import Array, CostTerm


class Cost(NamedTuple):
    """The weights of one step, and of the last state."""

    Q: Array
    R: Array
    P: Array | None
    terms: tuple[CostTerm, ...]


def read_cost(entry: Entry, dynamics: Dynamics, variables: tuple[str, ...]) -> Cost:
    """Read a convex cost under which the plant can settle."""
    keys = entry.section(("Q", "R", "P", "terms"))
    n, m = dynamics.B.shape
    P, terms = keys.get("P"), keys.get("terms")
    cost = Cost(
        Q=read_weight(keys["Q"], n, "state"),
        R=read_weight(keys["R"], m, "input", definite=True),
        P=read_weight(P, n, "state") if P else None,
        terms=tuple(_read_term(term, variables) for term in terms.items()) if terms else (),
    )
    dynamics.check_weighted(cost.Q, keys["Q"])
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
