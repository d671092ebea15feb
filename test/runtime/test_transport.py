"""Our Fast DDS profile takes effect, without a warning, on whichever ROS runs the tests."""

import re
from pathlib import Path

import pytest
from ros_harness import rclpy, shipped


@pytest.mark.parametrize("profile", [True, False], ids=["our profile", "the user's settings"])
def test_agents_listen_on_shared_memory_only_without_our_profile(ros, profile):
    if "fastrtps" not in rclpy.get_rmw_implementation_identifier():
        pytest.skip("needs Fast DDS")
    ros.env = {k: v for k, v in ros.env.items() if not k.startswith(("FASTDDS_", "FASTRTPS_"))}
    if not profile:
        ros.env["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"
    data = shipped("tanks")
    data["simulation"]["steps"] = 100_000
    run = ros.run(ros.write(data), "--processes", 1, "--out", "run.csv")
    ros.until(lambda: (ros.folder / "run.csv").exists() and ros.record(), "the first step")
    mapped = Path(f"/proc/{run.pid_of('tank_1')}/maps").read_text()
    assert bool(re.search(r"/dev/shm/fast\w+_port\d+", mapped)) != profile
    assert "PROFILES_FILE" not in run.output
