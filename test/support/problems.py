"""An agent's parts by themselves, set up as for its first step."""

from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.control.setup import local_problem, target_selector
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.mpc.estimation.estimator import Estimator, Measurement
from dmpc_ros.scenario.load import parse_scenario


def first_view(data):
    """Return the view of a scenario's first agent."""
    return view_of(Fleet(parse_scenario(data)), next(iter(data["agents"])))


def first_problem(view, applied=None):
    """Return an agent's problem at its initial state."""
    estimator, problem = Estimator(view.spec, view.prediction.lqr), local_problem(view)
    estimate = estimator.update(Measurement(view.spec.initial, applied), False)
    Planner(view, problem).load(
        estimate, target_selector(view).select(estimate.disturbance, estimate.state)
    )
    return problem
