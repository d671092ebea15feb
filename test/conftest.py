"""The environment of every test, and of every process that a test starts."""

import os
import tempfile

import pytest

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


def pytest_configure(config: pytest.Config) -> None:
    """Keep logs and the agents' marker files out of the user's ROS home."""
    home = tempfile.TemporaryDirectory(prefix="dmpc_ros_home_", ignore_cleanup_errors=True)
    config.add_cleanup(home.cleanup)
    os.environ["ROS_HOME"] = home.name
