"""Any fleet: `ros2 launch dmpc_ros fleet.launch.py scenario:=PATH`."""

from dmpc_ros.nodes.launching import fleet_description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    """Start the same processes as `dmpc run`."""
    return fleet_description()
