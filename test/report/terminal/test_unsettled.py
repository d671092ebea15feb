"""What a run says when its rounds end far from the optimum."""

import re

import pytest
from locations import CASES
from made_up import fleet, snapshot, status

from dmpc_ros.agent.messages import Stop, Unsettled
from dmpc_ros.agent.notices import NOTE, unsettled_in, unsettled_text
from dmpc_ros.cli.main import main
from dmpc_ros.report.terminal.summary import Summary

LOADS = str(CASES / "faults" / "prices" / "soft_limit_prices.yaml")


def printed(capsys, *words):
    assert main(["simulate", *words]) == 0
    return capsys.readouterr().out


def test_too_few_rounds_are_told_with_a_figure_and_a_cure(capsys):
    text = printed(capsys, LOADS, "--max-rounds", "1", "--steps", "2")
    assert re.search(r"Not settled: 4 times .* \d+\.\d% apart on the use or price of supply", text)
    assert "raise solver.max_rounds (try 4)" in text
    cost = re.search(r"Cost: (\S+) \(not comparable: the run missed the soft limit supply\)", text)
    assert float(cost[1]) < -18  # which no plan that keeps the limit reaches


@pytest.mark.parametrize("scenario", [LOADS, "tanks", "tanks_contended", "chargers"])
def test_a_run_that_settles_says_neither(scenario, capsys):
    assert not re.search("settled|comparable", printed(capsys, scenario))


def test_a_run_on_equal_shares_says_that_nobody_was_heard(capsys):
    text = printed(capsys, LOADS, "--loss", "1", "--steps", "1")
    assert "A neighbour was not heard: 2 times (high, low; step 0)" in text


def test_lost_messages_are_not_put_down_to_the_period():
    summary = Summary(fleet())
    alone = status(stop=Stop.DEADLINE, silent=("a0",), unsettled=Unsettled("power", 0.1))
    summary.add(snapshot(0, [0, 0], [0, 0], a1=alone))
    assert "To settle, check the network" in "\n".join(summary.lines())


def test_the_worst_step_is_named_with_what_ended_it():
    summary = Summary(fleet(limits={"power": {"min": -2, "max": 4}}))
    for step, (residual, stop) in enumerate([(0.02, Stop.MAX_ROUNDS), (0.3, Stop.DEADLINE)]):
        late = status(stop=stop, unsettled=Unsettled("power", residual))
        summary.add(snapshot(step, [0, 0], [0, 0], a1=late))
    text = "\n".join(summary.lines())
    assert "2 times (a1; steps 0 to 1); at worst the agents were 30.0% apart" in text
    assert "lengthen the period" in text
    assert "set 'hard: false'" in text


@pytest.mark.parametrize("limit", ["supply", "a is 5.0% off", "Wärme: Nord"])
def test_the_note_on_ros_gives_the_same_back(limit):
    assert unsettled_in(NOTE + unsettled_text(Unsettled(limit, 0.125))) == (limit, 0.125)
    assert unsettled_in(NOTE + "waits for its turn") is None


@pytest.mark.parametrize(("price", "marked"), [(100.0, True), (1.0, False)])
def test_a_miss_that_a_base_load_hides_is_judged_by_its_price(price, marked):
    summary = Summary(fleet(limits={"power": {"max": 4, "hard": False}}))
    summary.add(snapshot(0, [0, 0], [1, 1.001], a1=status(price=price)))  # cost 2, miss 0.002
    assert ("not comparable" in summary.lines()[1]) == marked


@pytest.mark.parametrize(("hard", "rounds"), [(True, 50), (False, 100)])
def test_a_soft_limit_gets_more_rounds_by_default(hard, rounds):
    assert fleet(limits={"power": {"max": 4, "hard": hard}}).solver.max_rounds == rounds


@pytest.mark.parametrize(("stop", "told"), [(Stop.MAX_ROUNDS, True), (Stop.SETTLED, False)])
def test_a_soft_miss_after_an_early_stop_is_told_though_no_agent_sees_it(stop, told):
    summary = Summary(fleet(limits={"power": {"max": 4, "hard": False}}))
    summary.add(snapshot(0, [0, 0], [1, 1.5], a1=status(stop=stop)))
    line = "the rounds have not settled: the soft limit power is missed by 1; raise solver"
    assert any(line in each for each in summary.lines()) == told
