"""Tries the middleware in a process of its own, so that a run fails before any node starts.

It cannot be tried in the caller's process: with a wrong RMW_IMPLEMENTATION, importing rclpy ends
the process from C.
"""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from dmpc_ros.runtime.middleware.refusal import MiddlewareError, explain
from dmpc_ros.runtime.transport import transport_settings

VERDICT = "dmpc trial:"  # the script prints this, and then the error's line or nothing

_CHOICES = ("RMW_IMPLEMENTATION", "ROS_SECURITY_ENABLE", "CYCLONEDDS_URI")
_PATIENCE = 30.0  # seconds


def needs_trial(environment: Mapping[str, str]) -> bool:
    """Whether the user has chosen or secured a middleware. Other runs are spared the delay."""
    return any(map(environment.get, _CHOICES))


def try_middleware(ros_args: Sequence[str], agents: int) -> None:
    """Raise MiddlewareError unless a node can start as those of a fleet of `agents` will."""
    script = Path(__file__).parents[2] / "nodes" / "launching" / "trial_script.py"
    try:
        trial = subprocess.run(
            [sys.executable, str(script), *ros_args],
            env={**os.environ, **transport_settings(agents, os.environ)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise explain(f"no node was up after {_PATIENCE:g} s") from None
    _, reached, verdict = trial.stdout.partition(VERDICT)
    if not reached and "Traceback" not in trial.stderr:  # the caller reports a broken install
        raise explain(trial.stderr)
    if line := verdict.partition("\n")[0]:
        raise MiddlewareError(line)
