"""`dmpc run` and the launch files say which solver runs, or what to install."""

import sys

import pytest
from ros_harness import shipped

from dmpc_ros.scenario.shipped import config_dir

LAUNCH = """
import runpy, sys
from launch import LaunchService

service = LaunchService()
service.include_launch_description(runpy.run_path(sys.argv[1])["generate_launch_description"]())
sys.exit(service.run())
"""


@pytest.mark.parametrize("flags", [(), ("--no-plant",)], ids=["plant", "monitor"])
def test_a_run_names_its_solver_once(ros, flags):
    path = ros.write(shipped("tanks") | {"solver": {"qp": "osqp"}})
    run = ros.run(path, "--processes", "1", "--steps", "100000", *flags)
    ros.until(lambda: "QP solver: OSQP" in run.output, "the solver's name")
    run.ctrl_c()
    run.process.wait(120)
    assert run.output.count("QP solver") == 1


def test_a_launch_without_a_solver_says_what_to_install_and_starts_nothing(ros):
    pytest.importorskip("launch_ros", reason="needs launch_ros")
    script = "import sys; sys.modules.update(daqp=None, osqp=None)" + LAUNCH
    path = config_dir().parent / "launch" / "tanks.launch.py"
    output = ros.start(sys.executable, "-c", script, path).finish(status=1)
    assert output.count("pip install 'daqp>=") == 1
    assert "process started" not in output
