"""The closed loop in one process."""

from __future__ import annotations

from collections.abc import Iterator

from dmpc_ros.design.validation import check_design
from dmpc_ros.scenario.types import Scenario
from dmpc_ros.simulation.central import Central
from dmpc_ros.simulation.network import Network
from dmpc_ros.simulation.plant import FleetPlant
from dmpc_ros.simulation.snapshot import Snapshot


def simulate(scenario: Scenario) -> Iterator[Snapshot]:
    """Design the controllers now, and return the run's steps as they are asked for."""
    fleet = check_design(scenario)
    return close_loop(Central(fleet) if scenario.solver.method == "central" else Network(fleet))


def close_loop(control: Network | Central) -> Iterator[Snapshot]:
    """Run controllers against the simulated plants of their scenario."""
    scenario = control.fleet.scenario
    plant = FleetPlant(scenario)
    for step in range(scenario.simulation.steps):
        states = plant.states
        measured = {name: plant.measure(name) for name in states}
        statuses, notices = control.run_step(step, measured, plant.applied)
        inputs = plant.advance({name: status.command for name, status in statuses.items()})
        yield Snapshot(step, states, inputs, statuses, tuple(notices))
