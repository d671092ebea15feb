"""The entry point of `dmpc`.

Imports are late on purpose: BLAS reads its thread count when NumPy loads, and only
`run` and `watchdog` need ROS.
"""

from __future__ import annotations

import argparse
import os
import sys
from collections.abc import Sequence

from dmpc_ros.cli.arguments import INTERRUPTED, parse
from dmpc_ros.report.words import discard, say, tolerate_any_encoding

_THREAD_COUNTS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    tolerate_any_encoding()
    status = 0
    try:
        status = _guarded(sys.argv[1:] if argv is None else argv)
        if sys.stdout:
            sys.stdout.flush()
    except BrokenPipeError:
        discard(sys.stdout)
    except KeyboardInterrupt:
        return INTERRUPTED
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        say(f"dmpc: error: {where}{error.strerror or error}", sys.stderr)
        return 1
    return status


def _guarded(argv: Sequence[str]) -> int:
    try:
        args = parse(argv)
    except SystemExit as stop:
        return int(stop.code or 0)

    from dmpc_ros.scenario.reading.errors import ScenarioError

    try:
        return _dispatch(args)
    except ScenarioError as error:
        say(f"dmpc: error: {error}", sys.stderr)
        return 2


def _dispatch(args: argparse.Namespace) -> int:
    if args.command == "plot":
        from dmpc_ros.cli.plot import plot

        return plot(args.records, args.out, args.map)
    if args.command == "split":
        from dmpc_ros.cli.split import split

        return split(args.scenario, args.out)
    from dmpc_ros.scenario.load import OVERRIDES, load_scenario

    scenario = load_scenario(args.scenario, **{key: getattr(args, key, None) for key in OVERRIDES})
    if args.command == "check":
        from dmpc_ros.cli.check.explain import explain
        from dmpc_ros.mpc.qp import choose_solver

        explain(scenario)
        say(f"\n{choose_solver(scenario.solver)}")
        return 0
    if args.command == "simulate":
        from dmpc_ros.cli.simulate import simulate

        return simulate(scenario, args.out)
    if args.command == "watchdog":
        from dmpc_ros.cli.watchdog import watchdog

        return watchdog(scenario, args)
    from dmpc_ros.cli.run import run

    return run(scenario, args)


if __name__ == "__main__":
    sys.exit(main())
