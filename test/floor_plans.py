"""Random floor plans: rooms and doors, aisles, clutter and dead ends. Lengths are in metres."""

import itertools
import math

import numpy as np
from floor_walls import obstacle_distance, rotation
from scipy.spatial import KDTree

WIDEST = 2.2  # of a passage, in robots


class Plan:
    """The free floor is the union of `boxes`, less `things`. The origin is its lowest corner."""

    def __init__(self, rng, robot, narrowest, roomy):
        """`robot` is a diameter, `narrowest` is in robots, and `roomy` scales the halls."""
        self.rng, self.robot, self.roomy = rng, robot, roomy
        self._narrowest, self._first = narrowest, True
        self.boxes = []  # left, bottom, right, top
        self.things = []  # as `floor.obstacles`
        self.passages = []  # the two ends of the middle line, and the width
        self.nooks = []  # the middle lines of dead ends

    def width(self):
        """Draw a passage's width. The first is the narrowest."""
        part, self._first = 0 if self._first else self.rng.random(), False
        return self.robot * (self._narrowest + part * max(WIDEST - self._narrowest, 0))

    def carve(self, start, end, width):
        """Add a passage along an axis."""
        ends = np.array([start, end], float)
        across = (ends[0] == ends[1]) * width / 2
        self.boxes.append((*ends.min(axis=0) - across, *ends.max(axis=0) + across))
        self.passages.append((*ends, width))

    @property
    def size(self):
        return np.max(self.boxes, axis=0)[2:]

    def in_boxes(self, points):
        x, y = points[..., 0], points[..., 1]
        return np.any([(a <= x) & (x < c) & (b <= y) & (y < d) for a, b, c, d in self.boxes], 0)

    def blocks(self):
        """Return what lies between the boxes, as rectangles in the form of `floor.obstacles`."""
        xs, ys = (np.unique(np.array(self.boxes)[:, axis::2].round(9)) for axis in (0, 1))
        found, growing = [], {}
        for bottom, top in itertools.pairwise(ys):
            middles = np.column_stack(np.broadcast_arrays(xs[1:] + xs[:-1], bottom + top)) / 2
            edges = xs[np.flatnonzero(np.diff(np.r_[0, ~self.in_boxes(middles), 0]))]
            runs = {run: growing.pop(run, bottom) for run in map(tuple, edges.reshape(-1, 2))}
            found += [(*run, low, bottom) for run, low in growing.items()]
            growing = runs
        found += [(*run, low, ys[-1]) for run, low in growing.items()]
        return [{"polygon": [[a, c], [b, c], [b, d], [a, d]]} for a, b, c, d in found]


def rooms(plan):
    """A grid of rooms, with doors along a random tree and beside it. Thick walls make corridors."""
    rng = plan.rng
    counts = [(2, 1), (3, 1), (2, 2), (3, 2), (3, 3)][rng.integers(2 * (plan.roomy > 1.1), 5)]
    spans = []
    for count in counts:
        sides = rng.uniform(0.8, 1.2, count) * (2 + 4 / count) * plan.roomy
        walls = np.where(
            rng.random(count) < 0.25, rng.uniform(0.6, 2, count), rng.uniform(0.2, 0.3)
        )
        lows = np.r_[0, (sides + walls).cumsum()[:-1]]
        spans.append(np.column_stack([lows, lows + sides]))
    group = {room: room for room in np.ndindex(counts)}
    plan.boxes += [tuple(np.column_stack([spans[0][i], spans[1][j]]).flat) for i, j in group]
    pairs = [(a, b) for a, b in itertools.combinations(group, 2) if math.dist(a, b) == 1]
    for a, b in (pairs[k] for k in rng.permutation(len(pairs))):
        if group[a] == group[b] and rng.random() < 0.5:
            continue
        group = {room: group[a] if old == group[b] else old for room, old in group.items()}
        axis, width = int(a[0] == b[0]), plan.width()
        low, high = spans[1 - axis][a[1 - axis]]
        ends = np.full((2, 2), rng.uniform(low + width / 2, high - width / 2))
        ends[:, axis] = spans[axis][a[axis], 1], spans[axis][b[axis], 0]
        plan.carve(*ends, width)
    _scatter(plan, rng.integers(len(group) + 1))


def aisles(plan):
    """Racks between two halls, which a cross aisle may cut."""
    rng = plan.rng
    near, far = rng.uniform(2.5, 4.5, 2) * plan.robot * plan.roomy
    end, y, middles = near + rng.uniform(3, 6), 0, []
    for _ in range(round(rng.uniform(2.6, 5) * plan.roomy)):
        width = plan.width()
        middles.append(y + width / 2)
        plan.carve((near, middles[-1]), (end, middles[-1]), width)
        top = y + width
        y = top + rng.uniform(0.4, 1.1)
    plan.boxes += [(0, 0, near, top), (end, 0, end + far, top)]
    if rng.random() < 0.4:
        x = near + (end - near) * rng.uniform(0.4, 0.6)
        plan.carve((x, middles[0]), (x, middles[-1]), plan.width())


def clutter(plan):
    """A hall full of pillars, crates and shelves at any angle."""
    plan.boxes.append((0, 0, *plan.rng.uniform([7.5, 5.5], [10, 8]) * plan.roomy))
    _scatter(plan, round(plan.size.prod() * plan.rng.uniform(0.25, 0.55)))


def dead_ends(plan):
    """A hall with blind passages on both sides, of which some bend."""
    rng, deepest = plan.rng, 6 * plan.robot
    length, high = rng.uniform(7, 10) * plan.roomy, rng.uniform(3, 6) * plan.robot * plan.roomy
    plan.boxes.append((0, deepest, length, deepest + high))
    for mouth, sign in ((deepest, -1), (deepest + high, 1)):
        x = rng.uniform(0, 1.5)
        while x < length - WIDEST * plan.robot:
            width, depth = plan.width(), deepest * (rng.uniform(0.3, 1) if plan.nooks else 1)
            line = (x + width / 2, mouth), (x + width / 2, mouth + sign * depth)
            plan.carve(*line, width)
            plan.nooks.append(line)
            x += width
            if depth > width + 0.4 and rng.random() < 0.3:
                y, reach = mouth + sign * (depth - width / 2), rng.uniform(1.5, 3) * plan.robot
                plan.carve((x, y), (x + reach, y), width)
                plan.nooks.append(((x, y), (x + reach, y)))
                x += reach
            x += rng.uniform(0.3, 2)
    for k, (start, end, width) in enumerate(plan.passages):  # the blind end is no bottleneck
        plan.passages[k] = start, end + (start - end) * 0.7 * width / math.dist(start, end), width


KINDS = {"rooms": rooms, "aisles": aisles, "clutter": clutter, "dead ends": dead_ends}


def _scatter(plan, count):
    """Add up to `count` things. Each slides towards what is nearest, until a passage is left."""
    rng = plan.rng
    outlines = [_outline([(a, b), (c, b), (c, d), (a, d)]) for a, b, c, d in plan.boxes]
    for _ in range(count):
        others, width = KDTree(np.vstack(outlines)), plan.width()
        centres = rng.uniform(0, plan.size, (200, 2))
        room = others.query(centres)[0] * plan.in_boxes(centres)
        room *= np.all([obstacle_distance(each, centres) > 0 for each in plan.things], axis=0)
        for centre in centres[room > width + 0.15][:8]:
            corners, radius = _shape(rng)
            outline = centre + _outline(corners)
            gaps, nearest = others.query(outline)
            if gaps.min() < width:
                continue
            here, there = outline[gaps.argmin()], others.data[nearest[gaps.argmin()]]
            across = (here - there) * width / gaps.min()
            middle, along = there + across / 2, across @ rotation(math.pi / 2) / 8
            plan.passages.append((middle - along, middle + along, width))
            outlines.append(outline + there + across - here)
            centre = centre + there + across - here
            thing = {"circle": [*centre, radius]} if radius else {"polygon": centre + corners}
            plan.things.append(thing)
            break


def _shape(rng):
    """Return the corners of a circle, a regular polygon or a shelf, and a circle's radius."""
    kind, radius = rng.integers(3), rng.uniform(0.15, 0.55)
    if kind == 2:
        corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * rng.uniform(0.12, [1.1, 0.4])
    else:
        angles = np.linspace(0, math.tau, rng.integers(3, 7) if kind else 48, endpoint=False)
        corners = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return corners @ rotation(rng.uniform(0, math.tau)), None if kind else radius


def _outline(corners):
    sides = itertools.pairwise([*corners, corners[0]])
    return np.vstack([np.linspace(a, b, int(math.dist(a, b) / 0.04) + 1, False) for a, b in sides])
