"""A robot's pose in the usual messages, and its commands in the body frame."""

import math

import layouts
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("nav_msgs.msg")

from geometry_msgs.msg import Point, PoseStamped, PoseWithCovarianceStamped, Quaternion
from nav_msgs.msg import Odometry

from dmpc_ros.nodes.drivers.robot.driver import RobotDriver
from dmpc_ros.nodes.drivers.robot.ports import PosePort, in_body_frame, twist_port
from dmpc_ros.nodes.drivers.topics import check_ports
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError


def scenario(drive="differential", **io):
    data = layouts.swap(2, drive)
    for agent in data["agents"].values():
        agent["io"] = io
    return parse_scenario(data)


def spec(drive="differential", **io):
    return RobotDriver.with_defaults(scenario(drive, **io).agents["robot_0"])


@pytest.mark.parametrize("kind", [Odometry, PoseStamped, PoseWithCovarianceStamped])
def test_a_pose_is_found_without_fields_even_on_a_slope(kind):
    message, name = kind(), f"{kind.__module__.partition('.')[0]}/{kind.__name__}"
    pose = getattr(message.pose, "pose", message.pose)
    quaternion = Rotation.from_euler("ZYX", [2.5, 0.2, -0.1]).as_quat().tolist()
    pose.position, pose.orientation = (
        Point(x=1.0, y=-2.0),
        Quaternion(**dict(zip("xyzw", quaternion, strict=True))),
    )
    port = PosePort(spec(state={"type": name}))
    assert (port.topic, port.read(message)) == ("odom", pytest.approx({0: 1, 1: -2, 2: 2.5}))
    pose.orientation = Quaternion(w=0.0)
    with pytest.raises(ValueError, match="no unit quaternion"):
        port.read(message)


def test_tf_and_the_laser_have_the_usual_topics_and_frames():
    io = spec(state={"type": "tf2_msgs/TFMessage"}, scan={}).io
    assert (io.state.topic, io.state.frames, io.scan.topic) == ("tf", ("map", "base_link"), "scan")
    own = {"type": "tf2_msgs/TFMessage", "topic": "/tf", "frames": ["/world", "r1/base"]}
    state = spec(state=own).io.state
    assert (state.topic, state.frames) == ("/tf", ("world", "r1/base"))


def test_commands_go_out_in_the_body_frame():
    east, north = (in_body_frame(way, math.pi / 2) for way in np.eye(2))
    assert [*north, *east] == pytest.approx([1, 0, 0, -1])
    twist = twist_port(spec("omnidirectional"), "geometry_msgs/msg/Twist").write([0.3, 0.4], 0)
    assert (twist.linear.x, twist.linear.y, twist.angular.z) == (0.3, 0.4, 0)
    own = spec(command={"topic": "base/cmd", "constants": {"header.frame_id": "base_link"}})
    stamped = twist_port(own, "geometry_msgs/msg/TwistStamped").write([0.3, 0.4], 5 * 10**9)
    assert (stamped.twist.linear.x, stamped.twist.angular.z) == (0.3, 0.4)
    assert (stamped.header.stamp.sec, stamped.header.frame_id) == (5, "base_link")


@pytest.mark.parametrize(
    ("io", "cause"),
    [
        ({"state": {"type": "std_msgs/Float64"}}, "has no pose"),
        ({"command": {"type": "geometry_msgs/Pose"}}, "`fields` must say where speed is"),
        ({"command": {"topic": "/cmd_vel"}}, "robot_0 also commands /cmd_vel"),
        ({"scan": {"topic": "odom"}}, "io.scan: /robot_0/odom already carries another type"),
        ({"scan": {"topic": "2d"}}, "ROS cannot use the topic '2d'"),
        ({"scan": {"type": "sensor_msgs/PointCloud2"}}, "unknown key 'type'"),
        ({"state": {"frames": ["map", "base"]}}, "frames are for a pose from tf"),
        *(
            ({"state": {"type": "tf2_msgs/TFMessage", "frames": frames}}, "such as .map, base_link")
            for frames in ("map", ["map"], ["map", "/map"], ["map", "base link"])
        ),
    ],
)
def test_topics_that_cannot_work_are_refused(io, cause):
    with pytest.raises(ScenarioError, match=cause):
        check_ports(scenario(**io), ["robot_0", "robot_1"])
