"""Which price iteration an agent runs."""

from __future__ import annotations

from dmpc_ros.agent.pricing.admm import Admm
from dmpc_ros.agent.pricing.pdgd import Pdgd
from dmpc_ros.agent.pricing.prices import Prices
from dmpc_ros.agent.pricing.scalar import ScalarPdgd
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.cost_form import cost_form


def method_of(view: AgentView) -> type[Prices]:
    """Return the iteration's class. A linear cost takes ADMM, as PDGD needs strict convexity."""
    if view.solver.scalar_steps:
        return ScalarPdgd
    return Admm if view.solver.method == "admm" or cost_form(view.model).proximal else Pdgd
