"""The laser, the map and the action of one robot, on real topics within this process."""

import array
import math
import threading
import time

import layouts
import numpy as np
import pytest
from ros_harness import PATIENCE

pytest.importorskip("nav_msgs.msg")


from action_msgs.msg import GoalStatus
from geometry_msgs.msg import Quaternion
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.action import ActionClient
from sensor_msgs.msg import LaserScan

from dmpc_ros.floor.robot import Progress
from dmpc_ros.nodes.agent.robot.map_topic import MapTopic, map_from_ros
from dmpc_ros.nodes.agent.robot.navigator import Navigator
from dmpc_ros.nodes.agent.robot.places import Places
from dmpc_ros.nodes.drivers.driver import Wiring
from dmpc_ros.nodes.drivers.fields import message_type
from dmpc_ros.nodes.drivers.robot.driver import RobotDriver
from dmpc_ros.nodes.wait_set import fastest_waiter
from dmpc_ros.runtime.readings import SECOND
from dmpc_ros.runtime.robot.frames import FrameTree, Link
from dmpc_ros.runtime.robot.transform import IDENTITY, Transform
from dmpc_ros.scenario.load import parse_scenario


def until(condition, action):
    limit = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < limit
        action()


def deliver(node, publisher, message):
    """Publish a message to the same node, and serve that until the message has arrived."""
    heard = []
    listener = node.create_subscription(type(message), publisher.topic_name, heard.append, 10)
    until(lambda: publisher.get_subscription_count() == 2, lambda: time.sleep(0.01))
    publisher.publish(message)
    waiter = fastest_waiter([node])
    until(lambda: heard, lambda: waiter.deliver(0.01))
    waiter.deliver(0)
    waiter.close()
    node.destroy_subscription(listener)


def test_a_laser_beside_odometry_is_placed_by_tf_static_or_else_at_the_centre(nav2, session):
    data = layouts.swap(2, "differential")
    data["agents"]["robot_0"]["io"] = {"scan": {}}
    node, warnings, now = session.node("agent", "robot_0"), [], [100 * SECOND]
    session.clock = lambda: now[0]
    wiring = Wiring(session, node, 0.1, None, None, warnings.append, lambda frame: None)
    driver = RobotDriver(parse_scenario(data).agents["robot_0"], wiring)
    scans = node.create_publisher(LaserScan, "scan", 10)

    def seen(stamp):
        scan = LaserScan(angle_min=0.5, angle_increment=0.25, range_max=4.0, ranges=[1.0, 2.0])
        scan.header.frame_id, scan.header.stamp = "laser", nav2.stamp(stamp)
        deliver(node, scans, scan)
        return driver.take_scan(now[0])

    assert seen(100) is None, "the transform may yet come"
    now[0] = 104 * SECOND
    scan = seen(103.75)
    assert (*scan.origin, *scan.angles, scan.age) == pytest.approx((0, 0, 0.5, 0.75, 0.25))
    assert "'laser' is taken to be at the robot's centre" in warnings.pop()
    assert driver.take_scan(now[0]) is None
    assert seen(103.75) is None, "a repeat is not new"

    fixed = message_type("tf2_msgs/TFMessage")(
        transforms=[nav2.link("body", "laser", (0.1, 0, 1), 0, True)]
    )
    deliver(node, node.create_publisher(type(fixed), "tf_static", nav2.LATCHED), fixed)
    deliver(node, node.create_publisher(Odometry, "odom", 10), Odometry(child_frame_id="body"))
    scan = seen(0)
    assert (*scan.origin, *scan.angles, scan.age) == pytest.approx((0.1, 0, 0.5, 0.25, 0))
    assert not warnings
    assert seen(101).age == 3
    assert "are over 1 s behind our clock" in warnings.pop()


def small_grid(frame="map", wall=100):
    grid = OccupancyGrid(data=array.array("b", [0, 0, wall, 0, -1, 0]))
    grid.header.frame_id, grid.info.width, grid.info.height = frame, 3, 2
    grid.info.resolution, grid.info.origin.position.x = 0.5, 1.0
    return grid


def test_a_grid_is_placed_by_its_origin_and_its_frame():
    grid, quarter_turn = small_grid(), Transform.of((0, 10, 0), (0, 0, 1, 1))
    centres = np.array([(x, y) for y in (0.25, 0.75) for x in (1.25, 1.75, 2.25)])
    walls = [False, False, True, False, True, False]
    assert map_from_ros(grid, IDENTITY).is_wall(centres).tolist() == walls
    turned = np.c_[-centres[:, 1], 10 + centres[:, 0]]
    assert map_from_ros(grid, quarter_turn).is_wall(turned).tolist() == walls
    grid.info.origin.orientation = Quaternion(x=1.0, w=0.0)
    with pytest.raises(ValueError, match="upside down"):
        map_from_ros(grid, IDENTITY)
    grid.info.width = 4001
    with pytest.raises(ValueError, match="4,000"):
        map_from_ros(grid, IDENTITY)


class Maps(list):
    """Stands for an agent, and keeps the maps that it gets."""

    set_map = list.append


def test_a_map_waits_for_its_frame_and_a_repeat_is_skipped(nav2, session):
    node, warnings, maps = session.node("agent"), [], Maps()
    places = Places(session.clock, warnings.append)
    places.frame, places.tree = "world", FrameTree()
    topic = MapTopic(node, "map", places, warnings.append)
    grids = node.create_publisher(OccupancyGrid, "map", nav2.LATCHED)

    def settle(agent):
        """Offer the map, and wait for the thread that this may start."""
        before = set(threading.enumerate())
        topic.offer(agent, 6.0)
        for thread in set(threading.enumerate()) - before:
            thread.join()

    deliver(node, grids, small_grid())
    settle(maps)
    assert "cannot be placed yet: there is no transform from 'world' to 'map'" in warnings.pop()
    places.tree.add(Link("world", "map", Transform.of((2, 0, 0), (0, 0, 0, 1)), None, 0))
    for wall in (100, 100, 99, 0):
        deliver(node, grids, small_grid(wall=wall))
        settle(maps)
    assert [(each.origin[0], each.walls.sum()) for each in maps] == [(3, 2), (3, 1)]
    settle(rebuilt := Maps())
    assert len(rebuilt) == 1


def test_humbles_form_of_the_action_gets_its_results(nav2, session):
    kind = getattr(pytest.importorskip("nav2_msgs.action"), "NavigateOnHumble", None)
    if kind is None:
        pytest.skip("a real nav2_msgs has only its own form")
    node, goals = session.node("navigator", served=False), []
    navigator = Navigator(node, kind, go=goals.append, stop=goals.clear, warn=print, speed=0.5)
    client, feedback = ActionClient(node, kind, "navigate_to_pose"), []

    def serve():
        navigator.server.poll(0.0)
        time.sleep(0.005)

    until(client.server_is_ready, serve)
    results = []
    for x in (1, 2):
        sent = client.send_goal_async(kind.Goal(pose=nav2.pose_at(x, 0)), feedback.append)
        until(sent.done, serve)
        results.append(sent.result().get_result_async())
    until(lambda: sent.result().status == GoalStatus.STATUS_EXECUTING, serve)
    navigator.update(goals[0], Progress(left=math.inf, arrived=False, blocked=True, why=""), 0.1)
    navigator.update(goals[1], Progress(left=0.25, arrived=False, blocked=False, why=""), 0.1)
    until(lambda: len(feedback) == 2, serve)
    assert feedback[1].feedback.estimated_time_remaining.nanosec == SECOND // 2
    navigator.update(goals[1], Progress(left=0.0, arrived=True, blocked=False, why=""), 0.1)
    sent = client.send_goal_async(kind.Goal(pose=nav2.pose_at(3, 0)))
    until(sent.done, serve)
    results.append(sent.result().get_result_async())
    sent.result().cancel_goal_async()
    until(lambda: all(each.done() for each in results), serve)
    assert not goals, "the robot is stopped"
    ends = [each.result().status for each in results]
    assert ends == [
        GoalStatus.STATUS_ABORTED,
        GoalStatus.STATUS_SUCCEEDED,
        GoalStatus.STATUS_CANCELED,
    ]
    client.destroy()
    navigator.server.close()
