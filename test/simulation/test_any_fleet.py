"""A seeded sample of `campaign_fleets`: random fleets of every kind, judged by CVXPY."""

import pytest
from campaign_fleets import trial

SEEDS = range(9000, 9012)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_method_is_right(seed):
    for method in ("central", "lone", ("pdgd", "admm")[seed % 2]):
        result = trial(seed, method)
        assert result.right, f"{method}: {result}"


@pytest.mark.parametrize("seed", SEEDS[:3])
def test_so_it_is_on_osqp(seed):
    for method in ("central", "lone", "pdgd"):
        result = trial(seed, method, qp="osqp")
        assert result.right, f"{method}: {result}"


def test_too_few_rounds_are_never_wrong_in_silence():
    results = [trial(seed, "pdgd", max_rounds=4) for seed in SEEDS]
    wrong = [each for each in results if not each.right]
    assert len(wrong) >= 3
    assert [str(each) for each in wrong if not each.said] == []


@pytest.mark.parametrize("seed", [42, 100, 109])
def test_agents_without_a_fail_safe_can_trade_under_a_min_and_a_max(seed):
    result = trial(seed, "pdgd")
    assert result.right, str(result)


def test_central_is_right_where_daqp_cycles_among_costs_of_unlike_size():
    result = trial(50675, "central")
    assert result.right, str(result)
