"""`dmpc check`: the design that follows from a scenario, in words."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dmpc_ros.agent.messages import Mode, Status
from dmpc_ros.agent.notices import BELOW_FAIL_SAFE
from dmpc_ros.agent.pricing.theorem import theorem_rate, theorem_steps
from dmpc_ros.cli.check.contract import contract_lines
from dmpc_ros.cli.check.floor import robot_sections
from dmpc_ros.cli.check.network import network_lines
from dmpc_ros.cli.check.plants import plant_lines
from dmpc_ros.cli.check.signals import signal_lines
from dmpc_ros.cli.check.switching import switching_lines
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.validation import check_design
from dmpc_ros.design.views import view_of, views_of
from dmpc_ros.mpc.cost_form import cost_form
from dmpc_ros.report.terminal.limits import frozen_warnings
from dmpc_ros.report.tracker import tracks
from dmpc_ros.report.words import count, say, some
from dmpc_ros.scenario.types import Array, FleetKind, Scenario
from dmpc_ros.simulation.central import Central
from dmpc_ros.simulation.convergence import MOST_PRICES, agreed_steps, network_rate
from dmpc_ros.simulation.loop import Controllers
from dmpc_ros.simulation.plant import FleetPlant

_MOST_SHOWN = 8
_USUAL_RHO = 0.5


def explain(scenario: Scenario) -> None:
    """Print the design, or raise `ScenarioError`."""
    fleet = check_design(scenario)
    sections = {FleetKind.PLANTS: _plants, FleetKind.ROBOTS: robot_sections}[scenario.kind](fleet)
    say(
        f"{scenario.source} is valid: {count(len(scenario.agents), 'agent')},"
        f" {count(len(scenario.links), 'link')}, period {scenario.period:g} s,"
        f" horizon {scenario.horizon}"
    )
    for section in filter(None, map(list, (contract_lines(scenario), *sections))):
        say("\n" + "\n".join(section))


def _plants(fleet: Fleet) -> list[Iterator[str]]:
    statuses = _first_step(fleet) if fleet.scenario.whole else {}
    design = [plant_lines(fleet), signal_lines(fleet.scenario), _limits(fleet, statuses)]
    groups = [list(traders.sources) for traders in fleet.traders.values()]
    # The diameter of `auto` is at most this, for any fleet of up to 1,000.
    shorter = "auto", len(fleet.scenario.members).bit_length()
    network = network_lines(fleet, groups, "cost suffers", *shorter)
    return [*design, switching_lines(fleet), _rounds(fleet), _start(statuses), network]


def _first_step(fleet: Fleet) -> dict[str, Status]:
    agents, states = fleet.scenario.agents, FleetPlant(fleet.scenario).states
    measured = {name: states[name][list(spec.model.measured)] for name, spec in agents.items()}
    return Controllers(Central(fleet)).decide(measured).statuses


def _limits(fleet: Fleet, statuses: dict[str, Status]) -> Iterator[str]:
    for number, row in enumerate(fleet.rows):
        traders, agents = fleet.traders[row.limit], fleet.scenario.agents
        users = {u: agents[u].model for u in statuses if row.limit in agents[u].model.uses}
        steady = sum(model.uses[row.limit] @ statuses[u].target for u, model in users.items())
        title = f"{row.limit} {'≤' if row.sign > 0 else '≥'} {row.signal or f'{row.bound:g}'}"
        aimed = bool(users) and all(map(tracks, users.values()))
        if number < _MOST_SHOWN:
            relays = len(traders.sources) - len(traders.users)
            yield (
                f"{title}: headroom {'up to ' * bool(row.signal)}{row.headroom:.6g},"
                f" {count(len(traders.users), 'user')}, {count(relays, 'relay')}"
                + f"; {steady:.6g} at the set-points" * aimed
                + ("" if row.hard else "; soft, so priced but outside the promise")
            )
        if aimed and row.sign * (steady - row.bound) > 1e-6 * row.scale:
            yield f"  warning: the set-points cannot all be reached with {title}"
    if len(fleet.rows) > _MOST_SHOWN:
        yield f"... and {len(fleet.rows) - _MOST_SHOWN} more rows"
    yield from (f"warning: {warning}" for warning in frozen_warnings(fleet.scenario))
    yield f"epsilon ε = {fleet.epsilon:.4g}; its bound is 1/(N l) = {fleet.epsilon_bound:.4g}"


def _rounds(fleet: Fleet) -> Iterator[str]:
    solver = fleet.scenario.solver
    if solver.method == "central":
        yield "central: one problem, with no rounds and no step sizes"
        return
    yield f"{solver.method} on {fleet.qp}, at most {count(solver.max_rounds, 'round')} a step"
    scenario = fleet.scenario
    name = next((n for n in scenario.members if fleet.carried[n] and n in scenario.agents), None)
    if name is None:
        return
    view = view_of(fleet, name)
    linear = [name for name, spec in scenario.agents.items() if cost_form(spec.model).proximal]
    if solver.method == "pdgd" and linear:
        yield f"  PDGD needs a strictly convex cost, so these take ADMM's steps: {some(linear)}"
    if solver.method == "pdgd" and not solver.scalar_steps and len(linear) < len(scenario.agents):
        yield "  an agent whose saturated inputs stall PDGD hands over to ADMM for that step"
    if linear and not solver.scalar_steps:
        yield "  step sizes follow each step's prices and limits, and go to neighbours by message"
        yield "  Theorem 1 does not apply to linear costs, so there is no rate τ"
        return
    if not scenario.whole:
        yield "  step sizes depend on the neighbours' models, and are agreed at run time"
        return
    steps = agreed_steps([view, *(view_of(fleet, other) for other in view.neighbours)])[name]
    origin = (
        "scalar"
        if solver.scalar_steps
        else "matrices, derived from the problem and adapted in the rounds"
    )
    yield f"  step sizes ({origin}), for {name}:"
    metric = steps.give if solver.scalar_steps else steps.give + view.theta
    inverse: Array = np.asarray(np.linalg.inv(metric), dtype=float)
    links = [each[np.ix_(*[each.any(axis=0)] * 2)] for each in steps.matrices]
    yield f"    price, α = {_range([inverse])}; links, β = {_range(links)}"
    curvature, rho = view.curvature, solver.rho or _USUAL_RHO
    yield f"  Θ has eigenvalues from {curvature.least:.4g} to {curvature.largest:.4g}"
    if not curvature.definite:
        yield "  Theorem 1 does not apply, so there is no rate τ: it needs Θ ≻ 0 and a neighbour"
    else:
        theorem, tau = theorem_steps(curvature, rho), theorem_rate(curvature, rho)
        yield (
            f"  Theorem 1 at ρ = {rho:g}: α ≤ {theorem[0]:.4g}, β ≤ {theorem[1]:.4g},"
            f" rate τ (tau) = {tau:.4f}"
        )
    rate = network_rate(views_of(fleet)) if len(fleet.carried) <= MOST_PRICES else None
    if rate is None:
        yield "  the network's true rate: not computed for a fleet this large"
        return
    yield f"  the network's true rate with the steps in use: {rate:.4f} a round"
    if rate >= 1:
        yield "  warning: these step sizes diverge, which raises the cost; leave them out"


def _range(matrices: list[Array]) -> str:
    values = [value for matrix in matrices if len(matrix) for value in np.linalg.eigvalsh(matrix)]
    if not values:
        return "none"
    low, high = f"{min(values):.4g}", f"{max(values):.4g}"
    return low if low == high else f"{low} to {high}"


def _start(statuses: dict[str, Status]) -> Iterator[str]:
    if not statuses:
        return
    if waiting := [name for name, status in statuses.items() if status.mode == Mode.WAITING]:
        yield f"the start is not judged, since a signal has no value yet for {some(waiting)}"
        return
    troubles: dict[str, list[str]] = {}
    for name, status in statuses.items():
        found = [f"{what} must yield at first" for what in status.yielded]
        found += ["no plan was found"] if status.mode != Mode.CONTROL else []
        if BELOW_FAIL_SAFE in status.yielded:
            found = ["a shared limit lies below what the fail-safes use"]
        for trouble in found:
            troubles.setdefault(trouble, []).append(name)
    yield "the start is " + ("not feasible, so some limits yield" if troubles else "feasible")
    for trouble, names in troubles.items():
        yield f"  {trouble}: {some(names)}"
    far = [name for name, status in statuses.items() if status.target_unreachable]
    if far:
        yield f"  warning: the set-point cannot be reached, so the nearest is used: {some(far)}"
