"""The tree of tf frames, with the newest transform of each link. Times are ROS nanoseconds.

No history is kept. A localiser dates its correction ahead and lets it jump, so the newest one is
the best, and to interpolate between two would only delay it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from dmpc_ros.runtime.readings import SECOND
from dmpc_ros.runtime.robot.transform import IDENTITY, Transform
from dmpc_ros.scenario.reading.errors import listed, quoted

SILENCE = 5  # seconds without a new stamp, after which a link that moves is of no use
_REORDERING = SECOND  # for which an earlier stamp means a late message, and not a clock set back
_MOST_FRAMES = 10_000


class ChainError(ValueError):
    """Says why there is no transform between two frames."""


class Link(NamedTuple):
    """Where `child` is in `parent`."""

    parent: str
    child: str
    transform: Transform
    stamp: int | None  # None if it is static
    arrived: int


class FrameTree:
    """A name that is not in the tree is also tried behind each of `prefixes`, such as `left/`."""

    def __init__(self, prefixes: Sequence[str] = ()) -> None:
        self._prefixes = prefixes
        self._links: dict[str, Link] = {}  # by child
        self._frames: set[str] = set()

    def add(self, link: Link) -> None:
        """Take a transform, unless a newer one is there. Raise ValueError if it cannot be used."""
        parent, child = link.parent.removeprefix("/"), link.child.removeprefix("/")
        if not parent or not child or parent == child:
            raise ValueError("it needs two frames, with different names")
        if len(self._frames) >= _MOST_FRAMES and not {parent, child} <= self._frames:
            raise ValueError(f"there are more than {_MOST_FRAMES:,} frames")
        old = self._links.get(child)
        if old is not None and old.stamp is not None and link.stamp is not None:
            if link.stamp < old.stamp and 0 <= link.arrived - old.arrived < _REORDERING:
                return
            if link.stamp == old.stamp:
                link = link._replace(arrived=old.arrived)
        self._links[child] = link._replace(parent=parent, child=child)
        self._frames |= {parent, child}

    def resolve(self, name: str) -> str:
        """Return the name under which the tree has a frame, or else the name itself."""
        name = name.removeprefix("/")
        candidates = (prefix + name for prefix in ("", *self._prefixes))
        return next((each for each in candidates if each in self._frames), name)

    def lookup(self, target: str, source: str, clock: int) -> Transform:
        """Return where `source` is in `target`. Raise ChainError if that is not known."""
        return _composed(*self._chain(target, source, clock))

    def locate(self, floor: str, body: str, clock: int) -> tuple[Transform, int]:
        """Return the body's pose on the floor, and its stamp: that of the odometry."""
        up, down = self._chain(floor, body, clock)
        chain = [*up, *down]
        # Links above `odom` are corrections. Without that name, the first that moves is one.
        odom = next((i for i, link in enumerate(chain) if link.parent.endswith("odom")), None)
        stamps = [link.stamp for link in chain if link.stamp is not None]
        if not stamps:
            raise ChainError(f"every transform from {quoted(floor)} to {quoted(body)} is static")
        odometry = stamps[1:]
        if odom is not None:
            odometry = [link.stamp for link in chain[odom:] if link.stamp is not None]
        return _composed(up, down), min(odometry or stamps)

    def _chain(self, target: str, source: str, clock: int) -> tuple[list[Link], list[Link]]:
        """Return the links from `target` up to the common ancestor, and down to `source`."""
        target, source = self.resolve(target), self.resolve(source)
        up, down = self._to_root(target), self._to_root(source)
        if (up[-1].parent if up else target) != (down[-1].parent if down else source):
            raise ChainError(self._explain(target, source, down))
        while up and down and up[-1] is down[-1]:
            del up[-1], down[-1]
        for link in (*up, *down):
            if link.stamp is not None and clock - link.arrived > SILENCE * SECOND:
                raise ChainError(
                    f"the transform from {quoted(link.parent)} to {quoted(link.child)} has not"
                    f" been renewed for {SILENCE} s"
                )
        return up, down[::-1]

    def _to_root(self, frame: str) -> list[Link]:
        links: list[Link] = []
        while (link := self._links.get(frame)) is not None:
            if len(links) == len(self._links):
                raise ChainError(f"the frames form a loop through {quoted(frame)}")
            links.append(link)
            frame = link.parent
        return links

    def _explain(self, target: str, source: str, above_source: Sequence[Link]) -> str:
        lacking = f"there is no transform from {quoted(target)} to {quoted(source)}"
        if not self._frames:
            return f"{lacking}: none at all has arrived"
        if above_source:
            lacking += f", whose chain ends at {quoted(above_source[-1].parent)}"
        return f"{lacking}. The frames seen are {listed(sorted(self._frames))}"


def _composed(up: Sequence[Link], down: Sequence[Link]) -> Transform:
    total = IDENTITY
    for each in (*(link.transform.inverse() for link in up), *(link.transform for link in down)):
        total = total @ each
    return total
