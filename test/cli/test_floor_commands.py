"""`simulate`, `check` and `plot` for robots."""

import csv
import json
import math

import layouts
import pytest
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from PIL import Image

from dmpc_ros.cli.main import main as dmpc
from dmpc_ros.report.plot.floor import FloorPicture, robots_of
from dmpc_ros.report.record.reader import read_record

FLOOR = {
    "x": [-4, 4],
    "obstacles": [{"circle": [0, 3, 0.5]}, {"polygon": [[2, 2], [3, 2], [3, 3]]}],
}


@pytest.fixture
def simulate(tmp_path):
    def run(data, status=0):
        (path := tmp_path / "fleet.yaml").write_text(json.dumps(data))
        assert dmpc(["simulate", str(path), "--out", str(tmp_path / "run.csv")]) == status
        with open(tmp_path / "run.csv", newline="") as file:
            return [{k: float(v) for k, v in row.items()} for row in csv.DictReader(file)]

    return run


def test_the_record_has_the_clearance_and_the_summary_the_arrivals(simulate, capsys):
    data = layouts.swap(2, "differential", radius=1.5, steps=60)
    data["agents"]["robot_1"] |= {"drive": "omnidirectional", "radius": 0.4}
    rows = simulate(data)
    for row in rows:
        a, b = ((row[f"{name}.x"], row[f"{name}.y"]) for name in data["agents"])
        assert row["clearance"] == pytest.approx(math.dist(a, b) - 0.65)
    assert {"robot_0.heading", "robot_0.turn_rate", "robot_1.vy"} <= rows[0].keys()
    said = capsys.readouterr().out
    assert "At their goals: all, from step" in said
    assert f"Least clearance: {min(row['clearance'] for row in rows):.3g} m" in said


def test_robots_that_are_thrown_together_fail_the_run_and_get_apart(simulate, capsys):
    data = layouts.swap(2, "omnidirectional", radius=1.5, steps=80)
    throws = zip(data["agents"], (-0.2, 0.2), strict=True)
    data["simulation"]["events"] = [{"step": 1, "agent": n, "state": {"x": -x}} for n, x in throws]
    rows = simulate(data, status=1)
    said = capsys.readouterr().out
    assert "BROKEN: robots overlap by 0.1" in said
    assert "At their goals: all" in said
    assert rows[-1]["clearance"] > 2


def test_plot_draws_the_tracks_and_the_floor_and_animates_them(simulate, tmp_path, monkeypatch):
    rows = simulate(layouts.swap(2, "differential", radius=1.5, steps=12) | {"floor": FLOOR})
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (figures.append(f), save(f, *a, **k)))
    record = str(tmp_path / "run.csv")
    assert dmpc(["plot", record, record, "--out", str(tmp_path / "run.png")]) == 0
    gaps, above, _ = figures[0].axes
    assert list(gaps.lines[0].get_ydata()) == [row["clearance"] for row in rows]
    assert [row["robot_1.x"] for row in rows] in [list(line.get_xdata()) for line in above.lines]
    assert sorted(getattr(patch, "radius", 0) for patch in above.patches) == [0, 0.25, 0.25, 0.5]
    assert dmpc(["plot", record, "--out", str(tmp_path / "run.gif")]) == 0
    with Image.open(tmp_path / "run.gif") as animation:
        assert (animation.n_frames, animation.info["duration"]) == (12, 100)


def test_a_record_with_its_columns_in_another_order_is_still_one_of_robots(simulate, tmp_path):
    rows = simulate(layouts.swap(2, "differential", radius=1.5, steps=3) | {"floor": FLOOR})
    with open(tmp_path / "run.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, list(reversed(rows[0])))
        writer.writeheader()
        writer.writerows(rows)
    record = read_record(tmp_path / "run.csv")
    assert sorted(robots_of(record)) == ["robot_0", "robot_1"]
    (triangle,) = FloorPicture([record], ["run"]).figure.findobj(Polygon)
    assert triangle.get_xy()[:3].tolist() == FLOOR["obstacles"][1]["polygon"]


def test_only_robots_are_animated(tmp_path, capsys):
    assert dmpc(["simulate", "tanks", "--steps", "2", "--out", str(tmp_path / "run.csv")]) == 0
    assert dmpc(["plot", str(tmp_path / "run.csv"), "--out", str(tmp_path / "run.gif")]) == 2
    assert "only robots are animated" in capsys.readouterr().err


def test_check_warns_of_goals_that_cannot_be_reached(tmp_path, capsys):
    data = layouts.layout([(0, 0), (1, 0), (2, 0)], [(0, 3), (-2, 0), (-2, 0.3)], "differential")
    (path := tmp_path / "fleet.yaml").write_text(json.dumps(data | {"floor": FLOOR}))
    assert dmpc(["check", str(path)]) == 0
    said = capsys.readouterr().out
    assert said.count("warning") == 2
    assert "the goal of robot_0 is blocked" in said
    assert "the goals of robot_1 and robot_2 overlap" in said
    assert "votes of 2 of 3 robots" in said
