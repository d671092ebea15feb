"""Central MPC in CVXPY, straight from a scenario's mapping, as a textbook would write it.

It shares no code with `dmpc_ros`. Outputs are `C x`, dead time shifts the inputs, and input
changes are differences, so nothing extends the state. Weights are maps by name, signals are
numbers or lists, and set-points must fix a steady state. There is no terminal set.
"""

import cvxpy as cp
import numpy as np
from scipy.signal import cont2discrete

TAIL = 60  # steps without limits after the horizon, which stand for the Riccati solution


class Plant:
    """One agent's plant, and its part of the problem."""

    def __init__(self, data, agent):
        keys = self.keys = data["models"][agent["model"]] | agent
        self.signals = data.get("signals", {}) | agent.get("signals", {})
        self.horizon, self.cost = data["horizon"], keys["cost"]
        self.states, self.inputs = keys["states"], keys["inputs"]
        self.outputs, self.pushes = keys.get("outputs", []), keys.get("disturbances", [])
        n, m = len(self.states), len(self.inputs)
        A, self.C = np.array(keys["A"], float), np.reshape(keys.get("C", []), (-1, n))
        B = np.hstack([keys["B"], np.reshape(keys.get("E", []), (n, len(self.pushes)))])
        if keys["time"] == "continuous":
            A, B = cont2discrete((A, B, np.eye(n), 0 * B), data["period"])[:2]
        self.A, self.B, self.E = A, B[:, :m], B[:, m:]

        point = keys.get("operating_point", {})
        x = np.array([point.get(name, 0.0) for name in self.states])
        self.origin = dict.fromkeys(self.states + self.inputs + self.pushes, 0.0)
        self.origin |= dict(zip(self.outputs, self.C @ x, strict=True)) | point
        start = self.origin | keys.get("initial", {})
        self.x = np.array([start[name] for name in self.states]) - x
        self.delay = [keys.get("delay", {}).get(name, 0) for name in self.inputs]
        first = []
        for name in self.inputs:
            low, high = keys.get("limits", {}).get(name, (None, None))
            low = -np.inf if isinstance(low, str | None) else low
            high = np.inf if isinstance(high, str | None) else high
            first.append(np.clip(self.origin[name], low, high) - self.origin[name])
        self.past = np.tile(first, (max(self.delay) + 1, 1))  # the latest last

    def along(self, source, step, count):
        """Return a number or a signal from `step` on. After the horizon it stands still."""
        source = self.signals[source] if isinstance(source, str) else source
        values = np.array(source["values"] if isinstance(source, dict) else [source], float)
        return values[np.minimum(step + np.minimum(range(count), self.horizon), len(values) - 1)]

    def _pushes(self, step, count):
        d = [self.along(name, step, count) - self.origin[name] for name in self.pushes]
        return np.reshape(d, (len(d), count)).T @ self.E.T

    def _targets(self, step, count):
        names, (n, m) = self.states + self.outputs + self.inputs, self.B.shape
        setpoint = self.keys.get("setpoint", {})
        if not setpoint:
            return {name: np.full(count, self.origin[name]) for name in names}
        rows = np.vstack([np.eye(n, n + m), self.C @ np.eye(n, n + m), np.eye(m, n + m, n)])
        fixed = [np.hstack([self.A - np.eye(n), self.B]), *(rows[names.index(k)] for k in setpoint)]
        wanted = [self.along(value, step, count) - self.origin[k] for k, value in setpoint.items()]
        steady = np.linalg.solve(
            np.vstack(fixed), np.vstack([-self._pushes(step, count).T, wanted])
        )
        return {k: row @ steady + self.origin[k] for k, row in zip(names, rows, strict=True)}

    def _physical(self, x, u):
        values = {name: x[:, i] for i, name in enumerate(self.states)}
        values |= {name: x @ row for name, row in zip(self.outputs, self.C, strict=True)}
        values |= {name: u[:, j] for j, name in enumerate(self.inputs)}
        return {name: value + self.origin[name] for name, value in values.items()}

    def _quadratic(self, values, changes, step, count):
        targets = self._targets(step, count)
        weights = {**self.cost.get("Q", {}), **self.cost.get("R", {})}
        parts = [w * cp.sum_squares(values[k][:count] - targets[k]) for k, w in weights.items()]
        parts += [w * cp.sum_squares(changes[k]) for k, w in self.cost.get("rate", {}).items()]
        for term in self.cost.get("terms", []):
            error = (values[term["of"]][:count] - targets[term["of"]])[: self.horizon]
            parts.append(term["weight"] * cp.sum(cp.power(cp.abs(error), term["exponent"])))
        return parts

    def _linear(self, values, step, stages):
        parts = []
        for name, price in self.cost.get("price", {}).items():
            at = stages(name)
            parts.append(self.along(price, step, at.stop)[at] @ values[name][at])
        for name, limit in self.keys.get("soft_limits", {}).items():
            at = stages(name)
            for side, sign in (("min", -1), ("max", 1)):
                if side in limit:
                    excess = sign * (values[name][at] - self.along(limit[side], step, at.stop)[at])
                    parts.append(limit["weight"] * cp.sum(cp.pos(excess)))
        return parts

    def plan(self, step):
        """Return the cost and the constraints of a step, and keep its variables."""
        N, before = self.horizon, len(self.past)
        count = N if "P" in self.cost or not self.cost.get("Q") else N + TAIL
        x, u = cp.Variable((count + 1, len(self.A))), cp.Variable((count, len(self.inputs)))
        history = cp.vstack([self.past, u])
        late = cp.vstack([history[before - d :, j][:count] for j, d in enumerate(self.delay)]).T
        moved = x[:-1] @ self.A.T + late @ self.B.T + self._pushes(step, count)
        constraints = [x[0] == self.x, x[1:] == moved]
        self.u, self.values = u, self._physical(x, u)
        changes = {k: u[:, j] - history[before - 1 : -1, j] for j, k in enumerate(self.inputs)}

        def stages(name):
            return slice(0, N) if name in self.inputs else slice(1, N + 1)

        parts = self._quadratic(self.values, changes, step, count)
        parts += self._linear(self.values, step, stages)
        for name, w in self.cost.get("P", {}).items():
            parts.append(w * cp.square(self.values[name][N] - self._targets(step, N + 1)[name][N]))
        for name, sides in self.keys.get("limits", {}).items():
            for side, sign in zip(sides, (-1, 1), strict=True):
                if side is not None:
                    bound = self.along(side, step, N + 1)[stages(name)]
                    constraints.append(sign * (self.values[name][stages(name)] - bound) <= 0)
        for name, rate in self.keys.get("rate_limits", {}).items():
            constraints.append(cp.abs(changes[name][:N]) <= rate)
        return sum(parts), constraints

    def move(self, step, u):
        """Take the plant through a step."""
        self.past = np.vstack([self.past[1:], u])
        late = [self.past[-1 - d, j] for j, d in enumerate(self.delay)]
        self.x = self.A @ self.x + self.B @ late + self._pushes(step, 1)[0]

    def advance(self, step, u):
        """Apply inputs, as deviations. Return the step's physical values and its cost."""
        values = self._physical(self.x[None], u[None])
        changes = dict(zip(self.inputs, u - self.past[-1], strict=True))
        parts = self._quadratic(values, changes, step, 1)
        parts += self._linear(values, step, lambda name: slice(0, 1))
        self.move(step, u)
        cost = sum(float(getattr(part, "value", part)) for part in parts)
        return {name: value[0] for name, value in values.items()}, cost


def _decide(data, plants, step):
    costs, constraints = zip(*(plant.plan(step) for plant in plants), strict=True)
    constraints, N = [each for own in constraints for each in own], data["horizon"]
    for name, limit in data.get("shared_limits", {}).items():
        uses = [(p, k, c) for p in plants for k, c in p.keys.get("uses", {}).get(name, {}).items()]
        first = int(all(k not in p.inputs for p, k, _ in uses))  # no input moves the present state
        total = sum(c * p.values[k][first:N] for p, k, c in uses)
        for side, sign in (("min", -1), ("max", 1)):
            if side in limit:
                bound = plants[0].along(limit[side], step, N)[first:]
                constraints.append(sign * (total - bound) <= 0)
    problem = cp.Problem(cp.Minimize(sum(costs)), constraints)
    problem.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
    assert problem.status == cp.OPTIMAL, f"step {step} is {problem.status}"
    return [plant.u.value[0] for plant in plants]


def closed_loop(data, record=None):
    """Return a run's columns and its cost: under CVXPY, or under the inputs of a record."""
    plants = {name: Plant(data, agent) for name, agent in data["agents"].items()}
    columns, total = {}, 0.0
    for step in range(data["simulation"]["steps"]):
        if record is None:
            inputs = _decide(data, list(plants.values()), step)
        else:
            inputs = [
                np.array([record[f"{name}.{k}"][step] - plant.origin[k] for k in plant.inputs])
                for name, plant in plants.items()
            ]
        for (name, plant), u in zip(plants.items(), inputs, strict=True):
            values, cost = plant.advance(step, u)
            total += cost
            for key, value in values.items():
                columns.setdefault(f"{name}.{key}", []).append(value)
    return {name: np.array(values) for name, values in columns.items()}, total
