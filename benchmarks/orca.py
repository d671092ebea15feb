"""ORCA from `pyrvo` on our layouts, each robot deciding on what it has heard of the others."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from benchmarks.scenarios import Data
from dmpc_ros.simulation.snapshot import Snapshot

_PADDING = 1.08  # of the radius, as our plans have
_HORIZON = 1.5  # seconds
_NUDGE = 0.01  # metres a second, at random, without which a symmetric swap never ends


def orca(data: Data, crashes: Mapping[str, int]) -> Iterator[Snapshot]:
    """Yield the steps of omnidirectional robots without rate limits.

    Each tells its place and velocity once a step. One that is not heard is taken to go on as it
    did for three steps, and then to stand where it was last heard.
    """
    import pyrvo

    names, period, simulation = list(data["agents"]), data["period"], data["simulation"]
    (model,), rng = data["models"].values(), np.random.default_rng(simulation["seed"])
    count, speed = len(names), model["limits"]["speed"][1]
    places, goals = (
        np.array([[agent[key][axis] for axis in "xy"] for agent in data["agents"].values()])
        for key in ("initial", "setpoint")
    )
    velocities, ages = np.zeros((count, 2)), np.zeros((count, count))
    heard = np.tile(np.hstack([places, velocities]), (count, 1, 1))
    world = pyrvo.RVOSimulator(
        period, 10.0, count, _HORIZON, _HORIZON, _PADDING * model["radius"], speed
    )
    for place in places.tolist():
        world.add_agent(place)
    for step in range(simulation["steps"]):
        alive = np.array([step < crashes.get(name, np.inf) for name in names])
        through = (rng.random((count, count)) >= simulation["loss"]) & alive | np.eye(
            count, dtype=bool
        )
        heard = np.where(through[..., None], np.hstack([places, velocities]), heard)
        ages, velocities = np.where(through, 0, ages + 1), np.zeros((count, 2))
        for i in np.flatnonzero(alive):
            moving = heard[i, :, 2:] * (ages[i, :, None] <= 3)
            believed = heard[i, :, :2] + moving * ages[i, :, None] * period
            for j in range(count):
                world.set_agent_position(j, believed[j].tolist())
                world.set_agent_velocity(j, moving[j].tolist())
            wish = (goals[i] - places[i]) / period
            wish *= min(1.0, speed / max(np.hypot(*wish), 1e-9))
            world.set_agent_pref_velocity(i, (wish + rng.normal(0, _NUDGE, 2)).tolist())
            world.do_step()
            velocities[i] = world.get_agent_velocity(i).to_tuple()
        states = {name: np.append(place, 0.0) for name, place in zip(names, places, strict=True)}
        yield Snapshot(step, states, dict(zip(names, velocities, strict=True)), {})
        places = places + period * velocities
