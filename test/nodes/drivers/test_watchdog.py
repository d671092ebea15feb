"""`dmpc watchdog` before drivers that keep their last command for ever."""

import math
import os
import signal

import pytest
from ros_harness import DMPC
from watched import rooms

pytest.importorskip("std_msgs.msg")

from outside_drivers import SimulatedRooms
from std_msgs.msg import Float64

from dmpc_ros import msg

SENSOR = {"type": "std_msgs/msg/Float64", "topic": "sensor"}
HEATER = {"type": "std_msgs/msg/Float64", "topic": "heater", "relay": True}


def house(ros, period):
    data = rooms(period, state=SENSOR, command=HEATER)
    data["models"]["room"]["fail_safe"] = {"power": 0.5}
    return ros.write(data)


def heaters(ros, clock):
    """Return each room's commands as (time, power). The rooms stay cold."""
    heard = {"hall": [], "attic": []}
    for name, commands in heard.items():

        def hear(message, commands=commands):
            commands.append((clock.time(), message.data))

        ros.node.create_subscription(Float64, f"/{name}/heater", hear, 10)
        sensor = ros.node.create_publisher(Float64, f"/{name}/sensor", 10)
        ros.every(0.1, lambda sensor=sensor: sensor.publish(Float64()))
    return heard


def steady_control(ros, commands):
    """Wait for the agent's commands, and see that no fail_safe comes between the next few."""
    ros.until(lambda: commands and commands[-1][1] > 0.6, "control")
    begun = len(commands)
    ros.until(lambda: len(commands) > begun + 6)
    assert min(power for _, power in commands[begun:]) > 0.6


def test_a_killed_agents_plant_gets_fail_safe_and_its_next_start_takes_over(ros, clock):
    path, heard = house(ros, 0.5), heaters(ros, clock)
    watchdog, run = ros.start(*DMPC, "watchdog", path), ros.run(path, "--no-plant")
    hall, attic = heard.values()
    steady_control(ros, attic)
    steady_control(ros, hall)

    os.kill(run.pid_of("hall"), signal.SIGKILL)
    ros.until(lambda: hall[-1][1] == 0.5, "fail_safe")
    assert hall[-1][0] - hall[-2][0] == pytest.approx(0.75, abs=0.05)
    assert attic[-1][1] > 0.6
    again = ros.run(path, "--no-plant", "--agents", "hall")
    steady_control(ros, hall)

    again.ctrl_c()
    ros.finish(again)
    watchdog.ctrl_c()
    output = ros.finish(watchdog)
    assert hall[-1][1] == attic[-1][1] == 0.5
    assert output.count("hall.watchdog: the commands have stopped") == 1
    assert "attic.watchdog: the commands have stopped" not in output
    assert "second publisher" not in output + run.output + again.output


def test_the_agent_learns_of_a_missing_driver_and_a_second_publisher_behind_it(ros, clock):
    path = house(ros, 0.5)
    watchdog = ros.start(*DMPC, "watchdog", path)
    run = ros.run(path, "--no-plant", "--processes", 1)
    advice = "both `dmpc watchdog` and the driver on /hall/heater must run"
    ros.until(lambda: advice in run.output and "/hall/heater has no sub" in watchdog.output)
    heard = heaters(ros, clock)
    ros.until(lambda: any(power > 0.6 for _, power in heard["hall"]), "control")
    ros.node.create_publisher(Float64, "/hall/heater", 10)
    rival = "/hall/heater has a second publisher, /outsider."
    ros.until(lambda: rival in run.output and rival in watchdog.output, "the warnings")


def test_only_whole_commands_for_a_real_driver_are_passed_on(ros, clock):
    heard = heaters(ros, clock)["hall"]
    ros.start(*DMPC, "watchdog", house(ros, 0.5), "--agents", "hall")
    commands = ros.publisher(msg.Command, "/hall/command")
    for run, values in ((7, [9.0]), (0, [8.0, 8.0]), (0, []), (0, [math.nan]), (0, [3.0])):
        count = len(heard)
        while len(heard) < count + 3:
            commands.publish(msg.Command(run=run, values=values))
            sent = clock.monotonic()
            ros.until(lambda sent=sent: clock.monotonic() > sent + 0.2)
    assert {power for _, power in heard} == {0.5, 3.0}


def test_under_a_slow_simulator_it_waits_in_simulated_time(ros, clock):
    path = house(ros, 0.2)
    world = SimulatedRooms(ros.node, ["hall", "attic"], ros.every, stride=0.002)
    ros.start(*DMPC, "watchdog", path, "--use-sim-time")
    run, hall = ros.run(path, "--no-plant", "--use-sim-time"), world.commands["hall"]
    world.paused = False
    steady_control(ros, hall)
    os.kill(run.pid_of("hall"), signal.SIGKILL)
    ros.until(lambda: hall[-1][1] == 0.5, "fail_safe")
    assert hall[-1][0] - hall[-2][0] == pytest.approx(0.3, abs=0.03)


def test_it_refuses_an_agent_whose_commands_would_not_reach_it(ros):
    path = ros.write(rooms(0.5, command=HEATER | {"relay": False}))
    assert "Add `relay: true`" in ros.start(*DMPC, "watchdog", path).finish(status=2)
