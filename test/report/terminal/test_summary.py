import math
import pickle

import pytest
from made_up import fleet, snapshot, status

from dmpc_ros.agent.messages import Mode, Stop
from dmpc_ros.report.terminal.summary import Summary, totals


def summed(scenario, snapshots):
    summary = Summary(scenario)
    for each in snapshots:
        summary.add(each)
    return summary


def test_the_lines_of_a_troubled_run():
    yielding = status(target=(1, 0.5), rounds=6, stop=Stop.MAX_ROUNDS, yielded=("terminal set",))
    summary = summed(
        fleet(),
        [
            snapshot(0, [1, 3], [1, 0.5], a1=yielding),  # 2 + 1, and 2·2² + 0
            snapshot(1, [0, 1], [0, 1.5], a1=None, a0=status(mode=Mode.STALE)),  # 0, and 0 + 1
        ],
    )
    assert summary.lines() == [
        "Ran 2 steps of pdgd with 2 agents",
        "Cost: 12",
        "Peak use of power: 3 (max 4) at step 0",
        "Rounds per step: mean 4.0, most 6; 1 of 3 ended by max_rounds",
        "Missed commands: 1 time (a1; step 1)",
        "Yielded terminal set: 1 time (a1; step 0)",
        "Stale sensor: 1 time (a0; step 1)",
    ]
    assert not summary.broke_limit


@pytest.mark.parametrize(("over", "broken"), [(0, False), (0.9e-6, False), (1.1e-6, True)])
@pytest.mark.parametrize("bound", [4, -2])
def test_the_tolerance_is_a_millionth_of_the_headroom(bound, over, broken):
    scenario = fleet(limits={"power": {"min": -2, "max": 4}})
    step = snapshot(0, [0, 0], [bound * (1 + over) / 2, 0])
    assert summed(scenario, [step]).broke_limit == broken


def test_a_broken_limit_says_which_and_when():
    steps = [snapshot(k, [0, 0], [u, 0]) for k, u in enumerate([2.1, 1, 2.25, 2])]
    assert summed(fleet(), steps).lines()[-1] == (
        "BROKEN: power (max 4) by up to 0.5 at 2 steps from 0 to 2"
    )


def test_a_limit_broken_by_the_initial_state_is_told_from_a_later_breach():
    scenario = fleet(uses={"power": {"x": 1}})
    steps = [snapshot(k, [x, 0], [0, 0]) for k, x in enumerate([6, 5, 3, 4.5])]
    start, later = summed(scenario, steps).lines()[-2:]
    assert "the initial state already breaks power" in start
    assert "at 2 steps from 0 to 1, and kept at step 2" in start
    assert later == "BROKEN: power (max 4) by up to 0.5 at step 3"


@pytest.mark.parametrize(("x", "inherited"), [(5, False), (7, True)])
def test_the_initial_state_is_blamed_only_if_no_input_could_help(x, inherited):
    scenario = fleet(uses={"power": {"x": 1, "u": 1}})  # the two inputs can take off 2
    summary = summed(scenario, [snapshot(0, [x, 0], [0, 0])])
    assert summary.broke_limit
    assert ("initial state" in summary.lines()[-1]) == inherited


def test_a_lost_reading_breaks_no_limit_on_states_and_hides_none_on_inputs():
    steps = [snapshot(0, [3, 0], [0, 0]), snapshot(1, [math.nan, 3], [3, 0])]
    assert not summed(fleet(uses={"power": {"x": 1}}), steps).broke_limit
    assert summed(fleet(), steps).broke_limit
    assert totals(fleet(), steps[1]) == {"power": 6}


def test_part_of_a_fleet_cannot_tell_whether_a_limit_held():
    summary = summed(fleet(3), [snapshot(0, [0, 0], [3, 0])])
    assert not summary.broke_limit
    assert "2 of 3 agents" in summary.lines()[0]


def test_of_many_limits_the_tightest_are_shown():
    scenario = fleet(limits={f"line_{i}": {"max": 40 - i} for i in range(30)})
    lines = summed(scenario, [snapshot(0, [0, 0], [1, 1])]).lines()
    assert len(lines) < 10
    assert lines[2] == "Peak use of line_29: 4 (max 11) at step 0"


def test_memory_does_not_grow_with_the_run():
    def size(steps):
        run = (snapshot(k, [k, 0], [3, k % 2], a0=None) for k in range(steps))
        return len(pickle.dumps(vars(summed(fleet(), run)) | {"_scenario": None}))

    assert size(900) <= size(300)


def test_no_steps():
    assert Summary(fleet()).lines() == ["No step was completed."]
