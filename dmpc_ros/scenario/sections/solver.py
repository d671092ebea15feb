"""The `solver` section."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from typing import Any

from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.rows import least_range
from dmpc_ros.scenario.types import AgentSpec, SharedLimit, SolverSettings

KEYS = ("method", "qp", "epsilon", "max_rounds", "alpha", "beta", "rho")
_SOFT_ROUNDS = 100  # the default with a soft limit, which only converged rounds keep
_ROUNDS_PER_MOVE = 4  # a gift and its answer, each made in every other round
_MOST_BY_DEFAULT = 1000  # a band that needs more gets no extra rounds, but a warning


def default_rounds(limits: Collection[SharedLimit], agents: Collection[AgentSpec] = ()) -> int:
    """Return the default `max_rounds`, which is higher for a soft limit or a narrow hard band.

    In a band, a use moves by at most `max − min` at a time, and must be able to cross its range.
    """
    rounds = [SolverSettings.max_rounds if limit.hard else _SOFT_ROUNDS for limit in limits]
    for limit in limits:
        users = [spec.model for spec in agents if limit.name in spec.model.uses]
        if limit.hard and len(users) > 1 and limit.high > limit.low:
            needed = _ROUNDS_PER_MOVE * least_range(limit.name, users) / (limit.high - limit.low)
            rounds += [math.ceil(needed)] if needed <= _MOST_BY_DEFAULT else []
    return max(rounds, default=SolverSettings.max_rounds)


def read_solver(
    root: Section, horizon: int, agents: int, rounds: int, overrides: Mapping[str, Entry]
) -> SolverSettings:
    """Read the `solver` section, with `rounds` as the default. `overrides` replace its values."""
    keys = root.section("solver", KEYS)
    values: dict[str, Any] = {"max_rounds": rounds}
    for key, entry in (*keys.given.items(), *overrides.items()):
        if key not in KEYS or entry.is_null:
            continue
        if key == "method":
            values[key] = entry.keyword(("pdgd", "admm", "central"))
        elif key == "qp":
            values[key] = entry.keyword(("daqp", "osqp"))
        elif key == "max_rounds":
            values[key] = entry.integer(1, 1_000_000)
        elif key == "epsilon":
            values[key] = _read_epsilon(entry, horizon, agents)
        else:
            values[key] = entry.positive()
    if "rho" in values and ("alpha" in values or "beta" in values):
        raise keys["rho"].error("give either rho, or alpha and beta, since rho sets those two")
    if values.get("rho", 0) >= 1:
        raise keys["rho"].expected("a number above 0 and below 1")
    for key, other in (("alpha", "beta"), ("beta", "alpha")):
        if key in values and other not in values:
            raise keys[key].error(f"alpha and beta come together, and {other} is missing")
    return SolverSettings(**values)


def _read_epsilon(entry: Entry, horizon: int, agents: int) -> float:
    epsilon, bound = entry.number(low=0), 1 / (horizon * agents)
    if epsilon >= bound:
        raise entry.error(
            f"{epsilon:g} must be below 1/(horizon * agents) = 1/({horizon} * {agents}) = "
            f"{bound:.6g}. The last predicted step keeps 1 - epsilon * horizon * agents = "
            f"{1 - epsilon * horizon * agents:.3g} of each shared limit's headroom, "
            "which leaves none"
        )
    return epsilon
