"""Fixtures for tests on real rclpy and DDS."""

import pytest


@pytest.fixture
def ros(tmp_path):
    """A `Bench` on a ROS domain of its own. Skips the test where there is no ROS."""
    from ros_harness import Bench

    with Bench(tmp_path) as bench:
        yield bench


@pytest.fixture
def clock(ros):
    """Simulated time for all that `ros` starts: see `SharedClock`."""
    return ros.simulate_time()
