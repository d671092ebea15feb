"""Signals under `dmpc run`, on real DDS and the shared clock."""

import math
from itertools import pairwise

import pytest
from ros_harness import DMPC, LOSSY
from watched import rooms

pytest.importorskip("sensor_msgs.msg")

from diagnostic_msgs.msg import DiagnosticArray
from outside_drivers import SimulatedRooms
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Float64

from dmpc_ros import msg
from dmpc_ros.nodes import convert
from dmpc_ros.signals.timebase import Timebase

FLOAT = "std_msgs/msg/Float64"
ROOMS = ("hall", "attic")
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def cold_rooms(period, **signals):
    """Two rooms that would each take the whole supply, on drivers of plain numbers."""
    ports = {"state": "sensor", "command": "heater"}
    data = rooms(period, **{side: {"type": FLOAT, "topic": name} for side, name in ports.items()})
    data["models"]["room"]["offset_free"] = False  # the sensors here ignore the heaters
    for agent in data["agents"].values():
        agent["setpoint"] = {"T": 9}
    return data | {"signals": signals, "shared_limits": {"supply": {"max": "grid"}}}


class Heaters:
    """Drivers that note each command with its time."""

    def __init__(self, ros, clock, namespace=""):
        self.commands = {name: [] for name in ROOMS}
        for name, heard in self.commands.items():
            note = lambda message, heard=heard: heard.append((clock.time(), message.data))  # noqa: E731
            ros.node.create_subscription(Float64, f"{namespace}/{name}/heater", note, 10)
        sensors = [ros.node.create_publisher(Float64, f"{namespace}/{n}/sensor", 10) for n in ROOMS]
        ros.every(0.2, lambda: [sensor.publish(Float64(data=0.0)) for sensor in sensors])

    def total(self, moment=math.inf):
        return sum(
            next((power for when, power in reversed(heard) if when <= moment), 0.0)
            for heard in self.commands.values()
        )

    def reach(self, total):
        return self.total() == pytest.approx(total, abs=0.01)


def test_a_live_limit_is_lowered_and_falls_silent_and_is_kept_at_every_step(ros, clock):
    period, timeout = 0.5, 2.0
    grid = {"topic": "grid", "type": FLOAT, "scale": 0.001, "timeout": timeout, "fallback": 2}
    heaters, watts, sent = Heaters(ros, clock, "/site"), [8000.0], []
    meter = ros.node.create_publisher(Float64, "/site/grid", LOSSY)

    def publish():
        for value in watts:
            meter.publish(Float64(data=value))
            sent.append((clock.time(), value / 1000))

    ros.every(0.3, publish)
    usage = ros.listen(msg.Usage, "/site/usage")
    diagnostics = ros.listen(DiagnosticArray, "/diagnostics")
    flags = ("--no-plant", "--out", "run.csv", "--ros-args", "-r", "__ns:=/site")
    run = ros.run(ros.write(cold_rooms(period, grid=grid)), *flags)

    def shown(bound):
        return heaters.reach(bound) and [u.max[0] for u in usage[-2:]] == [bound, bound]

    def said():
        return " ".join(line.message for array in diagnostics[-1:] for line in array.status)

    ros.until(lambda: shown(8) and "signal" not in said(), "the whole supply")
    clock.hurry()
    first = usage[-1].step
    watts[:] = [5000.0]
    ros.until(lambda: shown(5), "the lower limit")
    watts[:] = [math.nan]  # renews nothing
    ros.until(lambda: shown(2), "the fallback")
    ros.until(lambda: "stale signal, at its fallback: grid" in said(), "the diagnostics")
    last = usage[-1].step
    ros.until(lambda: usage[-1].step > last, "that step to end")
    run.ctrl_c()
    output = ros.finish(run)

    def bound(step):
        """The last good reading before the step's sample, unless it is too old at the step."""
        sample = (step - 0.5) * period
        when, value = [each for each in sent if each[0] < sample and each[1] > 0][-1]
        return value if step * period - when < timeout - Timebase(period).rounding else 2

    for step in range(first, last + 1):
        assert bound(step) - 0.01 < heaters.total((step + 0.4) * period) <= bound(step) + 1e-6
    assert all(u.max[0] == bound(u.step) for u in usage if first <= u.step <= last)
    assert "ignoring a message on grid" in output
    assert "BROKEN" not in output
    assert "QoS" not in output
    assert not any("broken" in line.message for array in diagnostics for line in array.status)


def test_a_late_starter_gets_the_last_forecasts_with_their_first_stamps(ros, clock, capfd):
    period, timeout = 1.0, 20.0
    data = cold_rooms(period, grid={"timeout": timeout, "fallback": 2}, wish=5)
    data["agents"]["hall"]["setpoint"] = {"T": "wish"}
    data["agents"]["attic"] |= {"setpoint": {"T": "wish"}, "signals": {"wish": 6}}
    path, heaters = ros.write(data), Heaters(ros, clock)
    hall, attic = (ros.listen(msg.Status, f"/{name}/status") for name in ROOMS)
    early = ros.run(path, "--no-plant", "--agents", "hall")
    fleet = ros.node.create_publisher(msg.Forecast, "/signals", LATCHED)
    own = ros.publisher(msg.Forecast, "/attic/signals", readers=2)  # volatile; only the monitor's
    ros.until(lambda: hall and fleet.get_subscription_count() == 6, "three readers in each process")
    # Within a millisecond of a step's start, the timeout would count from that step.
    ros.until(lambda: 0.1 < clock.time() % period < 0.4, "a moment between two steps")

    own.publish(msg.Forecast(name="wish", values=[7.0]))
    fleet.publish(msg.Forecast(name="wish", values=[8.0]))
    fleet.publish(msg.Forecast(name="wish", values=[math.inf]))
    fleet.publish(msg.Forecast(name="grid", values=[9.0]))  # latched, and without a stamp
    sent_at = clock.time()
    clock.hurry()
    ros.until(lambda: clock.time() > sent_at + 3)
    assert hall[-1].target[0] == pytest.approx(8)
    assert "ignoring a forecast: the values of 'wish'" in early.output

    clock.hurry(1)
    late = ros.run(path, "--no-plant", "--agents", "attic")
    ros.until(lambda: attic and attic[-1].target[0] == pytest.approx(7) and heaters.reach(9))
    clock.hurry()
    expiry = math.ceil(sent_at + timeout)
    ros.until(lambda: clock.time() > expiry + 1)
    assert heaters.total(expiry - 0.6) == pytest.approx(9, abs=0.01)
    assert heaters.total(expiry + 0.4) == pytest.approx(2, abs=0.01)
    assert "QoS" not in early.output + late.output + capfd.readouterr().err


def test_lists_count_from_the_simulators_zero_and_forecasts_from_their_start(ros, clock):
    data = cold_rooms(5.0, grid={"values": [3.0] * 203 + [4.0, 5.0, 6.0]}, wish=9)
    data["agents"]["hall"]["setpoint"] = {"T": "wish"}
    world = SimulatedRooms(ros.node, ROOMS, ros.every, stride=0.25)  # from 1000 s, step 200
    usage, hall = ros.listen(msg.Usage, "/usage"), ros.listen(msg.Status, "/hall/status")
    flags = ("--no-plant", "--use-sim-time", "--agents", "hall,attic", "--processes", 1)
    ros.run(ros.write(data), *flags)
    forecasts = ros.publisher(msg.Forecast, "/signals", readers=4)
    ros.until(lambda: usage or ros.node.count_subscribers("/clock") == 2)
    start = convert.stamp(1015 * 10**9)
    forecasts.publish(msg.Forecast(name="wish", start=start, interval=10.0, values=[7.0, 8.0]))
    world.paused = False
    ros.until(lambda: usage and usage[-1].step >= 206)
    steps = range(202, 207)
    assert [u.max[0] for u in usage if u.step in steps] == [3, 4, 5, 6, 6]
    assert [u.total[0] for u in usage if u.step in steps] == pytest.approx(
        [3, 4, 5, 6, 6], abs=0.01
    )
    assert [s.target[0] for s in hall if s.step in steps] == pytest.approx([9, 7, 7, 8, 8])


def heated_rooms(**simulation):
    data = cold_rooms(10.0, grid={"values": [8, 8, 4, 4, 4, 9]}, wish=4)
    data["signals"]["outdoor"] = {"values": {"00:00": -2, "00:01": 3}, "between": "linear"}
    data["models"]["room"] |= {"disturbances": ["outdoor"], "E": [[0.05]]}
    data["agents"]["hall"]["setpoint"] = {"T": "wish"}
    data["agents"]["attic"] |= {"setpoint": {"T": "wish"}, "signals": {"wish": 2}}
    return data | {"simulation": {"speed": 20, "start": "2026-01-14 00:00"} | simulation}


def test_a_simulated_run_and_its_standby_record_what_simulate_does(ros, clock):
    events = [
        {"step": 1, "signal": "wish", "values": [5, 6]},
        {"step": 2, "crash": "attic"},
        {"step": 3, "signal": "wish", "agent": "attic", "values": [1, 2, 3, 4, 5]},
        {"step": 3, "signal": "outdoor", "values": [-3, -1, 0]},
        {"step": 4, "restart": "attic"},
        {"step": 7, "agent": "hall", "state": {"T": 1}},
    ]
    path = ros.write(heated_rooms(steps=10, events=events))
    usage = ros.listen(msg.Usage, "/usage")
    runs = [ros.run(path, "--agents", name, "--out", f"{name}.csv") for name in ROOMS]
    ros.until(lambda: usage)
    clock.hurry()
    assert sum("only records" in ros.finish(run) for run in runs) == 1
    ros.finish(ros.start(*DMPC, "simulate", path, "--out", "same.csv"))
    expected = ros.record("same.csv")
    assert expected[7]["hall.T"] == 1
    for name in ROOMS:
        for row, same in zip(ros.record(f"{name}.csv"), expected, strict=True):
            assert row.keys() == same.keys()
            keys = [key for key in same if "rounds" not in key and "price" not in key]
            assert {k: row[k] for k in keys} == pytest.approx(
                {k: same[k] for k in keys}, abs=0.02, nan_ok=True
            )
    assert len(usage) > 5
    assert all(u.max[0] == [8, 8, 4, 4, 4, 9][min(u.step, 5)] for u in usage)


def test_the_simulated_plant_feels_a_forecast_that_is_published(ros, clock):
    hall = ros.listen(msg.Status, "/hall/status")
    data = heated_rooms(steps=12)
    data["signals"] |= {"outdoor": 0, "grid": 20}
    run = ros.run(ros.write(data), "--processes", 1, "--out", "run.csv")
    forecasts = ros.publisher(msg.Forecast, "/signals", readers=6)
    ros.until(lambda: hall)
    step = hall[-1].step
    forecasts.publish(msg.Forecast(name="outdoor", values=[-1.0, -2.0]))
    clock.hurry()
    ros.finish(run)
    rows, kept = ros.record(), math.exp(-0.5)
    felt = [
        (after["hall.T"] - kept * row["hall.T"]) / (1 - kept) - row["hall.power"]
        for row, after in pairwise(rows)
    ]
    assert felt == pytest.approx([0] * (step + 1) + [-1] + [-2] * (9 - step), abs=1e-4)
    assert rows[-1]["hall.T"] == pytest.approx(4, abs=0.01)  # so the agent knows of it too
