"""The judge of fleets that switch, against enumeration and figures worked out by hand."""

import itertools

import numpy as np
import pytest
import scipy.optimize

if not hasattr(scipy.optimize, "milp"):
    pytest.skip("this SciPy has no milp", allow_module_level=True)

import switching_judge as judge
from any_switching import KINDS, draw
from natural import plants_of

from dmpc_ros.scenario.load import parse_scenario

N, FUSE = 5, 3.5
LEVELS = {"a": [0, 2], "b": [0, 1.5, 3]}


def pair(tariff=0.1, starts=(0.0, 0.0), **keys):
    """Two tanks that cool, of which `b` runs beside `a` only at its middle level."""
    model = {
        "time": "discrete",
        "states": ["x"],
        "inputs": ["u"],
        "A": [[0.7]],
        "B": [[1]],
        "soft_limits": {"x": {"min": 2, "weight": 1}},
        "cost": {"price": {"u": "tariff"}},
        "uses": {"fuse": {"u": 1}},
        "fail_safe": {"u": 0},
    }
    agents = {
        name: {"model": "tank", "initial": {"x": x}}
        | {"levels": {"u": levels}, "limits": {"u": [0, levels[-1]]}}
        for (name, levels), x in zip(LEVELS.items(), starts, strict=True)
    }
    return {
        "period": 1,
        "horizon": N,
        "signals": {"tariff": {"values": tariff}},
        "models": {"tank": model | keys},
        "shared_limits": {"fuse": {"max": FUSE}},
        "agents": agents,
        "simulation": {"steps": N},
    }


def plans(levels, x, tariff, sent, run, rest, weight):
    """Return every plan that keeps `run` and `rest` after `sent`, and their costs."""
    kept, costs = [], []
    for plan in itertools.product(levels, repeat=N):
        on = [False] * rest + [u > 0 for u in (*sent, *plan)]
        spells = [(key, len([*group])) for key, group in itertools.groupby(on)]
        if all(length >= (run if key else rest) for key, length in spells[:-1]):
            states = np.array([*itertools.accumulate(plan, lambda x, u: 0.7 * x + u, initial=x)])
            kept.append(plan)
            cold = np.maximum(2 - states[1:], 0).sum()
            costs.append(np.dot(tariff, plan) + cold + weight * states @ states)
    return np.array(kept), np.array(costs)


@pytest.mark.parametrize("weight", [0, 0.1])
@pytest.mark.parametrize(("run", "rest"), [(1, 1), (3, 1), (1, 3), (2, 4)])
@pytest.mark.parametrize("past", [[], [1], [1, 1, 1, 0]])
def test_a_plan_costs_the_least_of_all_that_there_are(weight, run, rest, past):
    rng = np.random.default_rng([run, rest, len(past)])
    tariff, starts = rng.uniform(0, 0.8, N), rng.uniform(0, 5, 2)
    cost = {"price": {"u": "tariff"}} | ({"Q": weight, "P": weight} if weight else {})
    data = pair(tariff.tolist(), starts, min_run={"u": run}, min_rest={"u": rest}, cost=cost)
    sent = {name: {"u": [levels[k] for k in past]} for name, levels in LEVELS.items()}
    (a, of_a), (b, of_b) = (
        plans(levels, x, tariff, sent[name]["u"], run, rest, weight)
        for (name, levels), x in zip(LEVELS.items(), starts, strict=True)
    )
    least = np.add.outer(of_a, of_b)[(a[:, None] + b <= FUSE).all(axis=2)].min()

    _, found, bound = judge.decide(data, plants_of(data), 0, sent, gap=0, nodes=10_000)
    assert bound - 1e-6 <= least <= found + 1e-6
    assert found == pytest.approx(least, rel=5e-3 if weight else 1e-6)  # tangents are not exact


@pytest.mark.parametrize(("fuse", "expected"), [(0.9, 0), (1.2, 1.2), (3.5, 2)])
def test_a_range_gives_nothing_or_at_least_its_lower_end(fuse, expected):
    data = pair()
    data["agents"].pop("b")
    data["agents"]["a"]["levels"] = {"u": [0, [1, 2]]}
    data["shared_limits"]["fuse"]["max"] = fuse
    assert judge.reference(data).columns["a.u"][0] == pytest.approx(expected)


def test_the_score_is_the_bill_and_the_cold_less_what_was_stored():
    data = pair() | {"x-worth": {"a": {"x": 0.5}}}
    verdict = judge.verdict(data, {"a.u": [0, 0, 0, 2, 2], "b.u": [0] * N})
    assert verdict.score == pytest.approx(0.4 + 2 * 4 + 2 * 5 - 0.5 * 3.4)
    assert verdict[2:] == (0, 0, 0, 0, 1)


def test_each_broken_rule_shows():
    data = pair(min_run={"u": 2}, min_rest={"u": 2})
    verdict = judge.verdict(data, {"a.u": [2, 0, 2, 2.25, 0], "b.u": [0, 0, 3, 1, 1.5]})
    assert verdict[2:] == (1.5, 0.25, 0.5, 2, 5)


def test_the_rule_serves_the_coldest_and_then_what_fits():
    data = pair(soft_limits={"x": {"min": 2, "max": 6, "weight": 1}})
    for colder, expected in (("a", [2, 1.5]), ("b", [0, 3])):
        for name, agent in data["agents"].items():
            agent["initial"]["x"] = float(name != colder)
        assert [u[0] for u in judge.thermostats(data, 0.25).values()] == expected


def test_a_guest_rests_and_costs_nothing_while_it_is_away():
    data = pair()
    data["simulation"]["events"] = [{"step": 1, "join": "a"}, {"step": 2, "leave": "a"}]
    assert judge.reference(data).columns["a.u"].tolist() == pytest.approx([0, 2, 0, 0, 0])
    assert judge.verdict(data, {"a.u": [0] * N, "b.u": [0] * N}).score == 2 + 2 * N


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_gives_one_scenario_and_the_package_reads_it(kind):
    for seed in range(5):
        assert draw(seed, kind) == draw(seed, kind)
        parse_scenario(draw(seed, kind))
