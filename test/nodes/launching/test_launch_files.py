"""The launch files, under the real launch service, wherever launch_ros imports."""

import os
import signal
import sys

import pytest
from ros_harness import shipped

from dmpc_ros import msg
from dmpc_ros.scenario.shipped import config_dir

pytest.importorskip("launch_ros", reason="needs launch_ros")

# What `ros2 launch` does, below a pushed namespace.
LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import PushRosNamespace

source = PythonLaunchDescriptionSource(sys.argv[1])
arguments = [word.split(":=") for word in sys.argv[2:]]
include = IncludeLaunchDescription(source, launch_arguments=arguments)
service = LaunchService()
service.include_launch_description(LaunchDescription([PushRosNamespace("site"), include]))
sys.exit(service.run())
"""


def launch(ros, name, *arguments):
    path = config_dir().parent / "launch" / name
    return ros.start(sys.executable, "-c", LAUNCH, path, *arguments)


def test_the_tanks_run_below_a_pushed_namespace_and_end_by_themselves(ros):
    statuses = ros.listen(msg.Status, "/site/tank_4/status")
    arguments = ("steps:=4", "processes:=2", "out:=run.csv")
    output = ros.finish(launch(ros, "tanks.launch.py", *arguments))
    assert output.count("process has finished cleanly") == 4
    assert statuses[-1].step == 3
    assert max(row["total_inflow"] for row in ros.record()) == pytest.approx(2, abs=0.01)


def test_one_hosts_part_runs_on_real_drivers_until_ctrl_c(ros):
    path = ros.write(shipped("tanks"))
    commands = ros.listen(msg.Command, "/site/tank_2/command")
    run = launch(ros, "fleet.launch.py", f"scenario:={path}", "plant:=false", "agents:=tank_2")
    ros.until(lambda: len(commands) > 2 and ros.node.count_publishers("/site/markers"))
    assert ros.node.count_publishers("/site/tank_1/command") == 0
    run.ctrl_c()
    assert ros.finish(run).count("process has finished cleanly") == 2


def test_a_bad_argument_starts_nothing(ros):
    output = launch(ros, "tanks.launch.py", "steps:=many").finish(status=1)
    assert "steps:= must be a whole number" in output
    assert "process started" not in output


@pytest.mark.parametrize("plant", ["true", "false"])
def test_launch_fails_when_all_agents_have_died(ros, plant):
    commands = ros.listen(msg.Command, "/site/tank_1/command")
    run = launch(ros, "tanks.launch.py", "steps:=100000", "processes:=2", f"plant:={plant}")
    ros.until(lambda: commands and ros.node.count_publishers("/site/markers"))
    for pid, words in run.members().items():
        if "agents" in words:
            os.kill(pid, signal.SIGKILL)
    assert "No agent is left" in ros.finish(run, status=1)


def test_an_agent_that_dies_before_the_start_leaves_no_launch_waiting(ros):
    # The absent tanks keep the run from starting, and the plant from ending with its agents.
    run = launch(ros, "tanks.launch.py", "agents:=tank_1")
    ros.until(lambda: all(map(ros.node.count_publishers, ("/site/markers", "/site/tank_1/state"))))
    os.kill(run.pid_of("tank_1"), signal.SIGKILL)
    assert "The run cannot start" in ros.finish(run, status=1)


def test_launch_warns_of_a_changed_contract_as_run_does(ros):
    data = shipped("tanks")
    data["members"] = dict.fromkeys(data["agents"])
    run = launch(ros, "fleet.launch.py", f"scenario:={ros.write(data)}", "steps:=1")
    assert "the model of tank_1 no longer reserves" in ros.finish(run)


def test_every_node_of_a_launch_is_in_the_enclave(ros):
    run = launch(ros, "tanks.launch.py", "steps:=100000", "processes:=2", "enclave:=/site/host_1")

    def enclaves():
        nodes = ros.node.get_node_names_and_namespaces_with_enclaves()
        return [enclave for name, _, enclave in nodes if name != "outsider"]

    ros.until(lambda: enclaves() == 6 * ["/site/host_1"], "six nodes in the enclave")
    assert "warning: security is OFF" in run.output


def test_a_launch_without_its_keys_starts_nothing(ros):
    ros.env |= {"ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce"}
    output = launch(ros, "tanks.launch.py").finish(status=1)
    assert output.count("ROS_SECURITY_KEYSTORE is not set") == 1
    assert "process started" not in output
