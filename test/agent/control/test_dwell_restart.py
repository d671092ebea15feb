"""A node builds its agent first, and tells it of an earlier start only later, by `reset`."""

import numpy as np
import pytest
from scenario_samples import lone

from dmpc_ros.agent.agent import Agent
from dmpc_ros.agent.messages import Decision
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.scenario.load import parse_scenario


@pytest.mark.parametrize(("last_ran", "first_on"), [(None, 10), (7, 14), (0, 10)])
def test_min_rest_counts_from_when_the_agent_went_down(last_ran, first_on):
    data = lone([[0.5]], [[1]], levels={"u0": [0, 1]}, min_rest={"u0": 6}, offset_free=False)
    data["agents"]["a"]["setpoint"] = {"x0": 2}
    agent = Agent(view_of(Fleet(parse_scenario(data)), "a"), start=1)
    agent.reset(2, last_ran)
    on = []
    for step in range(10, 16):
        outputs = agent.begin(step, 0.0, 1.0, np.zeros(1)) + agent.poll(1.0)
        on += [step for each in outputs if isinstance(each, Decision) and each.status.command[0]]
    assert on[0] == first_on
