"""The `network` key: who talks to whom."""

from __future__ import annotations

import hashlib
from collections.abc import Collection, Sequence
from itertools import combinations, count, pairwise

from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.entry import Entry, Section
from dmpc_ros.scenario.reading.errors import listed, quoted
from dmpc_ros.scenario.types import Link, neighbours_in


def read_network(
    root: Section, agents: Collection[str], guests: Collection[str], complete: bool
) -> tuple[Link, ...]:
    """Read a connected graph on the members. With `complete`, the default links every pair."""
    names = list(agents)
    if (len(names) == 1 or complete) and root.get("network") is None:
        return tuple(Link(a, b) for a, b in combinations(names[: caps.ROBOTS], 2))
    entry = root["network"]
    if not entry.is_list:
        return _shaped(entry, names)
    links = _written(entry, agents, guests)
    if apart := _unreached(names, links):
        raise entry.error(
            f"the network is disconnected: no chain of links joins {quoted(names[0])} "
            f"to {listed(apart)}"
        )
    return links


def _shaped(entry: Entry, names: Sequence[str]) -> tuple[Link, ...]:
    entry.text("auto, ring, path, star, complete or a list of links")
    shape = entry.keyword(("auto", "ring", "path", "star", "complete"))
    if shape == "complete" or (shape == "auto" and len(names) < 5):
        _check_count(entry, len(names) * (len(names) - 1) // 2)
        ends = list(combinations(names, 2))
    elif shape == "star":
        ends = [(names[0], name) for name in names[1:]]
    else:
        ends = list(pairwise(names))
        if shape != "path" and len(names) > 2:
            ends.append((names[-1], names[0]))
        if shape == "auto":
            ends += [(names[a], names[b]) for a, b in _shuffled_ring(len(names))]
    return tuple(Link(a, b) for a, b in ends)


def _shuffled_ring(size: int) -> list[tuple[int, int]]:
    """Return a pseudo-random ring on `size` ≥ 5 nodes that shares no link with the ring 0, 1, ….

    Their union has about the least diameter of any graph of degree 4. Hosts of every release must
    derive the same ring, so never change this, and do not use a library's random generator.
    """

    def ring(attempt: int) -> list[tuple[int, int]]:
        order = sorted(range(size), key=lambda i: hashlib.sha256(b"%d %d" % (attempt, i)).digest())
        return list(pairwise([*order, order[0]]))

    rings = map(ring, count())  # about one attempt in eight succeeds
    return next(each for each in rings if all(1 < abs(a - b) < size - 1 for a, b in each))


def _written(entry: Entry, agents: Collection[str], guests: Collection[str]) -> tuple[Link, ...]:
    form = "a link, [a, b] or [a, b, weight]"
    items = entry.items()
    _check_count(entry, len(items))
    links: dict[frozenset[str], Link] = {}
    for item in items:
        parts = item.items(form)
        if len(parts) not in (2, 3):
            raise item.expected(form)
        for part in parts[:2]:
            if (name := part.text("the name of one agent")) in guests:
                raise part.error(f"{quoted(name)} is a guest, whose links are under its 'joins'")
        a, b = (part.member(agents, "agent") for part in parts[:2])
        if a == b:
            raise item.error(f"{quoted(a)} is linked to itself")
        if frozenset((a, b)) in links:
            raise item.error(f"the link of {quoted(a)} and {quoted(b)} is repeated; it is two-way")
        links[frozenset((a, b))] = Link(a, b, parts[2].positive() if parts[2:] else 1.0)
    return tuple(links.values())


def _check_count(entry: Entry, links: int) -> None:
    if links > caps.LINKS:
        raise entry.error(f"{links:,} links; the limit is {caps.LINKS:,}")


def _unreached(names: Sequence[str], links: Sequence[Link]) -> list[str]:
    neighbours, frontier = neighbours_in(names, links), [names[0]]
    while frontier:
        frontier += neighbours.pop(frontier.pop(), ())
    return list(neighbours)
