"""`dmpc run` against its simulated plant, on real DDS. Tests with `clock` get all their rounds."""

import copy
import json
import math
import os
import signal

import pytest
from locations import CASES
from ros_harness import DMPC, shipped

from dmpc_ros import msg

TANKS = ("tank_1", "tank_2", "tank_3", "tank_4")
EXPECTED = json.loads((CASES / "expected.json").read_text())


def cost(rows):
    """The tanks' closed-loop cost, from the record alone."""
    return sum(
        10 * (row[f"{n}.h1"] - 1) ** 2
        + 10 * (row[f"{n}.h2"] - 0.64) ** 2
        + (row[f"{n}.q"] - 0.3) ** 2
        for row in rows
        for n in TANKS
    )


def within_limit(rows):
    return all(sum(row[f"{n}.q"] for n in TANKS) <= 2 + 0.8e-6 for row in rows)


def contended(**simulation):
    return shipped("tanks_contended") | {"simulation": simulation}


def test_the_tanks_reach_the_central_cost_hearing_only_their_neighbours(ros, clock):
    statuses = ros.listen(msg.Status, "/tank_1/status")
    run = ros.run("tanks", "--out", "run.csv")
    ros.until(lambda: statuses)
    clock.hurry()
    ros.until(lambda: len(statuses) > 5)
    for i, name in enumerate(TANKS):
        topics = ros.subscriptions("agent", f"/{name}", 5)
        neighbours = {f"/{TANKS[i - 1]}/dual", f"/{TANKS[(i + 1) % 4]}/dual"}
        assert topics == {f"/{name}/{own}" for own in ("state", "setpoint", "guests")} | neighbours
    assert len({run.pid_of(name) for name in TANKS}) == 4
    assert "Cost" in ros.finish(run)
    rows = ros.record()
    assert [row["step"] for row in rows] == list(range(40))
    assert cost(rows) == pytest.approx(EXPECTED["tanks"]["closed_loop_cost"], rel=0.005)
    assert within_limit(rows)


def test_ctrl_c_sends_fail_safe_last_and_a_second_run_does_not_hold(ros, clock):
    pushed = ("--processes", 1, "--out", "run.csv", "--ros-args", "-r", "__ns:=/site")
    commands = {name: ros.listen(msg.Command, f"/site/{name}/command") for name in TANKS}
    run = ros.run("tanks_contended", *pushed)
    ros.until(lambda: all(commands.values()))
    clock.hurry()
    ros.until(lambda: all(heard and heard[-1].step >= 2 for heard in commands.values()))
    run.ctrl_c()
    assert "Cost" in ros.finish(run)
    for heard in commands.values():
        assert max(command.values[0] for command in heard) > 0.3
        assert list(heard[-1].values) == [0.0]
    first = ros.record()
    assert 2 <= len(first) < 40

    ros.finish(ros.run("tanks_contended", "--steps", 2, *pushed))
    assert cost(ros.record()) == pytest.approx(cost(first[:2]), rel=0.01)


def test_ctrl_c_while_starting_is_clean_and_keeps_an_earlier_record(ros, clock):
    (ros.folder / "run.csv").write_text("earlier")
    run = ros.run("tanks", "--out", "run.csv")
    ros.until(lambda: any("agents" in words for words in run.members().values()))
    run.ctrl_c()
    ros.finish(run)
    assert (ros.folder / "run.csv").read_text() == "earlier"


def test_events_act_on_the_nodes_as_they_do_in_simulate(ros, clock):
    events = [
        {"step": 1, "cut": ["tank_1", "tank_2"]},
        {"step": 2, "crash": "tank_3"},
        {"step": 4, "mend": ["tank_1", "tank_2"]},
        {"step": 5, "restart": "tank_3"},
        {"step": 6, "agent": "tank_1", "setpoint": {"h2": 0.8}},
        {"step": 7, "agent": "tank_2", "disturbance": {"h1": -0.02}},
    ]
    path = ros.write(contended(steps=14, events=events))
    statuses = ros.listen(msg.Status, "/tank_1/status")
    run = ros.run(path, "--processes", 2, "--loss", 0.1, "--out", "run.csv")
    ros.until(lambda: statuses)
    clock.hurry()
    ros.finish(run)
    rows, by_step = ros.record(), {status.step: status for status in statuses}
    assert within_limit(rows)
    assert [row["tank_3.q"] for row in rows[2:5]] == [0, 0, 0]
    assert rows[1]["tank_3.q"] > 0.3 < rows[7]["tank_3.q"]
    assert [k for k in range(8) if "tank_2" in by_step[k].silent] == [1, 2, 3]
    assert [by_step[k].target[1] for k in (5, 6)] == pytest.approx([0.64, 0.8])
    ros.finish(ros.start(*DMPC, "simulate", path, "--out", "same.csv"))
    assert cost(rows) == pytest.approx(cost(ros.record("same.csv")), rel=0.05)


def test_the_first_step_has_only_its_own_rounds_as_it_does_in_simulate(ros, clock):
    states, duals = ros.listen(msg.State, "/tank_1/state"), ros.listen(msg.Dual, "/tank_1/dual")
    path = ros.write(contended(steps=1) | {"solver": {"max_rounds": 2}})
    run = ros.run(path, "--processes", 2, "--out", "run.csv")
    ros.until(lambda: states and duals)
    clock.hurry()
    ros.finish(run)
    ros.finish(ros.start(*DMPC, "simulate", path, "--out", "same.csv"))
    (ours,), (same,) = ros.record(), ros.record("same.csv")
    for column in ("tank_1.total_inflow.price", *(f"{name}.q" for name in TANKS)):
        assert ours[column] == pytest.approx(same[column], rel=1e-6)
    assert {state.step for state in states} <= {-2, -1, 0}
    assert {(dual.step, dual.round) for dual in duals} <= {(-1, 0), (0, 0), (0, 1)}


def test_with_every_message_lost_the_fleet_starts_and_keeps_equal_shares(ros, clock):
    clock.hurry()
    flags = ("--loss", 1, "--steps", 3, "--processes", 1, "--out", "run.csv")
    ros.finish(ros.run("tanks", *flags))
    rows = ros.record()
    assert max(row[f"{n}.q"] for row in rows for n in TANKS) == pytest.approx(0.5, abs=1e-6)


def test_set_points_are_taken_and_bad_messages_change_nothing(ros, clock):
    statuses = ros.listen(msg.Status, "/tank_1/status")
    duals = ros.listen(msg.Dual, "/tank_2/dual")
    run = ros.run(ros.write(contended(steps=10**6)), "--processes", 1, "--out", "run.csv")
    setpoints = ros.publisher(msg.Setpoint, "/tank_1/setpoint")
    impostor = ros.publisher(msg.Dual, "/tank_2/dual", readers=3)
    states = ros.publisher(msg.State, "/tank_1/state")
    ros.until(lambda: len(statuses) > 1 and duals and duals[-1].step >= 0)
    clock.hurry()

    for names, values in ([["h3"], [1.0]], [["h2"], [math.nan]], [["h2", "h1"], [0.1]]):
        setpoints.publish(msg.Setpoint(names=names, values=values))
    good = duals[-1]
    for key, value in (
        ("price", [1.0]),
        ("given", [math.nan] * len(good.given)),
        ("sender", "stranger"),
        ("fingerprint", good.fingerprint ^ 1),
    ):
        bad = copy.deepcopy(good)
        setattr(bad, key, value)
        impostor.publish(bad)
    impostor.publish(b"\x00\x01\x00\x00" + b"\xff" * 8)
    ros.until(lambda: "dropping a message on a topic of tank_2" in run.output, "a warning")
    states.publish(msg.State(values=[1.0]))
    ros.until(lambda: statuses[-1].dropped == 4, "four dropped messages")
    ros.until(lambda: run.output.count("ignoring a set-point") == 3, "three warnings")
    assert statuses[-1].target[1] == pytest.approx(0.64)

    setpoints.publish(msg.Setpoint(names=["h2"], values=[0.7]))
    ros.until(lambda: statuses[-1].target[1] == pytest.approx(0.7), "the new target")
    run.process.terminate()
    ros.finish(run)
    assert {status.mode for status in statuses} == {msg.Status.MODE_CONTROL}
    assert within_limit(ros.record())


def test_a_killed_agent_ends_no_other_and_comes_back_and_its_twin_is_reported(ros, clock):
    path = ros.write(contended(steps=10**6))
    statuses = {name: ros.listen(msg.Status, f"/{name}/status") for name in TANKS}
    fleet = ros.run(path, "--processes", 4, "--out", "run.csv")
    ros.until(lambda: all(statuses.values()))
    clock.hurry()
    os.kill(fleet.pid_of("tank_3"), signal.SIGKILL)
    ros.until(lambda: "tank_3" in statuses["tank_2"][-1].silent, "a silent neighbour")
    statuses["tank_3"].clear()

    again = ros.run(path, "--agents", "tank_1,tank_3", "--no-plant", "--processes", 1)
    ros.until(lambda: "tank_1" in statuses["tank_2"][-1].duplicates, "the twin")
    ros.until(lambda: any(s.mode == s.MODE_CONTROL for s in statuses["tank_3"]), "control")
    fleet.ctrl_c()
    output = ros.finish(fleet, status=1)
    assert "tank_3 died by signal 9. The others go on." in output
    assert any("[ERROR]" in line and "tank_1" in line for line in output.splitlines()), output
    again.ctrl_c()
    ros.finish(again)


def test_on_the_real_clock_the_plant_does_not_wait_for_a_stalled_agent(ros):
    states = ros.listen(msg.State, "/tank_1/state")
    path = ros.write(contended(steps=10**6, speed=2))
    run = ros.run(path, "--processes", 1, "--max-rounds", 3, "--out", "run.csv")

    def until_inflow(flows, what):
        states.clear()
        ros.until(lambda: any(s.step > 0 and (s.applied[0] > 0) == flows for s in states), what)

    until_inflow(True, "control")
    agents = run.pid_of("tank_1")
    os.kill(agents, signal.SIGSTOP)
    until_inflow(False, "fail_safe")
    os.kill(agents, signal.SIGCONT)
    until_inflow(True, "control again")
    run.ctrl_c()
    ros.finish(run)
    assert within_limit(ros.record())


def test_an_agent_that_dies_before_the_start_leaves_no_run_waiting(ros, clock):
    run = ros.run("tanks", "--processes", 2)
    ros.until(lambda: any("plant" in words for words in run.members().values()))
    os.kill(run.pid_of("tank_1"), signal.SIGKILL)
    assert "The run cannot start" in ros.finish(run, status=1)


def test_no_child_outlives_a_killed_run(ros):
    commands = ros.listen(msg.Command, "/tank_1/command")
    run = ros.run("tanks", "--no-plant", "--processes", 1)
    ros.until(lambda: commands)
    assert len(run.members()) == 3
    run.process.kill()
    ros.until(lambda: not run.members(), "the children to end", timeout=30)


@pytest.mark.parametrize("second", [("--no-plant",), ()], ids=["one plant", "two plants"])
def test_two_hosts_share_a_simulated_run(ros, clock, second):
    path = ros.write(contended(steps=5))
    one = ros.run(path, "--agents", "tank_1,tank_2", "--processes", 1, "--out", "one.csv")
    if second:
        clock.hurry()
        ros.until(lambda: "Waiting for tank_3, tank_4 to start" in one.output)
        clock.hurry(1)
    flags = ("--agents", "tank_3,tank_4", "--processes", 1, "--steps", 5, "--out", "two.csv")
    two = ros.run(path, *flags, *second)
    outputs = ros.finish(one) + ros.finish(two)
    ros.finish(ros.start(*DMPC, "simulate", path, "--method", "central", "--out", "central.csv"))
    rows = ros.record("one.csv")
    assert cost(rows) == pytest.approx(cost(ros.record("central.csv")), rel=0.005)
    assert outputs.count("only records") == (0 if second else 1)
    theirs = [row["tank_3.q"] for row in ros.record("two.csv")]
    # Without a plant the record is the monitor's, and no run waits for a monitor.
    assert theirs == [row["tank_3.q"] for row in rows[-len(theirs) if second else 0 :]]


@pytest.mark.parametrize(
    ("flags", "env", "cause"),
    [
        (("--agents", "tank_9"), {}, "no agent 'tank_9'"),
        (("--ros-args", "--nonsense"), {}, "--nonsense"),
        (("--ros-args", "-r", "__ns:=/9"), {}, "not a ROS namespace"),
        ((), {"ROS_DOMAIN_ID": "300"}, "ROS_DOMAIN_ID"),
    ],
)
def test_bad_options_are_refused_before_any_node_starts(ros, flags, env, cause):
    output = ros.run("tanks", *flags, **env).finish(status=2)
    assert cause in output
    assert "Starting" not in output
