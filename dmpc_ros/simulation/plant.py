"""The simulated plants of a whole fleet."""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping
from functools import partial

import numpy as np

from dmpc_ros.scenario.named_states import change_of, with_outputs, with_values
from dmpc_ros.scenario.types import Array, Model, Scenario
from dmpc_ros.signals.fleet_signals import SignalValues
from dmpc_ros.signals.outlook import outlook


def torricelli(model: Model, state: Array, inputs: Array) -> Array:
    """Return the next levels of the double tank whose linearisation is the paper's model."""
    h1, h2 = state[:2]
    inflow = np.concatenate([state, inputs])[model.layout.delayed_inputs[0]]
    between = 0.15 * np.sign(h1 - h2) * np.sqrt(abs(h1 - h2))
    drain = 0.1125 * np.sqrt(max(h2, 0.0))
    levels = [h1 + 0.3 * inflow - between, h2 + between - drain]
    return np.concatenate([levels, model.next_state(state, inputs)[2:]])


class FleetPlant:
    """Simulates every plant. `states` holds the true states by agent name, in physical units."""

    def __init__(self, scenario: Scenario) -> None:
        simulation = scenario.simulation
        self._models = {name: spec.model for name, spec in scenario.agents.items()}
        self._tanks = simulation.plant == "torricelli"
        self._events = deque(e for e in simulation.events if e.kind == "disturbance")
        self._random = np.random.default_rng([simulation.seed, 0])
        self._noise = {
            name: np.array([simulation.noise.get(model.states[i], 0.0) for i in model.measured])
            for name, model in self._models.items()
        }
        self._disturbances = {name: np.zeros(len(m.states)) for name, m in self._models.items()}
        self._pushes: dict[str, dict[str, float]] = {name: {} for name in self._models}
        self.step = 0
        self.states = {name: spec.initial.copy() for name, spec in scenario.agents.items()}
        self._jumps = deque(e for e in simulation.events if e.kind == "state")
        self._jump()
        self.applied = {name: model.first_input for name, model in self._models.items()}

    def measure(self, name: str) -> Array:
        """Return what an agent's sensors read."""
        reading, noise = self.states[name][list(self._models[name].measured)], self._noise[name]
        noisy = np.count_nonzero(noise)
        return reading + noise * self._random.standard_normal(len(noise)) if noisy else reading

    def advance(
        self, commands: Mapping[str, Array], signals: SignalValues | None = None
    ) -> dict[str, Array]:
        """Run one step, and return the inputs that the plants received."""
        while self._events and self._events[0].step <= self.step:
            event = self._events.popleft()
            name = event.agents[0]
            self._pushes[name] |= event.values
            self._disturbances[name] = change_of(self._models[name], self._pushes[name])

        states, applied = {}, {}
        for name, model in self._models.items():
            inputs = commands.get(name)
            if inputs is None:
                inputs = model.without_command(self.applied[name])
            dynamics = partial(torricelli, model) if self._tanks else model.next_state
            state = dynamics(self.states[name], inputs) + self._disturbances[name]
            applied[name] = inputs
            if model.disturbances and signals is not None:
                state = state + outlook(model, signals.agents[name]).push[0]
            if self._tanks:
                state[:2] = np.maximum(state[:2], 0.0)
            states[name] = with_outputs(model, state) if model.layout.outputs else state
        self.states, self.applied = states, applied
        self.step += 1
        self._jump()
        return applied

    def _jump(self) -> None:
        """Apply the `state` events that are due, which overwrite states."""
        while self._jumps and self._jumps[0].step <= self.step:
            event = self._jumps.popleft()
            name = event.agents[0]
            self.states[name] = with_values(self._models[name], self.states[name], event.values)
