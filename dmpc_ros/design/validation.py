"""Faults in a scenario that show only once its controllers are designed."""

from __future__ import annotations

from collections.abc import Sequence

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import Scenario


def check_design(scenario: Scenario, names: Sequence[str] | None = None) -> Fleet:
    """Return the fleet, or raise `ScenarioError`. `names` limits the work to one host's agents."""
    fleet = Fleet(scenario)
    names = names or list(scenario.agents)
    for name in names:
        fleet.prediction(name)
    for r, row in enumerate(fleet.rows):
        users = fleet.traders[row.limit].users
        if not any(fleet.prediction(u).usage(fleet.uses(u, [r]))[1].any() for u in users):
            raise ScenarioError(
                f"{scenario.source}: shared_limits.{row.limit}: no input moves it within the"
                f" horizon of {scenario.horizon}; lengthen the horizon, or check `uses` and `B`"
            )
    if scenario.solver.scalar_steps and scenario.solver.rho is not None:
        for name in dict.fromkeys([*names, *(n for own in names for n in fleet.neighbours[own])]):
            if not view_of(fleet, name).curvature.definite:
                raise ScenarioError(
                    f"{scenario.source}: solver.rho: Theorem 1 gives no step size for {name}: it"
                    " needs a neighbour, and inputs that move each shared row on its own at each"
                    " stage. Leave rho out, or give alpha and beta"
                )
    return fleet
