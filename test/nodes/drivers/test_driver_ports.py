"""`io`: states out of real messages, and inputs into them."""

import math

import numpy as np
import pytest
from ros_harness import shipped

pytest.importorskip("sensor_msgs.msg")

from geometry_msgs.msg import PoseArray
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from dmpc_ros.nodes.drivers.ports import CommandPort, StatePort
from dmpc_ros.nodes.drivers.topics import check_ports
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError

JOINTS, ARRAY = "sensor_msgs/msg/JointState", "std_msgs/msg/Float64MultiArray"


def port(kind, topic="driver", **fields):
    return {"type": kind, "topic": topic} | ({"fields": fields} if fields else {})


def fleet(*ios):
    data = shipped("tanks")
    for agent, io in zip(data["agents"].values(), ios, strict=False):
        agent["io"] = io
    return parse_scenario(data)


def read(state, *messages):
    sensor, readings = StatePort(fleet({"state": state}).agents["tank_1"]), np.full(2, np.nan)
    for message in messages:
        for i, value in sensor.read(message).items():
            readings[i] = value
    return list(readings)


def write(command, value):
    """Return the command as a driver gets it, through the C code that aborts on a bad type."""
    actuator = CommandPort(fleet({"command": command}).agents["tank_1"])
    message = actuator.write(np.array([value]), 12_000_000_034)
    return deserialize_message(serialize_message(message), type(message))


def test_joints_are_picked_by_name_from_partial_messages_in_any_order():
    lower = JointState(name=["x", "h2"], position=[9.0, 2.0])
    other = JointState(name=["wheel"], velocity=[5.0])
    assert read(port(JOINTS), lower, other, JointState(name=["h1"], position=[1.0])) == [1, 2]
    assert math.isnan(read(port(JOINTS), lower, other)[0])


def test_fields_choose_a_joint_and_its_array():
    message = JointState(name=["h1", "arm-1"], velocity=[1.0, 3.0], effort=[4.0, 2.0])
    assert read(port(JOINTS, h1="velocity", h2="effort[arm-1]"), message) == [1, 2]
    assert read(port(JOINTS, h1="velocity[1]", h2="effort[0]"), message) == [3, 4]


def test_an_array_is_read_in_order_or_by_index():
    assert read(port(ARRAY), Float64MultiArray(data=[1.0, 2.0])) == [1, 2]
    picked = port(ARRAY, h1="data[2]", h2="data[0]")
    assert read(picked, Float64MultiArray(data=[1.0, 2.0, 3.0])) == [3, 1]


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (port(ARRAY), Float64MultiArray(data=[1.0, 2.0, 3.0])),
        (port(JOINTS), JointState(name=["h1", "h2"], position=[1.0])),
        (
            port("geometry_msgs/PoseArray", h1="poses[0].position.x", h2="poses[1].position.x"),
            PoseArray(),
        ),
    ],
)
def test_a_malformed_message_is_no_reading(state, message):
    with pytest.raises(ValueError, match=r"values|long|short"):
        read(state, message)


@pytest.mark.parametrize(
    ("kind", "value", "sent"),
    [
        ("Float64", 0.25, 0.25),
        ("Float32", 1e300, float(np.float32(3.402823e38))),
        ("Int16", -2.6, -3),
        ("UInt8", 300.0, 255),
        ("UInt64", -1.0, 0),
        ("Bool", 0.7, True),
    ],
)
def test_a_number_is_cast_to_the_nearest_that_its_field_holds(kind, value, sent):
    data = write(port(f"std_msgs/msg/{kind}"), value).data
    assert (data, type(data)) == (sent, type(sent))


def test_commands_reach_arrays_nested_sequences_and_joints():
    assert list(write(port(ARRAY), 0.5).data) == [0.5]
    assert list(write(port("std_msgs/msg/Int32MultiArray", q="data[1]"), 6.8).data) == [0, 7]
    poses = write(port("geometry_msgs/msg/PoseArray", q="poses[1].position.z"), 0.5)
    assert [pose.position.z for pose in poses.poses] == [0, 0.5]
    assert (poses.header.stamp.sec, poses.header.stamp.nanosec) == (12, 34)
    fixed = write(port("geometry_msgs/msg/TwistWithCovariance", q="covariance[35]"), 0.5)
    assert fixed.covariance[35] == 0.5
    joints = write(port(JOINTS, q="effort[pump]"), 0.5)
    assert (joints.name, list(joints.effort), list(joints.position)) == (["pump"], [0.5], [])


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (port("no_such_msgs/msg/Pump"), "not installed"),
        (port("std_msgs/msg/Float65"), "no message Float65"),
        (port("std_msgs/msg/String"), "not a number"),
        (port("geometry_msgs/msg/Twist"), "must say where q is"),
        (port("geometry_msgs/msg/Twist", q="linear"), "add one of x, y, z"),
        (port("geometry_msgs/msg/Twist", q="linear.x.y"), "x has no fields"),
        (port("geometry_msgs/msg/Twist", q="linear[0].x"), "takes no index"),
        (port("geometry_msgs/msg/TwistWithCovariance", q="covariance[36]"), "last index"),
        (port(ARRAY, q="data"), "needs an index"),
        (port(ARRAY, q="data[-1]"), "not a field path"),
        (port(ARRAY, q="data[999999999]"), "last index"),
        (port(ARRAY, "status"), "already carries another type"),
    ],
)
def test_a_bad_port_is_refused_by_name(command, cause):
    with pytest.raises(ScenarioError, match=rf"agents\.tank_1\.io\.command: .*{cause}"):
        check_ports(fleet({"command": command}), ["tank_1"])


def test_another_hosts_types_need_not_be_installed():
    scenario = fleet({"command": port("no_such_msgs/msg/Pump")})
    check_ports(scenario, ["tank_2"])
    with pytest.raises(ScenarioError):
        check_ports(scenario, ["tank_1"])


def test_two_agents_share_a_command_topic_only_by_naming_their_own_joints():
    def both(one, two, namespace=""):
        check_ports(fleet({"command": one}, {"command": two}), ["tank_1"], namespace)

    both(port(ARRAY), port(ARRAY))
    both(port(JOINTS, "/all", q="effort[a]"), port(JOINTS, "/all", q="effort[b]"))
    for clash in (
        (port(ARRAY, "/all", q="data[0]"), port(ARRAY, "/all", q="data[1]")),
        (port(JOINTS, "/all"), port(JOINTS, "/all")),
        (port(ARRAY), port(ARRAY, "/site/tank_1/driver"), "/site"),
    ):
        with pytest.raises(ScenarioError, match="tank_1 also commands"):
            both(*clash)


def switching(kind, levels):
    data = shipped("tanks")
    data["agents"]["tank_1"] |= {"levels": {"q": levels}, "io": {"command": port(kind)}}
    return parse_scenario(data)


def test_a_boolean_is_true_above_the_lowest_level():
    actuator = CommandPort(switching("std_msgs/msg/Bool", [0, 0.3]).agents["tank_1"])
    assert [actuator.write(np.array([q]), 0).data for q in (0, 0.3)] == [False, True]


@pytest.mark.parametrize("kind", ["Bool", "Int32"])
def test_levels_that_a_field_cannot_carry_are_refused_by_name(kind):
    with pytest.raises(ScenarioError, match=r"agents\.tank_1\.io\.command: .* cannot .* of q"):
        check_ports(switching(f"std_msgs/msg/{kind}", [0, 0.3, 0.6]), ["tank_1"])
