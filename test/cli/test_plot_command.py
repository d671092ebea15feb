import shutil
from pathlib import Path

import pytest
from locations import CASES

from dmpc_ros.cli.main import main

RECORD = CASES / "record_0.1.csv"


@pytest.mark.parametrize(
    ("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")]
)
def test_each_format(tmp_path, capsys, name, start):
    assert main(["plot", str(RECORD), "--out", str(tmp_path / name)]) == 0
    assert (tmp_path / name).read_bytes().startswith(start)
    assert str(tmp_path / name) in capsys.readouterr().out


def test_names_stay_text_and_a_cut_is_reported(tmp_path, capsys):
    odd, out = tmp_path / "_cost $\\oops$.csv", tmp_path / "a.svg"
    odd.write_text(RECORD.read_text()[:-30])
    assert main(["plot", str(RECORD), str(odd), "--out", str(out)]) == 0
    assert "<!-- _cost " in out.read_text()  # Matplotlib puts each text into a comment
    assert "line 5 is cut off" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("record", "out", "cause"),
    [
        ("run.csv", "a.jpg", ".png, .svg or .pdf"),
        ("run.csv", "run.csv", ".png, .svg or .pdf"),
        ("run.svg", "run.svg", "a record to be drawn"),
        ("run.csv", "no/a.png", "no folder"),
        ("gone.csv", "old.png", "gone.csv: cannot read"),
        ("old.png", "a.png", "not a run record"),
    ],
)
def test_bad_input_changes_no_file(tmp_path, monkeypatch, capsys, record, out, cause):
    monkeypatch.chdir(tmp_path)
    shutil.copy(RECORD, "run.csv")
    shutil.copy(RECORD, "run.svg")
    Path("old.png").write_text("earlier")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert main(["plot", record, "--out", out]) == 2
    assert cause in capsys.readouterr().err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
