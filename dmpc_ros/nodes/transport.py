"""Keeps a small fleet off Fast DDS's shared memory. Other middleware is not affected.

Opening a peer's shared-memory port can stall a whole process for 333 ms (eProsima/Fast-DDS#6535),
which costs a fast fleet several steps. A large fleet has a long period, and its bursts could
overflow a UDP socket, so it keeps shared memory.
"""

from __future__ import annotations

import os
from collections.abc import Mapping

from dmpc_ros.scenario.shipped import config_dir

_MOST_AGENTS = 32
_OWN_PROFILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")


def transport_settings(agents: int, environment: Mapping[str, str]) -> dict[str, str]:
    """Return variables to set before joining ROS: none if the user has configured Fast DDS."""
    configured = any(name.startswith(("FASTDDS_", "FASTRTPS_")) for name in environment)
    if agents > _MOST_AGENTS or configured or any(map(os.path.exists, _OWN_PROFILES)):
        return {}
    return {
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
        # With discovery kept to this machine, ROS adds shared memory whatever the line above says.
        "FASTDDS_DEFAULT_PROFILES_FILE": str(config_dir() / "fastdds_udp.xml"),
    }
