"""The closed loop in one process."""

from __future__ import annotations

from collections.abc import Iterator

from dmpc_ros.design.validation import check_design
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.signals.fleet_signals import FleetSignals
from dmpc_ros.signals.timebase import simulated
from dmpc_ros.simulation.central import Central
from dmpc_ros.simulation.network import Network
from dmpc_ros.simulation.plant import FleetPlant
from dmpc_ros.simulation.snapshot import Snapshot
from dmpc_ros.simulation.timeline import Timeline


def simulate(scenario: Scenario) -> Iterator[Snapshot]:
    """Design the controllers now, and return the run's steps as they are asked for."""
    fleet = check_design(scenario)
    return close_loop(Central(fleet) if scenario.solver.method == "central" else Network(fleet))


def close_loop(control: Network | Central) -> Iterator[Snapshot]:
    """Run controllers against the simulated plants of their scenario."""
    scenario = control.fleet.scenario
    plant, timeline = FleetPlant(scenario), Timeline(scenario)
    signals = FleetSignals(scenario, simulated(scenario))
    for step in range(scenario.simulation.steps):
        for forecast, agent in timeline.forecasts(step):
            signals.receive(forecast, step, agent)
            control.forecast(forecast, step, agent)
        states, values = plant.states, signals.at(step) if scenario.has_signals else None
        measured = {name: plant.measure(name) for name in states}
        statuses, notices = control.run_step(step, measured, plant.applied)
        inputs = plant.advance({name: status.command for name, status in statuses.items()}, values)
        yield Snapshot(step, states, inputs, statuses, tuple(notices), signals=values)
