"""The environment of every test, and of every process that a test starts."""

from __future__ import annotations  # Humble's pytest does not export its types

import functools
import importlib.util
import os
import re
import sys
import tempfile
import types
from pathlib import Path

import pytest

# How a test file says that it skips without ROS.
_NEEDS_ROS = re.compile(
    r'^\s*(from|import) \S*ros_harness|importorskip\(\s*"(rclpy|launch|\w+\.msg)', re.MULTILINE
)

# Where whole runs, sweeps, pictures and commands are tested. `make test-quick` leaves these out.
_SLOW = (
    "agent/ledger",
    "agent/pricing/test_paper.py",
    "cli",
    "floor/test_floor_faults.py",
    "floor/test_trips.py",
    "mpc/estimation/test_families.py",
    "release",
    "report/plot",
    "simulation",
    "tools",
)

sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).with_name("support"))]

# Set on import, because BLAS and the generated messages read these once, when they load.
os.environ.update(
    ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST",
    ROS_PYTHON_CHECK_FIELDS="1",
    MKL_NUM_THREADS="1",
    OMP_NUM_THREADS="1",
    OPENBLAS_NUM_THREADS="1",
)
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOG_DIR"):
    os.environ.pop(name, None)


class _MissingCvxpy(types.ModuleType):
    """Skips a test at its first use of CVXPY, so that the other tests in its file still run."""

    def __getattr__(self, name: str) -> None:
        if name.startswith("_") or name == "pytestmark":
            raise AttributeError(name)
        pytest.skip("needs CVXPY: pip install cvxpy", allow_module_level=True)


if importlib.util.find_spec("cvxpy") is None:  # rosdep has no key for it
    sys.modules["cvxpy"] = _MissingCvxpy("cvxpy")


def pytest_configure(config: pytest.Config) -> None:
    """Keep logs and the agents' marker files out of the user's ROS home."""
    home = tempfile.TemporaryDirectory(prefix="dmpc_ros_home_", ignore_cleanup_errors=True)
    config.add_cleanup(home.cleanup)
    os.environ["ROS_HOME"] = home.name


def pytest_sessionstart() -> None:
    """Under make and colcon, a ROS that does not load is a failure, not a reason to skip."""
    if os.environ.pop("DMPC_TESTS_NEED_ROS", None):
        for module in ("rclpy.node", "dmpc_ros.msg"):
            try:
                importlib.import_module(module)
            except ImportError as error:
                raise pytest.UsageError(f"the ROS tests cannot run: {error}") from error


@functools.cache
def _needs_ros(file: str) -> bool:
    return bool(_NEEDS_ROS.search(Path(file).read_text(encoding="utf-8")))


def pytest_itemcollected(item: pytest.Function) -> None:
    """Mark the tests that need ROS, and the slow ones, for `-m`."""
    if "ros" in item.fixturenames or _needs_ros(item.module.__file__):
        item.add_marker("ros")
    file = Path(item.module.__file__)
    if any(file.is_relative_to(Path(__file__).parent / place) for place in _SLOW):
        item.add_marker("slow")


@pytest.fixture
def ros(tmp_path):
    """A `Bench` on a ROS domain of its own. Skips the test where there is no ROS."""
    from ros_harness import Bench

    with Bench(tmp_path) as bench:
        yield bench


@pytest.fixture
def nav2(ros):
    """The module `outside_nav2`. It and all that `ros` starts have tf2_msgs and nav2_msgs.

    Name it after `clock`, which replaces the search path.
    """
    import interfaces

    ros.env |= interfaces.added_to(ros.env)
    return importlib.import_module("outside_nav2")


@pytest.fixture
def building(nav2):
    """The module `outside_building`, which needs ir-sim."""
    return importlib.import_module("outside_building")


@pytest.fixture
def clock(ros):
    """Simulated time for all that `ros` starts: see `SharedClock`."""
    return ros.simulate_time()


@pytest.fixture
def session(ros, monkeypatch):
    """A `Session` in the test's own process, on the domain of `ros`."""
    from dmpc_ros.nodes.session import Session

    for name in ("ROS_DOMAIN_ID", "ROS_HOME"):
        monkeypatch.setenv(name, ros.env[name])
    session = Session()
    yield session
    session.close()
