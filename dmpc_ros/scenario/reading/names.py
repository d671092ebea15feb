"""Validates names: an agent's is a ROS namespace, and the others go in the record's columns."""

from __future__ import annotations

import re

from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.entry import Entry, is_literal
from dmpc_ros.scenario.reading.errors import quoted

ROS_TOKEN = r"[A-Za-z_][A-Za-z0-9_]*"


def check_agent_name(name: str, entry: Entry) -> None:
    """Refuse a name that cannot be a ROS namespace."""
    _check_length(name, entry)
    if not re.fullmatch(ROS_TOKEN, name):
        raise entry.error(
            f"ROS cannot use the name {quoted(name)}: "
            "use ASCII letters, digits and underscores, and do not start with a digit"
        )


def check_variable_name(name: str, entry: Entry) -> None:
    """Refuse a name that cannot follow `AGENT.` in a column of the run record."""
    _check_column(name, entry, reserved=("rounds", "mode"))


def check_limit_name(name: str, entry: Entry) -> None:
    """Refuse a name that cannot be a column of the run record."""
    _check_column(name, entry, reserved=("step", "time"))


def check_signal_name(name: str, entry: Entry) -> None:
    """Refuse a name that cannot be a column of the run record, or stand in place of a number."""
    _check_column(name, entry, reserved=("step", "time", "rounds", "mode"))
    if is_literal(name):
        raise entry.error(
            f"the name {quoted(name)} reads as a number or as null, so nothing could refer to it"
        )


def _check_length(name: str, entry: Entry) -> None:
    if not 0 < len(name) <= caps.NAME_LENGTH:
        raise entry.error(f"a name has 1 to {caps.NAME_LENGTH} characters, not {len(name)}")


def _check_column(name: str, entry: Entry, reserved: tuple[str, ...]) -> None:
    _check_length(name, entry)
    if "." in name:
        fault = "has a dot, which the run record keeps for its AGENT.STATE columns"
    elif not name.isprintable():
        fault = "has a control character"
    elif name[0] in "=+-@":
        fault = f"starts with '{name[0]}', which a spreadsheet reads as a formula"
    elif name in reserved:
        fault = "is taken by a column of the run record"
    else:
        return
    raise entry.error(f"the name {quoted(name)} {fault}")
