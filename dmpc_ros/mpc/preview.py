"""One plant's MPC problem with time-varying targets, limits, prices and known disturbances."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from dmpc_ros.mpc.limits import Kind
from dmpc_ros.mpc.prediction import Prediction
from dmpc_ros.mpc.problem import BREACH, LocalProblem, Plan
from dmpc_ros.mpc.qp import Backend
from dmpc_ros.mpc.scaling import STRIDE
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.types import Array, Mask
from dmpc_ros.signals.outlook import Outlook


class Preview(NamedTuple):
    """Data for stages 0 to N, as deviations from the operating point except for `outlook`."""

    outlook: Outlook
    targets: Array  # the centre of the quadratic cost
    disturbance: Array  # the estimated disturbance, which adds to the known `outlook.push`


class PreviewProblem(LocalProblem):
    """Adds linear costs, and a slack for each soft limit and stage. It has no terminal set."""

    def __init__(
        self, prediction: Prediction, uses: Array, on_states: Mask, backend: Backend
    ) -> None:
        model, horizon, scaling = prediction.model, prediction.horizon, prediction.scaling
        super().__init__(prediction, np.zeros(len(model.variables)), uses, on_states, None, backend)
        n, m = model.B.shape
        self._free = np.zeros((horizon + 1, n + m))  # the free response, which `load_preview` sets
        self._range = self._free, self._free
        # Stage by stage, the inputs are `free_inputs + input_map w`.
        self.input_map: Array = self._forced[:, n:].reshape(-1, len(self.q))

        # Soft limits count for inputs in stages 0 to N−1, and for states in 1 to N.
        self._soft = np.array([each.index for each in model.soft_limits], dtype=int)
        self._soft_stages = np.arange(horizon)[:, None] + (self._soft < n)
        self._soft_unit = self.amplitude * prediction.scale[self._soft]
        weights = np.array([each.weight for each in model.soft_limits])
        steepness = np.tile(weights * self._soft_unit / self.amplitude**2, horizon)
        slack_unit = np.zeros(0)
        if scaling is not None:
            lengths = np.sqrt(np.array(scaling.stakes) / min(scaling.stakes))  # each range in `w`
            slack_unit = np.tile(1 / lengths[m:], horizon)
            self._per_stake = (
                np.concatenate([np.tile(1 / lengths[:m], horizon), slack_unit]) / STRIDE
            )
        self._slack_cost = steepness * slack_unit
        last = np.zeros_like(self._forced[:1])
        last[0, :n] = prediction.last_forced * self.amplitude
        values = np.concatenate([self._forced, last])[self._soft_stages, self._soft]
        values = (values / self._soft_unit[:, None]).reshape(-1, len(self.q))
        slacks = np.eye(len(steepness), len(self.q), len(self.q) - len(steepness))
        room = slacks * slack_unit[:, None]
        self.C = np.vstack([self.C, values - room, values + room, slacks])
        self.kinds = np.concatenate([self.kinds, np.full(3 * len(steepness), Kind.INPUT)])

    def load_preview(self, state: Array, previous: Array, preview: Preview, margin: Array) -> None:
        """Set up a step, in place of `load`."""
        prediction, model, n = self._prediction, self._prediction.model, len(state)
        ahead, targets, origin = preview.outlook, preview.targets, model.operating_point
        errors = _free_errors(model, prediction.gain, state, preview)
        self._free = free = errors + targets
        self._range = low, high = ahead.low - origin, ahead.high - origin
        # A state at its limit often violates it by rounding, so widen the limit to that state.
        near = BREACH * self.amplitude * prediction.scale[:n]
        low[:, :n] = np.where(low[:, :n] - state < near, np.minimum(low[:, :n], state), low[:, :n])
        high[:, :n] = np.where(
            state - high[:, :n] < near, np.maximum(high[:, :n], state), high[:, :n]
        )
        own = self._limits.varying_bounds(free, previous, low, high)

        at_rest = (free + origin)[self._soft_stages, self._soft]
        soft = [
            (
                (side[self._soft_stages, np.arange(len(self._soft))] - at_rest) / self._soft_unit
            ).ravel()
            for side in (ahead.soft_low, ahead.soft_high)
        ]
        endless = np.full(len(soft[0]), np.inf)
        self.low = np.concatenate(
            [own[0] / self.amplitude, -endless, soft[0], 0 * self._slack_cost]
        )
        self.high = np.concatenate([own[1] / self.amplitude, soft[1], endless, endless])
        self._capped_low = self._claim_low = np.concatenate([self.low, self._no_floor])

        slopes = 2 * errors[:-1] @ model.weight + ahead.price[:-1]
        last = 2 * prediction.lqr.P @ errors[-1, :n] + ahead.price[-1, :n]
        q = np.tensordot(slopes, prediction.forced, 2) + last @ prediction.last_forced
        self.q, self._centre, self.dual_residual = q / self.amplitude, 0 * q, 0.0
        self.q[len(q) - len(endless) :] = self._slack_cost
        self.free_usage = (free[:-1] @ self._uses.T + margin).ravel()
        if self.extra:
            self.extra.free[:] = errors[:-1]

    @property
    def free_inputs(self) -> Array:
        """The N inputs at `w = 0`, as deviations from the operating point."""
        return self._free[:-1, len(self._prediction.model.states) :]

    @property
    def input_limits(self) -> tuple[Array, Array]:
        """The limits on the N inputs in this step, as deviations, whatever `confine` has set."""
        n, (low, high) = len(self._prediction.model.states), self._range
        return low[:-1, n:], high[:-1, n:]

    def confine(self, low: Array, high: Array) -> None:
        """Replace the bounds on the N inputs, until the next call or step.

        Only inputs that have limits or levels can be confined.
        """
        sides = (self._limits.input_bounds(side - self.free_inputs) for side in (low, high))
        self.low, self.high = (
            np.concatenate([side / self.amplitude, others[len(side) :]])
            for side, others in zip(sides, (self.low, self.high), strict=True)
        )
        self._capped_low = self._claim_low = np.concatenate([self.low, self._no_floor])

    def pinned_usage(self) -> Array | None:
        """Return the usage if it is on inputs alone, and their limits leave them no choice."""
        n, (low, high) = len(self._prediction.model.states), self._range
        if self._on_states.any() or (low[:-1, n:] != high[:-1, n:]).any():
            return None
        return (low[:-1, n:] @ self._uses[:, n:].T).ravel()

    def inputs(self, plan: Plan) -> Array:
        """Return a plan's N inputs, as deviations from the operating point."""
        return self.free_inputs + (self.input_map @ plan.w).reshape(len(self._forced), -1)

    def claimed_sizes(self) -> Array:
        """Return each input's largest absolute deviation in the plan of the latest `claim`."""
        return np.asarray(np.abs(self.inputs(self.plan(self._centre))).max(axis=0))

    def trajectory(self, plan: Plan) -> tuple[Array, Array]:
        n, (low, high) = len(self._prediction.model.states), self._range
        last = self._prediction.last_forced @ plan.w * self.amplitude
        states = self._free[:, :n] + np.vstack([self._forced[:, :n] @ plan.w, last])
        return states, self.inputs(plan).clip(low[:-1, n:], high[:-1, n:])

    @property
    def starts_outside(self) -> bool:
        n, (low, high) = len(self._prediction.model.states), self._range
        return bool(
            ((self._free[0] < low[0] - 1e-12) | (self._free[0] > high[0] + 1e-12))[:n].any()
        )


def _free_errors(model: LinearModel, gain: Array, state: Array, preview: Preview) -> Array:
    """Return the free response of stages 0 to N under feedback `gain`, minus the targets."""
    n, targets = len(state), preview.targets
    drift = targets[:-1] @ np.hstack([model.A, model.B]).T - targets[1:, :n]
    drift += preview.outlook.push[:-1] + preview.disturbance
    loop, errors = model.A + model.B @ gain, [state - targets[0, :n]]
    for push in drift:
        errors.append(loop @ errors[-1] + push)
    return np.hstack([errors, np.array(errors) @ gain.T])
