"""Brings `.venvs/oldest` or `.venvs/jazzy` up to date, for the tests on older distros' versions."""

from __future__ import annotations

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from setup_venv import ROOT, SetupError, succeeds

# Humble's pytest, and the last releases of the other two that go with its libraries.
OLDEST_TEST_TOOLS = ["cvxpy==1.5.4", "pytest==6.2.5", "pytest-xdist==3.5.0"]


def floors() -> list[str]:
    """Each dependency in pyproject.toml, at the oldest version that it allows."""
    text = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    (listed,) = re.findall(r"^dependencies = (\[.*?\])$", text, re.MULTILINE | re.DOTALL)
    dependencies = ast.literal_eval(listed)
    for dependency in dependencies:
        if ">=" not in dependency:
            raise SetupError(f"pyproject.toml gives no oldest version for {dependency}.")
    return [dependency.replace(">=", "==") for dependency in dependencies]


def recipe(name: str) -> tuple[str, list[list[str]]]:
    """An environment's Python version, and the arguments of each `pip install` that fills it."""
    if name == "jazzy":
        lines = (ROOT / "tools/requirements_jazzy.txt").read_text().splitlines()
        return "3.12", [[line for line in lines if line and not line.startswith("#")]]
    # PyYAML 5 has no wheel for this Python, and Cython 3, which pip would fetch, cannot build it.
    return "3.10", [["cython<3", "wheel"], ["--no-build-isolation", *floors(), *OLDEST_TEST_TOOLS]]


def find_python(version: str) -> str:
    """A Python of this version that runs, from the path or else from among pyenv's."""
    name = f"python{version}"
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    on_path = [Path(folder, name) for folder in os.get_exec_path()]
    for python in [*on_path, *sorted(pyenv.glob(f"versions/{version}.*/bin/{name}"))]:
        # pyenv's shims are on the path even for versions that it will not run.
        if os.access(python, os.X_OK) and succeeds(python, "-c", "import ensurepip"):
            return os.path.realpath(python)
    raise SetupError(
        f"found no {name} with venv, on the path or under pyenv. "
        f"Install one, as with `pyenv install {version}`."
    )


def update(name: str) -> None:
    version, installs = recipe(name)
    python, venv = find_python(version), ROOT / ".venvs" / name
    stamp, wanted = venv / "dmpc_ros_setup.txt", repr((python, str(venv), installs))
    if stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Setting up .venvs/{name} with Python {version}. This takes a few minutes.", flush=True)
    shutil.rmtree(venv, ignore_errors=True)
    pip = [str(venv / "bin/python"), "-m", "pip", "install", "--quiet", "--prefer-binary"]
    for command in ([python, "-m", "venv", str(venv)], *([*pip, *each] for each in installs)):
        if subprocess.call(command):
            raise SetupError(f"could not set up .venvs/{name}; the cause is above.")
    stamp.write_text(wanted)


if __name__ == "__main__":
    try:
        update(sys.argv[1])
    except (SetupError, OSError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("Interrupted. The same command will try again.")
