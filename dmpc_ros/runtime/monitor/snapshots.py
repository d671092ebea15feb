"""Builds the record's rows from statuses on real drivers, where no simulated plant writes it."""

from __future__ import annotations

import numpy as np

from dmpc_ros.agent.messages import Mode, Notice, Status
from dmpc_ros.runtime.monitor.fleet_status import FleetStatus, has_reading
from dmpc_ros.runtime.monitor.steps import Step
from dmpc_ros.scenario.types import Array, neighbours_in
from dmpc_ros.simulation.snapshot import Snapshot

_JUMPED = Notice("the clock jumped; the record counts on without a gap")


class SnapshotBuilder:
    """Makes at most `most` snapshots of this host's agents, numbered from 0.

    They begin once some agent has a measurement, and either a subscriber to its commands or a
    driver error. So a run whose drivers never start does not overwrite an earlier record.
    """

    def __init__(self, fleet: FleetStatus, most: int | None) -> None:
        self._fleet = fleet
        self._most = most
        self._count = 0
        self._commands: dict[str, Array] = {}  # what each plant last received, or NaN
        self._heard: set[str] = set()
        self._neighbours = neighbours_in(fleet.scenario.members, fleet.scenario.links)

    def snapshot(self, step: Step) -> Snapshot | None:
        """Return the row for the next step, if it has one. What is not known is NaN."""
        own = self._fleet.own
        heard = {name: step.statuses[name] for name in own if name in step.statuses}
        self._heard.update(heard)
        waiting = all(self._waits(name, status) for name, status in heard.items())
        if self._count == self._most or (waiting and not self._count):
            return None
        states, inputs, statuses, unheard = {}, {}, {}, set()
        for name in own:
            model, status = self._fleet.scenario.agents[name].model, heard.get(name)
            states[name] = np.full(len(model.states), np.nan)
            if status is not None and has_reading(status):
                states[name] = status.state
            if status is None and not self._was_down(name, step):
                unheard.add(name)
                inputs[name] = self._commands[name] = np.full(len(model.inputs), np.nan)
            elif status is not None and self._fleet.drivers[name].subscribed(step.number):
                statuses[name] = status
                inputs[name] = self._commands[name] = status.command
            elif model.fail_safe is None:
                inputs[name] = self._commands.get(name, model.rest_input)
            else:
                inputs[name] = model.fail_safe
        notices = (("monitor", _JUMPED),) if step.after_jump and self._count else ()
        self._count += 1
        parts = states, inputs, statuses, notices, frozenset(unheard)
        return Snapshot(self._count - 1, *parts, signals=self._fleet.signals)

    def _waits(self, name: str, status: Status) -> bool:
        driver = self._fleet.drivers[name]
        return status.mode == Mode.WAITING or not (driver.subscribed(status.step) or driver.errors)

    def _was_down(self, name: str, step: Step) -> bool:
        """Return whether an agent was down in a step, as opposed to its status being lost.

        It must have been heard before, have timed out, and be reported silent by its neighbours.
        """
        missed = [
            name in step.statuses[other].silent
            for other in self._neighbours.get(name, ())  # a host does not name its silent guests
            if other in step.statuses
        ]
        return name in self._heard and self._fleet.dead(name) and bool(missed) and all(missed)
