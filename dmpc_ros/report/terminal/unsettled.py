"""Reports the steps whose rounds did not converge: the worst residual, and what to change."""

from __future__ import annotations

from dmpc_ros.agent.messages import Status, Stop, Unsettled
from dmpc_ros.agent.notices import cure
from dmpc_ros.report.terminal.tally import Tally
from dmpc_ros.scenario.rows import sides
from dmpc_ros.scenario.types import Scenario

_ROUNDS_FACTOR = 4  # the factor by which to suggest raising `max_rounds`


class UnsettledLog:
    """Counts the times that an agent's rounds did not converge, and keeps the worst case."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._tally = scenario, Tally()
        self._worst: tuple[Unsettled, int, Status] | None = None

    def add(self, step: int, agent: str, status: Status) -> None:
        """Count one agent's step, if its rounds did not converge."""
        if status.unsettled is None:
            return
        self._tally.add(step, agent)
        if self._worst is None or status.unsettled.residual > self._worst[0].residual:
            self._worst = status.unsettled, step, status

    def lines(self) -> list[str]:
        """Return the summary's lines on convergence, or none if every step converged."""
        if self._worst is None:
            return []
        (name, residual), step, status = self._worst
        advice = cure(status)
        if status.stop == Stop.MAX_ROUNDS and not status.silent:
            advice += f" (try {_ROUNDS_FACTOR * self._scenario.solver.max_rounds})"
        worst = f"the agents were {residual:.1%} apart on the use or price of {name}"
        lines = [
            f"Not settled: {self._tally}; at worst {worst}, at step {step}",
            f"  Cost may be above the optimum. To settle, {advice}",
        ]
        limit = self._scenario.shared_limits.get(name)
        if limit and not limit.hard:
            lines.append(
                f"  If `--method central` misses {name} too, it is out of the plants' reach"
            )
        elif limit and len(sides(limit)) == 2:
            lines.append(f"  If {name} is narrow, its shares move slowly: set 'hard: false' on it")
        return lines
