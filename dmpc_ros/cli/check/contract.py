"""The part of `dmpc check` that gives the contract's fingerprint, and the guests."""

from __future__ import annotations

from collections.abc import Iterator

from dmpc_ros.design.validation import edit_warnings
from dmpc_ros.report.words import count, some
from dmpc_ros.scenario.types import Scenario


def contract_lines(scenario: Scenario) -> Iterator[str]:
    """Give the fingerprint, which hosts can compare, and name the guests."""
    members = scenario.members
    yield f"contract {scenario.contract.fingerprint:016x}, of {count(len(members), 'member')}"
    if not scenario.whole:
        yield f"  this file has only the model of {some(scenario.agents)}: run it with --no-plant"
    guests = [spec for spec in scenario.agents.values() if spec.joins]
    if guests:
        yield f"  guests: {some([f'{each.name} at {some(each.joins)}' for each in guests])}"
    for name in (name for name in scenario.agents if name in members):
        most, wanting = scenario.agents[name].max_guests, sum(name in g.joins for g in guests)
        if wanting > most:
            yield f"  warning: {count(wanting, 'guest')} may join {name}, with max_guests: {most}"
    yield from (f"  warning: {warning}" for warning in edit_warnings(scenario))
