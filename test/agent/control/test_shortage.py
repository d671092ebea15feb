"""Shortages that never shrink from one window to the next, so no trend can be followed."""

import numpy as np
import pytest

from dmpc_ros.agent.control.shortage import Shortage


@pytest.mark.parametrize(("rise", "told_after"), [(0.0, 25), (0.1, 100)])
def test_a_price_that_stands_or_keeps_rising_is_a_lasting_shortage(rise, told_after):
    shortage, verdicts = Shortage(horizon=10, users=np.array([2])), []
    for step in range(120):
        shortage.add(np.array([0.2]), np.array([1 + rise * step]))
        verdicts.append(shortage.lasting)
    assert verdicts.index(True) + 1 == told_after
