"""The picture of a fleet that `markers` carries.

It is flat, and fills the same 16 m by 10 m whatever the fleet, so one `.rviz` file fits all.
"""

from __future__ import annotations

from dmpc_ros.runtime.monitor.diagnostics import agent_health
from dmpc_ros.runtime.monitor.fleet_status import FleetStatus
from dmpc_ros.runtime.monitor.scene.cards import Card, UsageCard
from dmpc_ros.runtime.monitor.scene.gauges import Gauges
from dmpc_ros.runtime.monitor.scene.grid import Grid
from dmpc_ros.runtime.monitor.scene.shapes import Area, Shape, label
from dmpc_ros.scenario.types import Model

BOARD = Area(-8.0, -5.0, 16.0, 10.0)
_CARDS = BOARD.part(0.015, 0.06, 0.765, 0.98)


class Scene:
    """Cards for the agents, their links, and gauges beside them."""

    def __init__(self, fleet: FleetStatus) -> None:
        self._fleet = fleet
        self._models: dict[str, Model | None] = {}
        self._cards: dict[str, Card | UsageCard] = {}
        self._gauges, self._grid = Gauges(fleet), Grid(fleet, _CARDS)

    def draw(self) -> list[Shape]:
        """Return the whole scene as it is now."""
        self._lay_out()
        links = self._grid.links()
        shapes = [*self._grid.draw(links), *self._gauges.draw(BOARD.part(0.78, 0.06, 1, 0.97))]
        for name, card in self._cards.items():
            shapes += card.draw(agent_health(self._fleet, name))
        tanks = all(card.tanks for card in self._cards.values())
        key = "Dashes: set-points. Streams: inflows." if tanks else "Black marks: targets."
        alive = f"{len(links['alive'])} of {len(self._fleet.links)} links alive"
        shapes.append(label(BOARD.part(0, 0.01, 1, 0.04), f"{key} Crosses: links down. {alive}."))
        return shapes

    def _lay_out(self) -> None:
        """Place the cards, whenever a guest has come or gone."""
        fleet = self._fleet
        models = {name: fleet.model(name) for name in fleet.names}
        if list(models.items()) != list(self._models.items()):
            self._models, self._grid = models, Grid(fleet, _CARDS)
            self._cards = {
                name: (UsageCard if model is None else Card)(fleet, name, self._grid.card(name))
                for name, model in models.items()
            }
