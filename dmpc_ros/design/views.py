"""Builds each agent's view from the fleet's design."""

from __future__ import annotations

from collections.abc import Iterator

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.view import AgentView, LinkEnd, MovingRow, Rows
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.types import frozen


def view_of(fleet: Fleet, name: str, *, linked: bool = True) -> AgentView:
    """Return what an agent knows. A central controller needs no links."""
    scenario = fleet.scenario
    spec = scenario.agents[name]
    # A terminal set needs a guaranteed share and a time-invariant problem.
    limits = [scenario.shared_limits[limit] for limit in spec.model.uses]
    assured = all(each.hard and not (each.low_signal or each.high_signal) for each in limits)
    assured &= not (spec.joins and limits) and not any(each.offsets for each in limits)
    peers = len(scenario.members) * (caps.GUESTS if spec.joins else 1)  # that share the tolerance
    return AgentView(
        spec=spec,
        prediction=fleet.prediction(name),
        rows=_rows(fleet, name),
        base_shares=frozen(fleet.base_shares(name)),
        links=tuple(_link(fleet, name, other) for other in fleet.neighbours[name] if linked),
        moving_rows=tuple(_moving_rows(fleet, name)),
        cells=fleet.cells,
        period=scenario.period,
        terminal_set=scenario.terminal_set and assured and not spec.previews,
        solver=scenario.solver,
        backend=fleet.backend,
        tolerance=min(1e-9, 4e-7 / peers),
        contract=scenario.contract,
        fleet_rows=len(fleet.rows),
        most_hosts=caps.HOSTS,
        promised_signals=scenario.promised_signals,
    )


def views_of(fleet: Fleet) -> list[AgentView]:
    """Return every member's view, for the analysis of a whole network."""
    return [view_of(fleet, name) for name in fleet.scenario.members]


def _rows(fleet: Fleet, name: str) -> Rows:
    carried, uses = fleet.carried[name], fleet.uses(name)
    rows, n = [fleet.rows[r] for r in carried], len(fleet.scenario.agents[name].model.states)
    sources = [fleet.traders[row.limit].sources.get(name, name) for row in rows]
    return Rows(
        numbers=tuple(carried),
        limits=tuple(row.limit for row in rows),
        units=frozen([row.sign * row.scale for row in rows]),
        uses=frozen(uses),
        on_states=frozen(uses[:, :n].any(axis=1), bool),
        hard=frozen([row.hard for row in rows], bool),
        offsets=frozen([row.offsets for row in rows], bool),
        users=frozen([len(fleet.traders[row.limit].users) for row in rows]),
        floor=frozen([fleet.floor(name, r) for r in carried]),
        source=tuple(None if source == name else source for source in sources),
    )


def _moving_rows(fleet: Fleet, name: str) -> Iterator[MovingRow]:
    for index, r in enumerate(fleet.carried[name]):
        row = fleet.rows[r]
        if row.signal is not None:
            forecast = fleet.scenario.signals[row.signal].timeout is not None
            yield MovingRow(
                index=index,
                signal=row.signal,
                live=row.hard and forecast and not row.offsets,
                origin=row.bound - row.sign * row.headroom,
                floors=fleet.floors(r)[0],
                rests=fleet.floors(r)[1],
                rest=fleet.rest(name, r),
                tightening=fleet.tightening(r),
            )


def _link(fleet: Fleet, name: str, other: str) -> LinkEnd:
    theirs, degree = tuple(fleet.carried[other]), sum(fleet.graph[other].values())
    if name not in fleet.graph:
        return LinkEnd(other, 1.0, theirs, degree, None)
    rows = sorted(set(fleet.carried[name]) & set(theirs))
    spectra = tuple(fleet.traders[fleet.rows[r].limit].spectrum for r in rows)
    return LinkEnd(other, fleet.graph[name][other], theirs, degree, spectra)
