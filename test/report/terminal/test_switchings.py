"""The summary's lines on switching, and on a limit with offsets."""

import math

import pytest
from made_up import snapshot, status

from dmpc_ros.agent.messages import Mode
from dmpc_ros.report.terminal.summary import Summary
from dmpc_ros.scenario.load import parse_scenario


def summary(*snapshots, offsets=False, **keys):
    model = {"time": "discrete", "states": ["x"], "inputs": ["u"], "A": [[0.5]], "B": [[1]]}
    model |= {"cost": {"Q": 1, "R": 1}, "uses": {"power": {"u": 1}}, "fail_safe": {"u": 0}}
    scenario = parse_scenario(
        {"version": 1, "period": 1, "horizon": 2, "network": "path", "models": {"m": model | keys}}
        | {"shared_limits": {"power": {"max": 6, "offsets": offsets}}}
        | {"agents": {"a0": {"model": "m"}, "a1": {"model": "m"}}}
    )
    found = Summary(scenario)
    for each in snapshots:
        found.add(each)
    return found.broke_limit, "\n".join(found.lines())


def test_switchings_are_counted_but_not_changes_while_on_nor_unknown_inputs():
    inputs = [(0, 2), (2, 3), (math.nan, 3), (2, 2), (0, 2), (3, 2)]
    steps = [snapshot(k, (0, 0), u) for k, u in enumerate(inputs)]
    line = "Switched on or off: 4 times (a1, a0; steps 0 to 5); most often a0, with 3"
    assert line in summary(*steps, levels={"u": [0, [2, 3]]})[1]
    assert "Switched on or off: never" in summary(*steps, levels={"u": [[0, 3], 9]})[1]
    assert "Switched" not in summary(*steps)[1]


@pytest.mark.parametrize("key", ["min_run", "min_rest"])
def test_a_run_or_a_rest_that_was_cut_short_is_counted(key):
    _, text = summary(snapshot(3, (0, 0), (0, 0), a1=status(yielded=(key,))))
    assert f"Cut {key} short: 1 time (a1; step 3)" in text
    assert "Yielded" not in text


@pytest.mark.parametrize(
    ("offsets", "battery", "explained"),
    [
        (True, None, True),
        (True, Mode.FAILED, True),
        (True, Mode.CONTROL, False),
        (False, None, False),
    ],
)
def test_a_limit_passed_while_an_agent_failed_is_broken_all_the_same(offsets, battery, explained):
    failed = snapshot(1, (0, 0), (8, 0), a1=None if battery is None else status(mode=battery))
    broke, text = summary(snapshot(0, (0, 0), (8, -2)), failed, offsets=offsets)
    assert broke
    assert "BROKEN: power (max 6) by up to 2 at step 1" in text
    assert ("In that step, an agent died or failed to act (a1)" in text) == explained


@pytest.mark.parametrize("offsets", [False, True])
def test_no_room_is_kept_for_fail_safe_under_offsets(offsets):
    _, text = summary(snapshot(0, (0, 0), (6, 0), a1=status(price=1.0)), offsets=offsets)
    assert ("Kept room for fail_safe" in text) == ("'offsets: true'" in text) == (not offsets)
