"""Where `make` cannot set up, it says what to do and leaves the checkout as it was."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

pytestmark = pytest.mark.skipif(
    (platform.system(), platform.machine()) != ("Linux", "x86_64"), reason="needs the ROS wheels"
)


@pytest.fixture
def checkout(tmp_path):
    shutil.copytree(ROOT / "tools", tmp_path / "a checkout/tools")
    for name in ("Makefile", "CMakeLists.txt", "package.xml", "pyproject.toml", "setup.py"):
        shutil.copy(ROOT / name, tmp_path / "a checkout")
    return tmp_path / "a checkout"


def refusal(checkout, *launcher, target="demo", **variables):
    result = subprocess.run(
        [*launcher, "make", target, f"PYTHON={sys.executable}"],
        cwd=checkout,
        env={**os.environ, "AMENT_PREFIX_PATH": "", **variables},
        capture_output=True,
        text=True,
        timeout=60,
        check=False,
    )
    assert result.returncode != 0
    assert "Traceback" not in result.stderr
    return result.stderr


def test_a_missing_compiler_is_named(checkout):
    message = refusal(checkout, CXX="no-such-compiler")
    assert "a C++ compiler" in message
    assert "apt install" in message
    assert not (checkout / ".venv").exists()


def test_a_processor_without_wheels_is_told_to_source_ros(checkout):
    if not shutil.which("linux32") or subprocess.call(["linux32", "true"]):
        pytest.skip("linux32 cannot present this machine as another processor")
    message = refusal(checkout, "linux32")
    assert "x86-64" in message
    assert "source its setup.bash" in message
    assert not (checkout / ".venv").exists()


def test_a_users_own_venv_of_another_python_is_kept(checkout):
    (checkout / ".venv/bin").mkdir(parents=True)
    (checkout / ".venv/bin/python").symlink_to("/opt/another/python")
    assert "Move it away" in refusal(checkout)
    assert os.readlink(checkout / ".venv/bin/python") == "/opt/another/python"


@pytest.mark.parametrize(("target", "python"), [("test-oldest", "3.10"), ("test-jazzy", "3.12")])
def test_a_job_without_its_python_fails_and_is_not_skipped(checkout, tmp_path, target, python):
    """All that there is of it is a shim that does not run."""
    folder = tmp_path / "bin"
    folder.mkdir()
    (folder / "make").symlink_to(shutil.which("make"))
    (folder / f"python{python}").symlink_to(shutil.which("false"))
    message = refusal(checkout, target=target, PATH=str(folder), PYENV_ROOT=str(tmp_path))
    assert f"found no python{python}" in message
    assert not (checkout / ".venvs").exists()
