"""A middleware that cannot start gives one line, and security is never off in silence."""

import os
import sys

import pytest
from ros_harness import DMPC, rclpy, shipped

from dmpc_ros.runtime.viewers import viewer_commands
from dmpc_ros.scenario.load import load_scenario

HOST = "/site/host_1"
FILES = ["cert.pem", "key.pem", "identity_ca.cert.pem", "permissions_ca.cert.pem"]
FILES += ["governance.p7s", "permissions.p7s"]
SECURE = {
    "ROS_SECURITY_ENABLE": "true",
    "ROS_SECURITY_STRATEGY": "Enforce",
    "ROS_SECURITY_KEYSTORE": "keys",
}
ON_CYCLONE = "cyclonedds" in rclpy.get_rmw_implementation_identifier()


@pytest.fixture(autouse=True)
def keys(ros):
    """Make an enclave whose files are there but empty, which no middleware accepts."""
    folder = ros.folder / f"keys/enclaves{HOST}"
    folder.mkdir(parents=True)
    for name in FILES:
        (folder / name).touch()
    return folder


def start(ros, command, *flags, **env):
    """Start `dmpc run` or `dmpc watchdog` on tanks whose commands go through the relay."""
    data = shipped("tanks")
    for agent in data["agents"].values():
        agent["io"] = {"command": {"type": "std_msgs/Float64MultiArray", "relay": True}}
        agent["io"]["command"]["topic"] = "pump"
    return ros.start(*DMPC, command, ros.write(data), *flags, **env)


def only_line(run):
    (line,) = run.finish(status=2).splitlines()
    assert line.startswith("dmpc: error: ")
    return line


@pytest.mark.parametrize("command", ["run", "watchdog"])
@pytest.mark.parametrize(
    ("flags", "env", "cause"),
    [
        ((), {"RMW_IMPLEMENTATION": "rmw_none"}, "RMW_IMPLEMENTATION is rmw_none"),
        ((), SECURE | {"ROS_SECURITY_KEYSTORE": ""}, "ROS_SECURITY_KEYSTORE is not set"),
        ((), SECURE | {"ROS_SECURITY_KEYSTORE": "lost"}, "lost is no keystore"),
        ((), SECURE, f"one that it has: {HOST}"),
        (("--enclave", "/site/host_2"), SECURE, "keys has no enclave /site/host_2"),
        (("--enclave", "host_1"), SECURE, "not an enclave's name"),
    ],
    ids=["rmw", "no keystore", "wrong keystore", "no enclave", "wrong enclave", "bad name"],
)
def test_a_bad_setting_gives_one_line(ros, command, flags, env, cause):
    assert cause in only_line(start(ros, command, *flags, **env))


@pytest.mark.parametrize("command", ["run", "watchdog"])
def test_security_that_the_middleware_cannot_give_is_one_line(ros, command):
    line = only_line(start(ros, command, "--ros-args", "--enclave", HOST, **SECURE))
    on_wheels = "ros_wheels_bootstrapper" in sys.modules and not ON_CYCLONE
    assert "built without it" in line or not on_wheels


def test_an_enclave_that_was_copied_without_its_links_targets_gives_one_line(ros, keys):
    (keys / "governance.p7s").unlink()
    (keys / "governance.p7s").symlink_to("../../governance.p7s")
    assert "cannot read governance.p7s" in only_line(start(ros, "run", "--enclave", HOST, **SECURE))


def test_processes_that_all_fail_after_the_checks_give_one_line_together(ros):
    code = """
import sys
from dmpc_ros.cli.supervisor import Supervisor
from dmpc_ros.runtime.options import Options, load_with
from dmpc_ros.runtime.processes import plan_processes

processes = plan_processes(load_with("tanks", Options()), Options(processes=2))
sys.exit(Supervisor(processes, ["--enclave", sys.argv[1]]).run())
"""
    output = ros.start(sys.executable, "-c", code, HOST, **SECURE, TMPDIR=".").finish(status=2)
    assert output.count("dmpc: error: ") == 1
    assert output.splitlines()[-1].startswith("dmpc: error: ")
    assert "died" not in output
    assert not list(ros.folder.glob("dmpc_error_*"))


@pytest.mark.skipif(ON_CYCLONE, reason="only Fast DDS refuses two types on one topic")
def test_a_topic_that_the_middleware_refuses_is_named(ros):
    remapped = ("--ros-args", "-r", "/tank_1/status:=/tank_1/command")
    output = ros.run("tanks", "--steps", 2, "--processes", 1, *remapped).finish(status=2)
    assert output.count("dmpc: error: cannot open /tank_1/command") == 1


@pytest.mark.parametrize(
    ("flags", "env"),
    [
        (("--enclave", HOST), {}),
        ((), SECURE | {"ROS_SECURITY_ENABLE": "True"}),
        ((), SECURE | {"ROS_SECURITY_STRATEGY": "enforce", "ROS_SECURITY_KEYSTORE": "lost"}),
    ],
    ids=["only an enclave", "True", "enforce"],
)
def test_a_run_says_when_security_is_off(ros, flags, env):
    output = ros.run("tanks", "--steps", 1, "--processes", 1, *flags, **env).finish()
    assert output.count("warning: security is OFF") == 1


def enclaves(ros, count):
    """Return the enclave of each node but the test's own, once there are `count` of them."""

    def others():
        nodes = ros.node.get_node_names_and_namespaces_with_enclaves()
        return [(name, enclave) for name, _, enclave in nodes if name != "outsider" and enclave]

    ros.until(lambda: len(others()) >= count, "the nodes")
    return set(others())


def test_every_node_of_a_run_is_in_the_enclave(ros):
    ros.run("tanks", "--steps", 100_000, "--processes", 2, "--enclave", HOST)
    assert enclaves(ros, 6) == {("agent", HOST), ("plant", HOST), ("monitor", HOST)}


def test_the_watchdog_is_in_the_enclave_and_says_when_security_is_off(ros):
    run = start(ros, "watchdog", "--enclave", HOST)
    assert enclaves(ros, 4) == {("watchdog", HOST)}
    assert run.output.count("warning: security is OFF") == 1


def test_the_viewers_are_in_the_enclave(ros, monkeypatch):
    (ros.folder / "rviz2").touch(mode=0o755)
    (ros.folder / "rqt_plot").mkdir()
    (ros.folder / "rqt_plot/main.py").touch()
    monkeypatch.setenv("PATH", str(ros.folder))
    monkeypatch.setenv("DISPLAY", ":0")
    monkeypatch.syspath_prepend(ros.folder)
    (rviz, *plots), _ = viewer_commands(load_scenario("tanks"), "", True, True, HOST)
    assert all(each[-3:] == ["--ros-args", "--enclave", HOST] for each in (rviz, *plots))
    ros.start(*plots[0], PYTHONPATH=os.pathsep.join([str(ros.folder), *sys.path]))
    assert enclaves(ros, 1) == {("_dmpc_plot", HOST)}


@pytest.mark.parametrize("own", ["", "<CycloneDDS/>"], ids=["our default", "the user's"])
def test_a_process_gets_our_cyclone_setting_unless_the_user_has_one(ros, own):
    code = """
import os
from dmpc_ros.nodes import main, roles

roles.run_monitor = lambda *_: print("uri", os.environ["CYCLONEDDS_URI"])
main.main(["monitor", "--scenario=tanks"])
"""
    output = ros.start(sys.executable, "-c", code, CYCLONEDDS_URI=own).finish()
    assert (f"uri {own}\n" if own else "<MaxAutoParticipantIndex>119<") in output
