"""Fills the gaps in a run's snapshots with the last known values."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from dmpc_ros.agent.messages import Status
from dmpc_ros.mpc.cost_form import cost_form
from dmpc_ros.scenario.types import Array, Model, Scenario
from dmpc_ros.signals.outlook import Outlook, outlook
from dmpc_ros.simulation.snapshot import Snapshot


@dataclass(frozen=True)
class FilledSnapshot:
    """One step. Vectors have no gaps, and hold an agent's states and then its inputs."""

    values: Mapping[str, Array]
    targets: Mapping[str, Array]
    totals: Mapping[str, float]  # NaN where a user's input is not known
    statuses: Mapping[str, Status]
    outlooks: Mapping[str, Outlook]  # this step's limits and prices, where `AgentSpec.previews`


class Tracker:
    """Holds each agent's last known values and target, which start as the scenario's."""

    def __init__(self, scenario: Scenario, agents: Iterable[str] | None = None) -> None:
        chosen = set(scenario.agents if agents is None else agents)
        specs = [spec for spec in scenario.agents.values() if spec.name in chosen]
        self.models = {spec.name: spec.model for spec in specs}
        self._scenario = scenario
        self._values = {s.name: np.concatenate([s.initial, s.model.rest_input]) for s in specs}
        self._targets = {spec.name: spec.model.operating_point.copy() for spec in specs}
        for spec in specs:
            for variable, value in spec.setpoint.items():
                self._targets[spec.name][spec.model.variables.index(variable)] = value

    def fill(self, snapshot: Snapshot) -> FilledSnapshot:
        """Return the next snapshot with its unknown values replaced by the last known ones."""
        for name in self.models:
            if name in snapshot.states and name in snapshot.inputs:
                values = np.concatenate([snapshot.states[name], snapshot.inputs[name]])
                self._values[name] = _renewed(self._values[name], values)
            if name in snapshot.statuses:
                self._targets[name] = _renewed(self._targets[name], snapshot.statuses[name].target)
        uses = total_use(self._scenario, self._values)
        totals = {name: _finite(use) for name, use in uses.items()}
        for name in self.models.keys() & snapshot.inputs.keys():
            if name in snapshot.unheard or np.isnan(snapshot.inputs[name]).any():
                totals |= dict.fromkeys(self.models[name].uses, math.nan)
        outlooks = {
            name: outlook(model, signals_of(self._scenario, snapshot, name))
            for name, model in self.models.items()
            if self._scenario.agents[name].previews
        }
        return FilledSnapshot(
            dict(self._values), dict(self._targets), totals, snapshot.statuses, outlooks
        )


def tracks(model: Model) -> bool:
    """Say whether a plant's states have targets at all. With only linear costs they have none."""
    return bool(model.Q.any() or model.terms or cost_form(model).has_lqr)


def signals_of(scenario: Scenario, snapshot: Snapshot, agent: str | None) -> dict[str, float]:
    """Return the signals that an agent sees in a step, or for None the fleet's; NaN if unknown."""
    known, names = snapshot.signals, scenario.agents[agent].signals if agent else scenario.signals
    values = {} if known is None else known.agents.get(agent, {}) if agent else known.fleet
    return {name: values.get(name, math.nan) for name in names}


def total_use(scenario: Scenario, values: Mapping[str, Array]) -> dict[str, float]:
    """Return each shared limit's use, summed over `values`; NaN if it depends on a NaN."""
    totals = dict.fromkeys(scenario.shared_limits, 0.0)
    for name, vector in values.items():
        for limit, coefficients in scenario.agents[name].model.uses.items():
            pairs = zip(coefficients.tolist(), vector.tolist(), strict=True)
            totals[limit] += sum(c * value for c, value in pairs if c)
    return totals


def _finite(total: float) -> float:
    """Clamp a sum that a diverging plant has overflowed, so that it still counts as a violation."""
    return total if math.isfinite(total) else math.copysign(sys.float_info.max, total)


def _renewed(old: Array, new: Array) -> Array:
    return np.where(np.isfinite(new), new, old)
