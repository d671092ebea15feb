"""What the record, the promise and other hosts ask of a scenario's signals."""

import pytest
from scenario_samples import edited, saved

from dmpc_ros.api import simulate
from dmpc_ros.scenario.load import load_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError

CAP = "cap: {values: [2, 1]}"
FLEET = edited("max: 2.0", "max: cap") + f"signals: {{{CAP}, other: 1}}\n"
LIVE = (CAP, "cap: {values: [2, 1], timeout: 5, fallback: 0.5}")
TOPIC = "topic: cap, type: std_msgs/msg/Float64"


def own(keys):
    return "b: {model: tank}", f"b: {{model: tank, {keys}}}"


def event(keys):
    return "steps: 40", f"events: [{{step: 3, {keys}}}]"


@pytest.fixture
def load(tmp_path):
    return lambda *changes: load_scenario(saved(tmp_path, edited(*changes, text=FLEET)))


NOT_LIVE_ENOUGH = [
    ((CAP, f"cap: {{{TOPIC}}}"), "comes from a topic.*needs 'timeout' and 'fallback'"),
    ((CAP, f"cap: {{{TOPIC}, fallback: 1}}"), r"needs 'timeout'\."),
    ((CAP, "cap: {fallback: 1}"), r"takes forecasts.*needs 'timeout'\."),
    ((CAP, "cap: {values: [2], timeout: 5}"), "needs 'fallback'"),
    (event("signal: cap, values: [1]"), "changed by an event.*needs 'timeout' and 'fallback'"),
    (event("signal: cap, agent: a, values: [1]"), "changed by an event"),
    ((*LIVE, *own("fail_safe: ~")), "needs a fail_safe; agent 'b' has none"),
    ((*LIVE, *own("uses: {inflow: {h1: 1}}")), "on inputs alone, but agent 'b' uses it with a"),
    ((CAP, "cap: {values: [-2, -1]}"), "above its max of -1, the widest that 'cap' gives"),
]


@pytest.mark.parametrize(("changes", "cause"), NOT_LIVE_ENOUGH)
def test_a_hard_limit_that_could_not_be_kept_is_refused_and_a_soft_one_is_not(load, changes, cause):
    with pytest.raises(ScenarioError, match=rf"shared_limits\.inflow: .*{cause}"):
        load(*changes)
    assert not load(*changes, "max: cap", "max: cap, hard: false").shared_limits["inflow"].hard


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (("other:", "inflow:"), "signals.inflow: a shared limit has this name too"),
        (("other:", "a:"), "signals.a: an agent has this name too"),
        (("other:", "h1:"), "signals.h1: a state or input of 'a' has this name too"),
        (own("signals: {q: 1}"), "agents.b.signals.q: a state or input of 'b'"),
        *[(("other:", f"{name}:"), "reads as a number") for name in ("5", "1e3", "inf", "null")],
        *[(("other:", f"{name}:"), "taken by a column") for name in ("time", "mode")],
        (("other:", "a.b:"), "has a dot"),
        (own("signals: {cap: 5}"), "agents.b.signals.cap: this would hide .* bounds 'inflow'"),
        (("max: cap", "max: mine", *own("signals: {mine: 5}")), "unknown signal 'mine'"),
        (event("signal: othr, values: [1]"), "unknown signal 'othr'; did you mean 'other'"),
        ((*event("signal: mine, values: [1]"), *own("signals: {mine: 5}")), "whose with 'agent'"),
        ((*event("signal: x, agent: a, values: [1]"), *own("signals: {x: 5}")), "unknown signal"),
        (event("signal: other"), "'values' is missing"),
        (event("signal: other, values: []"), "values: expected a list of 1 to 100,000"),
        (event("signal: other, values: [1e40]"), r"values\[0\]: expected a number from"),
        (event("crash: a, values: [1]"), "only an event with 'signal' takes 'values'"),
    ],
)
def test_refused_names_and_events(load, changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        load(*changes)


def test_a_bound_may_dip_below_the_fail_safes(load):
    assert load("[2, 1]", "[2, -1]").shared_limits["inflow"].high_signal == "cap"
    waiting = load(
        CAP, f"cap: {{{TOPIC}, timeout: 5, fallback: -1}}", "max: cap", "max: cap, min: 0"
    )
    assert waiting.signals["cap"].fallback == -1


@pytest.mark.parametrize("method", ["pdgd", "central"])
def test_a_limit_on_inputs_may_leave_out_the_operating_point(tmp_path, method):
    text = edited("max: 2.0", "max: 0.4", "steps: 40", "steps: 12")  # they would use 0.6
    used = simulate(saved(tmp_path, text), method=method, max_rounds=5, loss=0.3).columns["inflow"]
    assert 0.39 < max(used) <= 0.4 + 1e-6


DAILY = (CAP, "cap: {values: {6:30: 2, 18:00: 1}}")


def test_the_fingerprint_covers_what_bounds_a_shared_limit(load):
    versions = [
        (),
        ("[2, 1]", "[2, 1.5]"),
        ("[2, 1]", "[1, 2]"),
        ("[2, 1]", "[2, 1], between: linear"),
        ("max: cap", "max: cap, hard: false"),
        LIVE,
        (*LIVE, "timeout: 5", "timeout: 6"),
        (*LIVE, "fallback: 0.5", "fallback: 0.6"),
        (*LIVE, "[2, 1]", "[4, 2], scale: 0.5"),
        DAILY,
        (*DAILY, "6:30", "6:45"),
        (*DAILY, "network:", "timezone: Asia/Tokyo\nnetwork:"),
    ]
    assert len({load(*changes).contract.fingerprint for changes in versions}) == len(versions)


def test_the_fingerprint_leaves_out_the_rest(load, tmp_path):
    (tmp_path / "cap.csv").write_text("t;limit\n0,5;1\n-0;2\n", encoding="utf-16")
    versions = [
        (),
        ("other: 1", "other: 2"),
        own("signals: {other: {values: {6:30: 1}}}, setpoint: {h1: other}"),
        ("network:", "timezone: Asia/Tokyo\nnetwork:"),
        (CAP, "cap: {file: cap.csv, column: limit}"),
    ]
    assert len({load(*changes).contract.fingerprint for changes in versions}) == 1
