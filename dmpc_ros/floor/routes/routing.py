"""The routes that one robot can ask for: to a place, to a refuge, or to a wall."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from typing import NamedTuple

import numpy as np

from dmpc_ros.floor.ground.roadmap import Roadmap
from dmpc_ros.floor.ground.walls import Walls, discs, joined
from dmpc_ros.floor.plane import Points, as_points
from dmpc_ros.floor.routes.lanes import kept_right
from dmpc_ros.floor.routes.refuge import kerb, refuges
from dmpc_ros.floor.routes.search import END, START, FreeSpans, Search
from dmpc_ros.floor.routes.straighten import ENOUGH, corners_of, straightened
from dmpc_ros.floor.routes.terrain import Terrain
from dmpc_ros.floor.routes.track import PASSING, Claim, Track
from dmpc_ros.scenario.plants.robot import Robot
from dmpc_ros.scenario.types import Array

Route = Generator[int, None, "Array | None"]  # yields the work done; returns rows (x, y, time)

_PACE = 0.9  # the speed that routes are timed for, as a fraction of the top speed
_TOLL = 8.0  # pitches; the cost of each node on which another robot would have to make way
_LATER = 2.0  # the factor on that for a robot that has yet to get there
_CRAMPED = 4.0  # and for one that is too near a wall to step aside
_MOST_STATES = 12_000  # in a search, and 20 more for each pitch of the way


class Request(NamedTuple):
    """What a route starts from, and must keep clear of."""

    place: complex
    time: float
    claims: Sequence[Claim]  # of the robots that go first
    bystanders: Walls  # robots that make way if they must, and are better gone round


class Routing:
    """Searches on one terrain. Generators yield the work done, in states expanded or the like."""

    def __init__(self, terrain: Terrain, robot: Robot, leeway: float) -> None:
        self.terrain, self._reach, self._leeway = terrain, robot.reach, leeway
        self._speed = _PACE * robot.speed[1]

    def direct(self, request: Request, waypoints: Points) -> Array | None:
        """Return the route straight through the waypoints, if nothing and nobody is in its way."""
        places = np.append(request.place, waypoints)
        seconds = np.append(0.0, (np.abs(np.diff(places)) / self._speed + 1e-3).cumsum())
        corners = np.column_stack([places.real, places.imag, request.time + seconds])
        own = Claim(Track(corners, self._reach), 0, request.place)
        if (request.bystanders.distances(own.points[:, None]) < 1.3 * self._reach).any():
            return None
        if any(
            abs(own.points - c.points[-1]).min() < self._reach + c.reach for c in request.claims
        ):
            return None
        if not (self.terrain.misses_blockers(places) and self.terrain.misses_walls(places, ENOUGH)):
            return None
        return None if any(c.clashes(own, self._leeway) for c in request.claims) else corners

    def to(self, request: Request, end: complex) -> Route:
        """Find a route to a place, such as `Terrain.destination` gives."""
        roadmap = self.terrain.roadmap(request.place, end)
        search = yield from self._search(roadmap, request)
        search.free.add(END, end)
        if not any(until == math.inf for _, until in search.free[END]):
            return None
        to_go = yield from self.terrain.to_go(roadmap, end, search.entries)
        return (yield from self._found(search, request, to_go, end))

    def aside(self, request: Request, passers: Sequence[Claim], further: float) -> Route:
        """Find a route to a refuge from some robots, `further` metres beyond the nearest one."""
        roadmap = self.terrain.roadmap(request.place)
        search = yield from self._search(roadmap, request)
        for limit in self._reach * np.array([25, 100, 400]) + further:
            far = yield from roadmap.flood(search.entries, beyond=limit)
            nodes = refuges(roadmap, far, passers)
            yield 100 + int(np.isfinite(far).sum()) // 10
            if len(nodes):
                nodes = nodes[far[nodes] >= min(far[nodes].min() + further, far[nodes].max())]
                entries = np.fromiter(search.entries, np.intp)
                to_go = yield from roadmap.flood(dict.fromkeys(nodes.tolist(), 0.0), entries, limit)
                return (yield from self._found(search, request, to_go, None))
        return None

    def keep_right(self, request: Request, corners: Array, widest: float) -> Array:
        """Return a route moved to the right of corridors, if it then still keeps clear of all."""
        ground, reach = self.terrain.ground, self._reach
        moved = (
            kept_right(corners, ground.field, reach, widest) if len(ground.walls.radii) else None
        )
        if moved is None:
            return corners
        claims = [Claim(Track(each, reach), 0, request.place) for each in (corners, moved)]
        others = joined(request.bystanders, self.terrain.blockers)
        before, after = (others.distances(c.points[:, None]).min(axis=0) for c in claims)
        walls = [ground.field.of_line(as_points(each), 1.1 * reach) for each in (corners, moved)]
        if walls[1] < 0.999 * walls[0] or (after < np.minimum(0.98 * before, 1.3 * reach)).any():
            return corners
        clashes = any(claim.clashes(claims[1], 0.5 * self._leeway) for claim in request.claims)
        return corners if clashes else moved

    def pull_over(self, request: Request, passers: Sequence[Claim]) -> Route:
        """Find a route to a place against a wall, in a lane just wide enough for two."""
        roadmap = self.terrain.roadmap(request.place)
        far = yield from roadmap.flood(roadmap.links(request.place), beyond=100 * self._reach)
        place = kerb(roadmap, far, passers)
        return None if place is None else (yield from self.to(request, place))

    def _found(self, search: Search, request: Request, to_go: Array, end: complex | None) -> Route:
        roadmap, way = search.roadmap, to_go[list(search.entries)].min(initial=np.inf)
        exits = {} if end is None else roadmap.links(end)
        if way == np.inf or (end is not None and not exits):
            return None
        last = yield from search.run(to_go, exits, _MOST_STATES + int(20 * way / roadmap.pitch))
        if last is None:
            return None
        corners = corners_of(last, roadmap, request.place, end or 0j)
        claims, ends = request.claims, [(c.points[-1], c.reach) for c in request.claims]
        centres, radii = np.array(ends, complex).reshape(-1, 2).T
        bystanders = joined(request.bystanders, discs(centres, radii.real))
        return (yield from straightened(corners, roadmap, claims, bystanders, 0.7 * self._leeway))

    def _search(self, roadmap: Roadmap, request: Request) -> Generator[int, None, Search]:
        free = FreeSpans(roadmap, request.claims, self._leeway)
        free.add(START, request.place)
        toll, tolls = _TOLL * roadmap.pitch / self._speed, dict[int, tuple[float, float]]()
        ends = [(c.points[-1], c.reach, c.since[-1], _LATER * toll) for c in request.claims]
        ends += [(c, r, -math.inf, toll) for c, _, r in zip(*request.bystanders, strict=True)]
        for centre, radius, since, seconds in ends:
            room = PASSING * (radius + self._reach)
            clear = roadmap.field.nearest(np.array([centre]), 2 * room)[0][0]
            seconds *= _CRAMPED if clear < 0.75 * room else 1.0
            nodes = roadmap.within(np.array([centre]), room)[1]
            # Dearer towards the middle, so that the other need step aside no further than it must.
            depths = 0.5 + 1.5 * (1 - np.abs(roadmap.points[nodes] - centre) / room)
            tolls |= {
                n: (since, seconds * d)
                for n, d in zip(nodes.tolist(), depths.tolist(), strict=True)
            }
        yield 50 + sum(len(claim.points) for claim in request.claims) // 2
        entries = roadmap.links(request.place)
        return Search(roadmap, free, entries, tolls, self._speed, request.time, self._leeway)
