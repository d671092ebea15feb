"""One plant's MPC problem, and the variants of it that the rounds solve."""

from __future__ import annotations

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from dmpc_ros.mpc.arrays import peak
from dmpc_ros.mpc.cost import ExtraCost
from dmpc_ros.mpc.elastic import Form, elastic
from dmpc_ros.mpc.limits import Kind, LocalLimits
from dmpc_ros.mpc.prediction import Prediction
from dmpc_ros.mpc.program import Program
from dmpc_ros.mpc.qp import Backend
from dmpc_ros.mpc.scaling import quadratic_amplitude
from dmpc_ros.scenario.types import Array, Mask

BREACH = 1e-6  # in the solver's units: a constraint counts as violated beyond this
_STEEP = 1e3  # in the solver's units: a price high enough to drive a plan to its limits

_Question = Literal["priced", "within", "nearest", "claim"]  # each has a QP of its own


class Plan(NamedTuple):
    """A choice of inputs over the horizon, and what it uses of each shared row."""

    w: Array
    usage: Array


class LocalProblem:
    """`min J(w)` inside the plant's own limits, with usage `f = F x + G w`.

    Usage is in headrooms, stage by stage, and prices are in cost per headroom. For the
    solvers, the cost is divided by `amplitude²` and `w` by `amplitude`, so that an
    input's range is about 1 whatever the units. In each method, `firm` is the
    first kind of limit that does not yield.
    """

    def __init__(
        self,
        prediction: Prediction,
        target: Array,
        uses: Array,
        on_states: Mask,
        terminal_share: Array | None,
        backend: Backend,
    ) -> None:
        self._prediction, self._uses, self._backend = prediction, uses, backend
        self._on_states = np.tile(on_states, prediction.horizon)
        self._limits = limits = LocalLimits(prediction, target, uses, terminal_share)
        self.C, self.kinds, self.terminal_depth = limits.C, limits.kinds, limits.terminal_depth
        self._F, G = prediction.usage(uses)
        reach = np.linalg.norm(G, axis=1)
        self.movable = reach > 1e-12 * reach.max(initial=0.0)
        G[~self.movable] = 0.0

        model = prediction.model
        if scaling := prediction.scaling:
            self.amplitude = scaling.amplitude
        else:
            self.amplitude = quadratic_amplitude(model, prediction.scale, reach[self.movable])
        self.steepness = scaling.steepness if scaling else 1.0
        self.proximal = prediction.proximal
        self.G: Array = G * self.amplitude
        self._priced_gradient = G.T / self.amplitude
        self._use_gradient = _STEEP * (G[self.movable] / reach[self.movable, None]).sum(axis=0)
        self._row_of_place = np.tile(np.arange(len(uses)), prediction.horizon)
        self._forced = prediction.forced * self.amplitude
        self.extra = (
            ExtraCost(model.terms, self._forced, self.amplitude**-2) if model.terms else None
        )
        self._programs: dict[tuple[_Question, Kind], tuple[Array | None, Program, Array]] = {}
        self._centre = np.zeros(G.shape[1])  # of the proximal term in `claim`
        self.dual_residual = 0.0  # that term's gradient in the last `claim`, relative to the cost's
        self._per_stake = np.ones(G.shape[1])  # normalises a gradient for `dual_residual`
        self._no_floor = np.full(len(G), -np.inf)
        self._present = {Kind(kind) for kind in set(self.kinds)}
        n, m = model.B.shape
        near = BREACH * self.amplitude * prediction.scale
        origin = model.operating_point
        self._lowest, self._highest = (
            (model.low - origin - near)[:n],
            (model.high - origin + near)[:n],
        )
        # From the state and `w` to stages 0 to N, of which the last has no inputs.
        last = np.hstack([prediction.last_free, prediction.last_forced * self.amplitude])
        stages = np.vstack([*np.dstack([prediction.free, self._forced]), last])
        self._stages = np.pad(stages, ((0, m), (0, 0)))
        # A step's data, which `load` sets.
        self._start = self._target = self._state = self.q = self.free_usage = np.zeros(0)
        self.low = self.high = self._capped_low = self._claim_low = np.zeros(0)
        self.load(np.zeros(n), np.zeros(m), target)

    def load(
        self, state: Array, previous: Array, target: Array, margin: Array | float = 0.0
    ) -> None:
        """Load a step's data, as deviations from the operating point. `margin` adds to the use."""
        prediction, n = self._prediction, len(state)
        self._start, self._target, self._state = state, target, state - target[:n]
        low, high = self._limits.bounds(self._state, previous - target[n:], target)
        self.low, self.high = low / self.amplitude, high / self.amplitude
        self.q = prediction.gradient.dot(self._state) / self.amplitude
        steady = (self._uses.dot(target) + margin)[self._row_of_place]
        self.free_usage = self._F.dot(self._state) + steady
        self._capped_low = self._claim_low = np.concatenate([self.low, self._no_floor])
        if self.extra:
            self.extra.free[:] = prediction.free @ self._state

    @property
    def forced(self) -> Array:
        """The map from `w` to the states and inputs of stages 0 to N−1."""
        return self._forced

    @property
    def starts_outside(self) -> bool:
        """Whether the state that the step starts from lies outside its limits."""
        return bool(np.count_nonzero((self._start < self._lowest) | (self._start > self._highest)))

    def has(self, kind: Kind) -> bool:
        """Say whether the plant has any limit of a kind."""
        return kind in self._present

    def priced(self, price: Array, firm: Kind) -> Plan | None:
        """Return `argmin J + priceᵀ f`."""
        return self._lowest_on(self.q + self._priced_gradient.dot(price), firm)

    def minimum_use_plan(self, firm: Kind) -> Plan | None:
        """Return a plan that approximately minimises the use of all shared rows, ignoring `J`."""
        return self._lowest_on(self._use_gradient, firm)

    def feasible(self, firm: Kind) -> bool:
        """Say whether any plan satisfies the plant's own limits from the kind `firm` on."""
        return self._lowest_on(0 * self.q, firm) is not None

    def _lowest_on(self, gradient: Array, firm: Kind) -> Plan | None:
        w = self._program("priced", firm)[0].minimiser(gradient, self.low, self.high)
        return None if w is None else self.plan(w)

    def within(
        self,
        share: Array,
        firm: Kind,
        price: Array | None = None,
        give: Array | None = None,
        exact: bool = False,
    ) -> tuple[Plan, Array] | None:
        """Return `argmin J + priceᵀ f` with `f ≤ share`, and the multiplier `λ` of that constraint.

        With a diagonal matrix `give`, the constraint is `f ≤ share + give λ`. Under a linear cost
        the answer is that of one proximal step, unless it has to be `exact`.
        """
        program, scale = self._program("within", firm, give)
        high = np.concatenate([self.high, share - self.free_usage])
        q = self.q if price is None else self.q + self._priced_gradient.dot(price)
        if len(scale):
            q = np.concatenate([q, 0 * scale])
        solution = (program.solve_exactly if exact else program.solve)(q, self._capped_low, high)
        if solution is None:
            return None
        plan = self.plan(solution.x[: len(self.q)])
        return plan, solution.multipliers[len(self.low) :] * self.amplitude**2

    def nearest(self, plan: Plan, share: Array, firm: Kind) -> Plan | None:
        """Return the plan with `f ≤ share` that is nearest to another, in `w`."""
        high = np.concatenate([self.high, share - self.free_usage])
        w = self._program("nearest", firm)[0].minimiser(-plan.w, self._capped_low, high)
        return None if w is None else self.plan(w)

    def claim(
        self, centre: Array, give: Array, floor: Array, firm: Kind
    ) -> tuple[Plan, Array] | None:
        """Return the plan and the `λ` of `min J + ½ λᵀ give λ`, `max(f, floor) ≤ centre + give λ`.

        This is the proximal step on the plant's dual function. Under a linear cost, each claim is
        also a proximal step from the last one's plan.
        """
        program, scale = self._program("claim", firm, give, floor)
        q = self.q if self.proximal is None else self.q - self.proximal.dot(self._centre)
        high = [self.high, centre - self.free_usage]
        if program.rows > len(self._capped_low):
            high.append((centre - floor)[floor > -np.inf])
        if len(self._claim_low) != program.rows:
            self._claim_low = np.concatenate([self._capped_low, np.full(len(high[2]), -np.inf)])
        gradient = np.zeros(len(q) + len(scale))
        gradient[: len(q)] = q
        x = program.minimiser(gradient, self._claim_low, np.concatenate(high))
        if x is None:
            return None
        w = x[: len(q)]
        if self.proximal is not None:
            self.dual_residual = peak(self.proximal.dot(w - self._centre) * self._per_stake)
            self._centre = w
        return self.plan(w), np.maximum(x[len(q) :] * scale, 0.0)

    def plan(self, w: Array) -> Plan:
        """Return the plan for solver variables `w`, with its use."""
        return Plan(w, self.free_usage + self.G.dot(w))

    def cost(self, plan: Plan) -> float:
        """Return `J`, up to a term that is the same for all plans of this step."""
        w = plan.w
        square = w if self.proximal is None else w - self.proximal.dot(w)
        extra = self.extra.value(w) if self.extra else 0.0
        return float(w.dot(square / 2 + self.q) + extra) * self.amplitude**2

    def excess(self, plan: Plan) -> Array:
        """Return by how much a plan passes each of the plant's own limits, in solver units."""
        values = self.C.dot(plan.w)
        return np.asarray(np.maximum(values - self.high, self.low - values))

    def trajectory(self, plan: Plan) -> tuple[Array, Array]:
        """Return N+1 states and N inputs, as deviations from the operating point."""
        n, target = len(self._state), self._target
        stages = self._stages.dot(np.concatenate([self._state, plan.w])).reshape(-1, len(target))
        stages += target
        return stages[:, :n], stages[:-1, n:]

    def broken(self, plan: Plan) -> set[Kind]:
        """Return the kinds of the plant's own limits that a plan does not meet."""
        return {Kind(kind) for kind in self.kinds[self.excess(plan) > BREACH].tolist()}

    @cached_property
    def _own_form(self) -> Form:
        return Form(np.eye(self.G.shape[1]), self.C, self.kinds, np.zeros(0))

    @cached_property
    def _form_with_shares(self) -> Form:
        # A share of a limit on inputs alone can always be met, so it never yields.
        kinds = np.concatenate([self.kinds, np.where(self._on_states, Kind.SHARE, Kind.INPUT)])
        return self._own_form._replace(A=np.vstack([self.C, self.G]), kinds=kinds)

    def _program(
        self, question: _Question, firm: Kind, give: Array | None = None, floor: Array | None = None
    ) -> tuple[Program, Array]:
        """Return the cached QP of a method, and the price per unit of each variable after `w`.

        The QP is rebuilt only when `give` is a different array object.
        """
        known = self._programs.get((question, firm))
        if known is not None and known[0] is give:
            return known[1:]
        form = self._own_form if question == "priced" else self._form_with_shares
        H, A, kinds, scale = form if give is None else elastic(form, give, floor, self.amplitude)
        extras = [(0, self.extra)] if self.extra and question != "nearest" else ()
        program = Program(self._backend, H, A, kinds, firm, extras, self.steepness, self.proximal)
        if known is not None:
            program.warm_start(known[1])
        self._programs[question, firm] = give, program, scale
        return program, scale
