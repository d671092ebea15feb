"""`python -m benchmarks [NAME ...]`: measure, print, and write the figures into the docs."""

from __future__ import annotations

import argparse
import importlib
import os
import signal
import sys
import tempfile
import time
import traceback

from benchmarks import page
from benchmarks.processes import CannotRunError

NAMES = (
    "cost",
    "upset",
    "estimator",
    "heating",
    "car_park",
    "car_park_levels",
    "open_fleet",
    "floor",
    "floor_rate",
    "building",
    "building_rate",
    "disropt",
    "round",
    "rate",
    "settled",
    "district",
    "scale",
    "switching_scale",
)


def main() -> int:
    """Return 1 if a benchmark could not finish."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(NAMES)}")
    names = parser.parse_args().names or NAMES
    if unknown := [name for name in names if name not in NAMES]:
        parser.error(f"no benchmark is named {unknown[0]!r}; choose from {', '.join(NAMES)}")
    with tempfile.TemporaryDirectory(prefix="dmpc_bench_", ignore_cleanup_errors=True) as home:
        _set_environment(home)
        failed = [name for name in names if not _run(name)]
    if failed:
        print(f"\nFailed, so their old figures stay: {', '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


def _set_environment(ros_home: str) -> None:
    """Give BLAS one thread before NumPy loads, and keep ROS on this machine."""
    os.environ.update({f"{each}_NUM_THREADS": "1" for each in ("OMP", "OPENBLAS", "MKL")})
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_HOME=ros_home)
    os.environ.setdefault("ROS_DOMAIN_ID", "50")
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_PYTHON_CHECK_FIELDS"):
        os.environ.pop(name, None)


def _run(name: str) -> bool:
    print(f"\n== {name}", flush=True)
    began = time.monotonic()
    try:
        tables = importlib.import_module(f"benchmarks.{name}").measure()
    except CannotRunError as reason:
        print(f"CannotRunError: {reason}", flush=True)
        return True
    except Exception:  # noqa: BLE001
        traceback.print_exc()
        return False
    print(*tables, f"({time.monotonic() - began:.0f} s)", sep="\n\n", flush=True)
    page.write(name, tables)
    return True


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the children end too
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
