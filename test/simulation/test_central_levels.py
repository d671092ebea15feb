"""The central controller with `levels`, against the enumeration of every sequence of levels."""

import ctypes
from itertools import groupby, product

import numpy as np
import pytest
from scipy import optimize

from dmpc_ros.api import _scenario
from dmpc_ros.cli.check.explain import explain
from dmpc_ros.mpc.qp.milp import has_milp
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.simulation.joint import JointProblem
from dmpc_ros.simulation.loop import simulate

needs_milp = pytest.mark.skipif(not has_milp(), reason="this SciPy has no mixed-integer solver")

N = 4
TARIFF = [0.3, 0.1, 0.25, 0.15] * 8


def heater(size=2.0, start=0.0, **keys):
    """Return an agent with `T⁺ = 0.9 T + heat`, which gains from being on until T is 20."""
    return {
        "A": [[0.9]],
        "B": [[1.0]],
        "levels": {"heat": [0, size]},
        "initial": {"T": start},
        "cost": {"Q": 0, "R": 0, "price": {"heat": 0.1}},
        "soft_limits": {"T": {"min": 20, "weight": 1}},
    } | keys


def fleet(agents, fuse, steps=1, horizon=N, **keys):
    model = {
        "time": "discrete",
        "states": ["T"],
        "inputs": ["heat"],
        "A": [[0.9]],
        "B": [[1.0]],
        "cost": {"Q": 1, "R": 1},
        "offset_free": False,
        "uses": {"fuse": {"heat": 1}},
        "fail_safe": {"heat": 0},
    }
    return {
        "version": 1,
        "period": 1,
        "horizon": horizon,
        "signals": {"tariff": {"values": TARIFF}},
        "models": {"plant": model},
        "shared_limits": {"fuse": fuse if isinstance(fuse, dict) else {"max": fuse}},
        "agents": {f"a{i}": {"model": "plant"} | each for i, each in enumerate(agents)},
        "network": "auto",
        "solver": {"method": "central"},
        "simulation": {"steps": steps},
    } | keys


def run(data):
    """Return each step's statuses, having checked that every agent had a plan."""
    steps = [list(snapshot.statuses.values()) for snapshot in simulate(_scenario(data))]
    assert {status.mode.name for step in steps for status in step} == {"CONTROL"}
    return steps


def commands(steps):
    return np.array([[status.command[0] for status in step] for step in steps])


def yielded(steps):
    return [[set(status.yielded) for status in step] for step in steps]


def cost_of(agent, inputs, target):
    """Return a heater's cost over the horizon, or infinity if it breaks one of its own rules."""
    cost, T, (T_aim, heat_aim) = agent["cost"], [agent["initial"]["T"]], target
    for heat in [0.0] * agent.get("delay", {}).get("heat", 0) + list(inputs):
        T.append(agent["A"][0][0] * T[-1] + agent["B"][0][0] * heat)
    T, inputs = np.array(T[: N + 1]), np.array(inputs)
    spells = [(on, len(list(each))) for on, each in groupby([False] * 9 + list(inputs > 1e-9))]
    least = [agent.get(key, {}).get("heat", 1) for key in ("min_rest", "min_run")]
    too_hot = T[1:].max() > agent.get("limits", {}).get("T", [0, np.inf])[1] + 1e-9
    if too_hot or any(steps < least[bool(on)] for on, steps in spells[:-1]):
        return np.inf
    errors = T - T_aim
    total = cost["Q"] * errors[:-1] @ errors[:-1] + cost.get("P", 0) * errors[-1] ** 2
    total += cost["R"] * ((inputs - heat_aim) ** 2).sum()
    total += sum(t["weight"] * (errors[:-1] ** t["exponent"]).sum() for t in cost.get("terms", ()))
    if "price" in cost:
        soft = agent["soft_limits"]["T"]
        total += inputs @ TARIFF[:N] + soft["weight"] * np.maximum(soft["min"] - T[1:], 0).sum()
    return total


def drawn(rng, kind):
    size, start = rng.uniform(1, 3), rng.uniform(2, 5)
    agent = heater(size, start, A=[[rng.uniform(0.7, 1.0)]], B=[[rng.uniform(0.5, 1.5)]])
    agent["cost"] = {"Q": rng.uniform(0.2, 2), "R": rng.uniform(0.05, 1), "P": 1.5}
    agent["setpoint"], agent["soft_limits"] = {"T": 5.0}, {}
    if kind in ("linear", "both"):
        agent["cost"] = {"Q": 0, "R": 0} if kind == "linear" else agent["cost"]
        agent["cost"]["price"] = {"heat": "tariff"}
        agent["soft_limits"] = {"T": {"min": 5, "weight": rng.uniform(0.2, 1)}}
    if kind == "terms":
        agent["cost"]["terms"] = [{"type": "power", "of": "T", "weight": 0.5, "exponent": 4}]
    options = {
        "levels": {"heat": [0, size / 3, size]},
        "min_run": {"heat": int(rng.integers(2, 4))},
        "min_rest": {"heat": 2},
        "limits": {"T": [None, 6.5]},
        "delay": {"heat": 1} if kind == "linear" else {},
    }
    return agent | {key: value for key, value in options.items() if rng.random() < 0.35}


@needs_milp
@pytest.mark.parametrize("kind", ["linear", "quadratic", "both", "terms"])
@pytest.mark.parametrize("seed", range(5))
def test_the_plan_is_the_best_of_all_sequences(kind, seed):
    rng = np.random.default_rng(seed)
    agents, fuse = [drawn(rng, kind) for _ in range(3)], rng.uniform(2.5, 4.5)
    (statuses,) = run(fleet(agents, fuse))
    costs, uses, planned = np.zeros(1), np.zeros((1, N)), 0.0
    for agent, status in zip(agents, statuses, strict=True):
        levels, target = agent["levels"]["heat"], status.target[[0, -1]]
        sequences = np.array(list(product(levels, repeat=N)))
        costs = np.add.outer(costs, [cost_of(agent, each, target) for each in sequences]).ravel()
        uses = (uses[:, None] + sequences).reshape(-1, N)
        fits = (uses <= fuse).all(axis=1)
        costs, uses = costs[fits], uses[fits]
        planned += cost_of(agent, status.plan_inputs[:, 0], target)
        assert status.command[0] in levels
        assert np.abs(status.plan_inputs - levels).min(axis=1).max() < 1e-7
    assert sum(status.plan_inputs for status in statuses).max() <= fuse
    assert planned == pytest.approx(costs.min(), rel=1e-4)


@needs_milp
@pytest.mark.parametrize("quadratic", [False, True])
def test_units_and_operating_points_change_no_command(quadratic):
    def in_units(unit, origin):
        agents = []
        for size, start in ((2, 3.0), (3, 4.1), (1.5, 2.3)):
            agent = heater(size * unit, start, B=[[1 / unit]], setpoint={"T": 6})
            agent["operating_point"] = {"heat": origin * unit, "T": 10 * origin}
            agent["soft_limits"] = {} if quadratic else {"T": {"min": 6, "weight": size}}
            linear = {"Q": 0, "R": 0, "price": {"heat": 0.1 / unit}}
            agent["cost"] = {"Q": size, "R": 0.1 / unit**2} if quadratic else linear
            agents.append(agent)
        return commands(run(fleet(agents, 3.5 * unit, steps=3))) / unit

    usual = in_units(1.0, 0.0)
    assert usual.any()
    for unit, origin in ((1e-3, 0.0), (1e6, 0.0), (1e-3, 0.7), (1e6, 0.7)):
        np.testing.assert_allclose(in_units(unit, origin), usual, atol=1e-12)


@needs_milp
@pytest.mark.parametrize(("fuse", "on"), [(9, 3), (9 - 1e-6, 2), (9 - 1e-3, 2), (2.9, 0)])
def test_a_fuse_is_filled_exactly_and_never_passed(fuse, on):
    assert commands(run(fleet([heater(3)] * 4, fuse))).sum() == 3 * on


@needs_milp
def test_ranges_are_filled_and_priced():
    cars = [heater(levels={"heat": [0, [6, 16]]}, B=[[gain]]) for gain in (0.3, 0.2, 0.1)]
    (statuses,) = steps = run(fleet(cars, 20, horizon=2))
    # The best car at 16 A would leave 4 A unused: 14 · 0.3 + 6 · 0.2 beats 16 · 0.3.
    np.testing.assert_allclose(commands(steps), [[14, 6, 0]], atol=1e-6)
    assert statuses[0].price[0] == pytest.approx(0.3 * 1.9 - 0.1)


@needs_milp
@pytest.mark.parametrize("limits", [{}, {"heat": [0, 5]}])
def test_a_plant_that_does_not_switch_takes_the_rest(limits):
    smooth = {"setpoint": {"T": 10}, "limits": limits}
    eager = heater(3, soft_limits={"T": {"min": 50, "weight": 1e3}})
    steps = run(fleet([eager, smooth], 4, steps=2))
    np.testing.assert_allclose(commands(steps), [[3, 1]] * 2, atol=1e-6)


@needs_milp
def test_a_terminal_set_holds_if_the_levels_allow():
    smooth = {"setpoint": {"T": 2}, "limits": {"heat": [0, 1]}, "cost": {"Q": 0.01, "R": 0.001}}
    assert yielded(run(fleet([heater(3), smooth], 3.2)))[0][1] == set()
    far = smooth | {"initial": {"T": -50}}
    assert yielded(run(fleet([heater(3), far], 3.2)))[0][1] == {"terminal set"}


@needs_milp
def test_several_inputs_of_a_plant_switch():
    both = heater(
        inputs=["heat", "boost", "fan"],
        B=[[1.0, 1.1, 0.1]],
        levels={"heat": [0, 2], "boost": [0, 1, 3]},
        limits={"fan": [0, 1]},
        uses={"fuse": {"heat": 1, "boost": 1, "fan": 1}},
    )
    np.testing.assert_allclose(run(fleet([both], 3.5))[0][0].command, [0, 3, 0.5], atol=1e-7)


@needs_milp
def test_limits_from_signals_select_the_levels():
    most = {"most": {"values": [16, 5, 8, 0, 16]}}
    car = heater(levels={"heat": [0, [6, 16]]}, B=[[0.2]], limits={"heat": [0, "most"]})
    steps = run(fleet([car | {"signals": most}], 12, steps=5))
    np.testing.assert_allclose(commands(steps).T, [[12, 0, 8, 0, 12]], atol=1e-6)


@needs_milp
def test_a_guest_is_served_while_it_is_there():
    data = fleet([heater(2), heater(2, B=[[1.5]], joins=["a0"])], 3, steps=4)
    data["simulation"]["events"] = [{"step": 1, "join": "a1"}, {"step": 3, "leave": "a1"}]
    assert [[s.command[0] for s in step] for step in run(data)] == [[2], [0, 2], [0, 2], [2]]


@needs_milp
def test_min_run_and_min_rest_hold_in_closed_loop():
    keys = {"min_run": {"heat": 3}, "min_rest": {"heat": 2}}
    soft = {"T": {"min": 6, "weight": 1}}
    agents = [heater(size, 5.0, soft_limits=soft, **keys) for size in (1.5, 2, 2.5)]
    steps = run(fleet(agents, 4, steps=14))
    assert commands(steps).sum(axis=1).max() <= 4
    for column in commands(steps).T:
        spells = [(on, len(list(each))) for on, each in groupby([False] * 9 + list(column > 0))]
        assert len(spells) > 3
        assert all(length >= (3 if on else 2) for on, length in spells[:-1])


@needs_milp
def test_min_run_yields_to_the_fuse_for_as_few_plants_as_possible():
    data = fleet([heater(size, min_run={"heat": 9}) for size in (1, 1, 2)], {"max": "most"}, 3, 1)
    data["signals"]["most"] = {"values": [4, 2]}
    steps = run(data)
    assert commands(steps).tolist() == [[1, 1, 2], [1, 1, 0], [1, 1, 0]]
    assert yielded(steps)[1] == [set(), set(), {"min_run"}]


@needs_milp
def test_state_limits_yield_to_min_run():
    steps = run(fleet([heater(min_run={"heat": 3}, limits={"T": [None, 3]})], 5, 4, horizon=1))
    assert commands(steps).T.tolist() == [[2, 2, 2, 0]]
    assert yielded(steps)[1] == [{"state limits"}]


@needs_milp
def test_state_limits_yield_to_rate_limits_and_as_little_as_they_can():
    keys = {"levels": {"heat": [0, 1, 2, 3]}, "rate_limits": {"heat": 1}, "soft_limits": {}}
    steps = run(fleet([heater(limits={"T": [5, None]}, **keys)], 5, steps=3))
    assert commands(steps).T.tolist() == [[1, 2, 3]]
    assert yielded(steps)[0] == [{"state limits"}]


@needs_milp
def test_rate_limits_yield_to_the_fuse():
    slow = heater(levels={"heat": [0, 1, 2, 3]}, rate_limits={"heat": 1})
    data = fleet([slow], {"max": "most"}, steps=4, horizon=1)
    data["signals"]["most"] = {"values": [3, 3, 3, 1.5]}
    steps = run(data)
    assert commands(steps).T.tolist() == [[1, 2, 3, 1]]
    assert yielded(steps)[3] == [{"rate limits"}]


@needs_milp
def test_a_soft_limit_yields_only_to_the_plants_own():
    soft = {"max": 3, "hard": False}
    assert commands(run(fleet([heater()] * 3, soft))).sum() == 2
    cold = heater(start=1.0, limits={"T": [1, None]})
    steps = run(fleet([cold, cold, heater()], soft))
    assert commands(steps).tolist() == [[2, 2, 0]]
    assert yielded(steps) == [[set()] * 3]


@needs_milp
def test_a_shared_limit_on_states_holds():
    steps = run(fleet([heater(size, uses={"fuse": {"T": 1}}) for size in (2, 3)], 6, steps=6))
    assert 5 < max(sum(status.state[0] for status in step) for step in steps) <= 6


@needs_milp
def test_a_large_fleet_keeps_its_levels_and_the_fuse_and_repeats_itself():
    rng = np.random.default_rng(0)
    sizes = rng.uniform(1, 3, 30)
    data = fleet([heater(size, rng.uniform(0, 8)) for size in sizes], 25, horizon=8)
    first = commands(run(data))
    assert ((first == 0) | (first == sizes)).all()
    assert 23 < first.sum() <= 25
    assert (commands(run(data)) == first).all()


@needs_milp
def test_the_levels_stand_if_the_continuous_problem_fails(monkeypatch):
    monkeypatch.setattr(JointProblem, "solve", lambda *_: None)
    cars = [heater(levels={"heat": [0, [6, 16]]}, B=[[gain]]) for gain in (0.3, 0.2, 0.1)]
    np.testing.assert_allclose(commands(run(fleet(cars, 20, horizon=2))), [[14, 6, 0]], atol=1e-6)


@needs_milp
def test_a_term_of_ones_own_counts():
    class Quartic:
        """`(T + heat)⁴`, as errors from the target."""

        def value(self, z):
            return z.sum() ** 4

        def gradient(self, z):
            return np.full(2, 4 * z.sum() ** 3)

        def hessian(self, z):
            return np.full((2, 2), 12 * z.sum() ** 2)

    def cost(inputs):
        T = np.append(0, [0.9 ** np.arange(k, -1, -1) @ inputs[: k + 1] for k in range(N - 1)]) - 5
        return (T**2 + (inputs - 0.5) ** 2 + (T + inputs - 0.5) ** 4).sum()

    weights = {"Q": 1, "R": 1, "P": 0, "terms": [Quartic()]}
    agent = heater(3, cost=weights, soft_limits={}, setpoint={"T": 5})
    best = min(np.array(list(product([0, 3], repeat=N))), key=cost)
    np.testing.assert_allclose(run(fleet([agent], 4))[0][0].plan_inputs[:, 0], best, atol=1e-7)


@needs_milp
def test_what_the_solver_prints_is_discarded(monkeypatch, capfd):
    libc, solve = ctypes.CDLL(None), optimize.milp

    def talkative(*arguments, **options):
        libc.puts(b"a trace")
        return solve(*arguments, **options)

    monkeypatch.setattr(optimize, "milp", talkative)
    run(fleet([heater()] * 2, 3))
    libc.puts(b"afterwards")
    libc.fflush(None)
    assert capfd.readouterr().out == "afterwards\n"


def test_only_central_with_levels_needs_a_recent_scipy(monkeypatch, capsys):
    monkeypatch.delattr(optimize, "milp", raising=False)
    with pytest.raises(ScenarioError, match=r"mixed-integer solver for 'levels', and SciPy \d"):
        simulate(_scenario(fleet([heater()] * 2, 3)))
    run(fleet([{}, {}], 3))
    explain(_scenario(fleet([heater()] * 2, 5, solver={"method": "admm"})))
    assert "is valid" in capsys.readouterr().out
