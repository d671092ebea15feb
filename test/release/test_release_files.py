"""What users made with each release still works: scenarios, records, programs and commands."""

import ast
import csv
import functools
import re
import runpy

import numpy as np
import pytest
from frozen_releases import FIRST, RELEASES, ROOT, SECOND, label, stored
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from dmpc_ros import api
from dmpc_ros.cli.arguments import parse
from dmpc_ros.cli.main import main as dmpc

STEPS = {FIRST: {}, SECOND: stored(SECOND, "steps")}  # a scenario that is not here runs to its end
# Their costs are linear, so plans that differ can be almost equally good.
PRICED = ("car_park", "heating")
CONTENDED = str(FIRST / "scenarios" / "tanks_contended.yaml")  # the same in both releases

HOUSES = [f"house_{i}" for i in "123456"]
TANKS = ("h1", "h2", "q")
SIGNALS = ("comfort", "level", "outdoor", "supply_max", "tariff", "wish")
COST_TERM = [1.369, 0.877, 0.679, 0.590, 0.385, 0.202, 0.106, 0.056, 0.029, 0.015]
MESSAGES = ["Command", "Dual", "Setpoint", "State", "Status", "Usage"]
FLAG_VALUES = {
    "--agents": "a,b",
    "--delay": "0.05",
    "--loss": "0.1",
    "--max-rounds": "2",
    "--method": "admm",
    "--no-plant": "",
    "--out": "second",
    "--processes": "2",
    "--ros-args": "-r __ns:=/site",
    "--seed": "3",
    "--steps": "4",
    "--use-sim-time": "",
}


def columns(path):
    with open(path, newline="") as file:
        rows = list(csv.DictReader(file))
    return {name: [float(row[name]) for row in rows] for name in rows[0]}


def fields(path):
    """Return a message's fields and constants, in order."""
    lines = (line.partition("#")[0].split() for line in path.read_text().splitlines())
    return [words for words in lines if words]


def named(owners, names):
    return [f"{owner}.{name}" for owner in owners for name in names]


@functools.cache
def shipped_columns(name):
    return set(api.simulate(name, steps=1).columns)


@pytest.fixture
def plotted(tmp_path, monkeypatch, capsys):
    """Draw a record with `dmpc plot`, which must not warn, and return the picture's axes."""
    panels, save = [], Figure.savefig

    def keep_panels(figure, *args, **options):
        panels.extend(figure.axes)
        save(figure, *args, **options)

    def plot(record):
        assert dmpc(["plot", str(record), "--out", str(tmp_path / "run.png")]) == 0
        assert capsys.readouterr().err == ""
        assert (tmp_path / "run.png").read_bytes().startswith(b"\x89PNG")
        return panels

    monkeypatch.setattr(Figure, "savefig", keep_panels)
    return plot


@pytest.mark.parametrize(
    ("release", "name"), [(r, name) for r in RELEASES for name in stored(r, "costs")], ids=label
)
def test_a_scenario_costs_what_it_did_and_is_still_shipped(release, name):
    run = api.simulate(release / "scenarios" / f"{name}.yaml", steps=STEPS[release].get(name))
    tolerance = 0.01 if name in PRICED else 0.005
    assert run.cost == pytest.approx(stored(release, "costs")[name], rel=tolerance)
    assert not run.broke_limit
    assert shipped_columns(name) >= set(run.columns)


@pytest.mark.parametrize("name", stored(SECOND, "costs_central"))
def test_the_central_controller_costs_what_it_did(name):
    path = SECOND / "scenarios" / f"{name}.yaml"
    run = api.simulate(path, steps=STEPS[SECOND][name], method="central")
    tolerance = 0.01 if name in PRICED else 1e-6
    assert run.cost == pytest.approx(stored(SECOND, "costs_central")[name], rel=tolerance)
    assert not run.broke_limit


@pytest.mark.parametrize(
    ("path", "drawn"),
    [
        (FIRST / "record.csv", ["total_inflow", *named((f"tank_{i}" for i in "1234"), TANKS)]),
        (
            SECOND / "record_heating.csv",
            [
                *("supply", "outdoor", "tariff", "comfort", "supply_max"),
                *named(HOUSES, ("air", "wall", "heat", "supply.price")),
                *named(HOUSES[4:], ["comfort"]),
            ],
        ),
        (
            SECOND / "record_visit.csv",
            [
                *("supply", "supply_max", "level", "tank_2.wish", "tank_1.h2.target"),
                *named(("tank_1", "tank_2", "visitor"), TANKS),
            ],
        ),
        (
            SECOND / "record_yard.csv",
            ["clearance", "left.y", "right.y", "parked.y"],
        ),
    ],
    ids=label,
)
def test_a_record_is_plotted_whole(path, drawn, plotted):
    record, panels = columns(path), plotted(path)
    for name in drawn:
        # A signal needs a panel of its own, since a set-point or bound that follows it looks alike.
        last = name.rpartition(".")[2]
        among = [axes for axes in panels if last not in SIGNALS or last in axes.get_ylabel()]
        curves = [list(line.get_ydata()) for axes in among for line in axes.lines]
        # A stepped curve repeats its last value.
        assert record[name] in [curve[: len(record[name])] for curve in curves], name


def test_a_record_of_robots_shows_the_floor_and_is_animated(plotted, tmp_path):
    path = SECOND / "record_yard.csv"
    record, panels = columns(path), plotted(path)
    lines = [line.get_xydata().T.tolist() for axes in panels for line in axes.lines]
    shapes = [shape for axes in panels for shape in axes.patches]
    discs = [(*shape.center, shape.radius) for shape in shapes if isinstance(shape, Circle)]
    for robot in ("left", "right", "parked"):
        x, y, radius = (record[name] for name in named([robot], ("x", "y", "disc.radius")))
        assert [x, y] in lines
        assert [record[f"{robot}.{axis}.target"][-1:] for axis in "xy"] in lines
        assert (x[-1], y[-1], radius[-1]) in discs
    assert (0, 0.7, 0.2) in discs
    corners = [[-0.3, -1.2], [0.3, -1.2], [0.3, -0.8], [-0.3, -0.8]]
    assert sorted(corners) in [sorted(s.get_path().vertices[:-1].tolist()) for s in shapes]
    assert dmpc(["plot", str(path), "--out", str(tmp_path / "run.gif")]) == 0
    with Image.open(tmp_path / "run.gif") as animation:
        assert animation.n_frames == len(record["step"])


@pytest.mark.parametrize(
    ("path", "scenario"),
    [
        (FIRST / "record.csv", "scenarios/tanks_contended.yaml"),
        (SECOND / "record_heating.csv", "scenarios/heating.yaml"),
        (SECOND / "record_visit.csv", "sites/visit.yaml"),
    ],
    ids=label,
)
def test_a_new_record_has_all_the_columns_of_the_old(path, scenario):
    old = columns(path)
    new = api.simulate(path.parent / scenario, steps=len(old["step"])).columns
    for name, values in old.items():
        if name.endswith((".rounds", ".price")):
            assert len(new[name]) == len(values)
        else:
            assert new[name] == pytest.approx(values, abs=0.01), name


def test_a_new_record_of_robots_has_them_too_and_each_means_the_same():
    """Routes may differ between releases, so the columns that move must obey the same laws."""
    old, robots = columns(SECOND / "record_yard.csv"), ("left", "right", "parked")
    new = api.simulate(SECOND / "sites" / "yard.yaml", steps=len(old["step"])).columns
    moving = ("x", "y", "heading", "heading.target", "speed", "turn_rate", "rounds")
    for name in old.keys() - {"clearance", *named(robots, moving)}:
        assert new[name] == pytest.approx(old[name], abs=0.01), name
    for record in (old, new):
        places = []
        for robot in robots:
            x, y, heading, target, speed, turn, rounds = (record[f"{robot}.{k}"] for k in moving)
            assert [x[0], y[0], heading[0]] == [old[f"{robot}.{k}"][0] for k in moving[:3]]
            assert target == pytest.approx(heading, abs=1e-6)
            assert np.diff(heading) == pytest.approx(0.1 * np.array(turn[:-1]), abs=1e-6)
            ahead = 0.1 * np.array(speed) * np.exp(1j * (heading + 0.05 * np.array(turn)))
            places.append(x + 1j * np.array(y))
            assert np.diff(places[-1]) == pytest.approx(ahead[:-1], abs=1e-4)
            assert min(rounds) >= 1
        gaps = np.abs(places - np.roll(places, 1, axis=0)).min(axis=0) - 0.3
        assert record["clearance"] == pytest.approx(gaps, abs=1e-6)


@pytest.mark.parametrize(
    ("program", "printed"),
    [
        (release / f"program_{name}.py", printed)
        for release in RELEASES
        for name, printed in (("simulate", [39.7409, 2.0]), ("cost_term", COST_TERM))
    ],
    ids=label,
)
def test_a_program_from_the_manual_prints_what_it_did(program, printed, capsys):
    runpy.run_path(str(program), run_name="__main__")
    numbers = np.array(capsys.readouterr().out.strip("[]\n").split(), dtype=float)
    assert numbers == pytest.approx(printed, rel=0.005, abs=0.002)


def test_the_program_with_a_simulator_of_its_own_prints_what_it_did(capsys):
    runpy.run_path(str(SECOND / "program_fleet_controller.py"), run_name="__main__")
    missing, notices = ast.literal_eval(capsys.readouterr().out.replace("} (", "}, (", 1))
    assert missing == pytest.approx({"bay_1": 8.7, "bay_2": 3.0005}, rel=0.005)
    # A note on the choice of solver names no step.
    assert [notice for notice in notices if notice.startswith("step")] == []


@pytest.mark.parametrize(
    ("release", "name"),
    [*((release, name) for release in RELEASES for name in MESSAGES), (SECOND, "Forecast")],
    ids=label,
)
def test_a_message_is_unchanged_but_for_fields_at_the_end_of_dual(release, name):
    old = fields(release / "msg" / f"{name}.msg")
    new = fields(ROOT / "msg" / f"{name}.msg")
    assert (new[: len(old)] if name == "Dual" else new) == old


@pytest.mark.parametrize(
    ("command", "flag"),
    [(command, flag) for command, flags in stored(SECOND, "flags").items() for flag in flags],
)
def test_a_flag_is_still_taken(command, flag):
    bare = [command, "file", *["--out", "first"] * (command in ("split", "plot"))]
    assert parse([*bare, flag, *FLAG_VALUES[flag].split()]) != parse(bare)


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


def test_the_launch_arguments_keep_their_defaults():
    """Reads their table from the source, since that module needs `launch` to be imported."""
    source = ast.parse((ROOT / "dmpc_ros/nodes/launching/description.py").read_text())
    (table,) = (
        ast.literal_eval(node.value)
        for node in source.body
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "_ARGUMENTS"
    )
    defaults = {name: default for name, (default, _) in table.items()}
    assert defaults.items() >= stored(SECOND, "launch_arguments").items()
