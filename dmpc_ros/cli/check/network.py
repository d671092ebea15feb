"""`dmpc check` for the network: whether `max_rounds` allows a round trip across it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.graph import farthest
from dmpc_ros.report.words import count


def network_lines(
    fleet: Fleet, groups: Sequence[Sequence[str]], harm: str, shorter: str, its_hops: int
) -> Iterator[str]:
    """Warn of `harm` if two agents of a group that must agree are too many hops apart."""
    scenario, rounds = fleet.scenario, fleet.scenario.solver.max_rounds
    if scenario.solver.method == "central":
        return
    hops, one, other = max((_length(fleet, each) for each in groups if each), default=(0, "", ""))
    if rounds >= 2 * hops:
        return
    yield (
        f"warning: the network is too wide for max_rounds: {rounds}. {one} and {other} are"
        f" {count(hops, 'link')} apart, so an answer takes {2 * hops} rounds"
    )
    advice = f", or use `network: {shorter}`" * (hops > its_hops)
    yield f"  The promise holds, but {harm}. Raise max_rounds{advice}"


def _length(fleet: Fleet, members: Sequence[str]) -> tuple[int, str, str]:
    """Return a lower bound on the diameter in hops (exact on rings and trees), and its ends."""
    one = farthest(fleet.graph, members, members[0])[0]
    other, hops = farthest(fleet.graph, members, one)
    return hops, other, one
