"""`levels`, `min_run`, `min_rest` and `offsets`: what the loader reads, and what it refuses."""

import pytest
from scenario_samples import edited, lone, saved

from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError


def model(**keys):
    return parse_scenario(lone([[0.5]], [[1, 1]], **keys)).agents["a"].model


@pytest.mark.parametrize(
    ("given", "ranges"),
    [
        ([0, 3], ((0, 0), (3, 3))),
        ([3, "0", 3.0], ((0, 0), (3, 3))),
        ([[6, 16], 0], ((0, 0), (6, 16))),
        ([0, [6, 10], [8, 16], 12], ((0, 0), (6, 16))),
        ([[-4, -1], 0, [1, 4]], ((-4, -1), (0, 0), (1, 4))),
        ([2], ((2, 2),)),
    ],
)
def test_levels_are_sorted_and_merged(given, ranges):
    (levels,) = model(levels={"u1": given}).levels
    assert (levels.index, levels.ranges, levels.min_run, levels.min_rest) == (1, ranges, 1, 1)


def test_an_input_is_on_above_its_lowest_level():
    keys = {"min_run": {"u0": 3}, "min_rest": {"u0": 0}}
    (levels,) = model(levels={"u0": [[0, 1], [6, 16]], "u1": None}, **keys).levels
    assert [levels.is_on(x) for x in (0, 1 + 1e-9, 6 - 1e-9, 16)] == [False, False, True, True]
    assert (levels.min_run, levels.min_rest) == (3, 1)


def test_limits_move_in_to_the_levels_that_they_allow():
    found = model(levels={"u0": [0, 2, 4, 9], "u1": [0, [6, 16]]}, limits={"u0": [1, 5]})
    assert (found.low[1:].tolist(), found.high[1:].tolist()) == ([2, 0], [4, 16])


def test_the_input_at_rest_is_a_level():
    keys = {"levels": {"u0": [0, 3]}, "operating_point": {"u0": 2}}
    assert model(**keys).rest_input.tolist() == [3, 0]
    assert model(**keys, fail_safe={"u1": 1}).rest_input.tolist() == [3, 1]
    assert model(**keys, fail_safe={"u0": 0}).rest_input.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"levels": [0, 3]}, r"levels: expected a map"),
        ({"levels": {"x0": [0, 3]}}, r"levels\.x0: .*input"),
        ({"levels": {"u0": 3}}, r"levels\.u0: expected a list of numbers and \[low, high\] ranges"),
        ({"levels": {"u0": []}}, r"levels\.u0: expected a list of numbers"),
        ({"levels": {"u0": ["off", "on"]}}, r"levels\.u0\[0\]: expected a number"),
        ({"levels": {"u0": [0, [1, 2, 3]]}}, r"u0\[1\]: expected a number or \[low, high\]"),
        ({"levels": {"u0": [0, [16, 6]]}}, r"reversed: low 16 is above high 6"),
        ({"levels": {"u0": [0, [6, float("inf")]]}}, r"u0\[1\]\[1\]: .*(finite|number)"),
        ({"levels": {"u0": list(range(257))}}, r"257 levels; the limit is 256"),
        ({"levels": {"u0": [0, 3]}, "limits": {"u0": [1, 2]}}, r"no level lies within the limits"),
        ({"levels": {"u0": [0, 3]}, "rate_limits": {"u0": 2}}, r"could never go from 0 to 3"),
        ({"levels": {"u0": [0, 3]}, "fail_safe": {"u0": 1}}, r"1 is not a level .* nearest is 0"),
        ({"min_run": {"u0": 2}}, r"min_run\.u0: 'u0' needs 'levels' with a gap"),
        ({"levels": {"u0": [[0, 3]]}, "min_rest": {"u0": 2}}, r"min_rest\.u0: .* with a gap"),
        ({"levels": {"u0": [0, 3]}, "min_run": 2}, r"min_run: expected a map"),
        ({"levels": {"u0": [0, 3]}, "min_run": {"u0": 1.5}}, r"min_run\.u0: .*whole number"),
        ({"levels": {"u0": [0, 3]}, "min_rest": {"u0": -1}}, r"min_rest\.u0: .*whole number"),
    ],
)
def test_a_fault_is_named(keys, message):
    with pytest.raises(ScenarioError, match=message):
        model(**keys)


def test_a_model_has_at_most_eight_inputs_with_levels():
    data = lone([[0.5]], [[1] * 9], levels={f"u{j}": [0, 1] for j in range(9)})
    with pytest.raises(ScenarioError, match="9 inputs with levels; the limit is 8"):
        parse_scenario(data)


def pair(folder, *changes):
    return load_scenario(saved(folder, edited(*changes)))


def test_offsets_are_in_the_contract_of_a_hard_limit_and_levels_are_not(tmp_path):
    def contract(*changes):
        return pair(tmp_path, *changes).contract.fingerprint

    limit, soft = "{max: 2.0}", "{max: 2.0, hard: false}"
    assert contract(limit, "{max: 2.0, offsets: true}") != contract()
    assert contract(limit, "{max: 2.0, offsets: false}") == contract()
    assert contract(limit, "{max: 2.0, hard: false, offsets: true}") == contract(limit, soft)
    assert contract("b: {model: tank}", "b: {model: tank, levels: {q: [0, 0.6]}}") == contract()


def test_offsets_are_true_or_false(tmp_path):
    with pytest.raises(ScenarioError, match=r"fleet\.yaml:17: shared_limits\.inflow\.offsets: "):
        pair(tmp_path, "{max: 2.0}", "{max: 2.0, offsets: 2}")
