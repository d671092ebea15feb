"""The steps in which room kept for a `fail_safe` input was withheld from other agents.

Under a hard limit no agent gives away the share that its fail-safe uses, except with `offsets`.
A central controller has no such rule, so this cost remains however many rounds there are.
"""

from __future__ import annotations

from dmpc_ros.agent.messages import Mode, Status
from dmpc_ros.report.terminal.tally import Tally
from dmpc_ros.report.words import some
from dmpc_ros.scenario.offsets import room_makers
from dmpc_ros.scenario.rows import Row, limit_rows, reserves_by_limit
from dmpc_ros.scenario.types import Scenario

_NEAR = 1e-3  # headrooms; the rounds settle a use to about this


class ReserveLog:
    """Counts agents that pay a price for a hard limit, yet use no more than their fail-safe."""

    def __init__(self, scenario: Scenario) -> None:
        self._tally = Tally()
        self._limits: dict[str, None] = {}
        # By agent: the rows on which its inputs can go below the fail-safe, with the latter's use.
        self._reserved: dict[str, list[tuple[Row, float]]] = {name: [] for name in scenario.agents}
        reserves = reserves_by_limit(scenario)
        for row in limit_rows(scenario) if scenario.solver.method != "central" else ():
            for name in () if row.offsets else room_makers(scenario, row):
                self._reserved[name].append((row, reserves[row.limit][name].rest or 0.0))

    def add(self, step: int, agent: str, status: Status) -> None:
        """Take in one agent's step."""
        withheld = []
        for row, rest in self._reserved.get(agent, ()) if status.mode == Mode.CONTROL else ():
            if row.limit not in status.limits:  # its host has another file
                continue
            i = status.limits.index(row.limit)
            at_rest = row.sign * (status.usage[i] - rest) <= _NEAR * row.scale
            if at_rest and row.sign * status.price[i] > 0:
                withheld.append(row.limit)
        if withheld:
            self._tally.add(step, agent)
            self._limits |= dict.fromkeys(withheld)

    def lines(self) -> list[str]:
        """Return the summary's lines, or none if no room was withheld."""
        if not self._limits:
            return []
        return [
            f"Kept room for fail_safe while {some(self._limits)} had a price: {self._tally}",
            "  Others may not use that room, so the cost may be above that of `--method central`",
            "  To free it, set 'offsets: true' or 'hard: false', or a fail_safe that uses less",
        ]
