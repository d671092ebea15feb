"""The signals of a whole fleet, for a simulator or a monitor, which receives every forecast."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

from dmpc_ros.scenario.reading.errors import unknown
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.signals.store import SignalStore
from dmpc_ros.signals.timebase import Timebase


class SignalValues(NamedTuple):
    """Every signal's value at one step. NaN means that no value has arrived yet."""

    fleet: Mapping[str, float]
    agents: Mapping[str, Mapping[str, float]]  # all that each agent sees, its own or the fleet's
    bounds: Mapping[str, tuple[float, float]]  # each shared limit's min and max
    time: float  # POSIX


class FleetSignals:
    """One `SignalStore` for the fleet, and one per agent, since a forecast may address just one."""

    def __init__(self, scenario: Scenario, timebase: Timebase) -> None:
        self._scenario, self._timebase, promised = scenario, timebase, scenario.promised_signals
        self._fleet = SignalStore(scenario.signals, timebase, promised)
        self._agents = {
            name: SignalStore(spec.signals, timebase, promised)
            for name, spec in scenario.agents.items()
        }

    def receive(
        self, forecast: Forecast, step: int, agent: str | None = None, now: float | None = None
    ) -> None:
        """Pass a forecast to `SignalStore.receive` for `agent`, or by default for the fleet."""
        if agent is None:
            self._fleet.receive(forecast, step, now)
        elif agent not in self._agents:
            raise ValueError(unknown("agent", agent, self._agents))
        for name in audience(self._scenario, forecast.name, agent):
            self._agents[name].receive(forecast, step, now)

    def at(self, step: int) -> SignalValues:
        """Return the values at a step."""

        def present(store: SignalStore) -> dict[str, float]:
            values = {name: float(ahead[0]) for name, ahead in store.preview(step, 1).items()}
            store.take_notes()  # discard the warnings, which the agents report themselves
            return values

        fleet = present(self._fleet)
        return SignalValues(
            fleet=fleet,
            agents={name: present(store) for name, store in self._agents.items()},
            bounds={
                name: (
                    fleet[limit.low_signal] if limit.low_signal else limit.low,
                    fleet[limit.high_signal] if limit.high_signal else limit.high,
                )
                for name, limit in self._scenario.shared_limits.items()
            },
            time=self._timebase.time(step),
        )


def audience(scenario: Scenario, signal: str, agent: str | None) -> list[str]:
    """Return the agents that a forecast is for. An agent's own signal hides the fleet's."""
    if agent is not None:
        return [agent]
    if signal not in scenario.signals:
        return []
    return [name for name, spec in scenario.agents.items() if signal not in spec.own_signals]
