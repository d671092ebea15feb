"""What an agent reads from the scenario about the fleet. None of it is anyone's state."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dmpc_ros.design.graph import carriers, spectrum_ends
from dmpc_ros.design.shares import equal_level
from dmpc_ros.mpc.prediction import Prediction
from dmpc_ros.mpc.qp import BACKENDS, backend_name
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.rows import Row, limit_rows
from dmpc_ros.scenario.types import Array, Model, Scenario, frozen

_DEFAULT_TIGHTENING = 1e-3  # of the bound on ε


@dataclass(frozen=True, eq=False)
class Traders:
    """The agents that trade one shared limit."""

    users: tuple[str, ...]
    nearest_user: dict[str, str]  # of each user and relay
    graph: dict[str, dict[str, float]]

    @cached_property
    def spectrum(self) -> tuple[float, float]:
        """`ν₂` and `ν_l` of the links among its users and relays."""
        return spectrum_ends(self.graph, list(self.nearest_user))


class Fleet:
    """The design that all agents derive alike. Costly parts are made when first asked for."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        try:
            self.qp = backend_name(scenario.solver.qp)
        except ScenarioError as error:
            raise ScenarioError(f"{scenario.source}: {error}") from None
        self.backend = BACKENDS[self.qp]
        self.rows: tuple[Row, ...] = limit_rows(scenario)
        self.epsilon_bound = 1 / (scenario.horizon * len(scenario.agents))
        given = scenario.solver.epsilon
        self.epsilon = _DEFAULT_TIGHTENING * self.epsilon_bound if given is None else given

        order = {name: i for i, name in enumerate(scenario.agents)}
        weights: dict[str, dict[str, float]] = {name: {} for name in order}
        for link in scenario.links:
            weights[link.a][link.b] = weights[link.b][link.a] = link.weight
        self.graph = {
            name: {other: near[other] for other in sorted(near, key=order.__getitem__)}
            for name, near in weights.items()
        }
        self.neighbours = {name: tuple(near) for name, near in self.graph.items()}

        users: dict[str, list[str]] = {limit: [] for limit in scenario.shared_limits}
        for name, spec in scenario.agents.items():
            for limit in spec.model.uses:
                users[limit].append(name)
        self.traders = {
            limit: Traders(tuple(names), carriers(self.graph, names), self.graph)
            for limit, names in users.items()
        }
        self.carried: dict[str, list[int]] = {name: [] for name in order}
        for r, row in enumerate(self.rows):
            for name in self.traders[row.limit].nearest_user:
                self.carried[name].append(r)
        self._predictions: dict[Model, Prediction] = {}
        self._levels: dict[int, Array] = {}
        self._floors: dict[int, Array] = {}
        self.economic = any(spec.model.economic for spec in scenario.agents.values())

    def prediction(self, name: str) -> Prediction:
        """Return an agent's condensed model. Agents with one model share it."""
        model = self.scenario.agents[name].model
        if model not in self._predictions:
            try:
                self._predictions[model] = Prediction(model, self.scenario.horizon)
            except np.linalg.LinAlgError as error:
                where = f"{self.scenario.source}: agents.{name}"
                raise ScenarioError(f"{where}: no controller can be designed: {error}") from error
        return self._predictions[model]

    def uses(self, name: str, rows: list[int] | None = None) -> Array:
        """Return an agent's coefficients per headroom, in some rows or all that it carries."""
        rows = self.carried[name] if rows is None else rows
        model = self.scenario.agents[name].model
        uses = np.zeros((len(rows), len(model.variables)))
        for k, row in enumerate(self.rows[r] for r in rows):
            if row.limit in model.uses:
                uses[k] = row.sign * model.uses[row.limit] / row.scale
        return uses

    def floor(self, name: str, r: int) -> float:
        """Return the least share of a row that an agent keeps: what its `fail_safe` uses.

        Without one it has none, unless its limits leave out the operating point.
        """
        model, row = self.scenario.agents[name].model, self.rows[r]
        if not row.hard:
            return -np.inf
        if row.limit not in model.uses:
            return 0.0
        n, coefficients = len(model.states), model.uses[row.limit]
        if coefficients[:n].any():
            return -np.inf
        uses, rest = row.sign * coefficients[n:], model.rest_input - model.operating_point[n:]
        if model.fail_safe is not None or uses @ rest > 0:
            return float(uses @ rest / row.scale)
        if not rest.any():
            return -np.inf
        low, high = model.input_range
        return float(uses @ np.where(uses > 0, low, np.where(uses < 0, high, 0.0)) / row.scale)

    def base_shares(self, name: str) -> Array:
        """Return an agent's share before trading, for stages 0 to N and each row it carries.

        Users have equal shares, but none below its floor, and together `1 − εls`.
        A soft row is not tightened.
        """
        shares = np.zeros((self.scenario.horizon + 1, len(self.carried[name])))
        for k, r in enumerate(self.carried[name]):
            if self.rows[r].limit in self.scenario.agents[name].model.uses:
                shares[:, k] = np.maximum(self._level(r), self._least_base(name, r))
        return shares

    def floors(self, r: int) -> Array:
        """Return the floors of a row's users, from the highest down."""
        if r not in self._floors:
            users = self.traders[self.rows[r].limit].users
            self._floors[r] = frozen(np.sort([self.floor(name, r) for name in users])[::-1])
        return self._floors[r]

    def tightening(self, r: int) -> float:
        """Return the part of a row's bound that each further stage loses. A soft row loses none."""
        row = self.rows[r]
        return self.epsilon * len(self.traders[row.limit].users) * row.hard

    def _level(self, r: int) -> Array:
        if r not in self._levels:
            row, stages = self.rows[r], np.arange(self.scenario.horizon + 1.0)
            bounds = np.full(len(stages), row.headroom / row.scale)
            least = np.sort([self._least_base(name, r) for name in self.traders[row.limit].users])
            self._levels[r] = equal_level(bounds, self.tightening(r) * stages, least[::-1])
        return self._levels[r]

    def _least_base(self, name: str, r: int) -> float:
        """Return the floor, or the use at rest where an equal share might not cover that."""
        model, row = self.scenario.agents[name].model, self.rows[r]
        n, uses = len(model.states), row.sign * model.uses[row.limit]
        moved = row.headroom < 0 or row.limit in self._off_operating_point
        if moved and row.hard and row.signal is None and not uses[:n].any():
            return float(uses[n:] @ (model.rest_input - model.operating_point[n:]) / row.scale)
        return self.floor(name, r)

    @cached_property
    def _off_operating_point(self) -> set[str]:
        """The limits with a user whose own limits leave out its inputs' operating point."""
        models = {spec.model for spec in self.scenario.agents.values()}
        off = [m for m in models if (m.first_input != m.operating_point[len(m.states) :]).any()]
        return {limit for model in off for limit in model.uses}
