"""`io.command.constants`: from the file's text to the message that a driver gets."""

import math

import numpy as np
import pytest
import yaml
from ros_harness import shipped

pytest.importorskip("sensor_msgs.msg")

from rclpy.serialization import deserialize_message, serialize_message

from dmpc_ros.nodes.drivers.ports import CommandPort
from dmpc_ros.nodes.drivers.topics import check_ports
from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError

TWIST = "geometry_msgs/TwistStamped", "twist.linear.x"
JOINTS = "sensor_msgs/JointState", "'effort[1]'"
MARKER = "visualization_msgs/Marker", "scale.x"


@pytest.fixture
def command(tmp_path):
    def written(kind, field, constants):
        data = shipped("tanks")
        data["agents"]["tank_1"]["io"] = "IO"
        port = f"{{type: {kind}, topic: pump, fields: {{q: {field}}}, constants: {constants}}}"
        path = tmp_path / "fleet.yaml"
        path.write_text(yaml.safe_dump(data).replace("IO", f"{{command: {port}}}"))
        scenario = load_scenario(path)
        check_ports(scenario, ["tank_1"])
        actuator = CommandPort(scenario.agents["tank_1"])
        actuator.write(np.array([9.0]), 1)  # must leave nothing behind
        message = actuator.write(np.array([0.5]), 12 * 10**9)
        return deserialize_message(serialize_message(message), type(message))

    return written


@pytest.mark.parametrize("frame", ["base_link", "007", "1.50", "no", "null", "münchen", "''"])
def test_text_stays_as_written_and_the_header_is_still_stamped(command, frame):
    sent = command(*TWIST, f"{{header.frame_id: {frame}, twist.angular.z: 1e-1}}")
    assert (sent.header.frame_id, sent.header.stamp.sec) == (frame.strip("'"), 12)
    assert (sent.twist.linear.x, sent.twist.angular.z) == (0.5, 0.1)


def test_a_joint_trajectory_gets_its_names_and_times(command):
    pytest.importorskip("trajectory_msgs.msg")
    constants = """{joint_names: [lift, 2], header.stamp.sec: 0, 'points[0].positions[1]': -1,
        points: [{velocities: [0, 0], time_from_start: {nanosec: 250000000}}]}"""
    sent = command("trajectory_msgs/JointTrajectory", "'points[0].positions[0]'", constants)
    (point,) = sent.points
    assert (sent.joint_names, list(point.positions)) == (["lift", "2"], [0.5, -1])
    assert (list(point.velocities), point.time_from_start.nanosec) == ([0, 0], 250_000_000)
    assert sent.header.stamp.sec == 0


def test_lists_booleans_and_nested_messages(command):
    sent = command(*JOINTS, "{name: [a, b], position: [.nan, 2], velocity: [], 'effort[0]': 3}")
    assert (sent.name, list(sent.effort), sent.position[1]) == (["a", "b"], [3, 0.5], 2)
    assert math.isnan(sent.position[0])
    sent = command(*MARKER, "{frame_locked: true, id: -3, points: [{x: 1}, {y: 2}], color: {a: 1}}")
    assert (sent.frame_locked, sent.id, sent.color.a) == (True, -3, 1)
    assert [(point.x, point.y) for point in sent.points] == [(1, 0), (0, 2)]
    assert command(*JOINTS, "{'name[1]': b, header.stamp: {sec: 0}}").name == ["", "b"]
    sent = command("geometry_msgs/TwistWithCovariance", TWIST[1], f"{{covariance: {[2] * 36}}}")
    assert list(sent.covariance) == [2] * 36


def test_values_from_python_keep_their_types():
    data = shipped("tanks")
    port = {"type": MARKER[0], "topic": "pump", "fields": {"q": MARKER[1]}}
    constants = {"frame_locked": True, "id": 4, "scale.y": 2, "ns": "x"}
    data["agents"]["tank_1"]["io"] = {"command": port | {"constants": constants}}
    sent = CommandPort(parse_scenario(data).agents["tank_1"]).write(np.array([0.5]), 0)
    assert (sent.frame_locked, sent.id, sent.scale.y, sent.ns) == (True, 4, 2.0, "x")


@pytest.mark.parametrize(
    ("port", "constants", "cause"),
    [
        (TWIST, "{header.frame: a}", "Header has no field 'frame', only stamp, frame_id"),
        (TWIST, "{header: a}", "header: expected a map of the fields of a Header"),
        (TWIST, "{header.frame_id: [a]}", "frame_id: expected text, found a list"),
        (TWIST, "{twist.linear.y: fast}", "linear.y: expected a number, found 'fast'"),
        (TWIST, "{twist.linear.x: 1}", "overlaps the input q"),
        (TWIST, "{header.frame_id: a, header: {frame_id: b}}", "given twice"),
        (TWIST, "{frame id: a}", "not a field path"),
        (TWIST, "[a]", "expected a map"),
        (JOINTS, "{name: a}", "name: expected a list"),
        (JOINTS, "{name: [[a]]}", "expected text, a number"),
        (JOINTS, "{effort: [1, 2]}", "overlaps the input q"),
        (JOINTS, "{name: [a], 'name[0]': b}", "overlaps the constant name"),
        ((JOINTS[0], "effort"), "{name: [a]}", "overlaps the joint of q"),
        (MARKER, "{id: 1.5}", "a whole number"),
        (MARKER, "{lifetime.nanosec: -1}", "a whole number from 0"),
        (MARKER, "{frame_locked: 2}", "true or false"),
        (MARKER, "{color.a: 1e60}", "fits a float32"),
        (("geometry_msgs/TwistWithCovariance", TWIST[1]), "{covariance: [1]}", "a list of 36"),
    ],
)
def test_a_bad_constant_is_refused_by_name(command, port, constants, cause):
    with pytest.raises(ScenarioError, match=rf"agents\.tank_1\.io\.command.*{cause}"):
        command(*port, constants)
