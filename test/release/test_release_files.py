"""What users made with release 0.1.0 still works: scenarios, records, programs and commands."""

import csv
import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from dmpc_ros import api
from dmpc_ros.cli.main import main as dmpc

FROZEN = Path(__file__).with_name("0.1.0")
COSTS = json.loads((FROZEN / "costs.json").read_text())
CONTENDED = str(FROZEN / "scenarios" / "tanks_contended.yaml")


def columns(path):
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    return {name: [float(row[name]) for row in rows] for name in rows[0]}


def fields(path):
    """Return a message's fields and constants, in order."""
    lines = (line.partition("#")[0].split() for line in path.read_text().splitlines())
    return [words for words in lines if words]


@pytest.mark.parametrize("name", COSTS)
def test_a_scenario_costs_what_it_did_and_is_still_shipped(name):
    run = api.simulate(FROZEN / "scenarios" / f"{name}.yaml")
    assert run.cost == pytest.approx(COSTS[name], rel=0.005)
    assert not run.broke_limit
    assert set(api.simulate(name, steps=1).columns) >= set(run.columns)


def test_a_record_is_plotted_whole(tmp_path, monkeypatch, capsys):
    curves, save = [], Figure.savefig

    def keep_curves(figure, *args, **options):
        curves.extend(list(line.get_ydata()) for axes in figure.axes for line in axes.lines)
        save(figure, *args, **options)

    monkeypatch.setattr(Figure, "savefig", keep_curves)
    assert dmpc(["plot", str(FROZEN / "record.csv"), "--out", str(tmp_path / "run.png")]) == 0
    assert capsys.readouterr().err == ""
    assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
    record = columns(FROZEN / "record.csv")
    for name in ("total_inflow", *(f"tank_{i}.{v}" for i in "1234" for v in ("h1", "h2", "q"))):
        # A stepped curve repeats its last value.
        assert record[name] in [curve[: len(record[name])] for curve in curves], name


def test_a_new_record_has_all_the_columns_of_the_old():
    old, new = columns(FROZEN / "record.csv"), api.simulate(CONTENDED, steps=12).columns
    for name, values in old.items():
        if name.endswith((".rounds", ".price")):
            assert len(new[name]) == len(values)
        else:
            assert new[name] == pytest.approx(values, abs=0.01), name


@pytest.mark.parametrize(
    ("program", "printed"),
    [
        ("simulate", [39.7409, 2.0]),
        ("cost_term", [1.369, 0.877, 0.679, 0.590, 0.385, 0.202, 0.106, 0.056, 0.029, 0.015]),
    ],
)
def test_a_program_from_the_manual_prints_what_it_did(program, printed, capsys):
    runpy.run_path(str(FROZEN / f"program_{program}.py"), run_name="__main__")
    numbers = np.array(capsys.readouterr().out.strip("[]\n").split(), dtype=float)
    assert numbers == pytest.approx(printed, rel=0.005, abs=0.002)


@pytest.mark.parametrize("name", ["Command", "Dual", "Setpoint", "State", "Status", "Usage"])
def test_a_message_is_unchanged_but_for_fields_at_the_end_of_dual(name):
    old = fields(FROZEN / "msg" / f"{name}.msg")
    new = fields(Path(__file__).parents[2] / "msg" / f"{name}.msg")
    assert (new[: len(old)] if name == "Dual" else new) == old


def test_each_flag_of_simulate_still_has_its_effect(tmp_path):
    def record(flags):
        out = str(tmp_path / "run.csv")
        assert dmpc(["simulate", CONTENDED, "--steps", "2", "--out", out, *flags.split()]) == 0
        return columns(out)

    assert record("--max-rounds 2")["tank_1.rounds"] == [2, 2]
    flags = ["", "--method admm", "--method central", "--delay 0.05", "--loss 0.5 --seed 1"]
    inflows = [tuple(record(each)["tank_1.q"]) for each in (*flags, "--loss 0.5 --seed 2")]
    assert len(set(inflows)) == len(inflows)
    assert tuple(record("--method pdgd")["tank_1.q"]) == inflows[0]


def test_check_version_and_the_status_for_bad_input(capsys):
    assert dmpc(["check", CONTENDED]) == 0
    assert "total_inflow" in capsys.readouterr().out
    assert dmpc(["--version"]) == 0
    assert re.fullmatch(r"dmpc \d+\.\d+\.\d+\n", capsys.readouterr().out)
    assert dmpc(["simulate", CONTENDED, "--steps", "0"]) == 2
