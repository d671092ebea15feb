"""What Nav2's users send: poses, transforms and goals. Call `interfaces.load` first."""

import math

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, TransformStamped
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionClient
from rclpy.qos import DurabilityPolicy, QoSProfile

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def stamp(seconds):
    return Time(**dict(zip(("sec", "nanosec"), divmod(int(seconds * 1e9), 10**9), strict=True)))


def pose_at(x, y, heading=0.0, frame="map"):
    message = PoseStamped()
    message.header.frame_id, place, turn = frame, message.pose.position, message.pose.orientation
    place.x, place.y = float(x), float(y)
    turn.z, turn.w = math.sin(heading / 2), math.cos(heading / 2)
    return message


def link(parent, child, pose, seconds=0.0, upside_down=False):
    message = TransformStamped(child_frame_id=child)
    message.header.frame_id, message.header.stamp = parent, stamp(seconds)
    place, turn = message.transform.translation, message.transform.rotation
    place.x, place.y, heading = map(float, pose)
    cos, sin = math.cos(heading / 2), math.sin(heading / 2)
    turn.x, turn.y, turn.z, turn.w = (cos, sin, 0.0, 0.0) if upside_down else (0.0, 0.0, sin, cos)
    return message


class Client:
    """Sends goals to one robot's `navigate_to_pose`."""

    def __init__(self, ros, name):
        self._ros = ros
        self.action = ActionClient(ros.node, NavigateToPose, f"/{name}/navigate_to_pose")
        self.feedback, self.handle = [], None  # of the last goal

    def send(self, pose):
        """Return the future of the result, once the goal is accepted."""
        self._ros.until(self.action.server_is_ready, "the action's server")
        heard = self.feedback = []
        goal = NavigateToPose.Goal(pose=pose)
        sent = self.action.send_goal_async(goal, lambda each: heard.append(each.feedback))
        self._ros.until(sent.done, "an answer to the goal")
        self.handle = sent.result()
        assert self.handle.accepted
        return self.handle.get_result_async()
