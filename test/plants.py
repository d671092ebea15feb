"""Seeded families of single plants, and closed loops in which the plant is not its model.

Each plant has one input, a period of 1, and its first state as the one to hold at a set-point.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag, solve_discrete_are
from scipy.signal import cont2discrete

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.network import Network


def _spread(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _lags(rng, rate, order):
    """A chain of lags with a gain of 1. The input feeds the last state."""
    rates = rate * np.array([1.0, *(_spread(rng, 1.5, 6) for _ in range(order - 1))])
    return np.diag(-rates) + np.diag(rates[:-1], 1), rates[-1] * np.eye(order)[-1]


def slow(rng):
    return *_lags(rng, _spread(rng, 1e-3, 2e-2), int(rng.integers(1, 3))), _spread(rng, 3, 100)


def fast(rng):
    return *_lags(rng, _spread(rng, 0.3, 3), int(rng.integers(1, 3))), _spread(rng, 0.3, 30)


def integrating(rng):
    order, rate = int(rng.integers(1, 3)), _spread(rng, 0.01, 0.5)
    return rate * np.eye(order, k=1), rate * np.eye(order)[-1], _spread(rng, 0.5, 5)


def unstable(rng):
    rate = _spread(rng, 0.01, 0.25)
    A = rate * (np.eye(1) if rng.random() < 0.5 else np.array([[0.0, 1], [1, 0]]))
    return A, rate * np.eye(len(A))[-1], _spread(rng, 2, 30)


def partly_measured(rng):
    kind, rate = rng.integers(4), _spread(rng, 0.02, 0.3)
    if kind == 0:  # a room and its walls
        A = rate * np.array([[-1, 1], [0.1, -0.12]])
        return A, rate * np.eye(2)[0], _spread(rng, 1, 30)
    if kind == 1:  # a cart
        return rate * np.eye(2, k=1), rate * np.eye(2)[1], _spread(rng, 0.5, 5)
    return *_lags(rng, rate, int(kind)), _spread(rng, 3, 100)


FAMILIES = {make.__name__: make for make in (slow, fast, integrating, unstable, partly_measured)}

# Keys of `Trial` for readings that do not come whole in every step.
PATTERNS = {
    "repeated": {"every": (3.5,), "held": True},
    "missing": {"loss": 0.4},
    "coarse": {"resolution": 0.1},
    "repeated and coarse": {"every": (3,), "held": True, "resolution": 0.1},
    "mixed rates": {"every": (3, 1)},
    "one dead": {"every": (1, np.inf)},
}
PATIENT = 20  # a `sensor_timeout` that outlasts their gaps


def _discrete(A, B):
    return cont2discrete((A, B, np.eye(len(A)), 0 * B), 1.0)[:2]


class Plant:
    """A model, its LQR law, and a true plant whose gain and speed are off by `error`.

    The signals here are of about size 1. The scenario has them in units of any size.
    """

    def __init__(self, family, seed, error=0.0):
        rng = np.random.default_rng([list(FAMILIES).index(family), seed])
        A, B, weight = FAMILIES[family](rng)
        n, B = len(A), B[:, None]
        self.A, self.B = _discrete(A, B)
        self.measured = [0] if family == "partly_measured" else list(range(n))
        self.Q = np.diag([weight] + [0.0] * (n - 1))
        P = solve_discrete_are(self.A, self.B, self.Q, np.eye(1))
        self.K = -np.linalg.solve(1 + self.B.T @ P @ self.B, self.B.T @ P @ self.A)
        radius = np.abs(np.linalg.eigvals(self.A + self.B @ self.K)).max()
        self.settling = max(round(-1 / np.log(radius)), 3)  # steps in the loop's time constant
        self.state_unit, self.input_unit = 10.0 ** rng.integers(-2, 4, n), 10.0 ** rng.integers(4)
        speed, gain = 1 + error * rng.choice([-1, 1], 2)
        self.true_A, self.true_B = _discrete(speed * A, gain * B)

    def scenario(self, **keys):
        """Return the scenario of this plant alone, with further model keys."""
        x, u = self.state_unit, self.input_unit
        states = [f"x{i}" for i in range(len(x))]
        model = {"time": "discrete", "states": states, "inputs": ["u"]}
        model |= {"A": self.A * x[:, None] / x, "B": self.B * x[:, None] / u}
        model |= {"cost": {"Q": self.Q / np.outer(x, x), "R": u**-2}}
        model |= {"measured": [states[i] for i in self.measured]} | keys
        data = {"version": 1, "period": 1, "horizon": 5, "terminal_set": False}
        return parse_scenario(data | {"models": {"m": model}, "agents": {"a": {"model": "m"}}})

    def steady(self, A, B, push, setpoint):
        """Return the states and the input that hold the set-point against a push on the states."""
        n = len(A)
        rows = np.block([[A - np.eye(n), B], [np.eye(1, n + 1)]])
        return np.split(np.linalg.solve(rows, np.append(-push, setpoint)), [n])


def ours(plant, **keys):
    """Return the agent that ships, as a controller."""
    network = Network(Fleet(plant.scenario(**keys)))
    unit, last = plant.state_unit, {"a": np.zeros(1)}

    def control(step, reading, state, setpoint):
        if step and setpoint != control.setpoint:
            network.agents["a"].set_target({"x0": setpoint * unit[0]})
        control.setpoint = setpoint
        statuses, _ = network.run_step(step, {"a": reading * unit[plant.measured]}, last)
        last["a"] = statuses["a"].command
        return last["a"] / plant.input_unit

    return control


def plain_lqr(plant):
    """Return LQR on the raw sensors, which is told the true value of the other states."""

    def control(step, reading, state, setpoint):
        x, u = plant.steady(plant.A, plant.B, np.zeros(len(state)), setpoint)
        state = state.copy()
        state[plant.measured] = reading
        return u + plant.K @ (state - x)

    return control


def textbook(plant, noise, drift):
    """Return offset-free MPC without limits: a Kalman filter, a target and the LQR law.

    The filter is told the sensors' noise, by how much the input's disturbance walks in a step, and
    which readings are new.
    """
    n = len(plant.A)
    F = np.block([[plant.A, plant.B], [np.zeros((1, n)), np.eye(1)]])
    H, R = np.eye(n + 1)[plant.measured], noise**2 * np.eye(len(plant.measured))
    W = block_diag((0.1 * noise) ** 2 * np.eye(n), drift**2)
    P, z = solve_discrete_are(F.T, H.T, W, R), np.zeros(n + 1)

    def control(step, reading, state, setpoint):
        new = ~np.isnan(reading)
        gain = np.linalg.solve(H[new] @ P @ H[new].T + R[new][:, new], H[new] @ P).T
        z[:] += gain @ (reading - H @ z)[new]
        P[:] = F @ (P - gain @ H[new] @ P) @ F.T + W
        P[:] = (P + P.T) / 2
        x, u = plant.steady(plant.A, plant.B, plant.B[:, 0] * z[n], setpoint)
        u = u + plant.K @ (z[:n] - x)
        z[:] = F @ z + np.append(plant.B @ u, 0.0)
        return u

    return control


@dataclass
class Trial:
    """What befalls the plant at step `at`: each is 0 for nothing, and about 1 for much."""

    steps: int
    noise: float = 0.0
    setpoint: float = 0.0
    push: float = 0.0  # lasting, as if added to the input
    jump: float = 0.0  # of the first state, once
    resolution: float = 0.0  # of the sensors
    at: int = 20
    every: tuple = (1,)  # steps between each sensor's readings, which need not be whole; inf: dead
    held: bool = False  # whether a sensor repeats its last reading in between, or gives NaN
    loss: float = 0.0  # the chance that a reading is missing

    def run(self, plant, control, seed=0):
        """Return the first state's errors, the inputs' errors, and the cost of both."""
        rng, A, B = np.random.default_rng(seed), plant.true_A, plant.true_B
        x, errors, last = np.zeros(len(A)), [], np.nan
        every, losses = np.resize(self.every, len(plant.measured)), np.random.default_rng([seed, 1])
        needed = plant.steady(A, B, B[:, 0] * self.push, self.setpoint)[1]
        for step in range(self.steps):
            on = step >= self.at
            x[0] += self.jump * (step == self.at)
            reading = x[plant.measured] + self.noise * rng.standard_normal(len(plant.measured))
            if self.resolution:
                reading = np.round(reading / self.resolution) * self.resolution
            new = (step // every > (step - 1) // every) & (losses.random(len(every)) >= self.loss)
            last = np.where(new | (step == 0), reading, last if self.held else np.nan)
            u = control(step, last, x, self.setpoint * on)
            errors.append([x[0] - self.setpoint * on, (u - needed * on)[0]])
            x = A @ x + B @ (u + self.push * on)
        e, u = np.array(errors).T
        return e, u, float(plant.Q[0, 0] * e @ e + u @ u)
