"""Faults in a scenario that show only once its controllers are designed."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.reading.errors import ScenarioError, listed, quoted
from dmpc_ros.scenario.types import Scenario


def check_design(scenario: Scenario, names: Sequence[str] | None = None) -> Fleet:
    """Return the fleet, or raise `ScenarioError`. `names` limits the work to one host's agents."""
    fleet = Fleet(scenario)
    names = names or list(scenario.agents)
    for name in (name for name in names if isinstance(scenario.agents[name].model, LinearModel)):
        if endless := _unbounded_input(fleet.prediction(name).model):
            raise ScenarioError(
                f"{scenario.source}: agents.{name}: the cost has no minimum: the price of"
                f" {quoted(endless)} makes it fall without bound; give it limits, or a weight"
            )
        _check_hosts(fleet, name)
    for r, row in enumerate(fleet.rows):
        users = fleet.traders[row.limit].users
        if not scenario.agents.keys() >= set(users):
            continue
        if not any(fleet.prediction(u).usage(fleet.uses(u, [r]))[1].any() for u in users):
            raise ScenarioError(
                f"{scenario.source}: shared_limits.{row.limit}: no input moves it within the"
                f" horizon of {scenario.horizon}; lengthen the horizon, or check `uses` and `B`"
            )
    if scenario.solver.scalar_steps and scenario.solver.rho is not None:
        for name in names:
            if not view_of(fleet, name).curvature.definite:
                raise ScenarioError(
                    f"{scenario.source}: solver.rho: Theorem 1 gives no step size for {name}: it"
                    " needs a neighbour, and inputs that move each shared row on its own at each"
                    " stage. Leave rho out, or give alpha and beta"
                )
    return fleet


def check_whole(scenario: Scenario, advice: str) -> None:
    """Raise `ScenarioError` for a file from which no fleet can be simulated."""
    if missing := [name for name in scenario.members if name not in scenario.agents]:
        raise ScenarioError(
            f"{scenario.source}: the fleet cannot be simulated from this file, which has no model"
            f" of {listed(missing, 3)}. {advice}"
        )
    if scenario.floor.map_topic:
        raise ScenarioError(
            f"{scenario.source}: floor.map: a simulated fleet needs the path of the map's YAML"
            " file. A map from a topic is for robots on real drivers, as with --no-plant"
        )
    if scenario.floor.unplaced:
        raise ScenarioError(
            f"{scenario.source}: agents.{scenario.floor.unplaced[0]}: a simulated robot needs"
            " 'initial', with its x and y. Only one on a real driver does without"
        )


def start_warnings(scenario: Scenario) -> list[str]:
    """Return the warnings with which a run begins."""
    return edit_warnings(scenario) + table_warnings(scenario)


def edit_warnings(scenario: Scenario) -> list[str]:
    """Return a warning for each model whose edit has changed the contract."""
    return [
        f"the model of {name} no longer reserves what 'members' says, which changes the contract."
        " Hosts with the old one will not trade with it: undo the change to fail_safe,"
        " operating_point or uses, or give every host the new contract"
        for name in scenario.edited
    ]


def table_warnings(scenario: Scenario) -> list[str]:
    """Return what had to be assumed to read the signals' tables, once for all that share it."""
    signals = list(scenario.signals.items())
    for spec in scenario.agents.values():
        signals += [(f"{n} of {spec.name}", spec.signals[n]) for n in sorted(spec.own_signals)]
    names: dict[str, list[str]] = {}
    for name, signal in signals:
        for note in signal.series.notes if signal.series else ():
            if note.startswith("warning: "):
                names.setdefault(note.removeprefix("warning: "), []).append(name)
    return [f"signal {listed(each, 3)}: {warning}" for warning, each in names.items()]


def _check_hosts(fleet: Fleet, name: str) -> None:
    """Refuse a guest to which no gift of a limit could ever come."""
    spec = fleet.scenario.agents[name]
    for limit in spec.model.uses if spec.joins else ():
        traders = fleet.traders[limit]
        if not traders.sources.keys() & set(spec.joins):
            raise ScenarioError(
                f"{fleet.scenario.source}: agents.{name}.joins: none of these trades"
                f" {quoted(limit)}, so this guest could never get any; join one of"
                f" {listed(traders.users)}"
            )


def _unbounded_input(model: LinearModel) -> str | None:
    """Return an input whose price plainly makes the cost unbounded below, or None."""
    n, soft = len(model.states), {each.index for each in model.soft_limits}
    low, high = np.isfinite(model.low), np.isfinite(model.high)
    low[list(model.low_signals)], high[list(model.high_signals)] = True, True
    on_states = any(i < n for i in (*soft, *model.price)) or (low | high)[:n].any()
    if on_states or model.terms or model.uses or model.weight.any() or np.any(model.P):
        return None
    for i, price in model.price.items():
        if i not in soft and np.isinf(model.rate_limits[i - n]) and price != 0:
            held = low[i] or high[i] if isinstance(price, str) else (low if price > 0 else high)[i]
            if not held:
                return model.variables[i]
    return None
