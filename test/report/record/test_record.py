import csv
import math
import os

import pytest
from made_up import fleet, record, snapshot, status

from dmpc_ros.agent.messages import Mode
from dmpc_ros.report.record.layout import RecordLayout
from dmpc_ros.report.record.writer import Recorder, check_writable
from dmpc_ros.scenario.reading.errors import ScenarioError


def rows(path):
    with open(path, newline="") as file:
        return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]


def test_columns_and_values_in_order_at_full_precision(tmp_path):
    held = status(target=(0.7, 0.35), price=1.5, rounds=9, mode=Mode.HOLD)
    step = snapshot(3, [1 / 3, 1e-300], [0.1, 0.2], a1=held)
    (row,) = rows(record(fleet(), tmp_path / "run.csv", [step]))
    assert list(row.items()) == [
        *[("step", 3), ("time", 0.3), ("a0.x", 1 / 3), ("a1.x", 1e-300)],
        *[("a0.u", 0.1), ("a1.u", 0.2), ("a0.rounds", 3), ("a1.rounds", 9), ("power", 0.2 + 0.4)],
        *[("a0.x.target", 0), ("a1.x.target", 0.7)],
        *[("a0.u.min", -1), ("a0.u.max", 3), ("a1.u.min", -1), ("a1.u.max", 3), ("power.max", 4)],
        *[("a0.power.price", 0), ("a1.power.price", 1.5), ("a0.mode", 0), ("a1.mode", 2)],
    ]
    assert RecordLayout(fleet()).row(step) == row


def test_a_silent_agent_keeps_its_last_target_and_state():
    table = RecordLayout(fleet())
    table.row(snapshot(0, [1, 2], [0, 0], a1=status(target=(0.7, 0.35), price=1.5)))
    row = table.row(snapshot(1, [1, math.nan], [0, 1], a1=None))
    names = ["a1.rounds", "a1.mode", "a1.x.target", "a1.x", "a1.power.price", "power"]
    assert [row[name] for name in names] == [0, -1, 0.7, 2, 0, 2]


def test_every_cell_is_finite():
    lost = status(target=(math.nan, math.nan), price=math.inf)
    row = RecordLayout(fleet()).row(snapshot(0, [math.nan, math.inf], [1e308, 1e308], a0=lost))
    assert all(map(math.isfinite, row.values()))
    assert row["a0.x"] == 0.25
    assert row["power"] > 1e308


def test_part_of_a_fleet():
    row = RecordLayout(fleet(3), ["a2"]).row(snapshot(0, [0, 0, 0], [1, 1, 0.25]))
    assert {name.split(".")[0] for name in row} == {"step", "time", "a2", "power"}
    assert row["power"] == 0.5


def test_an_earlier_record_lasts_until_the_first_row_which_is_on_disk_at_once(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("earlier")
    check_writable(path)
    Recorder(fleet(), path).close()
    assert path.read_text() == "earlier"
    recorder = Recorder(fleet(), path)
    recorder.write(snapshot(0, [5, 6], [0, 0]))
    assert [row["a1.x"] for row in rows(path)] == [6]
    recorder.close()


def test_checking_leaves_no_file(tmp_path):
    check_writable(tmp_path / "new.csv")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "cause"),
    [("no/run.csv", "no folder"), (".", "a folder"), ("new/", "a folder"), ("x" * 300, "too long")],
    ids=["missing", "folder", "slash", "long"],
)
def test_unwritable_paths_are_refused(tmp_path, name, cause):
    with pytest.raises(ScenarioError, match=cause):
        check_writable(f"{tmp_path}/{name}")


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_named():
    recorder = Recorder(fleet(), "/dev/full")
    with pytest.raises(OSError, match=r"No space.*/dev/full"):
        recorder.write(snapshot(0, [0, 0], [0, 0]))
    recorder.close()
