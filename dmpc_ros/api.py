"""The public Python interface. Every other module may change between releases."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from os import PathLike

import numpy as np

from dmpc_ros.agent.messages import Notice
from dmpc_ros.design.validation import table_warnings
from dmpc_ros.mpc.qp import choose_solver
from dmpc_ros.report.record.layout import RecordLayout
from dmpc_ros.report.terminal.summary import Summary
from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError, quoted, unknown
from dmpc_ros.scenario.signal_types import Forecast
from dmpc_ros.scenario.types import Array, CostTerm, Model, Scenario
from dmpc_ros.simulation import loop

__all__ = ["CostTerm", "FleetController", "Run", "ScenarioError", "simulate"]

_MOST_NOTICES = 1000


@dataclass(frozen=True)
class Run:
    """The result of `simulate`."""

    columns: Mapping[str, Array]  # the run record's columns by name, with a value for each step
    cost: float  # the sum of the stage costs, with prices and soft limits
    broke_limit: bool  # whether a hard shared limit was violated, or two robots overlapped
    notices: tuple[str, ...]  # the agents' notes and errors


def simulate(
    scenario: str | PathLike[str] | Mapping[str, object],
    *,
    steps: int | None = None,
    method: str | None = None,
    max_rounds: int | None = None,
    loss: float | None = None,
    seed: int | None = None,
) -> Run:
    """Run a scenario in this process, as `dmpc simulate` does.

    `scenario` is a path, the name of a shipped scenario, or a mapping with the keys of
    a scenario file. In a mapping, `cost.terms` may also hold `CostTerm` objects. The
    other arguments override the scenario. Bad input raises `ScenarioError`.
    """
    checked = _scenario(
        scenario, steps=steps, method=method, max_rounds=max_rounds, loss=loss, seed=seed
    )
    table, summary = RecordLayout(checked), Summary(checked)
    rows, notices = [], _first_notes(checked)
    for snapshot in loop.simulate(checked):
        rows.append(table.row(snapshot))
        summary.add(snapshot)
        notices += _worded(snapshot.step, snapshot.notices)
    notices += summary.unsettled_misses()
    columns = {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}
    return Run(columns, summary.cost, summary.broke_limit, tuple(notices))


class FleetController:
    """A fleet's controllers, for plants that someone else simulates.

    It takes the arguments of `simulate`, and runs for as many steps as it is asked.
    A call with bad input raises `ValueError`, and changes nothing.
    """

    def __init__(
        self,
        scenario: str | PathLike[str] | Mapping[str, object],
        *,
        method: str | None = None,
        max_rounds: int | None = None,
        loss: float | None = None,
        seed: int | None = None,
    ) -> None:
        checked = _scenario(scenario, method=method, max_rounds=max_rounds, loss=loss, seed=seed)
        self._models = {name: spec.model for name, spec in checked.agents.items()}
        self._controllers = loop.Controllers(loop.design(checked))
        self._notices = deque(_first_notes(checked), _MOST_NOTICES)

    @property
    def notices(self) -> tuple[str, ...]:
        """The agents' notes and errors, up to the latest thousand."""
        return tuple(self._notices)

    def forecast(
        self, signal: str, values: Sequence[float] | Array, agent: str | None = None
    ) -> None:
        """Give a signal one value for each step from the coming one. The last value holds."""
        owner = None if agent is None else str(agent)
        self._controllers.forecast(Forecast(str(signal), copy(values)), owner)

    def set_point(self, agent: str, values: Mapping[str, float]) -> None:
        """Give an agent set-points by name, from the coming step on."""
        model = self._model(agent)
        names = [name for name in model.layout.named + model.inputs if name in model.settable]
        wishes = _numbers(agent, values, names, "state or input")
        for name, value in wishes.items():
            if not math.isfinite(value):
                raise ValueError(f"{agent}: the set-point of {quoted(name)} is {value}")
        self._controllers.control.set_target(agent, wishes)

    def step(self, states: Mapping[str, Mapping[str, float]]) -> dict[str, dict[str, float]]:
        """Run one step: from measured states to inputs, both as `{agent: {name: value}}`.

        A reading that is left out, or NaN, counts as a missing measurement.
        """
        if not isinstance(states, Mapping):
            raise ValueError("step takes a mapping from each agent's name to its states")
        given = {
            agent: _numbers(agent, values, self._model(agent).layout.named, "state")
            for agent, values in states.items()
        }
        measured = {
            agent: np.array([given.get(agent, {}).get(m.states[i], np.nan) for i in m.measured])
            for agent, m in self._models.items()
        }
        step, decided = self._controllers.step, self._controllers.decide(measured)
        self._notices += _worded(step, decided.notices)
        return {
            agent: dict(zip(model.inputs, decided.inputs[agent].tolist(), strict=True))
            for agent, model in self._models.items()
        }

    def _model(self, agent: str) -> Model:
        if agent not in self._models:
            raise ValueError(unknown("agent", str(agent), self._models))
        return self._models[agent]


def _scenario(source: str | PathLike[str] | Mapping[str, object], **overrides: object) -> Scenario:
    if isinstance(source, Mapping):
        return parse_scenario(source, **overrides)
    return load_scenario(source, **overrides)


def _first_notes(scenario: Scenario) -> list[str]:
    note = choose_solver(scenario.solver).note
    return ([note] if note else []) + table_warnings(scenario)


def _worded(step: int, notices: Iterable[tuple[str, Notice]]) -> list[str]:
    return [f"step {step}: {who}: {said.text}" for who, said in notices]


def _numbers(
    agent: str, values: Mapping[str, float], known: Collection[str], what: str
) -> dict[str, float]:
    if not isinstance(values, Mapping):
        raise ValueError(f"{agent}: expected a mapping from each {what}'s name to a number")
    numbers = {}
    for name, value in values.items():
        if name not in known:
            raise ValueError(f"{agent}: {unknown(what, str(name), known)}")
        try:
            numbers[name] = float(value)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(f"{agent}: the value of {quoted(name)} is not a number") from None
    return numbers
