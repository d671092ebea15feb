"""Our defaults for Fast DDS and Cyclone DDS. Each yields to the user's own configuration."""

from __future__ import annotations

import os
from collections.abc import Mapping
from importlib import metadata

from dmpc_ros.scenario.shipped import config_dir

_MOST_AGENTS = 32
_KILTED_RCLPY = 9  # the first distro with Fast DDS 3
_OWN_PROFILES = ("DEFAULT_FASTDDS_PROFILES.xml", "DEFAULT_FASTRTPS_PROFILES.xml")

# The participant with index i in domain d has UDP ports up to 7411 + 250 d + 2 i.
_FIRST_PORT, _PORTS_PER_DOMAIN, _LAST_PORT = 7411, 250, 65535
_LAST_INDEX = 119  # the next one's ports belong to the next domain


def transport_settings(agents: int, environment: Mapping[str, str]) -> dict[str, str]:
    """Return the environment variables to add. Each middleware ignores those of the other."""
    return _fast_dds_settings(agents, environment) | cyclone_settings(environment)


def cyclone_settings(environment: Mapping[str, str]) -> dict[str, str]:
    """Let as many processes share a host as the domain has ports for.

    Without multicast, each process takes a participant index. Cyclone DDS offers 9 of them on
    Humble with ROS_LOCALHOST_ONLY=1, and 32 on later distros.
    """
    domain = environment.get("ROS_DOMAIN_ID", "").strip() or "0"
    if environment.get("CYCLONEDDS_URI") or not domain.isdecimal():
        return {}
    most = min(_LAST_INDEX, (_LAST_PORT - _FIRST_PORT - _PORTS_PER_DOMAIN * int(domain)) // 2)
    limit = f"<Discovery><MaxAutoParticipantIndex>{most}</MaxAutoParticipantIndex></Discovery>"
    return {"CYCLONEDDS_URI": f"<CycloneDDS><Domain>{limit}</Domain></CycloneDDS>"}


def _fast_dds_settings(agents: int, environment: Mapping[str, str]) -> dict[str, str]:
    """Keep a small fleet off shared memory.

    Opening a peer's shared-memory port can stall a whole process for 333 ms
    (eProsima/Fast-DDS#6535), which costs a fast fleet several steps. A large fleet has a long
    period, and its bursts could overflow a UDP socket, so it keeps shared memory.
    """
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
