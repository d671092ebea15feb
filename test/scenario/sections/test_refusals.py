"""Bad input is refused with the file, the line, the key and the cause."""

import random

import pytest
import yaml
from locations import ROOT
from scenario_samples import PAIR, edited, saved

from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError

B = "b: {model: tank}"


def agent(keys):
    return B, f"b: {{model: tank, {keys}}}"


def state_port(keys):
    return agent(f"io: {{state: {{{keys}}}}}")


def fields(paths):
    return state_port(f"type: a/msg/B, topic: t, fields: {{{paths}}}")


def term(keys):
    return "R: 1", f"R: 1, terms: [{{{keys}}}]"


def event(keys):
    return "steps: 40", f"events: [{{{keys}}}]"


# The changes to the file, the start of the message after the file's name, and part of the cause.
CASES = [
    (("version: 1", "novel: 1\nversion: 2"), "2: version", "later release"),
    (("version: 1", "version: 0"), "1: version", "expected version 1"),
    (("version: 1\n", ""), " the key 'version'", "missing"),
    (("horizon", "horizen"), "3: horizen", "did you mean 'horizon'"),
    (("solver:", "solvr: &s"), "22: solvr", "did you mean 'solver'"),
    (("fail_safe", "failsafe"), "15: models.tank.failsafe", "did you mean 'fail_safe'"),
    (("horizon: 8", "horizon: 8\nperiod: 1"), "4: repeated key 'period'", "line 2"),
    (("horizon: 8", "horizon: 8\nPERIOD: 1"), "4: PERIOD", "repeated key"),
    ((B, "a: {model: tank}"), "20: agents", "repeated key 'a'"),
    (("period: 0.5", "period: 0"), "2: period", "from 1e-06"),
    (("period: 0.5", "period: 1:30"), "2: period", "expected a number"),
    (("period: 0.5", "period:"), "2: period", "found nothing"),
    (("horizon: 8", "horizon: 8.5"), "3: horizon", "whole number"),
    (("horizon: 8", "horizon: 8\nterminal_set: maybe"), "4: terminal_set", "true or false"),
    (("version", "```yaml\nversion"), "1: ", "backticks"),
    (("    time", "\ttime"), "6: ", "not tabs"),
    (("[h1, h2]", "[h1, h2"), "8: ", "from line 7"),
    (("ring", "*nothing"), "21: network", "no complete anchor"),
    (("ring", "&self [*self]"), "21: network", "no complete anchor"),
    (("40}\n", "40}\n---\nversion: 1"), "25: ", "second YAML document"),
    (("    time: discrete\n", ""), "5: models.tank", "discrete or continuous"),
    (("discrete", "discreet"), "6: models.tank.time", "did you mean 'discrete'"),
    (("[q]", "[]"), "8: models.tank.inputs", "empty"),
    (("[q]", "[h1]"), "8: models.tank.inputs[0]", "both a state and an input"),
    (("[h1, h2]", "[h1, h1]"), "7: models.tank.states[1]", "repeated"),
    (("h2", "h.2"), "7: models.tank.states[1]", "has a dot"),
    (("h2", "=h2"), "7: models.tank.states[1]", "formula"),
    (("h2", "rounds"), "7: models.tank.states[1]", "run record"),
    (("h2", r'"h\e[2J"'), "7: models.tank.states[1]", r"'h\x1b[2J' has a control character"),
    (("inflow", "time"), "17: shared_limits.time", "run record"),
    (("inflow", "a"), "17: shared_limits.a", "an agent has this name"),
    *(((" b:", f" {n}:"), f"20: agents.{n}", "ROS cannot") for n in ("b-2", "2b", "b/c", "bé")),
    (("[0.125, 0.8047]", "[0.125]"), "9: models.tank.A[1]", "2x2"),
    (("[[0.3], [0.0]]", "[[0.3, 0.0]]"), "10: models.tank.B", "2x1"),
    (("0.8047", ".NaN"), "9: models.tank.A[1][1]", "NaN"),
    (("0.8047", "1e999"), "9: models.tank.A[1][1]", "finite"),
    (("0.8047", "1e300"), "9: models.tank.A[1][1]", "too large"),
    (("[0.0, 2.0]", "[2.0, 0.0]"), "12: models.tank.limits.h1", "reversed"),
    (("[0.0, 2.0]", "[.inf, .inf]"), "12: models.tank.limits.h1[0]", "reversed"),
    (("[0.0, 2.0]", "[0.0, nan]"), "12: models.tank.limits.h1[1]", "NaN"),
    (("{q: 0.0}", "{q: -0.1}"), "15: models.tank.fail_safe.q", "outside"),
    (("{q: 0.0}", "{h1: 0}"), "15: models.tank.fail_safe.h1", "unknown input"),
    (("Q: 10", "Q: -1"), "13: models.tank.cost.Q", "not convex"),
    (("Q: 10", "Q: [1, 2, 3]"), "13: models.tank.cost.Q", "diagonal of 2"),
    (("Q: 10", "Q: [[1, 1], [0, 1]]"), "13: models.tank.cost.Q", "symmetric"),
    (("R: 1", "R: 0"), "13: models.tank.cost.R", "positive definite"),
    (("R: 1", "R: 1, P: [[1, 2], [2, 1]]"), "13: models.tank.cost.P", "not convex"),
    (term("type: power, of: q, weight: 1, exponent: 1.5"), "13: ", "exponent: expected at least 2"),
    (term("type: log_cosh, of: q, weight: -1"), "13: ", "terms[0].weight: the cost is not convex"),
    (term("type: log_cosh, of: q, weight: 1, exponent: 2"), "13: ", "only a term of type power"),
    (term("type: log_cosh, of: z, weight: 1"), "13: ", "unknown state or input 'z'"),
    (("{inflow: {", "{inflw: {"), "14: models.tank.uses.inflw", "did you mean 'inflow'"),
    (("{q: 1.0}", "{q: 0}"), "17: shared_limits.inflow", "no agent uses"),
    (("{max: 2.0}", "{}"), "17: shared_limits.inflow", "finite max"),
    (("{max: 2.0}", "{max: 2, min: 3}"), "17: shared_limits.inflow", "reversed"),
    (("max: 2.0", "max: 0.59", "{q: 0.0}", "~"), "17: shared_limits.", "point the fleet uses 0.6,"),
    (("max: 2.0", "max: 1.9", "{q: 1.0}", "{h1: 1}"), "17: shared_", "point the fleet uses 2,"),
    (("max: 2.0", "min: 0.4", *agent("fail_safe: ~")), "17: ", "fail_safe the fleet uses 0.3,"),
    (("models:", "models:\n  spare: {time: discrete}"), "5: models.spare", "'states' is missing"),
    ((B, "b: {model: Tank}"), "20: agents.b.model", "did you mean 'tank'"),
    (agent("B: [1, 2, 3]"), "20: agents.b.B", "2x1"),
    (agent("inputs: [u]"), "11: models.tank.operating_point.q", "that agent 'b' replaces"),
    (agent("initial: {q: 1}"), "20: agents.b.initial.q", "unknown state"),
    (agent("setpoint: {H1: 1}"), "20: agents.b.setpoint.H1", "did you mean 'h1'"),
    (agent("rate_limits: {q: 0}"), "20: agents.b.rate_limits.q", "above 0"),
    (agent("measured: [q]"), "20: agents.b.measured[0]", "unknown state"),
    (state_port("type: JointState, topic: t"), "20: agents.b.io.state.type", "message type"),
    (state_port("type: a/B, topic: /a//b"), "20: agents.b.io.state.topic", "ROS cannot"),
    (fields("h1: x"), "20: agents.b.io.state.fields", "missing: h2"),
    (fields("h1: x, h2: x"), "20: agents.b.io.state.fields.h2", "already belongs"),
    (fields("h1: x, h2: a..b"), "20: agents.b.io.state.fields.h2", "field path"),
    (fields("h1: data[0], h2: data[1]"), "20: ", "in quotes"),
    (("network: ring\n", ""), " the key 'network'", "missing"),
    (("ring", "[]"), "21: network", "disconnected"),
    (("ring", "[[a, c]]"), "21: network[0][1]", "unknown agent 'c'"),
    (("ring", "[[a, a]]"), "21: network[0]", "itself"),
    (("ring", "[[a, b], [b, a]]"), "21: network[1]", "repeated"),
    (("ring", "[[a, b, 0]]"), "21: network[0][2]", "above 0"),
    (("0.005", "0.0625"), "22: solver.epsilon", "1/(8 * 2) = 0.0625"),
    (("0.005", "-1e-9"), "22: solver.epsilon", "at least 0"),
    (("epsilon", "alpha"), "22: solver.alpha", "beta is missing"),
    (("epsilon: 0.005", "rho: 1"), "22: solver.rho", "below 1"),
    (("epsilon", "alpha: 1, beta: 1, rho"), "22: solver.rho", "either"),
    (("steps: 40", "noise: {q: 1}"), "23: simulation.noise.q", "unknown state"),
    (("steps: 40", "loss: 30"), "23: simulation.loss", "from 0 to 1"),
    (
        ("[q]", "[q, r]", "3], [0.0", "3, 1], [1, 0.0", "steps: 40", "plant: torricelli"),
        "23: ",
        "2",
    ),
    (event("step: 1"), "23: simulation.events[0]", "exactly one of"),
    (event("step: 1, crash: a, restart: a"), "23: simulation.events[0]", "exactly one of"),
    (event("step: -1, crash: a"), "23: simulation.events[0].step", "whole number"),
    (event("step: 1, crash: c"), "23: simulation.events[0].crash", "unknown agent"),
    (event("step: 1, crash: a, agent: b"), "23: simulation.events[0].agent", "names its own"),
    (event("step: 1, cut: [a, a]"), "23: simulation.events[0].cut", "no link"),
    (event("step: 1, setpoint: {h1: 1}"), "23: simulation.events[0]", "'agent' is missing"),
    (event("step: 1, agent: a, disturbance: {q: 1}"), "23: ", "unknown state 'q'"),
]


@pytest.mark.parametrize(("changes", "place", "cause"), CASES, ids=[c[1] + c[2] for c in CASES])
def test_refusal(tmp_path, changes, place, cause):
    path = saved(tmp_path, edited(*changes))
    with pytest.raises(ScenarioError) as caught:
        load_scenario(path)
    message = str(caught.value)
    assert message.startswith(f"{path}:{place}")
    assert cause in message.removeprefix(str(path))
    assert message.isprintable()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"# to do\n", "empty"),
        (b"step,time\n0,0.0\n", "expected a scenario"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "control character"),
        (PAIR.encode("utf-16")[:-1], "cut short"),
    ],
)
def test_files_that_are_no_scenario(tmp_path, content, cause):
    with pytest.raises(ScenarioError, match=f"fleet.yaml.*{cause}"):
        load_scenario(saved(tmp_path, content))


def places(value):
    for key in range(len(value)) if isinstance(value, list) else value:
        yield value, key
        if isinstance(value[key], (dict, list)):
            yield from places(value[key])


@pytest.mark.filterwarnings("error")
def test_any_value_anywhere_loads_or_is_refused_by_name():
    data = yaml.safe_load((ROOT / "test/scenario/version_1.yaml").read_text())
    odd = [None, True, "", "x", -1, 0, 1e99, 1e-320, 10**400, 1j, [], {}, [[]], [1, 2], {"x": {}}]
    rng, messages = random.Random(1), []
    for parent, key in list(places(data)):
        original = parent[key]
        for parent[key] in rng.sample(odd, 4):
            try:
                parse_scenario(data, "fleet")
            except ScenarioError as error:
                messages.append(str(error))
        parent[key] = original
    assert len(messages) > 400
    assert all(message.startswith("fleet: ") for message in messages)
