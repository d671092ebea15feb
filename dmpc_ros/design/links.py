"""How an agent's blocks line up with those of its neighbours."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from dmpc_ros.design.fleet import Fleet


@dataclass(frozen=True, eq=False)
class Lane:
    """One link, seen from one end."""

    neighbour: str
    rows: list[int]  # of the fleet's rows, those that both ends carry
    mine: Any  # where they lie in this agent's blocks: a slice or an index array
    theirs: Any  # the same in the neighbour's blocks
    their_size: int  # of one of its blocks
    their_links: int
    position: int  # of this link among the neighbour's


def lanes_of(fleet: Fleet, name: str) -> list[Lane]:
    """Return an agent's links, in the order of its neighbours."""
    horizon, own = fleet.scenario.horizon, fleet.carried[name]
    lanes = []
    for other in fleet.neighbours[name]:
        theirs, their_neighbours = fleet.carried[other], fleet.neighbours[other]
        rows = sorted(set(own) & set(theirs))
        lanes.append(
            Lane(
                neighbour=other,
                rows=rows,
                mine=_places(rows, own, horizon),
                theirs=_places(rows, theirs, horizon),
                their_size=horizon * len(theirs),
                their_links=len(their_neighbours),
                position=their_neighbours.index(name),
            )
        )
    return lanes


def _places(rows: list[int], carried: list[int], horizon: int) -> Any:
    if rows == carried:
        return slice(None)
    columns = np.searchsorted(carried, rows).astype(int)
    return (np.arange(horizon)[:, None] * len(carried) + columns).ravel()
