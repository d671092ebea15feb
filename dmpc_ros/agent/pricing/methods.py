"""The ways to trade prices, by their names in `solver.method`."""

from __future__ import annotations

from dmpc_ros.agent.pricing.admm import Admm
from dmpc_ros.agent.pricing.pdgd import Pdgd
from dmpc_ros.agent.pricing.prices import Prices

METHODS: dict[str, type[Prices]] = {"pdgd": Pdgd, "admm": Admm}
