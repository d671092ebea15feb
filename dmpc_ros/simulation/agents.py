"""Makes a plant's agent or a robot's, whichever the scenario has."""

from __future__ import annotations

from collections.abc import Collection

from dmpc_ros.agent.agent import Agent
from dmpc_ros.agent.base import BaseAgent
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.view import AgentView
from dmpc_ros.design.views import view_of
from dmpc_ros.floor.robot import RobotAgent
from dmpc_ros.floor.view import RobotView, robot_view
from dmpc_ros.scenario.types import FleetKind
from dmpc_ros.signals.timebase import Timebase

View = AgentView | RobotView


def own_view(fleet: Fleet, name: str) -> View:
    """Return an agent's view of the fleet."""
    return (robot_view if fleet.scenario.kind is FleetKind.ROBOTS else view_of)(fleet, name)


def make_agent(
    view: View,
    start: int,
    timebase: Timebase,
    last_traded: int | None = None,
    guests: Collection[int] = (),
    lead: float = 0.0,
) -> BaseAgent:
    """Return a `RobotAgent` or an `Agent`, to suit the view. The arguments are `Agent`'s."""
    if isinstance(view, RobotView):
        return RobotAgent(view, start, last_traded, lead)
    return Agent(
        view, start=start, last_traded=last_traded, guests=guests, lead=lead, timebase=timebase
    )
