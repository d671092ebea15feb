"""The closed loop in one process."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from dmpc_ros.agent.messages import Notice, Status
from dmpc_ros.design.validation import check_design, check_whole
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Array, Scenario
from dmpc_ros.signals.fleet_signals import FleetSignals, SignalValues
from dmpc_ros.signals.timebase import simulated
from dmpc_ros.simulation.central import Central
from dmpc_ros.simulation.network import Network
from dmpc_ros.simulation.plant import FleetPlant
from dmpc_ros.simulation.snapshot import Snapshot
from dmpc_ros.simulation.timeline import Timeline


class Decided(NamedTuple):
    """The controllers' outputs for one step."""

    inputs: dict[str, Array]  # for every plant, including those that got no command
    statuses: dict[str, Status]
    notices: tuple[tuple[str, Notice], ...]
    signals: SignalValues | None


class Controllers:
    """Steps the controllers and applies the scenario's events. The caller supplies the plants."""

    def __init__(self, control: Network | Central) -> None:
        self.control, self.step = control, 0
        self._scenario = scenario = control.fleet.scenario
        self._timeline = Timeline(scenario)
        self._signals = FleetSignals(scenario, simulated(scenario))
        self._dated = scenario.has_signals or scenario.simulation.start is not None
        self._applied = FleetPlant(scenario).applied  # the inputs before the run

    def forecast(self, forecast: Forecast, agent: str | None = None) -> None:
        """Deliver a forecast before the coming step. A bad one raises before any agent gets it."""
        self._signals.receive(forecast, self.step, agent)
        self.control.forecast(forecast, self.step, agent)

    def decide(self, measured: Mapping[str, Array]) -> Decided:
        """Run one step."""
        for forecast, agent in self._timeline.forecasts(self.step):
            self.forecast(forecast, agent)
        signals = self._signals.at(self.step) if self._dated else None
        statuses, notices = self.control.run_step(self.step, measured, self._applied)
        inputs = dict(self._applied)
        for name, spec in self._scenario.agents.items():
            if name in statuses:
                inputs[name] = statuses[name].command
            else:
                inputs[name] = spec.model.without_command(inputs[name])
        self._applied = inputs
        self.step += 1
        return Decided(inputs, statuses, tuple(notices), signals)


def design(scenario: Scenario) -> Network | Central:
    """Return the controllers that the scenario's method asks for."""
    check_whole(scenario, "Simulate the file that it was split from")
    fleet = check_design(scenario)
    return Central(fleet) if scenario.solver.method == "central" else Network(fleet)


def simulate(scenario: Scenario) -> Iterator[Snapshot]:
    """Design the controllers now, and return a lazy iterator over the run's steps."""
    return close_loop(design(scenario))


def close_loop(control: Network | Central) -> Iterator[Snapshot]:
    """Run controllers against the simulated plants of their scenario."""
    scenario = control.fleet.scenario
    plant, controllers, timeline = FleetPlant(scenario), Controllers(control), Timeline(scenario)
    for step in range(scenario.simulation.steps):
        states = plant.states
        decided = controllers.decide({name: plant.measure(name) for name in states})
        inputs = plant.advance(decided.inputs, decided.signals)
        yield Snapshot(
            step,
            states,
            inputs,
            decided.statuses,
            decided.notices,
            signals=decided.signals,
            away=timeline.all_away(step),
        )
