import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from dmpc_ros.cli.arguments import parse
from dmpc_ros.cli.main import main
from dmpc_ros.scenario.shipped import find_scenario

DMPC = [sys.executable, "-m", "dmpc_ros.cli.main"]


def test_version_is_that_of_the_manifest(capsys):
    manifest = ElementTree.parse(Path(__file__).parents[2] / "package.xml")
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"dmpc {manifest.findtext('version')}\n"


def test_the_flags_of_run():
    flags = "--no-plant --agents a,b --processes 2 --use-sim-time --method ADMM --seed 4"
    args = parse(["run", "tanks", *flags.split(), "--ros-args", "-r", "__ns:=/x", "--steps"])
    assert (args.no_plant, args.agents, args.processes, args.use_sim_time) == (True, "a,b", 2, True)
    assert (args.method, args.seed, args.steps) == ("admm", 4, None)
    assert args.ros_args == ["-r", "__ns:=/x", "--steps"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("", "give a command"),
        ("fly", "simulate"),
        ("simulate", "SCENARIO"),
        ("simulate tnks", "tanks"),
        ("simulate tanks --step 3", "unknown arguments: --step"),
        ("simulate tanks --ros-args", "unknown arguments: --ros-args"),
        ("simulate tanks --steps 1.5", "--steps"),
        ("simulate tanks --steps 0", "steps"),
        ("simulate tanks --max-rounds -1", "rounds"),
        ("simulate tanks --loss 1.5", "loss"),
        ("simulate tanks --loss nan", "loss"),
        ("simulate tanks --delay -1", "delay"),
        ("simulate tanks --seed -1", "seed"),
        ("simulate tanks --method best", "admm"),
        ("simulate tanks --out no/run.csv", "no folder"),
        ("simulate own.yaml --out ./own.yaml", "the scenario file"),
        ("simulate tanks --steps 0 --out old.csv", "steps"),
        ("simulate tight.yaml --out old.csv", "epsilon"),
        ("run tanks --method central --out old.csv", "dmpc simulate"),
        ("run own.yaml", "own.yaml: solver.method"),
        ("run tanks --processes 0", "at least 1"),
        ("check old.csv", "old.csv"),
        ("plot old.csv", "--out"),
    ],
)
def test_bad_input_gives_2_and_one_line(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    tanks = find_scenario("tanks").read_text()
    Path("own.yaml").write_text(tanks.replace("method: pdgd", "method: central"))
    Path("tight.yaml").write_text(tanks.replace("epsilon: 0.005", "epsilon: 0.1"))
    Path("old.csv").write_text("earlier")
    before = {path: path.read_text() for path in tmp_path.iterdir()}
    assert main(words.split()) == 2
    out, err = capsys.readouterr()
    assert not out
    assert len(err.splitlines()) == 1
    assert cause in err
    assert {path: path.read_text() for path in tmp_path.iterdir()} == before


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="counts threads through /proc")
def test_simulate_keeps_to_one_thread_and_imports_no_ros():
    script = (
        "import os, sys; from dmpc_ros.cli.main import main;"
        "assert main(['simulate', 'tanks', '--steps', '1']) == 0;"
        "print(len(os.listdir('/proc/self/task')), 'rclpy' in sys.modules)"
    )
    env = os.environ | {"OPENBLAS_NUM_THREADS": "4", "OMP_NUM_THREADS": "4"}
    out = subprocess.check_output([sys.executable, "-c", script], env=env, text=True, timeout=120)
    assert out.splitlines()[-1] == "1 False"


def test_an_ascii_terminal_gets_greek_spelled_out(tmp_path):
    env = os.environ | {"PYTHONIOENCODING": "ascii"}
    words = ["simulate", "tanks", "--steps", "1", "--out", f"{tmp_path}/εΘ_é.csv"]
    out = subprocess.check_output(DMPC + words, env=env, timeout=120)
    assert out.endswith(b"/epsilonTheta_\\xe9.csv\n")


@pytest.mark.parametrize("words", ["check tanks", "simulate tanks --steps 3 --out {}"])
def test_a_closed_pipe_stops_nothing(tmp_path, words):
    reader, writer = os.pipe()
    os.close(reader)
    path = tmp_path / "run.csv"
    command = DMPC + [word.format(path) for word in words.split()]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=120, check=False)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
    if "--out" in words:
        assert len(path.read_text().splitlines()) == 4
