"""All that one robot knows at its start. It learns the others' sizes from their messages."""

from __future__ import annotations

from dataclasses import dataclass

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.graph import farthest
from dmpc_ros.mpc.qp import Backend
from dmpc_ros.scenario.contract import Contract
from dmpc_ros.scenario.floor_types import Floor
from dmpc_ros.scenario.plants.robot import Robot, robot_of
from dmpc_ros.scenario.types import AgentSpec, Model

_ROUNDS = 8  # rounds for a request and its votes to survive heavy loss; each hop adds two more


@dataclass(frozen=True, eq=False)
class RobotView:
    """One robot, its floor, and the names of the others."""

    spec: AgentSpec
    robot: Robot
    floor: Floor
    names: tuple[str, ...]  # of the whole fleet
    margins: tuple[float, ...]  # of the whole fleet; its own for a robot that is not in its file
    neighbours: tuple[str, ...]
    relays: bool  # whether some robots hear of each other only through others
    period: float
    horizon: int
    max_rounds: int
    backend: Backend
    contract: Contract
    guest = False

    @property
    def name(self) -> str:
        """The robot's name."""
        return self.spec.name

    @property
    def model(self) -> Model:
        """The model, which names the robot's states and inputs."""
        return self.spec.model

    @property
    def index(self) -> int:
        """The robot's index in `names`."""
        return self.names.index(self.name)


def robot_view(fleet: Fleet, name: str) -> RobotView:
    """Return the named robot's view of the fleet."""
    scenario, spec = fleet.scenario, fleet.scenario.agents[name]
    hops = farthest(fleet.graph, list(scenario.members), name)[1]
    return RobotView(
        spec=spec,
        robot=robot_of(spec),
        floor=scenario.floor,
        names=tuple(scenario.members),
        margins=tuple(robot_of(scenario.agents.get(n, spec)).margin for n in scenario.members),
        neighbours=fleet.neighbours[name],
        relays=any(len(fleet.graph[n]) < len(scenario.members) - 1 for n in scenario.members),
        period=scenario.period,
        horizon=scenario.horizon,
        max_rounds=min(scenario.solver.max_rounds, _ROUNDS + 2 * hops),
        backend=fleet.backend,
        contract=scenario.contract,
    )
