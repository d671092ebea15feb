"""Installs with a solver missing, broken or too old."""

import sys
from importlib import metadata

import fleets
import pytest
import yaml

from dmpc_ros import api
from dmpc_ros.cli.main import main


@pytest.fixture
def install(monkeypatch, tmp_path):
    """Make a solver look absent (None), of some version, or like a module with some source."""

    def install(name, version=None, source=None):
        if source is not None:
            (tmp_path / f"{name}.py").write_text(source)
            monkeypatch.delitem(sys.modules, name, raising=False)
        elif version is None:
            monkeypatch.setitem(sys.modules, name, None)
        else:
            folder = tmp_path / f"{name}-{version}.dist-info"
            folder.mkdir()
            (folder / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
        monkeypatch.syspath_prepend(tmp_path)

    return install


def asking_for(qp, folder):
    path = folder / "asks.yaml"
    path.write_text(yaml.safe_dump(fleets.shipped("tanks") | {"solver": {"qp": qp}}))
    return str(path)


def first_line(capsys, *words):
    assert main(["simulate", *words, "--steps", "1"]) == 0
    return capsys.readouterr().out.splitlines()[0]


def refusal(capsys, *words):
    assert main(words) == 2
    out, err = capsys.readouterr()
    assert (out, len(err.splitlines())) == ("", 1)
    return err


def test_simulate_starts_with_the_solver_that_runs(capsys, tmp_path):
    daqp, osqp = (f"QP solver: {n.upper()} {metadata.version(n)}." for n in ("daqp", "osqp"))
    assert first_line(capsys, "tanks") == daqp
    assert first_line(capsys, asking_for("osqp", tmp_path)) == osqp
    assert first_line(capsys, "tanks", "--method", "central") == daqp
    assert first_line(capsys, asking_for("osqp", tmp_path), "--method", "central") == osqp


@pytest.mark.parametrize(
    "words", ["check tanks", "simulate tanks", "simulate tanks --method central", "run tanks"]
)
def test_no_solver_gives_one_line_with_what_to_install(install, capsys, words):
    if words.startswith("run"):
        pytest.importorskip("rclpy")
        pytest.importorskip("dmpc_ros.msg")
    install("daqp")
    install("osqp")
    assert "`pip install 'daqp>=0.9.1' 'osqp>=0.6.3'`" in refusal(capsys, *words.split())


def test_the_api_says_what_to_install(install):
    install("daqp")
    install("osqp")
    with pytest.raises(api.ScenarioError, match="pip install"):
        api.simulate("tanks")


@pytest.mark.parametrize(("absent", "other"), [("daqp", "OSQP"), ("osqp", "DAQP")])
def test_one_solver_is_enough_unless_the_other_is_asked_for(
    install, capsys, tmp_path, absent, other
):
    install(absent)
    line = first_line(capsys, "tanks")
    assert other in line
    assert "Note" not in line
    error = refusal(capsys, "simulate", asking_for(absent, tmp_path))
    assert f"solver.qp: {absent} is not installed; run `pip install '{absent}>=" in error


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"version": "0.7.2"}, "daqp 0.7.2 is too old"),
        ({"version": "0.8.7"}, "daqp 0.8.7 is too old"),
        ({"version": "0.9.0"}, "daqp 0.9.0 is too old"),
        ({"source": "raise ValueError('dtype size changed\\nby 8')"}, "(dtype size changed)"),
        ({"source": "import its_library"}, "daqp does not load (No module named 'its_library')"),
    ],
)
def test_an_unfit_daqp_is_passed_over_or_refused(install, capsys, tmp_path, fault, cause):
    install("daqp", **fault)
    line = first_line(capsys, "tanks")
    assert line.startswith("QP solver: OSQP")
    assert cause in line
    assert main(["check", "tanks"]) == 0
    assert line in capsys.readouterr().out
    assert cause in refusal(capsys, "simulate", asking_for("daqp", tmp_path))
    install("osqp")
    assert cause in refusal(capsys, "simulate", "tanks")


@pytest.mark.parametrize("version", ["0.9.1", "0.10.0", "1.0"])
def test_versions_are_compared_as_numbers(install, capsys, version):
    install("daqp", version)
    assert first_line(capsys, "tanks") == f"QP solver: DAQP {version}."


def test_check_and_central_work_on_daqp_alone(install, capsys):
    robots = fleets.shipped("robots") | {"solver": {"qp": "osqp"}}
    on_osqp = api.simulate(robots, method="central", steps=6).cost
    install("osqp")
    assert api.simulate("robots", method="central", steps=6).cost == pytest.approx(on_osqp)
    assert main(["check", "tanks"]) == 0
    assert "the start is feasible" in capsys.readouterr().out
