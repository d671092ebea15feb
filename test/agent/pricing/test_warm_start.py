"""What the prices of one step are worth to the next."""

import fleets
import numpy as np
import pytest
from problems import first_view, loaded_problems

from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.pricing.methods import method_of
from dmpc_ros.simulation.convergence import agreed_steps

FALLING = np.arange(10.0, 0, -1)


@pytest.mark.parametrize("method", ["pdgd", "admm"])
@pytest.mark.parametrize(("latest", "following"), [(0, 0), (1, 2)], ids=["stay", "move"])
def test_prices_move_up_a_stage_unless_they_looked_the_same_from_the_last_step(
    latest, following, method
):
    view = first_view(fleets.shipped("tanks") | {"solver": {"method": method}})
    problems = loaded_problems(view)
    prices = method_of(view)(
        view,
        Planner(view, problems),
        agreed_steps([view])[view.name],
    )
    for first in (0, latest):
        prices.start_from(FALLING[first:][:8])
        prices.warm_start(1)
    assert prices.price[:-1] == pytest.approx(FALLING[following:][:7])
