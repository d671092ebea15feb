"""`check`, `split`, `simulate` and `plot` for robots on a map."""

import shutil

import numpy as np
import pytest
from map_samples import fleet_on, pgm, room, save_fleet, save_map
from matplotlib.figure import Figure
from PIL import Image

from dmpc_ros.cli.main import main as dmpc
from dmpc_ros.report.record.reader import read_record
from dmpc_ros.scenario.load import load_scenario

WALL, FREE = [140] * 3, [255] * 3


@pytest.fixture(autouse=True)
def _in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_map(tmp_path)


@pytest.fixture
def record(tmp_path):
    def run(out="run.csv", **keys):
        fleet = save_fleet(tmp_path, fleet_on("map.yaml", **keys))
        assert dmpc(["simulate", fleet, "--out", out]) == 0

    return run


@pytest.fixture
def colours(monkeypatch):
    """Plot a record, and return the picture's colours at points of the floor."""
    figures, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: (figures.append(f), save(f, *a, **k)))

    def plot(points, *arguments):
        assert dmpc(["plot", *(arguments or ["run.csv"]), "--out", "run.png"]) == 0
        figure, picture = figures[-1], np.asarray(Image.open("run.png").convert("RGB"))
        shares = (figure.axes[1].transData - figure.transFigure).transform(points)
        columns, rows = (shares * picture.shape[1::-1]).astype(int).T
        return picture[::-1][rows, columns].tolist()

    return plot


def test_check_describes_the_map_and_the_keys_of_a_goal(tmp_path, capsys):
    keys = {"stays": True, "goal_tolerance": 0.2, "goal_heading": True}
    data = fleet_on("map.yaml", setpoint={"x": 1, "y": 2, "heading": 1.5}, **keys)
    assert dmpc(["check", save_fleet(tmp_path, data)]) == 0
    said = capsys.readouterr().out
    for words in (
        "a map of 60 × 40 cells of 0.1 m",
        "6 m × 4 m from (0, 0)",
        "23.5 m² are free, which is 98%",
        "within 0.2 m of its goal, and then stays",
        "it turns to the heading of a goal_pose",
        "a turns to a heading of 1.5 rad",
    ):
        assert words in said


def test_a_map_from_a_topic_is_checked_and_split_but_not_simulated(tmp_path, capsys):
    fleet = save_fleet(tmp_path, fleet_on({"topic": "/map"}))
    assert dmpc(["check", fleet]) == dmpc(["split", fleet, "--out", "hosts"]) == 0
    assert "a map from the topic /map" in capsys.readouterr().out
    assert load_scenario("hosts/a.yaml").floor.map_topic == "/map"
    assert dmpc(["simulate", fleet]) == 2
    assert "floor.map: a simulated fleet needs" in capsys.readouterr().err


def test_split_carries_the_map_and_keeps_an_earlier_one(tmp_path):
    site, data = tmp_path / "site", fleet_on("site/map.yaml")
    data["floor"]["x"] = [0, 5]
    for greys, count in ((room(), 2), (room(), 2), (room()[:, ::-1], 4)):
        save_map(site, pgm(greys), image=str(site / "map.pgm"), origin=[0.1, 0, 0.01])
        assert dmpc(["split", save_fleet(tmp_path, data), "--out", "hosts"]) == 0
        assert len(list(tmp_path.glob("hosts/maps/*"))) == count
    shutil.rmtree(site)
    floor = load_scenario(shutil.move("hosts", "moved") + "/b.yaml").floor
    assert (floor.map.walls == (greys[::-1] == 0)).all()
    assert (floor.map.origin, floor.map.resolution, floor.high[0]) == ((0.1, 0, 0.01), 0.1, 5)


def test_the_record_gains_one_column_and_is_drawn_without_the_scenario(tmp_path, record, colours):
    record()
    plain = save_fleet(tmp_path, fleet_on(None))
    assert dmpc(["simulate", plain, "--out", "plain.csv"]) == 0
    mapped, bare = read_record("run.csv"), read_record("plain.csv")
    assert mapped.columns.keys() - bare.columns.keys() == {"floor.map.id"}
    assert (mapped.variables, mapped.signals) == (bare.variables, {})
    assert not (tmp_path / "plain.map.png").exists()
    (tmp_path / "map.pgm").unlink()
    shutil.move("run.csv", "renamed.csv")
    points = [(4.5, 3.25), (4.5, 0.75), (1.5, 3.25), (-0.1, 2)]
    assert colours(points, "renamed.csv") == [WALL, FREE, FREE, WALL]


def test_a_turned_map_is_drawn_turned(tmp_path, record, colours):
    save_map(tmp_path, origin=[4, 0, np.pi / 2])
    record()
    assert colours([(0.75, 4.5), (3.25, 4.5), (0.75, 3.5)]) == [WALL, FREE, FREE]


@pytest.mark.parametrize("other", [(2, 1), (198, 198)], ids=["near", "far"])
def test_a_wall_of_one_cell_shows_on_the_largest_map(tmp_path, record, colours, other):
    greys = np.full((4000, 4000), 254, np.uint8)
    greys[:, 400] = 0
    save_map(tmp_path, pgm(greys), resolution=0.05)
    record(b=other)
    across = colours([(x, 30) for x in np.linspace(19.6, 20.4, 30)] + [(25, 30)])
    assert min(across) < [200] * 3
    assert across[-1] == FREE


def test_the_animation_has_the_map_in_every_frame(record):
    record(setpoint={"x": 1, "y": 3})
    assert dmpc(["plot", "run.csv", "--out", "run.gif"]) == 0
    with Image.open("run.gif") as gif:
        for frame in range(3):
            gif.seek(frame)
            grey = np.abs(np.asarray(gif.convert("RGB"), int) - WALL).max(axis=2) < 8
            assert grey.mean() > 0.05


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("missing", "run.map.png is missing"),
        ("cut", "is not the map of this run"),
        ("other", "is not the map of this run"),
        ("topic", "it came from a topic"),
    ],
)
def test_a_record_without_its_map_is_drawn_with_a_warning(
    tmp_path, record, colours, capsys, fault, cause
):
    record()
    copy, run = tmp_path / "run.map.png", tmp_path / "run.csv"
    if fault == "missing":
        copy.unlink()
    elif fault == "cut":
        copy.write_bytes(copy.read_bytes()[:-30])
    elif fault == "other":
        save_map(tmp_path, origin=[0, 0.1, 0])
        record("run.txt")
    else:
        number = read_record(run).columns["floor.map.id"][0]
        run.write_text(run.read_text().replace(f",{number:.0f},", ",0,"))
    assert colours([(1.37, 1.13)]) == [FREE]
    assert cause in capsys.readouterr().err
    assert colours([(4.5, 3.3)], "run.csv", "--map", "map.yaml") == [WALL]
    assert not capsys.readouterr().err


def test_no_file_of_the_user_or_the_record_is_replaced(tmp_path, record, capsys):
    Image.fromarray(room().astype(np.uint8)).save(own := tmp_path / "own.map.png")
    before = own.read_bytes()
    save_map(tmp_path, image="own.map.png")
    record("own.csv")
    record()
    assert dmpc(["plot", "run.csv", "--map", "map.yaml", "--out", "own.map.png"]) == 2
    assert dmpc(["plot", "run.csv", "--out", "run.map.png"]) == 2
    assert "this is the map of a record" in capsys.readouterr().err
    assert own.read_bytes() == before


def test_plants_are_not_drawn_on_a_map(capsys):
    assert dmpc(["simulate", "tanks", "--steps", "2", "--out", "run.csv"]) == 0
    assert dmpc(["plot", "run.csv", "--map", "map.yaml", "--out", "run.png"]) == 2
    assert "only robots are drawn on a map" in capsys.readouterr().err
