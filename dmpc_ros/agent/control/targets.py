"""Computes the target of each stage from the set-points and the signals."""

from __future__ import annotations

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from dmpc_ros.agent.control.setup import target_selector
from dmpc_ros.design.view import AgentView
from dmpc_ros.mpc.cost_form import cost_form
from dmpc_ros.mpc.estimation.estimator import Estimate
from dmpc_ros.mpc.preview import Preview
from dmpc_ros.mpc.target import Target
from dmpc_ros.scenario.types import Array
from dmpc_ros.signals.outlook import Outlook, outlook


class Goal(NamedTuple):
    """Where a step starts, its target at stage 0, and with a preview the data of all stages."""

    estimate: Estimate
    target: Target
    preview: Preview | None
    informed: bool  # every signal that the agent needs has a value

    @property
    def push(self) -> Array | None:
        """What the known disturbances add to the state in this step."""
        return None if self.preview is None else self.preview.outlook.push[0]


class Targets:
    """A set-point follows its signal until `request` names that variable."""

    def __init__(self, view: AgentView) -> None:
        self._model, self._stages = view.model, view.horizon + 1
        self._previews, self._selector = view.spec.previews, target_selector(view)
        self._followed = dict(view.spec.setpoint_signals)
        self._needed = view.model.signal_names | {row.signal for row in view.moving_rows}

    def request(self, values: Mapping[str, float]) -> None:
        """Take set-points by name, which then stop following their signals."""
        self._selector.request(values)
        self._followed = {k: signal for k, signal in self._followed.items() if k not in values}

    def select(self, estimate: Estimate, signals: Mapping[str, Array]) -> Goal:
        """Return the step's targets, given each signal's values for stages 0 to N."""
        needed = [*self._needed, *self._followed.values()]
        informed = not any(np.isnan(signals[name]).any() for name in needed)
        if not self._previews:
            target = self._selector.select(estimate.disturbance, estimate.state)
            return Goal(estimate, target, None, informed)
        ahead = outlook(self._model, signals, self._stages)
        setpoints = {name: signals[signal] for name, signal in self._followed.items() if informed}
        given = np.column_stack([ahead.low, ahead.high, ahead.push, *setpoints.values()])
        targets: list[Target] = []
        for stage in range(self._stages):
            if stage and (given[stage] == given[stage - 1]).all():
                targets.append(targets[-1])
            else:
                self._selector.move({name: values[stage] for name, values in setpoints.items()})
                targets.append(self._at(stage, estimate, ahead))
        references = np.array([target.reference for target in targets])
        preview = Preview(ahead, references, estimate.disturbance)
        return Goal(estimate, targets[0], preview, informed)

    def _at(self, stage: int, estimate: Estimate, ahead: Outlook) -> Target:
        if not (
            cost_form(self._model).has_lqr or self._model.Q.any()
        ):  # the cost tracks no steady state
            setpoints = self._selector.setpoints
            return Target(setpoints, setpoints, True)
        self._selector.limit(ahead.low[stage], ahead.high[stage])
        return self._selector.select(estimate.disturbance + ahead.push[stage], estimate.state)
