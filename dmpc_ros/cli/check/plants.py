"""The part of `dmpc check` that gives each plant's gain, terminal cost and terminal set."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from dmpc_ros.agent.control.setup import local_problem
from dmpc_ros.cli.check.switching import level_lines
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.view import AgentView
from dmpc_ros.design.views import view_of
from dmpc_ros.mpc.cost_form import cost_form
from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.lqr import Lqr
from dmpc_ros.mpc.terminal import MAX_DEPTH
from dmpc_ros.report.words import count, some
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import Array, Scenario

MOST_PLANTS = 8


def plant_lines(fleet: Fleet) -> Iterator[str]:
    """Describe the plants. Agents with one design share their lines."""
    groups: dict[tuple[object, bool], list[str]] = {}
    for name, spec in fleet.scenario.agents.items():
        groups.setdefault((spec.model, spec.previews), []).append(name)
    for names in list(groups.values())[:MOST_PLANTS]:
        view = view_of(fleet, names[0], linked=False)
        model, layout = view.model, view.model.layout
        parts = {"states": layout.states, "outputs": layout.outputs, "inputs": layout.inputs}
        listed = (f"{kind} {', '.join(each)}" for kind, each in parts.items() if each)
        yield f"{some(names)}: {'; '.join(listed)}"
        if model.states != layout.states:
            yield f"  x = [{' '.join(model.states)}]"
        yield from level_lines(model)
        yield from _cost(model, view.prediction.lqr)
        yield f"  terminal set: {_terminal_set(fleet.scenario, view)}"
        if model.fail_safe is None:
            yield "  no fail_safe: if such an agent dies, its plant keeps its last input,"
            yield "    and the shared limits may then be passed"
    if len(groups) > MOST_PLANTS:
        yield f"... and {len(groups) - MOST_PLANTS} more plants"


def _cost(model: LinearModel, lqr: Lqr) -> Iterator[str]:
    terminal = f"  P = {_matrix(lqr.P)}  ({'Riccati' if model.P is None else 'given'})"
    if not cost_form(model).has_lqr:
        names = model.variables
        parts = [f"a price on {names[i]}" for i in model.price]
        parts += [f"a soft limit on {names[each.index]}" for each in model.soft_limits]
        yield f"  no LQR gain, as its cost has {some(parts)}"
        yield terminal if lqr.P.any() else "  no terminal cost"
        return
    yield f"  K = {_matrix(lqr.K)}  (LQR, u = K x; slowest pole {lqr.radius:.4f})"
    yield terminal
    if model.P is not None:
        loop, scale = model.A + model.B @ lqr.K, lqr.scale[: len(model.states)]
        law = np.vstack([np.eye(len(loop)), lqr.K])
        fall = lqr.P - loop.T @ lqr.P @ loop - law.T @ model.weight @ law
        if np.linalg.eigvalsh(fall * np.outer(scale, scale))[0] < -1e-3:
            yield "  warning: P falls by less than the stage cost, so stability is not assured"


def _terminal_set(scenario: Scenario, view: AgentView) -> str:
    if not scenario.terminal_set:
        return "off"
    if not cost_form(view.model).has_lqr:
        return "none, as prices and soft limits leave no steady state to end in"
    if view.model.levels:
        return "none, as an input with levels cannot follow LQR"
    if any(scenario.shared_limits[limit].offsets for limit in view.model.uses):
        return "none, as it uses a limit with offsets"
    if view.spec.previews:
        return "none, as signals move its problem from step to step"
    if not view.terminal_set:
        hard = all(scenario.shared_limits[limit].hard for limit in view.model.uses)
        return f"none, as it uses a {'limit that a signal moves' if hard else 'soft limit'}"
    problem = local_problem(view)
    rows, depth = (problem.kinds == Kind.TERMINAL).sum(), problem.terminal_depth
    kind = "maximal admissible" if depth < MAX_DEPTH else "truncated, as the closed loop is slow"
    return f"{kind}; {count(rows, 'row')} over {count(depth, 'step')}"


def _matrix(values: Array) -> str:
    return "[" + "; ".join(" ".join(f"{value:.6g}" for value in row) for row in values) + "]"
