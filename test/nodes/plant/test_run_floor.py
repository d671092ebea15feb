"""The shipped swap on real nodes, with the simulated robots."""

import copy
import math

import pytest
from ros_harness import LOSSY

pytest.importorskip("nav_msgs.msg")

from visualization_msgs.msg import MarkerArray

from dmpc_ros import msg


def test_all_arrive_and_the_scene_shows_them_and_bad_messages_change_nothing(ros, clock):
    scenes, moves = ros.listen(MarkerArray, "/markers", 1), []
    heard = ros.node.create_subscription(msg.Move, "/robot_2/move", moves.append, LOSSY)
    statuses = ros.listen(msg.Status, "/robot_1/status")
    run = ros.run("swap_8", "--processes", 1, "--steps", 130, "--out", "run.csv")
    impostor = ros.publisher(msg.Move, "/robot_2/move", readers=8)
    ros.until(lambda: len(statuses) > 3)
    ros.node.destroy_subscription(heard)
    for key, value in (("words", [1]), ("priority", math.nan), ("sender", "x"), ("fingerprint", 1)):
        bad = copy.deepcopy(moves[-1])
        setattr(bad, key, value)
        impostor.publish(bad)
    clock.hurry()
    ros.until(lambda: statuses[-1].step > 20, timeout=240)
    drawn = [marker for marker in scenes[-1].markers if marker.action == marker.ADD]
    for group in ("robots", "goals", "plans", "reservations"):
        assert sum(m.ns == group and bool(m.points or group == "robots") for m in drawn) == 8
    assert [len(m.points) for m in drawn if m.ns == "floor"] == [8]
    assert {m.scale.x for m in drawn if m.ns == "robots"} == {0.5}
    ros.until(lambda: run.process.poll() is not None, timeout=480)
    output = ros.finish(run)
    assert "At their goals: all" in output
    assert "Missed commands: none" in output
    assert statuses[-1].dropped == 4
    assert min(row["clearance"] for row in ros.record()) > 0
