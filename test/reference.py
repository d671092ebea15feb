"""Centralised MPC written out in CVXPY. It shares no code with `dmpc_ros.mpc`."""

import cvxpy as cp
import numpy as np
from scipy.linalg import solve_discrete_are

from dmpc_ros.simulation.loop import simulate


def steady_state(model, setpoint):
    """Return the equilibrium with the named values, as a deviation. They must fix it."""
    if not setpoint:
        return np.zeros(len(model.variables))
    n = len(model.states)
    named = [model.variables.index(name) for name in setpoint]
    rows = np.vstack([np.hstack([model.A - np.eye(n), model.B]), np.eye(n + len(model.R))[named]])
    wanted = np.array(list(setpoint.values())) - model.operating_point[named]
    return np.linalg.solve(rows, np.concatenate([np.zeros(n), wanted]))


class _Plant:
    """One plant's variables, as deviations from its target in units of their own size."""

    def __init__(self, spec, horizon, extra):
        model = self.model = spec.model
        n, m = model.B.shape
        self.centre = model.operating_point + steady_state(model, spec.setpoint)
        su = 1 / np.sqrt(np.diag(model.R))
        sx = np.abs(model.B * su).max(axis=1) + np.abs(model.A @ model.B * su).max(axis=1)
        self.unit = np.concatenate([sx, su])
        self.A, self.B = model.A * sx / sx[:, None], model.B * su / sx[:, None]
        Q, R = model.Q * np.outer(sx, sx), model.R * np.outer(su, su)
        P = (
            solve_discrete_are(self.A, self.B, Q, R)
            if model.P is None
            else model.P * np.outer(sx, sx)
        )

        self.start, self.last_input = cp.Parameter(n), cp.Parameter(m)
        self.start.value = (spec.initial - self.centre[:n]) / sx
        self.last_input.value = (model.operating_point - self.centre)[n:] / su
        x, u = self.x, self.u = cp.Variable((horizon + 1, n)), cp.Variable((horizon, m))
        self.deviation = cp.hstack([x[:-1], u]) @ np.diag(self.unit)
        self.stages = cp.sum(cp.square(x[:-1] @ _root(Q)), 1) + cp.sum(cp.square(u @ _root(R)), 1)
        if extra:
            self.stages = self.stages + extra(self.deviation)
        self.cost = cp.sum(self.stages) + cp.sum_squares(x[-1] @ _root(P))
        self.constraints = [x[0] == self.start, x[1:] == x[:-1] @ self.A.T + u @ self.B.T]
        low, high = (model.low - self.centre) / self.unit, (model.high - self.centre) / self.unit
        for k, values in enumerate([x[1:, i] for i in range(n)] + [u[:, j] for j in range(m)]):
            self.constraints += [values >= low[k]] if np.isfinite(low[k]) else []
            self.constraints += [values <= high[k]] if np.isfinite(high[k]) else []
        for j in np.flatnonzero(np.isfinite(model.rate_limits)):
            moves = cp.diff(cp.hstack([self.last_input[j : j + 1], u[:, j]]))
            self.constraints.append(cp.abs(moves) <= model.rate_limits[j] / su[j])


def _root(M):
    values, vectors = np.linalg.eigh(M)
    return vectors * np.sqrt(np.maximum(values, 0))


def central_problem(scenario, extra=None):
    """Return the problem without tightening or terminal set, and its plants.

    `extra` maps the deviations from the target, one row a stage, to further stage costs.
    """
    plants = [_Plant(spec, scenario.horizon, extra) for spec in scenario.agents.values()]
    constraints = [c for plant in plants for c in plant.constraints]
    for name, limit in scenario.shared_limits.items():
        users = [(plant, plant.model.uses[name]) for plant in plants if name in plant.model.uses]
        size = sum(np.abs(uses) @ plant.unit for plant, uses in users) / len(users)
        total = sum(plant.deviation @ uses + plant.centre @ uses for plant, uses in users)
        if not any(uses[len(plant.A) :].any() for plant, uses in users):
            total = total[1:]  # no input can change the present state
        constraints += [total / size <= limit.high / size] if np.isfinite(limit.high) else []
        constraints += [total / size >= limit.low / size] if np.isfinite(limit.low) else []
    return cp.Problem(cp.Minimize(sum(plant.cost for plant in plants)), constraints), plants


def central_cost(scenario, extra=None):
    """Return the closed-loop cost of the CVXPY controller, or None if it becomes infeasible."""
    problem, plants = central_problem(scenario, extra)
    cost = 0.0
    for _ in range(scenario.simulation.steps):
        problem.solve(solver=cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
        if problem.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return None
        for plant in plants:
            cost += plant.stages.value[0]
            plant.last_input.value = plant.u.value[0]
            plant.start.value = plant.A @ plant.start.value + plant.B @ plant.u.value[0]
    return cost


def run_cost(scenario, snapshots=None):
    """Return the closed-loop cost of our own run, from its true states and received inputs."""
    cost = 0.0
    for snapshot in simulate(scenario) if snapshots is None else snapshots:
        for name, spec in scenario.agents.items():
            model = spec.model
            z = np.concatenate([snapshot.states[name], snapshot.inputs[name]])
            z = z - model.operating_point - steady_state(model, spec.setpoint)
            x, u = np.split(z, [len(model.states)])
            cost += x @ model.Q @ x + u @ model.R @ u + sum(t.value(z) for t in model.terms)
    return cost


def worst_excess(scenario, snapshots, on_states=True):
    """Return the most by which a step passed a hard shared limit, in headrooms."""
    worst = -np.inf
    models = {name: spec.model for name, spec in scenario.agents.items()}
    for limit in (limit for limit in scenario.shared_limits.values() if limit.hard):
        uses = {name: m.uses[limit.name] for name, m in models.items() if limit.name in m.uses}
        if not on_states and any(c[: len(models[name].A)].any() for name, c in uses.items()):
            continue
        centre = sum(c @ models[name].operating_point for name, c in uses.items())
        for s in snapshots:
            total = sum(c @ np.concatenate([s.states[k], s.inputs[k]]) for k, c in uses.items())
            for bound in (limit.low, limit.high):
                if np.isfinite(bound):
                    worst = max(worst, (total - bound) / (bound - centre))
    return worst
