"""The command line of `dmpc`."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import NoReturn

from dmpc_ros.report.words import printable, say

INTERRUPTED = 130  # what a shell reports for Ctrl-C


class Parser(argparse.ArgumentParser):
    """A parser with one-line errors."""

    def error(self, message: str) -> NoReturn:
        """Exit with status 2."""
        self.exit(2, printable(f"dmpc: error: {message} (see `{self.prog} --help`)\n"))


class Version(argparse.Action):
    """The `--version` action, which looks the version up only when the flag is given."""

    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        """Print the version and exit."""
        from importlib.metadata import version
        from xml.etree import ElementTree

        from dmpc_ros.scenario.shipped import config_dir

        manifest = config_dir().parent / "package.xml"
        if manifest.is_file():
            say(f"dmpc {ElementTree.parse(manifest).findtext('version')}")
        else:
            say(f"dmpc {version('dmpc_ros')}")
        parser.exit()


def parse(argv: Sequence[str]) -> argparse.Namespace:
    """Return the arguments, or raise `SystemExit`. The loader checks the overrides' ranges."""
    words = list(argv)
    ros_args: list[str] = []
    if words[:1] in (["run"], ["watchdog"]) and "--ros-args" in words:
        cut = words.index("--ros-args")
        words, ros_args = words[:cut], words[cut + 1 :]
    parser = _parser()
    args, unknown = parser.parse_known_args(words)
    if args.command is None and not unknown:
        parser.error("give a command: run, simulate, check, split, plot or watchdog")
    if unknown:
        parser.prog += f" {args.command}" if args.command else ""
        parser.error(f"unknown arguments: {' '.join(unknown)}")
    args.ros_args = ros_args
    return args


def _parser() -> Parser:
    parser = Parser(
        prog="dmpc",
        allow_abbrev=False,  # a new flag could break an abbreviation
        description="Distributed MPC for fleets that share a limit.",
        epilog="Exit status: 0 for success, 1 for a run that failed or broke a shared limit, "
        "2 for bad input.",
    )
    parser.add_argument("--version", action=Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, text: str) -> argparse.ArgumentParser:
        about = f"{text[0].upper()}{text[1:]}."
        sub = commands.add_parser(name, help=text, description=about, allow_abbrev=False)
        if name != "plot":
            sub.add_argument(
                "scenario", metavar="SCENARIO", help="a YAML file, or a shipped name such as tanks"
            )
        return sub

    run = command("run", "run the fleet on ROS 2 nodes")
    _add_overrides(run, "pdgd or admm")
    run.add_argument(
        "--no-plant", action="store_true", help="leave the plant to real drivers; run until stopped"
    )
    run.add_argument("--agents", metavar="A,B", help="start only these, for one host of several")
    run.add_argument("--processes", type=_positive, metavar="N", help="processes for the agents")
    _add_ros_options(run)

    simulate = command("simulate", "run the same agents in one process, without ROS")
    _add_overrides(simulate, "pdgd, admm or central")
    simulate.add_argument(
        "--delay", type=float, metavar="SECONDS", help="delay each neighbour message by up to this"
    )

    command("check", "validate a scenario and explain its design")

    split = command("split", "write one file for each agent, with only its own model")
    split.add_argument("--out", required=True, metavar="DIR", help="the folder for the files")

    plot = command("plot", "draw a run, or several on the same axes")
    plot.add_argument("records", nargs="+", metavar="RUN.csv", help="a record written by --out")
    plot.add_argument(
        "--out", required=True, metavar="FILE", help="a .png, .svg or .pdf; for robots also a .gif"
    )
    plot.add_argument("--map", metavar="MAP.yaml", help="draw robots on this map, not the record's")

    watchdog = command("watchdog", "pass commands on to drivers, and fail_safe when they stop")
    watchdog.add_argument("--agents", metavar="A,B", help="guard only the drivers of these")
    _add_ros_options(watchdog)
    return parser


def _add_ros_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--use-sim-time", action="store_true", help="take the time from /clock")
    parser.add_argument("--enclave", metavar="PATH", help="the SROS2 enclave, such as /site/host_1")
    parser.epilog = "All that follows --ros-args goes to every node."


def _add_overrides(parser: argparse.ArgumentParser, methods: str) -> None:
    add = parser.add_argument
    add("--out", metavar="RUN.csv", help="write the run record here")
    add("--steps", type=int, metavar="N", help="steps to run")
    add("--method", type=str.lower, help=methods)
    add("--max-rounds", type=int, metavar="K", help="most rounds of exchange in a step")
    add("--loss", type=float, metavar="P", help="chance that a neighbour message is dropped")
    add("--seed", type=int, metavar="N", help="seed for noise, loss and delay")


def _positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"expected a whole number of at least 1, not {text!r}")
    return int(text)
