"""An agent's parts by themselves, set up as for its first step."""

from dmpc_ros.agent.control.dwell import Dwell
from dmpc_ros.agent.control.problems import Problems
from dmpc_ros.agent.control.targets import Targets
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.mpc.estimation.estimator import Estimator, Measurement
from dmpc_ros.scenario.load import parse_scenario


def first_view(data):
    """Return the view of a scenario's first agent."""
    return view_of(Fleet(parse_scenario(data)), next(iter(data["agents"])))


def loaded_problems(view, applied=None):
    """Return an agent's `Problems` at its initial state."""
    estimator, problems = (
        Estimator(view.spec, view.prediction.lqr),
        Problems(view, Dwell(view.model)),
    )
    estimate = estimator.update(Measurement(view.spec.initial, applied), False)
    problems.load(Targets(view).select(estimate, {}), 0 * view.base)
    return problems


def first_problem(view, applied=None):
    return loaded_problems(view, applied).present
