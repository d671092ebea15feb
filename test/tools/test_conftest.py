"""What make and colcon rely on when they choose, skip and demand tests."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

# Python takes a module that is None for one that is not installed.
WITHOUT = "import sys, pytest; sys.modules[sys.argv[1]] = None; sys.exit(pytest.main(sys.argv[2:]))"


@pytest.fixture
def run_pytest(tmp_path):
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    (tmp_path / "test").mkdir()
    shutil.copy(ROOT / "test/conftest.py", tmp_path / "test")

    def run(files, *flags, without, **variables):
        for name, text in files.items():
            (tmp_path / "test" / name).write_text(text)
        env = {**os.environ, "PYTEST_ADDOPTS": "", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
        return subprocess.run(
            [sys.executable, "-c", WITHOUT, without, "test", "-v", *flags],
            cwd=tmp_path,
            env=env | variables,
            capture_output=True,
            text=True,
            timeout=120,
            check=False,
        )

    return run


def test_without_cvxpy_only_the_tests_that_use_it_skip(run_pytest):
    text = "import cvxpy as cp\ndef test_uses(): cp.Variable()\ndef test_other(): pass\n"
    result = run_pytest({"test_a.py": text}, without="cvxpy")
    assert result.returncode == 0, result.stdout
    assert "test_uses SKIPPED" in result.stdout
    assert "test_other PASSED" in result.stdout


def test_a_ros_that_does_not_load_fails_where_it_is_demanded(run_pytest):
    files = {"test_a.py": "def test_plain(): pass\n"}
    assert run_pytest(files, without="rclpy").returncode == 0
    result = run_pytest(files, without="rclpy", DMPC_TESTS_NEED_ROS="1")
    assert result.returncode != 0
    assert "the ROS tests cannot run" in result.stderr


def test_the_marker_finds_ros_tests_by_their_fixture_or_their_imports(run_pytest):
    files = {
        "ros_harness.py": "",
        "test_a.py": "def test_by_fixture(ros): pass\ndef test_plain(): pass\n",
        "test_b.py": "import ros_harness\ndef test_by_import(): pass\n",
    }
    listed = run_pytest(files, "-m", "ros", "--collect-only", without="rclpy").stdout
    assert "test_by_fixture" in listed
    assert "test_by_import" in listed
    assert "test_plain" not in listed
