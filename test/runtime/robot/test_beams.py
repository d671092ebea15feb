"""A laser's beams in the body frame, against SciPy's rotations."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dmpc_ros.runtime.robot.beams import Sweep, body_scan
from dmpc_ros.runtime.robot.transform import IDENTITY, Transform

SWEEP = Sweep(-1.0, 0.7, 0.1, 3.5, np.array([1.0, 2.0, 0.5, 3.0]))


@pytest.mark.parametrize("turns", [(0, 0, 0), (1.6, 0, 0), (0.4, 0, math.pi), (2, 0.3, -0.2)])
def test_each_return_lies_below_the_point_that_was_hit(turns):
    turn, place = Rotation.from_euler("ZYX", turns), (0.1, -0.05, 0.3)
    scan = body_scan(SWEEP, Transform.of(place, turn.as_quat()), 0.2)
    angles = np.array([-1, -0.3, 0.4, 1.1])
    hits = turn.apply((SWEEP.ranges * [np.cos(angles), np.sin(angles), 0 * angles]).T) + place
    found = scan.origin + (scan.ranges * [np.cos(scan.angles), np.sin(scan.angles)]).T
    assert found == pytest.approx(hits[:, :2])
    assert (scan.longest, scan.age) == (3.5, 0.2)


def test_ranges_outside_the_lasers_own_are_invalid_or_no_return():
    ranges = np.array([0, 0.05, -math.inf, math.nan, 0.1, 3.5, 9, math.inf])
    scan = body_scan(SWEEP._replace(ranges=ranges), IDENTITY, 0)
    assert scan.ranges == pytest.approx([*[math.nan] * 4, 0.1, *[math.inf] * 3], nan_ok=True)
    assert np.isnan(body_scan(SWEEP._replace(ranges=ranges, range_min=0), IDENTITY, 0).ranges[0])


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"ranges": np.zeros(0)}, "no ranges"),
        ({"angle_min": math.nan}, "angles are not finite"),
        ({"angle_increment": 0}, "angle_increment is 0"),
        ({"range_max": 0}, "range_max is not above"),
    ],
)
def test_a_bad_sweep_is_refused(fields, cause):
    with pytest.raises(ValueError, match=cause):
        body_scan(SWEEP._replace(**fields), IDENTITY, 0)
