"""Four tanks on one supply line: `ros2 launch dmpc_ros tanks.launch.py`."""

from dmpc_ros.nodes.launching import fleet_description
from launch import LaunchDescription


def generate_launch_description() -> LaunchDescription:
    """Start the same processes as `dmpc run tanks`."""
    return fleet_description("tanks")
