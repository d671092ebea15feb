"""The topics, the flags of `dmpc run` and the launch arguments that both releases had."""

import runpy

import pytest
from frozen_releases import FIRST, ROOT, SECOND, label, stored

TANKS = FIRST / "scenarios" / "tanks.yaml"

RELIABLE, BEST_EFFORT = "RELIABLE", "BEST_EFFORT"
# The type, and how the topic is published and read.
TOPICS = {
    "/site/tank_1/dual": ("dmpc_ros/msg/Dual", BEST_EFFORT, BEST_EFFORT),
    "/site/tank_1/state": ("dmpc_ros/msg/State", RELIABLE, BEST_EFFORT),
    "/site/tank_1/command": ("dmpc_ros/msg/Command", RELIABLE, BEST_EFFORT),
    "/site/tank_1/status": ("dmpc_ros/msg/Status", RELIABLE, BEST_EFFORT),
    "/site/tank_1/setpoint": ("dmpc_ros/msg/Setpoint", None, RELIABLE),
    "/site/usage": ("dmpc_ros/msg/Usage", RELIABLE, None),
    "/site/markers": ("visualization_msgs/msg/MarkerArray", RELIABLE, None),
    "/diagnostics": ("diagnostic_msgs/msg/DiagnosticArray", RELIABLE, None),
}
FORECAST = "dmpc_ros/msg/Forecast", None, RELIABLE
# What the second release added, by a scenario that has it, and an agent there.
LATER_TOPICS = {
    ("scenarios/heating.yaml", "house_1"): {
        "/signals": FORECAST,
        "/house_1/signals": FORECAST,
        "/house_1/guests": ("dmpc_ros/msg/Dual", None, BEST_EFFORT),
    },
    ("scenarios/swap_8.yaml", "robot_1"): {
        "/robot_1/odom": ("nav_msgs/msg/Odometry", None, BEST_EFFORT),
        "/robot_1/goal_pose": ("geometry_msgs/msg/PoseStamped", None, RELIABLE),
        "/robot_1/path": ("nav_msgs/msg/Path", None, RELIABLE),
        "/robot_1/reservation": ("geometry_msgs/msg/PolygonStamped", RELIABLE, None),
    },
}
LAUNCH_ARGUMENTS = {
    FIRST: {
        "agents": "",
        "plant": "true",
        "processes": "",
        "out": "",
        "steps": "",
        "use_sim_time": "false",
        "rviz": "false",
        "plot": "false",
    },
    SECOND: stored(SECOND, "launch_arguments"),
}


def missing(node, topics):
    return [
        (topic, wanted)
        for topic, (kind, offered, asked) in topics.items()
        for ends, wanted in (
            (node.get_publishers_info_by_topic(topic), offered),
            (node.get_subscriptions_info_by_topic(topic), asked),
        )
        if wanted
        and (kind, wanted) not in {(e.topic_type, e.qos_profile.reliability.name) for e in ends}
    ]


def test_a_simulated_run_takes_the_flags_and_has_the_nodes_and_topics(ros):
    clock, node = ros.simulate_time(), ros.node
    flags = "--steps 4 --method admm --max-rounds 2 --loss 0.1 --seed 3 --processes 1 --out run.csv"
    run = ros.run(TANKS, *flags.split(), "--ros-args", "-r", "__ns:=/site")
    nodes = {("agent", "/site/tank_1"), ("plant", "/site"), ("monitor", "/site")}
    ros.discover(lambda: nodes <= set(node.get_node_names_and_namespaces()))

    ros.discover(lambda: not missing(node, TOPICS))
    assert missing(node, TOPICS) == []
    clock.hurry()
    ros.finish(run)
    assert [row["tank_1.rounds"] <= 2 for row in ros.record()] == [True] * 4


@pytest.mark.parametrize(("file", "agent"), LATER_TOPICS)
def test_signals_guests_and_robots_have_their_topics(ros, file, agent):
    run = ros.run(SECOND / file, "--no-plant", "--agents", agent)
    ros.until(lambda: not missing(ros.node, LATER_TOPICS[file, agent]), "the topics")
    assert missing(ros.node, LATER_TOPICS[file, agent]) == []
    run.ctrl_c()
    ros.finish(run)


def test_one_host_on_real_drivers_takes_the_flags(ros):
    node = ros.node
    run = ros.run(TANKS, "--no-plant", "--agents", "tank_2", "--use-sim-time")
    ros.until(lambda: node.count_subscribers("/clock") == 2, "the agent and the monitor")
    ros.until(lambda: node.count_publishers("/tank_2/command"), "the agent's commands")
    assert node.count_publishers("/tank_2/state") == node.count_publishers("/tank_1/command") == 0
    run.ctrl_c()
    ros.finish(run)


@pytest.mark.parametrize("release", LAUNCH_ARGUMENTS, ids=label)
@pytest.mark.parametrize(("name", "own"), [("tanks", {}), ("fleet", {"scenario": None})])
def test_a_launch_file_has_the_arguments_and_their_defaults(name, own, release):
    path = ROOT / "launch" / f"{name}.launch.py"
    assert path.is_file()
    pytest.importorskip("launch_ros", reason="needs launch_ros")
    description = runpy.run_path(str(path))["generate_launch_description"]()
    defaults = {
        argument.name: argument.default_value and "".join(s.text for s in argument.default_value)
        for argument in description.get_launch_arguments()
    }
    assert defaults.items() >= (LAUNCH_ARGUMENTS[release] | own).items()
    assert {key for key, value in defaults.items() if value is None} == set(own)
