"""Cuts each agent's view out of the fleet's design."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.view import AgentView, LinkEnd, MovingRow, Rows, curvature_of
from dmpc_ros.scenario.types import Array, frozen


def view_of(fleet: Fleet, name: str, *, linked: bool = True) -> AgentView:
    """Return what an agent knows. A central controller needs no links."""
    scenario = fleet.scenario
    spec = scenario.agents[name]
    # A terminal set rests on shares that are assured, in a world that stands still.
    limits = [scenario.shared_limits[limit] for limit in spec.model.uses]
    assured = all(each.hard and not (each.low_signal or each.high_signal) for each in limits)
    return AgentView(
        spec=spec,
        prediction=fleet.prediction(name),
        rows=_rows(fleet, name),
        base_shares=frozen(fleet.base_shares(name)),
        links=tuple(_link(fleet, name, other) for other in fleet.neighbours[name] if linked),
        moving_rows=tuple(_moving_rows(fleet, name)),
        told_steps=fleet.economic,
        period=scenario.period,
        terminal_set=scenario.terminal_set and assured and not spec.previews,
        solver=scenario.solver,
        backend=fleet.backend,
        tolerance=min(1e-9, 5e-7 / len(scenario.agents)),
        fingerprint=scenario.fingerprint,
        promised_signals=scenario.promised_signals,
    )


def views_of(fleet: Fleet) -> list[AgentView]:
    """Return every agent's view, for the analysis of a whole network."""
    return [view_of(fleet, name) for name in fleet.scenario.agents]


def _rows(fleet: Fleet, name: str) -> Rows:
    carried, uses = fleet.carried[name], fleet.uses(name)
    rows, n = [fleet.rows[r] for r in carried], len(fleet.scenario.agents[name].model.states)
    return Rows(
        limits=tuple(row.limit for row in rows),
        units=frozen([row.sign * row.scale for row in rows]),
        uses=frozen(uses),
        on_states=frozen(uses[:, :n].any(axis=1), bool),
        hard=frozen([row.hard for row in rows], bool),
        users=frozen([len(fleet.traders[row.limit].users) for row in rows]),
        floor=frozen([fleet.floor(name, r) for r in carried]),
    )


def _moving_rows(fleet: Fleet, name: str) -> Iterator[MovingRow]:
    for index, r in enumerate(fleet.carried[name]):
        row = fleet.rows[r]
        if row.signal is not None:
            yield MovingRow(
                index=index,
                signal=row.signal,
                live=row.hard and fleet.scenario.signals[row.signal].timeout is not None,
                origin=row.bound - row.sign * row.headroom,
                floors=fleet.floors(r),
                tightening=fleet.tightening(r),
            )


def _link(fleet: Fleet, name: str, other: str) -> LinkEnd:
    horizon, own, theirs = fleet.scenario.horizon, fleet.carried[name], fleet.carried[other]
    rows, curvature = sorted(set(own) & set(theirs)), None
    if fleet.scenario.solver.rho is not None:
        curvature = curvature_of(_theta(fleet, other, theirs), sum(fleet.graph[other].values()))
    return LinkEnd(
        neighbour=other,
        weight=fleet.graph[name][other],
        mine=_places(rows, own, horizon),
        theirs=_places(rows, theirs, horizon),
        their_size=horizon * len(theirs),
        their_rows=len(theirs),
        their_links=len(fleet.neighbours[other]),
        position=fleet.neighbours[other].index(name),
        spectra=tuple(fleet.traders[fleet.rows[r].limit].spectrum for r in rows),
        thetas=(_with_stand_ins(fleet, name, rows), _with_stand_ins(fleet, other, rows)),
        their_curvature=curvature,
    )


def _places(rows: list[int], carried: list[int], horizon: int) -> Any:
    if rows == carried:
        return slice(None)
    columns = np.searchsorted(carried, rows).astype(int)
    return frozen((np.arange(horizon)[:, None] * len(carried) + columns).ravel(), int)


def _theta(fleet: Fleet, name: str, rows: list[int]) -> Array:
    return fleet.prediction(name).curvature(fleet.uses(name, rows))


def _with_stand_ins(fleet: Fleet, name: str, rows: list[int]) -> Array:
    """Return `Θ`, with that of the nearest user on each row that the agent only relays."""
    theta = _theta(fleet, name, rows)
    for k, r in enumerate(rows):
        user = fleet.traders[fleet.rows[r].limit].nearest_user[name]
        if user != name:
            theta[k :: len(rows), k :: len(rows)] = _theta(fleet, user, [r])
    return frozen(theta)
