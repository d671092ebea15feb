"""Commands on boolean, integer and float32 fields keep the share, and the status has them."""

import itertools

import numpy as np
import pytest
from made_up import status
from scenario_samples import lone

from dmpc_ros.agent.messages import Decision, Mode
from dmpc_ros.runtime.commands.carriers import carrier
from dmpc_ros.runtime.commands.rounding import Rounding
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.rows import limit_rows


class Plant:
    """One agent with an input for each field type in `kinds`, which all use `power`."""

    def __init__(self, *kinds, uses=None, limit=None, **keys):
        names = [f"u{j}" for j in range(len(kinds))]
        self.uses = np.array(uses or [1.0] * len(kinds))
        model = {"limits": {name: [0, 10] for name in names}, "fail_safe": {"u0": 0}}
        model["uses"] = {"power": dict(zip(names, self.uses.tolist(), strict=True))}
        data = lone([[0.5]], [[1] * len(kinds)], **model | keys)
        scenario = parse_scenario(data | {"shared_limits": {"power": limit or {"max": 20}}})
        model, self.said, self.step = scenario.agents["a"].model, [], 0
        found = (carrier(model, j, kind) for j, kind in enumerate(kinds))
        self.carriers = [each for each in found if each]
        self.rounding = Rounding(model, self.carriers, limit_rows(scenario), self.said.append)

    def decide(self, *wish, share=(-np.inf, np.inf), interim=None, mode=Mode.CONTROL):
        self.step += 1
        low, high, usage = (np.array([x], float) for x in (*share, self.uses @ wish))
        shares = {"share_min": low, "share_max": high, "usage": usage}
        made = status(step=self.step, mode=mode, command=np.array(wish, float), **shares)
        return self.rounding.decision(Decision(made, interim and np.array(interim, float)))

    def sends(self, *wish, **keys):
        sent = self.decide(*wish, **keys).status
        assert sent.usage == pytest.approx([self.uses @ sent.command])
        return sent.command.tolist()


@pytest.mark.parametrize(
    ("wish", "share", "sent"),
    [(2.6, (0, 2.6), 2), (2.6, (0, 3), 3), (2.4, (0, 9), 2), (2.4, (2.4, 9), 3), (3, (3, 3), 3)],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_an_integer_is_the_nearest_that_keeps_both_sides_of_the_share(wish, share, sent, sign):
    plant = Plant("int16", uses=[sign], limit={"min": -20, "max": 20})
    assert plant.sends(wish, share=sorted(sign * x for x in share)) == [sent]
    assert plant.said == []


def test_an_integer_keeps_the_inputs_own_limits_and_its_types():
    assert Plant("int16", limits={"u0": [0, 6.6]}).sends(6.6) == [6]
    assert Plant("uint8", limits={"u0": [-5, 900]}).sends(300.2) == [255]


def test_true_counts_as_the_upper_limit():
    plant = Plant("boolean", limits={"u0": [0, 3]})
    assert [plant.sends(2, share=(0, most)) for most in (2, 2.99, 3)] == [[0], [0], [3]]
    assert plant.sends(1, share=(0, 3)) == [0]
    assert "levels: {u0: [0, 3]}" in plant.carriers[0].remark


def test_float32_does_not_round_past_a_share_whose_headroom_is_small():
    keys = {"operating_point": {"u0": 1e4}, "limits": {"u0": [0, 2e4]}}
    plant = Plant("float", limit={"max": 1e4 + 1}, **keys)
    for wish in 1e4 + np.random.default_rng(0).random(50):
        (sent,) = plant.sends(wish, share=(0, wish))
        assert wish - 1e-3 < sent == float(np.float32(sent)) <= wish
    assert (plant.said, plant.carriers[0].remark) == ([], None)


def test_the_interim_input_keeps_the_last_share_too():
    plant = Plant("int16")
    plant.decide(2.7, share=(0, 2.7))
    decision = plant.decide(2.6, share=(0, 5))  # the agent's own use falls, so it has no interim
    assert (decision.interim.tolist(), decision.status.command.tolist()) == ([2], [3])
    assert plant.decide(2.6, share=(0, 5)).interim is None
    plant.step += 1  # after a step that it missed, the plant is at rest
    assert plant.decide(4, share=(0, 5), interim=[0]).interim.tolist() == [0]


def test_a_fail_safe_is_rounded_within_its_reserve_or_else_with_a_warning():
    plant = Plant("int16", fail_safe={"u0": 1.7})
    assert plant.rounding.rest.tolist() == plant.sends(1.7, mode=Mode.HOLD) == [1]
    assert Plant("int16", fail_safe={"u0": 1.2}, limit={"min": 1}).rounding.rest.tolist() == [2]
    assert plant.said == []
    (warning,) = Plant("int16", fail_safe={"u0": 1.7}, limit={"min": 1, "max": 9}).said
    assert "power may then be passed" in warning


def test_a_share_that_no_value_keeps_is_reported():
    plant = Plant("int16", limit={"min": -20, "max": 20, "offsets": True})
    assert plant.decide(2.4, share=(2.3, 2.6)).status.yielded == ("share",)
    assert "keeps the share of power" in plant.said[0]


@pytest.mark.parametrize("seed", range(20))
def test_several_inputs_keep_any_share_that_holds_their_fail_safe(seed):
    rng, kinds = np.random.default_rng(seed), ("int8", "boolean", "double", "float", "uint16")
    plant = Plant(*kinds, uses=rng.normal(size=5).tolist(), limit={"min": -99, "max": 99})
    last = (0, 0)
    for wish, spare in itertools.product(10 * rng.random((10, 5)), (0, 0.3, 5)):
        share = min(plant.uses @ wish - spare, 0), max(plant.uses @ wish + spare, 0)
        decision = plant.decide(*wish, share=share, interim=[0] * 5)
        command = decision.status.command
        assert share[0] - 1e-5 <= plant.uses @ command <= share[1] + 1e-5
        first = plant.uses @ (command if decision.interim is None else decision.interim)
        assert max(share[0], last[0]) - 1e-5 <= first <= min(share[1], last[1]) + 1e-5
        assert (command[0] % 1, command[1] % 10, command[4] % 1) == (0, 0, 0)
        last = share
    assert plant.said == []


@pytest.mark.parametrize(("kind", "levels"), [("boolean", [0, 0.3]), ("uint8", [0, 6, 10])])
def test_levels_that_the_field_carries_are_exact_and_need_no_remark(kind, levels):
    plant = Plant(kind, levels={"u0": levels})
    assert [plant.sends(level, share=(0, level))[0] for level in levels] == levels
    assert plant.carriers[0].remark is None


def test_a_range_on_an_integer_field_is_rounded_within_that_range():
    plant = Plant("uint8", levels={"u0": [0, [6, 16]]}, limits={"u0": [0, 15.5]})
    assert [plant.sends(x, share=(0, x))[0] for x in (0, 6, 6.9, 15.5)] == [0, 6, 6, 15]
    assert "list each whole number" in plant.carriers[0].remark


@pytest.mark.parametrize(
    ("kind", "levels", "cause"),
    [
        ("int16", [0, 2.5], "cannot carry the level 2.5 of u0"),
        ("int16", [0, [1.4, 7]], "cannot carry the level 1.4"),
        ("uint8", [0, 300], "cannot carry the level 300"),
        ("uint8", [-1, 0], "cannot carry the level -1"),
        ("boolean", [0, 1, 2], "cannot tell the levels of u0 apart"),
        ("boolean", [0, [6, 16]], "cannot tell"),
        ("boolean", [[0, 1]], "cannot tell"),
    ],
)
def test_levels_that_the_field_cannot_carry_are_refused(kind, levels, cause):
    with pytest.raises(ValueError, match=cause):
        Plant(kind, levels={"u0": levels}, limits={})
