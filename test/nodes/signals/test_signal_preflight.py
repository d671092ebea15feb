"""What is settled about signals before any node starts."""

import pytest
from watched import rooms

pytest.importorskip("geometry_msgs.msg")

from dmpc_ros.nodes.drivers.topics import signal_topics
from dmpc_ros.nodes.launching.preflight import preflight
from dmpc_ros.runtime.options import Options
from dmpc_ros.runtime.processes import plan_processes
from dmpc_ros.runtime.step_clock import driver_clock
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError

FLOAT = "std_msgs/msg/Float64"
ONE_HOST = Options(no_plant=True, agents="hall")


def supplied(grid, hard=True):
    limits = {"supply": {"max": "grid", "hard": hard}}
    return parse_scenario(rooms(1.0) | {"signals": {"grid": grid}, "shared_limits": limits})


def test_hosts_without_an_agreed_start_refuse_a_hard_limit_that_counts_from_it():
    listed = {"values": [8, 4]}
    with pytest.raises(ScenarioError, match=r"signals\.grid: .*Use dates or times of day"):
        preflight(supplied(listed), ONE_HOST, [])
    preflight(supplied(listed), ONE_HOST, ["-p", "use_sim_time:=true"])
    preflight(supplied(listed), Options(no_plant=True), [])
    preflight(supplied(listed, hard=False), ONE_HOST, [])
    preflight(supplied({"values": {"06:00": 8, "18:00": 4}}), ONE_HOST, [])
    preflight(supplied(8), ONE_HOST, [])


def test_all_processes_count_from_the_first_step_that_is_sampled_after_one_start():
    processes = plan_processes(supplied(8), Options(no_plant=True))
    starts = [[word for word in each.arguments if "--started" in word] for each in processes]
    assert starts[0]
    assert starts == [starts[0]] * 3
    clocks = [driver_clock(60.0, Options(started=s * 10**9), False) for s in (6054, 6056)]
    assert [step_clock.timebase.first for step_clock in clocks] == [101, 102]  # sampled at 6055 s
    assert clocks[0].timebase.agreed
    assert not driver_clock(60.0, ONE_HOST, False).timebase.agreed


def test_a_relative_topic_lies_with_the_signals_owner():
    data = rooms(1.0) | {"signals": {"sun": {"topic": "sun", "type": FLOAT}}}
    data["agents"]["attic"]["signals"] = {"sun": {"topic": "sun", "type": FLOAT}}
    scenario = parse_scenario(data)
    found = [[t for _, t in signal_topics(scenario, a, "/site")] for a in (None, "hall", "attic")]
    assert found == [["/site/sun"], [], ["/site/attic/sun"]]


@pytest.mark.parametrize(
    ("port", "cause"),
    [
        ({"type": "geometry_msgs/msg/Twist"}, "`field` must say where sun is"),
        ({"type": "geometry_msgs/msg/Twist", "field": "linear.w"}, "has no field 'w'"),
        ({"type": "std_msgs/msg/Float65"}, "has no message Float65"),
        ({"topic": "signals"}, "/signals already carries another type"),
        ({"topic": "hall/state"}, "/hall/state already carries another type"),
    ],
)
def test_a_topic_that_cannot_be_read_is_refused(port, cause):
    data = rooms(1.0) | {"signals": {"sun": {"topic": "sun", "type": FLOAT} | port}}
    with pytest.raises(ScenarioError, match=rf"signals\.sun: .*{cause}"):
        preflight(parse_scenario(data), Options(), [])


def test_a_changed_contract_is_warned_of_before_any_start():
    data = rooms(1.0)
    assert preflight(parse_scenario(data), Options(), []) == []
    data["members"] = {
        name: {"supply": {"operating_point": 0, "rest": 1}} for name in data["agents"]
    }
    assert "no longer reserves" in preflight(parse_scenario(data), Options(), [])[0]
