"""Size limits that even a small file can exceed, since they bound products of its sizes."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from dmpc_ros.scenario.model.variables import LAYOUT_KEYS, read_layout
from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.entry import Section
from dmpc_ros.scenario.reading.errors import quoted
from dmpc_ros.scenario.reading.tree import YamlNode


def check_model_values(root: Section, models: Iterable[Section]) -> None:
    """Refuse a file whose distinct models hold too many values in total to read quickly."""
    total = sum(entry.node.size for model in models for entry in model.given.values())
    if total > caps.MODEL_VALUES:
        raise root["agents"].error(
            f"the models hold {total:,} values, counting a copy for each agent that replaces "
            f"a key; the limit is {caps.MODEL_VALUES:,}"
        )


def check_problem_size(
    root: Section, plants: Mapping[str, Section], horizon: int, rows: int
) -> None:
    """Refuse dense matrices too large for memory, and a dead time of `horizon` steps or more."""
    counts: dict[tuple[YamlNode | None, ...], int] = {}
    total = 0
    for name, plant in plants.items():
        nodes = tuple(entry.node if (entry := plant.get(key)) else None for key in LAYOUT_KEYS)
        if nodes not in counts:
            layout = read_layout(plant)
            counts[nodes] = len(layout.names) + len(layout.inputs)
            if max(layout.delay) >= horizon:
                raise plant["delay"].error(
                    f"with a dead time of {max(layout.delay)} steps, no plan would see what its "
                    f"input does: make the horizon of {horizon} longer than that"
                )
        for count, what in (
            (counts[nodes], f"states and inputs of {quoted(name)}"),
            (rows, "sides of shared limits"),
        ):
            total += (horizon * count) ** 2
            if horizon * count > caps.PROBLEM_SIZE:
                raise root["horizon"].error(
                    f"the problem is too large: {horizon} steps times {count} {what} "
                    f"is over the limit of {caps.PROBLEM_SIZE:,}"
                )
        if total > caps.FLEET_SIZE:
            raise root["horizon"].error(
                f"the problem is too large: with {horizon} steps, the matrices of "
                f"{len(plants):,} agents are over the limit of {caps.FLEET_SIZE:,} entries"
            )
