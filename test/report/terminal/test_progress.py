import io
import sys

import pytest
from made_up import fleet, snapshot, status
from rich.console import Console

from dmpc_ros.agent.messages import Mode, Notice
from dmpc_ros.report.terminal.live import LiveTable
from dmpc_ros.report.terminal.progress import Progress


def test_a_pipe_gets_a_few_plain_lines_and_the_last_step(capsys):
    with Progress(fleet(), 1003) as progress:
        for k in range(1003):
            progress.update(snapshot(k, [0, 0], [0.5, 1], a1=None))
    out = capsys.readouterr().out
    assert 10 <= len(out.splitlines()) <= 14
    assert "\x1b" not in out
    assert out.endswith(
        "step 1002 (100%): 1 of 2 in control, 1 silent, 3 rounds, power 3 (max 4)\n"
    )


def test_each_notice_is_shown_once_and_as_text(capsys):
    odd, grave = Notice("[bold]\x1b[2J"), Notice("no solve", error=True)
    with Progress(fleet(), None) as progress:
        progress.update(snapshot(0, [0, 0], [0, 0], [("a0", odd), ("a1", odd)]))
        progress.update(snapshot(1, [0, 0], [0, 0], [("a0", odd), ("a1", grave)]))
    assert capsys.readouterr().err.splitlines() == [
        r"note: step 0: a0, a1: [bold]\x1b[2J",
        "error: step 1: a1: no solve",
    ]


@pytest.mark.parametrize(("width", "height"), [(80, 24), (60, 10)])
def test_the_table_of_a_hundred_fits_and_puts_trouble_first(width, height):
    scenario = fleet(100, limits={f"line_{i}": {"max": 40 - i} for i in range(8)})
    step = snapshot(6, [1] * 100, [0.17] * 100, a71=None, a93=status(mode=Mode.STALE))
    file = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    console = Console(file=file, width=width, height=height, color_system=None)
    console.print(LiveTable(scenario, None).table(step, console))
    file.seek(0)
    lines = file.read().splitlines()
    assert len(lines) < height
    assert lines[1] == "line_7 34 (max 33) BROKEN"
    assert [line.split()[:2] for line in lines[5:7]] == [["a71", "silent"], ["a93", "stale"]]
    assert lines[-1] == f"and {100 - (len(lines) - 6)} more agents"


def test_notices_that_never_repeat_do_not_fill_the_memory(monkeypatch):
    monkeypatch.setattr("dmpc_ros.report.terminal.progress.REMEMBERED", 5)
    notices = [Notice(f"aiming at {k}") for k in range(20)]
    held = [sys.getrefcount(notices[k]) for k in range(10)]
    with Progress(fleet(), None) as progress:
        for k in range(20):
            progress.update(snapshot(k, [0, 0], [0, 0], [("a0", notices[k])]))
        assert [sys.getrefcount(notices[k]) for k in range(10)] == held
