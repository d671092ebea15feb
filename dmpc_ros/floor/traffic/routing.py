"""The routes that one robot can ask for: to a goal, to the nearest free place, or to a refuge."""

from __future__ import annotations

import math
from collections.abc import Generator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from dmpc_ros.floor.ground.ground import Ground
from dmpc_ros.floor.ground.roadmap import COMFORT, Roadmap
from dmpc_ros.floor.ground.walls import NO_WALLS, Walls, discs, joined
from dmpc_ros.floor.plane import Points, as_points
from dmpc_ros.floor.traffic.lanes import kept_right
from dmpc_ros.floor.traffic.refuge import kerb, refuges
from dmpc_ros.floor.traffic.search import END, START, FreeSpans, Search
from dmpc_ros.floor.traffic.straighten import ENOUGH, corners_of, straightened
from dmpc_ros.floor.traffic.track import PASSING, Claim, Track
from dmpc_ros.scenario.plants.robot import Robot
from dmpc_ros.scenario.types import Array

Route = Generator[int, None, "Array | None"]  # yields the work done; returns rows (x, y, time)

_PACE = 0.9  # the speed that routes are timed for, as a fraction of the top speed
_TOLL = 8.0  # pitches; the cost of each node on which another robot would have to make way
_LATER = 2.0  # the factor on that for a robot that has yet to get there
_DETOUR = 200  # radii; a route stays within this of being as near the goal as its start is
_NEARLY = 0.25  # radii; a goal that a wall lets the robot come this near to is not blocked
_MOST_STATES = 12_000  # in a search, and 20 more for each pitch of the way


class Request(NamedTuple):
    """What a route starts from, and must keep clear of."""

    place: complex
    time: float
    claims: Sequence[Claim]  # of the robots that go first
    bystanders: Walls  # robots that make way if they must, and are better gone round


class Destination(NamedTuple):
    """Where the way to a goal ends: at the goal, or as near to it as the robot can get."""

    place: complex
    blocked: bool  # whether that is too far from the goal to count as arriving
    obstruction: complex | None  # the blocker that cuts the way; None if no blocker does


class Routing:
    """Searches on one ground. Generators yield the work done, in states expanded or the like."""

    def __init__(self, ground: Ground, robot: Robot, leeway: float) -> None:
        self.ground, self._reach, self._leeway = ground, robot.reach, leeway
        self._speed = _PACE * robot.speed[1]
        self._nearly = max(_NEARLY * robot.reach, robot.goal_tolerance)
        self._blockers = NO_WALLS
        self._patched: tuple[Roadmap, Roadmap] | None = None  # without and with the blockers
        self._floods: dict[complex, Array] = {}  # the latest cost-to-go, by its goal

    def set_blockers(self, blockers: Walls) -> None:
        """Take the discs that will not make way."""
        if blockers is not self._blockers:
            self._blockers, self._patched = blockers, None

    def fits(self, place: complex) -> bool:
        """Say whether the robot could stand at a place."""
        line = np.array([place, place])
        buried = self.ground.buries(place)
        return not buried and self.misses_blockers(line) and self.misses_walls(line, 1.0)

    def misses_blockers(self, corners: Points) -> bool:
        """Say whether a polyline is well clear of the blockers."""
        line, (centres, _, radii) = Walls(corners[:-1], corners[1:], np.zeros(1)), self._blockers
        return bool((radii + ENOUGH * self._reach <= line.distances(centres[:, None]).T).all())

    def misses_walls(self, corners: Points, room: float) -> bool:
        """Say whether a polyline keeps `room` radii from the walls."""
        least, field = room * self._reach, self.ground.field
        return not len(self.ground.walls.radii) or field.of_line(corners, 1.1 * least) >= least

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
        if not (self.misses_blockers(places) and self.misses_walls(places, ENOUGH)):
            return None
        return None if any(c.clashes(own, self._leeway) for c in request.claims) else corners

    def destination(self, place: complex, goal: complex) -> Generator[int, None, Destination]:
        """Find how near to a goal the walls and the blockers let the robot come."""
        bare, roadmap = yield from self._roadmaps(place, goal)
        entries, here = roadmap.links(place), np.array([goal])
        free = goal
        if roadmap.field.nearest(here, 2 * self._reach)[0][0] < 1.01 * self._reach:
            free = complex(roadmap.field.pushed(here, 1.02 * self._reach)[0][0])
        cuts = self._blockers.distances(goal)
        cause = (
            complex(self._blockers.starts[cuts.argmin()]) if (cuts < self._reach).any() else None
        )
        fits = roadmap.field.nearest(np.array([free]), 2 * self._reach)[0][0] >= self._reach
        if (
            fits
            and np.isfinite((yield from self._to_go(roadmap, free, entries))[list(entries)]).any()
        ):
            return self._short_of(goal, free, place, cause)
        reached = np.flatnonzero(np.isfinite((yield from roadmap.flood(entries))))
        left = np.abs(roadmap.points[reached] - goal)
        unblocked = None if roadmap is bare else (yield from bare.flood(bare.links(goal)))[reached]
        # If only blockers cut the way, go as far as it can along the way that there would be.
        by_blockers = unblocked is not None and bool(np.isfinite(unblocked).any())
        left = unblocked if unblocked is not None and by_blockers else left
        cramped = (COMFORT * self._reach - roadmap.clearances[reached]).clip(0)
        end = (
            complex(roadmap.points[reached[(left + 10 * cramped).argmin()]])
            if len(reached)
            else place
        )
        cuts = self._blockers.distances(end)
        cause = (
            complex(self._blockers.starts[cuts.argmin()])
            if by_blockers and cause is None
            else cause
        )
        return self._short_of(goal, end, place, cause)

    def to(self, request: Request, end: complex) -> Route:
        """Find a route to a place that `destination` gave."""
        roadmap = (yield from self._roadmaps(request.place, end))[1]
        search = yield from self._search(roadmap, request)
        search.free.add(END, end)
        if not any(until == math.inf for _, until in search.free[END]):
            return None
        to_go = yield from self._to_go(roadmap, end, search.entries)
        return (yield from self._found(search, request, to_go, end))

    def aside(self, request: Request, passers: Sequence[Claim], further: float) -> Route:
        """Find a route to a refuge from some robots, `further` metres beyond the nearest one."""
        roadmap = (yield from self._roadmaps(request.place))[1]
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
        field, reach = self.ground.field, self._reach
        if (
            not len(self.ground.walls.radii)
            or (moved := kept_right(corners, field, reach, widest)) is None
        ):
            return corners
        claims = [Claim(Track(each, reach), 0, request.place) for each in (corners, moved)]
        discs_ = joined(request.bystanders, self._blockers)
        before, after = (discs_.distances(c.points[:, None]).min(axis=0) for c in claims)
        walls = [field.of_line(as_points(each), 1.1 * reach) for each in (corners, moved)]
        if walls[1] < 0.999 * walls[0] or (after < np.minimum(0.98 * before, 1.3 * reach)).any():
            return corners
        return (
            corners
            if any(c.clashes(claims[1], 0.5 * self._leeway) for c in request.claims)
            else moved
        )

    def pull_over(self, request: Request, passers: Sequence[Claim]) -> Route:
        """Find a route to a place against a wall, in a lane just wide enough for two."""
        roadmap = (yield from self._roadmaps(request.place))[1]
        far = yield from roadmap.flood(roadmap.links(request.place), beyond=100 * self._reach)
        place = kerb(roadmap, far, passers)
        return None if place is None else (yield from self.to(request, place))

    def _short_of(
        self, goal: complex, end: complex, place: complex, cause: complex | None
    ) -> Destination:
        """A robot that cannot arrive stays where it is, if that is nearly as good."""
        blocked = abs(end - goal) > self._nearly
        return Destination(
            place if blocked and abs(end - place) < self._reach else end, blocked, cause
        )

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

    def _roadmaps(self, *places: complex) -> Generator[int, None, tuple[Roadmap, Roadmap]]:
        bare = self.ground.roadmap(np.array(places))
        if self._patched is None or self._patched[0] is not bare:
            self._patched, self._floods = (bare, bare.blocked_by(self._blockers)), {}
        both = self._patched
        yield 0
        return both

    def _to_go(
        self, roadmap: Roadmap, end: complex, entries: Mapping[int, float]
    ) -> Generator[int, None, Array]:
        nodes, known = np.fromiter(entries, np.intp), self._floods.get(end)
        if known is None or not np.isfinite(known[nodes]).any():
            known = yield from roadmap.flood(roadmap.links(end), nodes, _DETOUR * self._reach)
            self._floods = {end: known}
        return known


def is_blocked(ground: Ground, robot: Robot, place: complex, goal: complex) -> bool:
    """Say whether the walls keep a robot from its goal."""
    search = Routing(ground, robot, 0.0).destination(place, goal)
    try:
        while True:
            next(search)
    except StopIteration as done:
        return bool(done.value.blocked)
