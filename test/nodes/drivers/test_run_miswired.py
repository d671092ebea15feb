"""`dmpc run --no-plant` against drivers that are missing, of another type or on another clock."""

import os
import signal
import time

import pytest
from ros_harness import shipped
from watched import rooms

pytest.importorskip("sensor_msgs.msg")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import Temperature
from std_msgs.msg import Float32, Float64

from dmpc_ros.msg import Status
from dmpc_ros.nodes.convert import stamp

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
FLAGS = ("--no-plant", "--processes", 1, "--out", "run.csv")


class Diagnostics:
    def __init__(self, ros):
        self._arrays = ros.listen(DiagnosticArray, "/diagnostics", 50)

    def of(self, name):
        """Return all of an agent's lines so far, as (level, message)."""
        lines = (line for array in self._arrays for line in array.status)
        return [(line.level, line.message) for line in lines if line.hardware_id == name]

    def show(self, name, level, words=""):
        return any(at == level and words in message for at, message in self.of(name)[-1:])


def publish(ros, kind, topic, make):
    publisher = ros.node.create_publisher(kind, topic, 10)
    ros.node.create_timer(0.05, lambda: publisher.publish(make()))


def rows(ros):
    return ros.record() if (ros.folder / "run.csv").exists() else []


def house(ros):
    state = {"type": "sensor_msgs/Temperature", "topic": "sensor", "fields": {"T": "temperature"}}
    data = rooms(0.25, state=state, command={"type": "std_msgs/Float64", "topic": "heater"})
    return ros.write(data)


def logged(output, level, words):
    return any(level in line and words in line for line in output.splitlines())


def test_the_shipped_robots_on_bases_that_take_another_type(ros):
    diagnostics = Diagnostics(ros)
    for name, agent in shipped("robots")["agents"].items():
        pose = PoseStamped()
        pose.pose.position.x = agent["operating_point"]["x"]
        publish(ros, PoseStamped, f"/{name}/pose", lambda pose=pose: pose)
        ros.listen(TwistStamped, f"/{name}/cmd_vel")
    run = ros.run("robots", *FLAGS)
    clash = "/robot_1/cmd_vel carries geometry_msgs/msg/TwistStamped, and nothing subscribes"
    ros.until(lambda: diagnostics.show("robot_1", ERROR, clash), "the agent's diagnostics")
    ros.until(lambda: diagnostics.show("all", ERROR, "cut off from the driver"), "the fleet's")
    ros.until(lambda: any(row["robot_1.mode"] == -1 for row in rows(ros)), "the record")
    run.ctrl_c()
    output = ros.finish(run, status=1)
    assert logged(output, "[ERROR]", clash)
    assert f"Driver of robot_1: {clash}" in output
    assert "NOT CONTROLLED, since no command had a subscriber: robot_1, robot_2" in output
    assert "0 of 4 in control" in output
    assert "4 of 4 in control" not in output
    assert OK not in dict(diagnostics.of("robot_1"))
    assert {row["robot_1.v"] for row in ros.record()} <= {0, ""}


def test_a_missing_driver_is_an_error_until_it_comes_even_on_a_remapped_topic(ros):
    diagnostics = Diagnostics(ros)
    run = ros.run(house(ros), *FLAGS, "--ros-args", "-r", "heater:=valve")
    ros.until(lambda: "no measurement yet" in run.output)
    for name in ("hall", "attic"):
        publish(ros, Temperature, f"/{name}/sensor", Temperature)
    ros.until(lambda: rows(ros), "a measurement")
    missing = "/hall/valve has no subscriber"
    ros.until(lambda: diagnostics.show("hall", ERROR, missing) and missing in run.output, "ERROR")
    assert OK not in dict(diagnostics.of("hall"))
    assert "agent: in control" not in run.output

    commands = [ros.listen(Float64, f"/{name}/valve") for name in ("hall", "attic")]
    ros.until(lambda: any(command.data > 0 for command in commands[0]), "a command")
    ros.until(lambda: diagnostics.show("all", OK), "the alarm to end")
    ros.until(lambda: any(row["hall.mode"] == row["attic.mode"] == 0 for row in rows(ros)))
    assert not any(missing in message for _, message in diagnostics.of("hall")[-1:])
    run.ctrl_c()
    output = ros.finish(run, status=0)
    assert logged(output, "[INFO]", "commands has cleared")
    assert "Driver of" not in output
    assert "NOT CONTROLLED" not in output


def test_a_sensor_of_another_type_and_a_subscriber_that_cannot_match_are_named(ros):
    diagnostics = Diagnostics(ros)
    publish(ros, Float32, "/hall/sensor", Float32)
    ros.listen(Float64, "/hall/heater")
    latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    ros.listen(Float64, "/attic/heater", latched)
    run = ros.run(house(ros), *FLAGS)
    clash = "/hall/sensor carries std_msgs/msg/Float32, and nothing publishes"
    unfit = "/attic/heater has no subscriber whose QoS fits"
    ros.until(lambda: diagnostics.show("hall", ERROR, clash), "the type")
    ros.until(lambda: diagnostics.show("attic", ERROR, unfit), "the QoS")
    run.ctrl_c()
    output = ros.finish(run, status=1)
    assert logged(output, "[ERROR]", clash)
    assert f"Driver of hall: {clash}" in output  # though there was never a step to sum up
    assert not rows(ros)


def test_an_agent_that_is_late_without_a_reading_still_waits_and_starts_no_record(ros):
    statuses = ros.listen(Status, "/hall/status")
    for name in ("hall", "attic"):
        ros.listen(Float64, f"/{name}/heater")
    run = ros.run(house(ros), *FLAGS)
    ros.until(lambda: statuses, "a step")
    agents = run.pid_of("hall")
    for _ in range(3):
        ros.until(lambda: 0.18 < time.time() % 0.25 < 0.23)  # it has decided, and not yet sent
        os.kill(agents, signal.SIGSTOP)
        time.sleep(0.6)
        os.kill(agents, signal.SIGCONT)
        ros.serve(0.6)
    ros.until(lambda: statuses[-1].deadline_misses, "a late step")
    run.ctrl_c()
    ros.finish(run)
    assert {status.mode for status in statuses} == {Status.MODE_WAITING}
    assert not rows(ros)


def test_stamps_on_another_clock_are_warned_of_once_and_control_goes_on(ros):
    def reading(seconds):
        message = Temperature(temperature=1.0)
        message.header.stamp = stamp(round(seconds * 1e9))
        return message

    diagnostics = Diagnostics(ros)
    publish(ros, Temperature, "/hall/sensor", lambda: reading(42))
    publish(ros, Temperature, "/attic/sensor", lambda: reading(time.time() + 600))
    commands = [ros.listen(Float64, f"/{name}/heater") for name in ("hall", "attic")]
    run = ros.run(house(ros), *FLAGS)
    ros.until(lambda: diagnostics.show("hall", WARN, "add --use-sim-time"), "the simulator")
    ros.until(lambda: diagnostics.show("attic", WARN, "s ahead of our clock"), "the fast clock")
    ros.until(lambda: all(any(c.data > 0 for c in sent) for sent in commands), "commands")
    run.ctrl_c()
    output = ros.finish(run, status=0)
    assert sum("[WARN]" in line and "--use-sim-time" in line for line in output.splitlines()) == 1
    assert "Driver of attic: the stamps on /attic/sensor are" in output


def test_a_second_publisher_of_commands_is_named_even_after_it_has_gone(ros, clock):
    diagnostics = Diagnostics(ros)
    for name in ("hall", "attic"):
        sensor = ros.node.create_publisher(Temperature, f"/{name}/sensor", 10)
        ros.every(0.05, lambda sensor=sensor: sensor.publish(Temperature()))
        ros.listen(Float64, f"/{name}/heater")
    run = ros.run(house(ros), *FLAGS)
    ros.until(lambda: diagnostics.show("hall", OK), "control")
    rival = ros.node.create_publisher(Float64, "/hall/heater", 10)
    words = "/hall/heater has a second publisher, /outsider"
    ros.until(lambda: diagnostics.show("hall", WARN, words), "the warning")
    ros.node.destroy_publisher(rival)
    ros.until(lambda: not diagnostics.show("hall", WARN, words), "its end")
    run.ctrl_c()
    output = ros.finish(run, status=0)
    assert logged(output, "[WARN]", words)
    assert f"Driver of hall, for a time: {words}" in output
    assert "/attic/heater has" not in output
