"""Counts how often inputs with levels were switched on or off."""

from __future__ import annotations

import math

from dmpc_ros.report.terminal.tally import Tally
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.simulation.snapshot import Snapshot


class SwitchLog:
    """Follows the inputs that the plants received. An unknown one counts as unchanged."""

    def __init__(self, scenario: Scenario) -> None:
        self._tally = Tally()
        self._on = {
            (name, each): each.is_on(spec.model.first_input[each.index])
            for name, spec in scenario.agents.items()
            for each in spec.model.levels
            if len(each.ranges) > 1
        }

    def add(self, snapshot: Snapshot) -> None:
        """Take in one step."""
        for (name, each), was_on in self._on.items():
            value = snapshot.inputs[name][each.index] if name in snapshot.inputs else math.nan
            if not math.isnan(value) and each.is_on(value) != was_on:
                self._on[name, each] = not was_on
                self._tally.add(snapshot.step, name)

    def lines(self) -> list[str]:
        """Return the summary's line, or none if no input can switch."""
        if not self._tally.agents:
            return ["Switched on or off: never"] * bool(self._on)
        ((name, times),) = self._tally.agents.most_common(1)
        most = f"; most often {name}, with {times}" * (len(self._tally.agents) > 1)
        return [f"Switched on or off: {self._tally}{most}"]
