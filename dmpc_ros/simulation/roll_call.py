"""Before a simulated run, as on ROS, neighbours greet each other until they have no more news."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from dmpc_ros.agent.agent import Agent
from dmpc_ros.agent.messages import Dual

_MOST_CALLS = 32  # each takes `Θ` one relay further


def roll_call(agents: Mapping[str, Agent], deliver: Callable[[str, Dual], object]) -> None:
    """`deliver` hands a greeting to the agent of that name."""
    said: dict[str, object] = {}
    for _ in range(_MOST_CALLS):
        before = said.copy()
        for greeting in [agent.greeting() for agent in agents.values()]:
            said[greeting.sender] = greeting.theta_id, greeting.links, greeting.curvature.tobytes()
            for name in (
                greeting.links if said[greeting.sender] != before.get(greeting.sender) else ()
            ):
                if name in agents:
                    deliver(name, greeting)
        if said == before:
            return
