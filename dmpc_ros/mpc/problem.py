"""One plant's MPC problem, and the questions that trading asks of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from dmpc_ros.mpc.cost import ExtraCost
from dmpc_ros.mpc.limits import Kind, LocalLimits
from dmpc_ros.mpc.prediction import Prediction
from dmpc_ros.mpc.program import Program
from dmpc_ros.mpc.qp import Backend
from dmpc_ros.scenario.types import Array, Mask

BREACH = 1e-6  # in the solver's units: a row is broken past this
_STEEP = 1e3  # in the same units: a price that takes a plan to its limits


class Plan(NamedTuple):
    """A choice of inputs over the horizon, and what it uses of each shared row."""

    w: Array
    usage: Array


class LocalProblem:
    """`min J(w)` inside the plant's own limits, with usage `f = F x + G w`.

    Usage is in headrooms, stage by stage, and prices are in cost per headroom. For the
    solvers, the cost is divided by `amplitude²` and `w` by `amplitude`, so that the
    narrowest limit is about 1 wide whatever the units. In each question, `firm` is the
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
        widths = np.concatenate(
            [(model.high - model.low) / prediction.scale / 2, 1 / reach[self.movable]]
        )
        widths = widths[np.isfinite(widths) & (widths > 0)]
        self.amplitude = float(widths.min()) if len(widths) else 1.0
        self.G: Array = G * self.amplitude
        self._priced_gradient = G.T / self.amplitude
        self._frugal_gradient = _STEEP * (G[self.movable] / reach[self.movable, None]).sum(axis=0)
        self._row_of_place = np.tile(np.arange(len(uses)), prediction.horizon)
        self._forced = prediction.forced * self.amplitude
        self.extra = (
            ExtraCost(model.terms, self._forced, self.amplitude**-2) if model.terms else None
        )
        self._programs: dict[tuple[str, Kind], Program] = {}
        self._claims: dict[Kind, tuple[Array, Claim]] = {}
        self.stiffness = 1.0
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
        self.load(np.zeros(n), np.zeros(m), target)

    def load(
        self, state: Array, previous: Array, target: Array, margin: Array | float = 0.0
    ) -> None:
        """Set up a step, from deviations from the operating point. `margin` adds to usage."""
        prediction, n = self._prediction, len(state)
        self._start, self._target, self._state = state, target, state - target[:n]
        low, high = self._limits.bounds(self._state, previous - target[n:], target)
        self.low, self.high = low / self.amplitude, high / self.amplitude
        self.q: Array = prediction.gradient.dot(self._state) / self.amplitude
        steady = (self._uses.dot(target) + margin)[self._row_of_place]
        self.free_usage: Array = self._F.dot(self._state) + steady
        self._capped_low = np.concatenate([self.low, self._no_floor])
        if self.extra:
            self.extra.free[:] = prediction.free @ self._state

    @property
    def starts_outside(self) -> bool:
        """Whether the state that the step starts from lies outside its limits."""
        return bool(np.count_nonzero((self._start < self._lowest) | (self._start > self._highest)))

    @property
    def theta(self) -> Array:
        """See `Prediction.curvature`."""
        return self.G @ self.G.T / self.amplitude**2

    def has(self, kind: Kind) -> bool:
        """Say whether the plant has any limit of a kind."""
        return kind in self._present

    def priced(self, price: Array, firm: Kind) -> Plan | None:
        """Return `argmin J + priceᵀ f`."""
        return self._lowest_on(self.q + self._priced_gradient.dot(price), firm)

    def frugal(self, firm: Kind) -> Plan | None:
        """Return a plan that uses about as little as any."""
        return self._lowest_on(self._frugal_gradient, firm)

    def _lowest_on(self, gradient: Array, firm: Kind) -> Plan | None:
        program = self._programs.get(("priced", firm)) or self._build("priced", firm)
        w = program.minimiser(gradient, self.low, self.high)
        return None if w is None else self.plan(w)

    def within(
        self, share: Array, firm: Kind, price: Array | None = None
    ) -> tuple[Plan, Array] | None:
        """Return `argmin J + priceᵀ f` with `f ≤ share`, and the multiplier of that constraint."""
        program = self._programs.get(("within", firm)) or self._build("within", firm)
        high = np.concatenate([self.high, share - self.free_usage])
        q = self.q if price is None else self.q + self._priced_gradient.dot(price)
        solution = program.solve(q, self._capped_low, high)
        if solution is None:
            return None
        return self.plan(solution.x), solution.multipliers[len(self.low) :] * self.amplitude**2

    def claiming(self, firm: Kind, weight: Array) -> Claim:
        """Return the problem in which the plant pays for a claim that covers its usage.

        It is built again only when another array is given as the weight.
        """
        if firm not in self._claims or self._claims[firm][0] is not weight:
            self._claims[firm] = weight, self._build_claim(weight, firm)
        return self._claims[firm][1]

    def _build_claim(self, weight: Array, firm: Kind) -> Claim:
        size = len(weight)
        unit = self.amplitude / np.sqrt(np.diag(weight))
        width = self.G.shape[1]
        H = block_diag(np.eye(width), weight * np.outer(unit, unit) / self.amplitude**2)
        A = np.block(
            [
                [self.C, np.zeros((len(self.low), size))],
                [self.G, -np.diag(unit)],
                [np.zeros((size, width)), np.diag(unit)],
            ]
        )
        kinds = np.concatenate([self.kinds, np.full(2 * size, Kind.INPUT)])
        return Claim(self, self._program(H, A, kinds, firm), unit)

    def plan(self, w: Array) -> Plan:
        """Wrap solver variables."""
        return Plan(w, self.free_usage + self.G.dot(w))

    def trajectory(self, plan: Plan) -> tuple[Array, Array]:
        """Return N+1 states and N inputs, as deviations from the operating point."""
        n, target = len(self._state), self._target
        stages = self._stages.dot(np.concatenate([self._state, plan.w])).reshape(-1, len(target))
        stages += target
        return stages[:, :n], stages[:-1, n:]

    def broken(self, plan: Plan) -> set[Kind]:
        """Return the kinds of the plant's own limits that a plan does not meet."""
        values = self.C.dot(plan.w)
        excess = np.maximum(values - self.high, self.low - values) > BREACH
        return {Kind(kind) for kind in self.kinds[excess].tolist()}

    def _build(self, question: str, firm: Kind) -> Program:
        A, kinds = self.C, self.kinds
        if question == "within":
            # A share of a limit on inputs alone can always be met, so it never yields.
            shares = np.where(self._on_states, Kind.SHARE, Kind.INPUT)
            A, kinds = np.vstack([A, self.G]), np.concatenate([kinds, shares])
        program = self._program(np.eye(A.shape[1]), A, kinds, firm)
        self._programs[question, firm] = program
        return program

    def _program(self, H: Array, A: Array, kinds: Array, firm: Kind) -> Program:
        extras = [(0, self.extra)] if self.extra else ()
        return Program(self._backend, H, A, kinds, firm, extras, self.stiffness)


class Claim:
    """`min J + ½ yᵀ weight y + priceᵀ y` over plans and claims `y ≥ max(f, floor)`."""

    def __init__(self, problem: LocalProblem, program: Program, unit: Array) -> None:
        self._problem, self._program, self._unit = problem, program, unit
        self._price_unit = unit / problem.amplitude**2
        self._open = np.full(len(unit), np.inf)

    def solve(self, price: Array, floor: Array) -> tuple[Plan, Array] | None:
        """Return the plan and the claim."""
        problem = self._problem
        x = self._program.minimiser(
            np.concatenate([problem.q, self._price_unit * price]),
            np.concatenate([problem.low, -self._open, floor]),
            np.concatenate([problem.high, -problem.free_usage, self._open]),
        )
        if x is None:
            return None
        width = len(problem.q)
        return problem.plan(x[:width]), x[width:] * self._unit
