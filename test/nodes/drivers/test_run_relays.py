"""`dmpc run --no-plant` on relays and whole-numbered drivers, and on plants that make room."""

import math
import os
import signal

import pytest
from ros_harness import DMPC

pytest.importorskip("std_msgs.msg")

from outside_relays import Loads
from std_msgs.msg import Bool, Float64, Int16

from dmpc_ros import msg

PERIOD, GUARD, LAG = 4.0, 0.4, 40.0


def site(kind, limit, agents, **keys):
    """Return a fleet of `Loads`, which all use `fuse`."""
    load = {"time": "continuous", "states": ["x"], "inputs": ["power"], "A": [[-1 / LAG]]}
    load |= {"B": [[1 / LAG]], "cost": {"Q": 100, "R": 0.01}}
    load |= {"uses": {"fuse": {"power": 1}}, "fail_safe": {"power": 0}}
    io = {
        "state": {"type": "std_msgs/msg/Float64", "topic": "sensor"},
        "command": {"type": f"std_msgs/msg/{kind}", "topic": "switch"},
    }
    return {
        "version": 1,
        "period": PERIOD,
        "horizon": 4,
        "terminal_set": False,
        "models": {"load": load | keys},
        "shared_limits": {"fuse": limit},
        "agents": {name: {"model": "load", "io": io} | own for name, own in agents.items()},
        "network": "auto",
    }


def loads(ros, clock, names, kind, size=1.0):
    clock.hurry()
    kinds = dict.fromkeys(names, (kind, size))
    return Loads(ros.node, kinds, clock, ros.every, lag=LAG, watchdog=1.5)


def test_relays_take_turns_and_the_fuse_holds_under_loss_and_a_killed_agent(ros, clock):
    """Three heaters of 3 kW have 7 kW. So two may run, but none on its equal share."""
    agents = {name: {"setpoint": {"x": 2.5}} for name in ("hall", "attic", "cellar")}
    data = site("Bool", {"max": 7}, agents, levels={"power": [0, 3]}, min_run={"power": 2})
    relays = loads(ros, clock, agents, Bool, size=3.0)
    run = ros.run(ros.write(data), "--no-plant", "--loss", 0.3, "--processes", 3)
    ros.until(lambda: min(relays.states.values()) > 0.5, "all to be warmed")
    assert max(relays.totals()) == 6

    ros.until(lambda: not relays.powers["hall"], "the hall's pause")
    ros.until(lambda: relays.powers["hall"], "the hall's turn")
    os.kill(run.pid_of("hall"), signal.SIGKILL)
    ros.until(lambda: not relays.powers["hall"], "its watchdog")
    since = clock.time() + 5 * PERIOD  # by then all gifts to and from it have expired
    ros.until(lambda: relays.ran(since) == {"attic", "cellar"}, "the others to go on in turns")
    run.ctrl_c()
    assert "rounded" not in ros.finish(run, status=1)
    assert max(relays.totals()) == 6
    assert not any(relays.powers.values())


def test_without_levels_whole_numbers_keep_the_limit_and_are_recorded_as_sent(ros, clock):
    """Each wants all of its 2.6, and the nearest whole numbers would add up to 6."""
    agents = {name: {"setpoint": {"x": 5}} for name in ("hall", "attic")}
    data = site("Int16", {"max": 5.2}, agents, limits={"power": [0, 10]})
    drivers, statuses = loads(ros, clock, agents, Int16), ros.listen(msg.Status, "/hall/status")
    run = ros.run(ros.write(data), "--no-plant", "--processes", 1, "--out", "run.csv")
    ros.until(lambda: drivers.states["hall"] > 0.6, "the hall to warm")
    run.ctrl_c()
    assert ros.finish(run).count("hall.agent: power goes on a field of type int16") == 1
    assert 4 <= max(drivers.totals()) <= 5
    recorded = {row["hall.power"] for row in ros.record() if not math.isnan(row["hall.power"])}
    assert recorded <= {0.0} | {powers["hall"] for _, powers in drivers.history}
    assert all(each.usage[0] == pytest.approx(each.command[0]) for each in statuses)


def test_the_watchdog_rounds_a_fail_safe_down_and_takes_true_for_the_upper_limit(ros, clock):
    data = site("Bool", {"max": 7}, {"hall": {}}, limits={"power": [0, 3]}, fail_safe={"power": 2})
    data["agents"]["hall"]["io"]["command"]["relay"] = True
    heard = ros.listen(Bool, "/hall/switch")
    ros.start(*DMPC, "watchdog", ros.write(data))
    ros.publisher(msg.Command, "/hall/command").publish(msg.Command(values=[3.0]))
    ros.until(lambda: heard and heard[-1].data, "the command")
    ros.until(lambda: not heard[-1].data, "fail_safe, which has no room for 3")


def test_the_plant_that_makes_room_moves_first_and_gives_it_up_last(ros, clock):
    """The pump wants 8 of a limit of 5, and the battery does not mind giving the rest."""
    agents = {
        "pump": {"limits": {"power": [0, 8]}, "setpoint": {"x": 8}},
        "battery": {"limits": {"power": [-4, 4]}, "cost": {"Q": 0.01, "R": 0.01}},
    }
    data = site("Float64", {"max": 5, "offsets": True}, agents)
    rig = loads(ros, clock, agents, Float64)
    run = ros.run(ros.write(data), "--no-plant", "--processes", 2)
    ros.until(lambda: rig.powers["pump"] > 7.5, "the pump to pass the limit alone")
    made = next(time for time, powers in rig.history if powers["battery"] < -0.1)
    used = next(time for time, powers in rig.history if powers["pump"] > 5.1)
    assert used - made > 0.9 * GUARD

    setpoints = ros.publisher(msg.Setpoint, "/pump/setpoint")
    setpoints.publish(msg.Setpoint(names=["x"], values=[0.0]))
    ros.until(lambda: rig.powers["battery"] > -0.1, "the battery to rest")
    assert max(rig.totals()) <= 5 + 1e-5
    run.ctrl_c()
    ros.finish(run)
