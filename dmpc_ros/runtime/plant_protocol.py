"""Timing and precedence rules shared by a simulated plant and its agents."""

from __future__ import annotations

from dmpc_ros.scenario.types import Scenario

_CALL_EVERY = 0.1  # seconds, for up to 25 agents; longer for more, to limit the load of replying
_PROMPT = 0.005  # seconds; a latency this close to the minimum confirms that minimum


def tick_of(scenario: Scenario) -> float:
    """Return the seconds of real time that a simulated step takes."""
    return scenario.period / scenario.simulation.speed


def call_interval(agents: int) -> float:
    """Return the seconds between roll calls, by which the plant asks which agents are ready."""
    return _CALL_EVERY * max(agents / 25, 1)


def rank(run: int, step: int) -> tuple[bool, int]:
    """Return a priority for competing plants: one that is stepping wins, and then the older."""
    return step >= 0, -run


class Latency:
    """Estimates when a State would have arrived without queueing delay.

    A deadline counted from then still falls within the plant's tick. The estimate is the stamp plus
    the minimum recent latency, which absorbs any offset between the plant's and the agent's clocks.
    """

    def __init__(self, tick: float) -> None:
        self._memory = max(4 * tick, 2.0)  # seconds; the minimum expires, as clocks drift or jump
        self._run = 0
        self._min_latency = self._measured_at = 0.0

    def due(self, run: int, stamp: float, now: float) -> float:
        """Return the undelayed arrival time on the clock of `now`. `stamp` is on the plant's."""
        trip = now - stamp
        if run != self._run or trip < self._min_latency or now - self._measured_at > self._memory:
            self._run, self._min_latency = run, trip
        if trip < self._min_latency + _PROMPT:
            self._measured_at = now
        return stamp + self._min_latency
