import csv
import json
import os
import pty
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress

import pytest
import yaml
from locations import CASES

from dmpc_ros.cli.main import main
from dmpc_ros.scenario.shipped import find_scenario

SIMULATE = [sys.executable, "-m", "dmpc_ros.cli.main", "simulate"]


def rows(path):
    with open(path, newline="") as file:
        return [{name: float(cell) for name, cell in row.items()} for row in csv.DictReader(file)]


def test_the_printed_cost_is_that_of_the_record_and_near_the_reference(tmp_path, capsys):
    assert main(["simulate", "tanks", "--out", str(tmp_path / "run.csv")]) == 0
    printed = float(re.search(r"Cost: (\S+)", capsys.readouterr().out)[1])
    cost = sum(
        10 * (row[f"{a}.h1"] - 1) ** 2
        + 10 * (row[f"{a}.h2"] - 0.64) ** 2
        + (row[f"{a}.q"] - 0.3) ** 2
        for row in rows(tmp_path / "run.csv")
        for a in ("tank_1", "tank_2", "tank_3", "tank_4")
    )
    expected = json.loads((CASES / "expected.json").read_text())
    assert printed == pytest.approx(cost, rel=1e-5)
    assert printed == pytest.approx(expected["tanks"]["closed_loop_cost"], rel=5e-3)


def test_the_same_seed_gives_the_same_bytes_and_each_flag_has_an_effect(tmp_path):
    def run(flags):
        path = tmp_path / "run.csv"
        common = f"simulate tanks_contended --steps 3 --loss 0.3 --seed 1 {flags}"
        assert main([*common.split(), "--out", str(path)]) == 0
        return path.read_bytes()

    flags = ["", "--seed 2", "--loss 0", "--delay 0.05", "--max-rounds 2", "--steps 2"]
    records = [run(each) for each in [*flags, "--method admm", "--method central"]]
    assert len(set(records)) == len(records)
    assert run("") == records[0]


def test_a_broken_limit_gives_1(tmp_path, capsys):
    data = yaml.safe_load(find_scenario("tanks").read_text())
    data["models"]["double_tank"]["uses"]["water"] = {"h1": 1}
    data["shared_limits"]["water"] = {"min": 3.5}  # the levels start at 3.2548 in all
    (tmp_path / "low.yaml").write_text(yaml.safe_dump(data))
    assert main(["simulate", str(tmp_path / "low.yaml"), "--steps", "6"]) == 1
    assert "initial state already breaks water (min 3.5): out by up to 0.2452" in (
        capsys.readouterr().out
    )


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_gives_1(capsys):
    assert main(["simulate", "tanks", "--out", "/dev/full"]) == 1
    assert capsys.readouterr().err == "dmpc: error: /dev/full: No space left on device\n"


def test_ctrl_c_keeps_the_record_and_prints_the_summary(tmp_path):
    path = tmp_path / "run.csv"
    process = subprocess.Popen(
        [*SIMULATE, "tanks", "--steps", "1000000", "--out", str(path)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    )
    try:
        give_up = time.monotonic() + 120
        while not (path.exists() and path.stat().st_size > 5000) and time.monotonic() < give_up:
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    finally:
        process.kill()
    assert (process.returncode, err) == (130, "Interrupted.\n")
    assert f"Ran {len(rows(path))} steps" in out


def test_a_terminal_gets_the_table_and_its_cursor_back():
    ours, theirs = pty.openpty()
    env = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    screen = b""
    with subprocess.Popen([*SIMULATE, "tanks", "--steps", "2"], stdout=theirs, env=env) as process:
        os.close(theirs)
        with suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(ours, 4096):
                screen += chunk
    os.close(ours)
    assert process.returncode == 0
    assert re.search(rb"(?s)step 1 \(100%\).*tank_4 +control.*\x1b\[\?25h.*Cost: ", screen)
