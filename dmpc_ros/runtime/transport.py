"""Keeps a small fleet off Fast DDS's shared memory. Other middleware is not affected.

Opening a peer's shared-memory port can stall a whole process for 333 ms (eProsima/Fast-DDS#6535),
which costs a fast fleet several steps. A large fleet has a long period, and its bursts could
overflow a UDP socket, so it keeps shared memory.
"""

from __future__ import annotations

import os
from collections.abc import Mapping
from importlib import metadata

from dmpc_ros.scenario.shipped import config_dir

_MOST_AGENTS = 32
_KILTED_RCLPY = 9  # the first distro with Fast DDS 3
_OWN_PROFILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")


def transport_settings(agents: int, environment: Mapping[str, str]) -> dict[str, str]:
    """Return environment variables that select UDP, unless the fleet is large or DDS configured."""
    configured = any(name.startswith(("FASTDDS_", "FASTRTPS_")) for name in environment)
    if agents > _MOST_AGENTS or configured or any(map(os.path.exists, _OWN_PROFILES)):
        return {}
    return {
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
        # With localhost-only discovery, ROS adds shared memory despite the setting above.
        _profiles_variable(): str(config_dir() / "fastdds_udp.xml"),
    }


def _profiles_variable() -> str:
    """Return the profile variable's name. Fast DDS 2 reads only the old one; Kilted warns of it.

    rclpy's version identifies the distro even on wheels, which set no ROS_DISTRO.
    """
    try:
        renamed = int(metadata.version("rclpy").split(".")[0]) >= _KILTED_RCLPY
    except metadata.PackageNotFoundError:
        renamed = False  # a warning is better than a profile that is ignored
    return "FASTDDS_DEFAULT_PROFILES_FILE" if renamed else "FASTRTPS_DEFAULT_PROFILES_FILE"
