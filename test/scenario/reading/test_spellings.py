"""However a file was saved or typed, it means what the clean one means."""

import codecs
import json

import pytest
import yaml
from scenario_samples import PAIR, edited, plain, saved

from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.reading import compose
from dmpc_ros.scenario.reading.errors import ScenarioError

ACCENTED = edited("h1", "Höhe °", "inflow", "débit €")
COST = "cost: {Q: 10, R: 1}"


@pytest.fixture(params=["libyaml", "python"])
def load(request, monkeypatch, tmp_path):
    if request.param == "python":
        monkeypatch.setattr(compose, "LOADER", yaml.BaseLoader)
    return lambda content: load_scenario(saved(tmp_path, content))


@pytest.mark.parametrize(
    "data",
    [
        *(ACCENTED.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")),
        *(ACCENTED.encode(name) for name in ("utf-16-le", "utf-16-be")),
        codecs.BOM_UTF16_BE + ACCENTED.encode("utf-16-be"),
        ACCENTED.replace("\n", "\r\n").encode("utf-16"),
        ACCENTED.replace("\n", "\r").encode(),
        ACCENTED.replace("  ", "\xa0\xa0").encode(),
        ACCENTED.replace("ö", "o\u0308", 1).encode(),
        ACCENTED.encode("cp1252") + "# 水槽、ポンプ\n".encode("shift_jis"),
    ],
    ids=lambda data: str(len(data)),
)
def test_encodings(load, data):
    scenario = load(data)
    assert scenario.agents["a"].model.states == ("Höhe °", "h2")
    assert plain(scenario) == plain(load(ACCENTED))


@pytest.mark.parametrize(
    "changes",
    [
        *(("0.005", number) for number in ("5e-3", "5E-03", "'0.005'", '" 5e-3 "', "+.005")),
        *(("steps: 40", f"steps: {number}") for number in ("040", "4e1", "40.0", "'40'", "4_0")),
        ("0.005", "!!float 5e−3"),
        ("version: 1", "version: '1.0'"),
        ("q: [0.0,", "q: [-0.0,"),
        ("[[0.3], [0.0]]", "[0.3, 0]"),
        ("Q: 10", "Q: [10,10]"),
        ("Q: 10", "Q: [[10,0], [0,10]]"),
        ("h1: [0.0, 2.0]", "h1: [0,2]"),
        ("limits: {", "limits: {h2: [-.inf, .Inf], "),
        ("limits: {", "limits: {h2: [-inf, +INF], "),
        ("limits: {", "limits: {h2: [null, ~], "),
        ("{max: 2.0}", "{max: 2.0, min: -.inf}"),
        ("ring", "RING", "discrete", "Discrete", "pdgd", "PDGD"),
        ("period", "Period", "A:", "a:", "Q:", "q:", "max", "MAX", "fail_safe", "Fail_Safe"),
        ("horizon: 8", "horizon: 8\nterminal_set: Yes"),
        ("ring", "ｒｉｎｇ"),
        ("ring", "[[a, b]]"),
        ("version: 1", "%YAML 1.1\n---\nversion: 1", "40}\n", "40}\n---\n"),
        ("b: {model: tank}", "b: {model: tank, initial: {h2: 0.64}, io: null}"),
        ("a: {model", "a: &a {model", "b: {model: tank}", "b: {<<: *a, initial: {}}"),
        *(
            ("models:", f"{key}: &w {{Q: 10, R: 1}}\nmodels:", COST, "cost: *w")
            for key in ("x-cost", ".cost", "_cost", "defaults", "model")
        ),
        ("models:", "anchors:\n- &w {Q: 10, R: 1}\n- &spare 3\nmodels:", COST, "cost: *w"),
        ("models:", "models:\n  w: &w {Q: 10, R: 1}", COST, "cost: *w"),
        ("models:", "models:\n  base: &base {time: discrete}", "  time: discrete", "  <<: *base"),
        (COST, "cost: {q: 10, <<: {Q: 3, R: 1}}"),
        (COST, "cost: {<<: [{Q: 10}, {q: 3, R: 1}, {R: 5}]}"),
    ],
    ids=lambda changes: changes[1][:30],
)
def test_spellings(load, changes):
    assert plain(load(edited(*changes))) == plain(load(PAIR))


def test_json_and_python_data_mean_the_same(load):
    data = yaml.safe_load(PAIR)
    assert plain(load(json.dumps(data))) == plain(parse_scenario(data)) == plain(load(PAIR))


def test_names_stay_text(load):
    changes = ("h1", "on", "h2", "1", "  a:", "  no:", "  b:", "  null:", "ring", "[[no, null]]")
    scenario = load(edited(*changes, "inflow", "y"))
    assert list(scenario.agents) == ["no", "null"]
    assert list(scenario.shared_limits) == ["y"]
    assert scenario.agents["no"].model.states == ("on", "1")


def test_letter_case_counts_in_names(load):
    assert load(edited("h2", "H1")).agents["a"].model.states == ("h1", "H1")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("period: 0.5", "period: 0,5"),
        ("{h1: 0.5}", "{h1: 0,5}"),
        ("{h1: 0.5}", "{h1: -1,5e-3, h2: 1,5e-3}"),
        ("{h1: 0.5}", "{h1: '0,5'}"),
        ("{max: 2.0}", "{max: 2,000}"),
        ("Q: 10", "Q: 10,5"),
        ("Q: 10", "Q: [1,05]"),
        ("Q: 10", "Q: [1,5,2,5]"),
        ("[0.0, 0.6]", "[0, 0,6]"),
        ("[0.0, 0.6]", "[0.0, 0,6]"),
        ("[[0.3], [0.0]]", "[[0,3], [0,0]]"),
        ("[0.875, 0.125]", "[0,875, 0,125]"),
        ("ring", "[[a, b, 1,5]]"),
    ],
)
def test_a_decimal_comma_is_refused_as_such(load, old, new):
    line = PAIR[: PAIR.index(old)].count("\n") + 1
    with pytest.raises(ScenarioError, match=rf"fleet.yaml:{line}: .*decimal comma"):
        load(edited(old, new))


def test_a_tag_runs_no_code(load, tmp_path):
    made = tmp_path / "made"
    with pytest.raises(ScenarioError, match=r":2: period: the tag .* is not allowed"):
        load(edited("period: 0.5", f"period: !!python/object/apply:os.mkdir ['{made}']"))
    assert not made.exists()
