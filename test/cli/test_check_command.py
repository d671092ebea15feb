import fleets
import pytest
import yaml

from dmpc_ros.cli.main import main
from dmpc_ros.scenario.shipped import shipped_names


def check(tmp_path, capsys, data):
    path = tmp_path / "fleet.yaml"
    path.write_text(yaml.safe_dump(data))
    assert main(["check", str(path)]) == 0
    return capsys.readouterr().out


def test_it_explains_the_papers_example(tmp_path, capsys):
    text = check(tmp_path, capsys, fleets.shipped("tanks"))
    for fact in ("K = [-1.79158 -0.733", "P = [31.7459", "maximal admissible", "0.03125", "0.9986"):
        assert fact in text
    assert "true rate with the steps in use: 0." in text
    assert "the start is feasible" in text
    assert "warning" not in text


@pytest.mark.parametrize("name", shipped_names())
def test_no_shipped_scenario_earns_a_warning(name, capsys):
    assert main(["check", name]) == 0
    assert "warning" not in capsys.readouterr().out


def test_it_warns_of_what_will_go_wrong(tmp_path, capsys):
    data = fleets.shipped("tanks") | {"solver": {"alpha": 5, "beta": 5}}
    data["models"]["double_tank"]["cost"]["P"] = 1
    data["shared_limits"]["total_inflow"]["max"] = 1.3
    data["agents"]["tank_1"]["setpoint"] = {"h2": 9}
    data["agents"]["tank_2"]["initial"] = {"h1": 3}
    text = check(tmp_path, capsys, data)
    for words in (
        "these steps diverge",
        "stability is not assured",
        "cannot all be reached with total_inflow",
        "the nearest is used: tank_1",
        "the start is not feasible",
        "state limits must yield at first: tank_2",
    ):
        assert words in text
