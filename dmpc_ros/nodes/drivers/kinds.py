"""The driver for each kind of fleet."""

from dmpc_ros.nodes.drivers.driver import Driver
from dmpc_ros.nodes.drivers.robot.driver import RobotDriver
from dmpc_ros.scenario.types import FleetKind

DRIVERS: dict[FleetKind, type[Driver]] = {FleetKind.PLANTS: Driver, FleetKind.ROBOTS: RobotDriver}
