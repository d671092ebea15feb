"""Guests and the `members` section: what is refused, and why."""

import pytest
from scenario_samples import edited, saved

from dmpc_ros.design.validation import check_design
from dmpc_ros.scenario.load import load_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError

RESERVE = "{inflow: {operating_point: 0.3, fail_safe: 0}}"
BRANCH = ("  inflow: {max: 2.0}", "  inflow: {max: 2.0}\n  branch: {max: 1}")


def guest(keys):
    return "network:", f"  g: {{model: tank, {keys}}}\nnetwork:"


def members(text):
    return "network:", f"members: {text}\nnetwork:"


def b(keys):
    return "b: {model: tank", f"b: {{model: tank, {keys}"


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (guest("joins: [aa]"), r"g\.joins\[0\]: unknown member 'aa'; did you mean 'a'"),
        (guest("joins: []"), "joins 1 to 16 members, not 0"),
        (guest("joins: [g]"), "'g' is a guest, and only members take guests"),
        (guest("joins: a, max_guests: 2"), "only a member takes guests"),
        (guest("joins: a, fail_safe: {q: 0.1}"), "must use none of 'inflow', not 0.1"),
        (guest("joins: a, fail_safe: null"), "needs a fail_safe that uses none of 'inflow'"),
        (guest("joins: a, uses: {inflow: {h1: 1}}"), "only limits on inputs"),
        ((*guest("joins: a"), *b("uses: {inflow: {h1: 1}}")), "'inflow' is on states"),
        ((*BRANCH, *guest("joins: a, uses: {branch: {q: 1}}")), "some member must use 'branch'"),
        (
            (*BRANCH, *b("uses: {branch: {q: 1}}"), *guest("joins: a, uses: {branch: {q: 1}}")),
            "none of these trades 'branch'.*join one of b",
        ),
        ((*guest("joins: a"), "ring", "[[a, b], [a, g]]"), "'g' is a guest, whose links"),
        ((*b("joins: a"), "a: {model: tank", "a: {model: tank, joins: b"), "every agent here is a"),
        (("steps: 40", "events: [{step: 1, leave: b}]"), "'b' is a member, and only a guest"),
        (b("max_guests: -1"), "a whole number from 0 to 128"),
        (members(f"{{a: {RESERVE}}}"), "'b' is not among the 'members'; give it 'joins'"),
        (members("{a: {}, b: {}, c: {inflw: {}}}"), "unknown shared limit 'inflw'"),
        (members("{a: {}, b: {}, c: {inflow: {operating_point: 1}}}"), "exactly one of fail_safe"),
        (members("{a: {}, b: {}, c: {inflow: {operating_point: 0, fail_safe: 3}}}"), "outside the"),
        ((*members("{a: {}, b: {}}"), *b("joins: a")), "a member here, but 'joins' makes it"),
    ],
)
def test_it_is_refused_with_the_cause(tmp_path, changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        check_design(load_scenario(saved(tmp_path, edited(*changes))))


def test_a_member_that_is_only_listed_has_the_same_contract(tmp_path):
    whole = load_scenario(saved(tmp_path, edited()))
    listed = members(f"{{a: {RESERVE}, b: {RESERVE}}}")
    own = load_scenario(saved(tmp_path, edited(*listed, "  b: {model: tank}\n", "")))
    assert (own.contract.fingerprint, own.edited) == (whole.contract.fingerprint, ())
    assert (own.whole, whole.whole) == (False, True)
