"""The checks before a run, and how the launch files start its processes."""


def fleet_description(scenario: str | None = None) -> object:
    """Return a launch description. Keep this name: users' copies of the launch files import it."""
    from dmpc_ros.nodes.launching import description  # `dmpc run` must not need launch

    return description.fleet_description(scenario)
