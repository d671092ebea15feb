"""What a simulated plant and its agents must work out alike."""

from __future__ import annotations

from dmpc_ros.scenario.types import Scenario


def tick_of(scenario: Scenario) -> float:
    """Return the seconds of real time that a simulated step takes."""
    return scenario.period / scenario.simulation.speed


def rank(run: int, step: int) -> tuple[bool, int]:
    """Order rival plants by their States: one under way comes first, and then the older."""
    return step >= 0, -run
