"""The fleet's design: who trades what with whom, from which base shares. The contract fixes it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dmpc_ros.design.cells import Cells
from dmpc_ros.design.graph import carriers, spectrum_ends
from dmpc_ros.design.shares import equal_level
from dmpc_ros.mpc.prediction import Prediction
from dmpc_ros.mpc.qp import BACKENDS, backend_name
from dmpc_ros.scenario.contract import Reserve
from dmpc_ros.scenario.plants.linear import LinearModel
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.rows import Row, limit_rows, reserves_by_limit
from dmpc_ros.scenario.sections.members import reserves_of
from dmpc_ros.scenario.types import Array, Model, Scenario, frozen

_DEFAULT_TIGHTENING = 1e-3  # the default ε, as a fraction of its upper bound `1/(N l)`


@dataclass(frozen=True, eq=False)
class Traders:
    """The members that trade one shared limit."""

    users: tuple[str, ...]
    sources: dict[str, str]  # maps a user to itself, and a relay to its next hop towards a user
    graph: dict[str, dict[str, float]]

    @cached_property
    def spectrum(self) -> tuple[float, float]:
        """The second-smallest and largest Laplacian eigenvalues, `ν₂` and `ν_l`, of the traders."""
        return spectrum_ends(self.graph, list(self.sources))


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
        self.epsilon_bound = 1 / (scenario.horizon * len(scenario.members))
        given = scenario.solver.epsilon
        self.epsilon = _DEFAULT_TIGHTENING * self.epsilon_bound if given is None else given

        order = {name: i for i, name in enumerate(scenario.members)}
        weights: dict[str, dict[str, float]] = {name: {} for name in order}
        for link in scenario.links:
            weights[link.a][link.b] = weights[link.b][link.a] = link.weight
        self.graph = {
            name: {other: near[other] for other in sorted(near, key=order.__getitem__)}
            for name, near in weights.items()
        }
        self.cells = Cells(self.graph)
        self.traders = {
            limit: Traders(tuple(users), carriers(self.graph, list(users)), self.graph)
            for limit, users in reserves_by_limit(scenario).items()
        }
        guests = {name: spec for name, spec in scenario.agents.items() if spec.joins}
        self.neighbours = {name: tuple(near) for name, near in self.graph.items()}
        self.neighbours |= {name: spec.joins for name, spec in guests.items()}
        self._reserves = {
            **scenario.members,
            **{n: reserves_of(s.model) for n, s in guests.items()},
        }
        self.carried: dict[str, list[int]] = {name: [] for name in (*scenario.agents, *order)}
        for r, row in enumerate(self.rows):
            visitors = (name for name, spec in guests.items() if row.limit in spec.model.uses)
            for name in (*self.traders[row.limit].sources, *visitors):
                self.carried[name].append(r)
        self._predictions: dict[Model, Prediction] = {}
        self._levels: dict[int, Array] = {}
        self._floors: dict[int, Array] = {}

    def prediction(self, name: str) -> Prediction:
        """Return an agent's condensed model. Agents with one model share it."""
        model = self.scenario.agents[name].model
        assert isinstance(model, LinearModel)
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

        Without a `fail_safe` it is −∞, unless the agent's limits keep its use above the operating
        point's. It is −∞ on a soft row, and else 0 for a relay.
        """
        row = self.rows[r]
        reserve = self._reserves[name].get(row.limit)
        if not row.hard:
            return -np.inf
        if reserve is None:
            return 0.0
        rest = _at_rest(reserve, row)
        return rest if reserve.fail_safe or rest > 0 else -np.inf

    def base_shares(self, name: str) -> Array:
        """Return an agent's share before trading, for stages 0 to N and each row it carries.

        Members have equal shares, but none below its use at rest, and together `1 − εls`.
        A soft row is not tightened. A guest's share is nothing, in physical units.
        """
        shares = np.zeros((self.scenario.horizon + 1, len(self.carried[name])))
        for k, r in enumerate(self.carried[name]):
            row = self.rows[r]
            if name not in self.scenario.members:
                shares[:, k] = _at_rest(self._reserves[name][row.limit], row)
            elif row.limit in self._reserves[name]:
                least = self.floor(name, r) if row.signal else self.rest(name, r)
                shares[:, k] = np.maximum(self._level(r), least)
        return shares

    def rest(self, name: str, r: int) -> float:
        """Return an agent's use of a hard row at rest, or −∞ if that is not known or not needed."""
        row = self.rows[r]
        reserve = self._reserves[name].get(row.limit)
        return _at_rest(reserve, row) if row.hard and reserve else -np.inf

    def floors(self, r: int) -> tuple[Array, Array]:
        """Return the `floor` and the `rest` of the members that use a row, in descending order."""
        if r not in self._floors:
            users = self.traders[self.rows[r].limit].users
            both = [[least(name, r) for name in users] for least in (self.floor, self.rest)]
            self._floors[r] = frozen(np.sort(both)[:, ::-1])
        return self._floors[r][0], self._floors[r][1]

    def tightening(self, r: int) -> float:
        """Return `ε l`, the fraction of a row's bound by which each further stage is tightened.

        It is 0 for a soft row, and for a row with one user unless the file gives `epsilon`.
        """
        row = self.rows[r]
        users = len(self.traders[row.limit].users)
        wanted = row.hard and (users > 1 or self.scenario.solver.epsilon is not None)
        return self.epsilon * users * wanted

    def _level(self, r: int) -> Array:
        if r not in self._levels:
            row, stages = self.rows[r], np.arange(self.scenario.horizon + 1.0)
            bounds = np.full(len(stages), row.headroom / row.scale)
            floors, rests = self.floors(r)
            least = floors if row.signal else rests
            self._levels[r] = equal_level(bounds, self.tightening(r) * stages, least)
        return self._levels[r]


def _at_rest(reserve: Reserve, row: Row) -> float:
    if reserve.rest is None:
        return -np.inf
    return row.sign * (reserve.rest - reserve.operating) / row.scale
