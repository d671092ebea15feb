"""From set-points to steady states."""

import fleets
import numpy as np
import pytest
from problems import first_view

from dmpc_ros.agent.control.setup import target_selector

STILL = np.zeros(2)


def target_after(*wishes, qp=None):
    view = first_view(fleets.shipped("tanks") | {"solver": {"qp": qp} if qp else {}})
    selector = target_selector(view)
    for wish in wishes:
        selector.request(wish)
    target = selector.select(STILL, STILL)
    return target.nearest + view.model.operating_point, target.reachable


def tank_at(h2):
    """By hand: the second row of A gives h1, and the first the inflow."""
    h1 = (h2 - 0.64) * (1 - 0.8047) / 0.125
    return [1 + h1, h2, 0.3 + 0.125 * (h1 - (h2 - 0.64)) / 0.3]


def test_a_set_point_on_one_state_fixes_the_rest():
    assert target_after({"h2": 0.7}) == (pytest.approx(tank_at(0.7)), True)
    assert target_after({"q": tank_at(0.7)[2]}) == (pytest.approx(tank_at(0.7)), True)


def test_the_latest_set_point_wins():
    assert target_after({"h1": 1.5}, {"h2": 0.7}) == (pytest.approx(tank_at(0.7)), True)


@pytest.mark.parametrize(("wish", "qp"), [(5.0, None), (5.0, "osqp"), (1e300, None)])
def test_a_set_point_past_a_limit_gives_the_nearest(wish, qp):
    assert target_after({"h2": wish}, qp=qp) == (pytest.approx(tank_at(1.28), abs=1e-3), False)


def test_set_points_that_no_steady_state_has_are_unreachable():
    target, reachable = target_after({"h1": 0.8, "h2": 0.9})
    assert target == pytest.approx(tank_at(target[1]))
    assert not reachable


@pytest.mark.parametrize("wish", [{"h2": 0.7, "h3": 1}, {"h2": np.nan}])
def test_a_bad_set_point_changes_nothing(wish):
    selector = target_selector(first_view(fleets.shipped("tanks")))
    with pytest.raises(ValueError, match=r"h1, h2, q|not a usable number"):
        selector.request(wish)
    assert not selector.select(STILL, STILL).nearest.any()
