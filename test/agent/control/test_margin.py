"""The margin that a limit on states keeps for commands that land late."""

import fleets
import numpy as np
import pytest
from problems import first_view

from dmpc_ros.agent.control.setup import timing_margin
from dmpc_ros.mpc.estimation.estimator import Estimate


def margin(position, speed):
    """Return that of a robot that is bound for 4 m, in metres."""
    view = first_view(fleets.shipped("robots"))
    estimate = Estimate(np.array([position]), np.array([speed]), np.zeros(1), True, True)
    return timing_margin(view, estimate, np.array([4.0, 0.0]), 0.5) * np.abs(view.rows.units)


def test_it_vanishes_at_rest_on_the_target():
    assert margin(4.0, 0.0) == pytest.approx([0])
    # At 1 m/s, a tenth of a period of 0.25 s is 2.5 cm.
    assert margin(0.0, 1.0) == pytest.approx([0.025])
