"""From measurements and set-points to where each step's plan starts and ends."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from dmpc_ros.mpc.estimation.observer import Observer
from dmpc_ros.mpc.lqr import Lqr
from dmpc_ros.mpc.qp import Backend
from dmpc_ros.mpc.target import TargetSelector
from dmpc_ros.scenario.types import AgentSpec, Array

_COAST = 2  # steps that the model may stand in for the sensor
_ABSURD = 1e12  # in `Lqr.scale`: a reading this far out is no measurement
_LATE = 0.2  # of the lead: how late a command may land


class Regulator:
    """Keeps one plant's estimate and target.

    Methods take physical values. `state`, `previous`, `target` and `reference` are deviations
    from the operating point. See `Target` for the last two.
    """

    def __init__(self, spec: AgentSpec, lqr: Lqr, backend: Backend, lead: float = 0.0) -> None:
        model, n = spec.model, len(spec.model.states)
        self._model, self._gain, self._late = model, lqr.K, _LATE * lead
        self._state_origin, self._input_origin = np.split(model.operating_point, [n])
        self._sensors = list(model.measured)
        self._plausible = _ABSURD * lqr.scale[self._sensors]
        self._observer = Observer(model, lqr, spec.initial - self._state_origin, lead)
        self._selector = TargetSelector(model, lqr, backend)
        self._selector.wish(spec.setpoint)
        self._blind = 0
        self.measured_once = False
        self.state: Array = self._observer.state
        self.previous: Array = model.rest_input - self._input_origin
        self._earlier = self.previous
        self._select()

    @property
    def sighted(self) -> bool:
        """Whether the estimate is fit to control with."""
        return self.measured_once and self._blind <= _COAST

    def set_target(self, values: Mapping[str, float]) -> None:
        """Take set-points by name; they count from the next `observe`."""
        self._selector.wish(values)

    def observe(
        self,
        measured: Array | None,
        applied: Array | None,
        consecutive: bool,
        age: Array | None = None,
    ) -> None:
        """Start a step. `applied` overrules the last command as what the plant received.

        `age` says for each sensor how many periods ago its reading was taken.
        """
        observer = self._observer
        if (
            applied is not None
            and len(applied) == len(self.previous)
            and np.isfinite(applied).all()
        ):
            self.previous = applied - self._input_origin
        if self.sighted and consecutive:
            observer.advance(self._earlier, self.previous)
        else:
            observer.lose_track()

        self._blind += 1
        if measured is not None and measured.shape == self._plausible.shape:
            deviation = measured - self._state_origin[self._sensors]
            if (np.abs(deviation) < self._plausible).all():
                observer.correct(deviation, self.previous, age)
                self._blind, self.measured_once = 0, True
        if self._blind and not consecutive:
            self._blind = _COAST + 1
        self.state = observer.at_landing(self.previous)
        self._select()

    def margin(self, uses: Array) -> Array:
        """Return how far a command or a reading that is a little late may move rows on states.

        It grows with the plant's speed and with the change that its inputs may make, and is
        0 at rest on the target.
        """
        model, n, (rows, _) = self._model, len(self.state), uses.shape
        if not self._late:
            return np.zeros(rows)
        wish = self.reference[n:] + self._gain @ (self.state - self.reference[:n])
        wish = np.clip(wish + self._input_origin, model.low[n:], model.high[n:])
        change = wish - self._input_origin - self.previous
        change = np.clip(change, -model.rate_limits, model.rate_limits)
        ahead = model.A @ self.state + model.B @ self.previous + self._observer.disturbance
        moves = np.column_stack([ahead - self.state, model.B @ change])
        return np.asarray(self._late * np.abs(uses[:, :n] @ moves).sum(axis=1))

    def commanded(self, command: Array) -> None:
        """End a step."""
        self._earlier, self.previous = self.previous, command - self._input_origin

    def _select(self) -> None:
        found = self._selector.select(self._observer.disturbance, self.state)
        self.target, self.reference, self.reachable = found
