"""The centralised problem of one step, for a fleet in which some inputs have levels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import scipy

from dmpc_ros.mpc.preview import PreviewProblem
from dmpc_ros.mpc.problem import Plan
from dmpc_ros.mpc.qp.milp import has_milp
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.types import Array, Scenario
from dmpc_ros.simulation.joint import JointProblem
from dmpc_ros.simulation.switching.block import Member
from dmpc_ros.simulation.switching.search import LevelSearch

_MARGIN = 1e-5  # headrooms: more than HiGHS's tolerances let a choice of levels pass a limit by
_ROUNDING = 1e-10  # headrooms


def check_solver(scenario: Scenario) -> None:
    """Raise `ScenarioError` if the method is `central`, and SciPy cannot choose the levels."""
    switching = any(spec.model.levels for spec in scenario.agents.values())
    if switching and scenario.solver.method == "central" and not has_milp():
        raise ScenarioError(
            "the method 'central' needs a mixed-integer solver for 'levels', and SciPy"
            f" {scipy.__version__} has none; run `pip install 'scipy>=1.10'`, or use another method"
        )


def solve_with_levels(
    joint: JointProblem, members: Sequence[Member], room: Array, seeking: Sequence[bool]
) -> tuple[list[Plan], Array] | None:
    """Choose the levels, and return `joint.solve` for them. If none fit, plan between them."""
    _unconfine(members)
    relaxed = joint.solve(room, seeking)
    centres = relaxed[0] if relaxed else [p.plan(np.zeros(len(p.q))) for p in joint.problems]
    for margin in (0.0, _MARGIN):
        search = LevelSearch(members, centres, seeking)
        if (rough := search.confine(room - margin, joint.on_states, joint.hard)) is None:
            break
        if found := joint.solve(room, seeking):
            return found
        # OSQP can fail on a large problem whose limits yield. HiGHS's plans have no prices.
        if (_excess(members, rough, room)[joint.hard & ~joint.on_states] <= _ROUNDING).all():
            return rough, np.zeros(len(room))
        _unconfine(members)
    return relaxed


def _excess(members: Sequence[Member], plans: Sequence[Plan], room: Array) -> Array:
    """Return by how much the plans pass each shared bound, in headrooms."""
    excess = -room
    for member, plan in zip(members, plans, strict=True):
        excess[member.places] += plan.usage - member.problem.free_usage
    return excess


def _unconfine(members: Sequence[Member]) -> None:
    """Leave only the inputs' limits, since what `min_run` and `min_rest` ask may have to yield."""
    for member in members:
        if member.model.levels:
            assert isinstance(member.problem, PreviewProblem)
            member.problem.confine(*member.problem.input_limits)
