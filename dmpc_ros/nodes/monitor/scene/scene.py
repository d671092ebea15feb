"""The picture of a fleet that `markers` carries.

It is flat, and fills the same 16 m by 10 m whatever the fleet, so one `.rviz` file fits all.
"""

from __future__ import annotations

from dmpc_ros.nodes.monitor.diagnostics import agent_health
from dmpc_ros.nodes.monitor.fleet_status import FleetStatus
from dmpc_ros.nodes.monitor.scene.cards import Card
from dmpc_ros.nodes.monitor.scene.gauges import Gauges
from dmpc_ros.nodes.monitor.scene.grid import Grid
from dmpc_ros.nodes.monitor.scene.shapes import (
    Area,
    Shape,
    label,
)

BOARD = Area(-8.0, -5.0, 16.0, 10.0)


class Scene:
    """Cards for the agents, their links, and gauges beside them."""

    def __init__(self, fleet: FleetStatus) -> None:
        self._fleet = fleet
        self._grid = Grid(fleet, BOARD.part(0.015, 0.06, 0.765, 0.98))
        self._cards = {n: Card(fleet, n, self._grid.card(n)) for n in fleet.scenario.agents}
        self._gauges = Gauges(fleet)

    def draw(self) -> list[Shape]:
        """Return the whole scene as it is now."""
        links = self._grid.links()
        shapes = [*self._grid.draw(links), *self._gauges.draw(BOARD.part(0.78, 0.06, 1, 0.97))]
        for name, card in self._cards.items():
            shapes += card.draw(agent_health(self._fleet, name))
        tanks = all(card.tanks for card in self._cards.values())
        key = "Dashes: set-points. Streams: inflows." if tanks else "Black marks: targets."
        alive = f"{len(links['alive'])} of {len(self._fleet.scenario.links)} links alive"
        shapes.append(label(BOARD.part(0, 0.01, 1, 0.04), f"{key} Crosses: links down. {alive}."))
        return shapes
