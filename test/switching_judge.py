"""Judges fleets that switch against central mixed-integer MPC. It shares no code with `dmpc_ros`.

The reference has the agents' horizon and signals, and whole levels at every stage. It keeps no
room for `fail_safe`, and learns that a guest joins or leaves only when it happens. Inputs start at
their lowest level with no rest owed. Models have no operating point on their inputs.

Only a run's inputs are believed: they are replayed on the plants of `natural`. The score is the
sum of the stage costs, less the worth of what the run added to the stores under `x-worth`.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from natural import SIDES, plants_of, recorded, series
from natural_program import Program
from switching_program import GAP, NODES, MixedProgram

VERSION = 2  # raise it when a change would alter the inputs of `reference` or `coldest_first`
ON = 1e-6  # above the lowest level


class Reference(NamedTuple):
    """The closed loop under HiGHS."""

    columns: dict  # `agent.input` to its value in each step
    gaps: np.ndarray  # in each step, by how much of its size the plan's cost may exceed the least


class Verdict(NamedTuple):
    """A run's score, and how far it broke the rules, in the scenario's units."""

    score: float
    scale: float  # the sum of the agents' absolute scores: `score`, unless some earn money
    shared: float  # the worst excess over a shared limit
    own: float  # the same for a plant's own limits
    off_level: float  # the furthest that a command was from a level
    cut_short: int  # runs and rests that ended before `min_run` or `min_rest`
    switches: int

    def above(self, best):
        """Return the score's excess over another verdict's, as a part of that one's scale."""
        return (self.score - best.score) / best.scale


def levels_of(plant, name):
    """Return an input's levels as ascending rows of low and high."""
    return np.array(sorted(tuple(np.broadcast_to(x, 2)) for x in plant.keys["levels"][name]), float)


def dwell_of(plant, name):
    """Return an input's `min_run` and `min_rest`."""
    return [plant.keys.get(key, {}).get(name, 1) for key in ("min_run", "min_rest")]


def is_on(plant, name, values):
    """Say for each value whether it is above the lowest level."""
    return np.asarray(values, float) > levels_of(plant, name)[0, 1] + ON


def present(data, agent, step):
    """Say whether an agent takes part in a step. Only a guest may not."""
    events = sorted(data["simulation"].get("events", []), key=lambda event: event["step"])
    moves = [(e["step"], "join" in e) for e in events if agent in (e.get("join"), e.get("leave"))]
    past = [joins for at, joins in moves if at <= step]
    return past[-1] if past else not (moves and moves[0][1])


def _restrict(program, plant, name, u, sent):
    """Keep one input's unknowns `u` on its levels, and to its least run and rest after `sent`."""
    levels, eye = levels_of(plant, name), np.eye(len(u))
    chosen = [program.add(len(u), 0, 1, whole=True) for _ in levels[1:]]
    for end, side in enumerate(("low", "high")):
        rises = zip(levels[1:, end] - levels[0, end], chosen, strict=True)
        program.keep([(eye, u), *((-rise * eye, z) for rise, z in rises)], **{side: levels[0, end]})
    program.keep([(eye, z) for z in chosen], high=1)
    run, rest = dwell_of(plant, name)
    if run == rest == 1:
        return
    # As in unit commitment: at most one start in the last `run` steps, and then it is on now.
    was = np.append(0, is_on(plant, name, sent))
    starts, stops = program.add(len(u), 0, 1), program.add(len(u), 0, 1)
    change = [(eye - np.eye(len(u), k=-1), z) for z in chosen]
    program.keep([*change, (-eye, starts), (eye, stops)], was[-1] * eye[0], was[-1] * eye[0])
    for steps, events, sign in ((run, starts, 1), (rest, stops, -1)):
        ages = len(sent) - np.flatnonzero(np.diff(was) == sign)
        owed = np.arange(len(u)) < steps - ages.min(initial=steps)
        window = np.tri(len(u)) - np.tri(len(u), k=-steps)
        program.keep(
            [(window, events), *((-sign * eye, z) for z in chosen)], high=(sign < 0) - 1.0 * owed
        )


def _add_plant(program, plant, step, sent):
    """Add a plant's problem. Return its unknowns by stage and input, and its affine values."""
    N, m = plant.horizon, len(plant.inputs)
    own = Program(N * m)
    values = plant.plan(own, step, np.eye(own.width)[1:].reshape(N, m, -1))
    low, high = np.transpose([plant.bounds(name, step, N) for name in plant.inputs], (1, 2, 0))
    u = program.add(N * m, low.ravel(), high.ravel())
    program.charge(own.linear, u)
    program.charge_hinges(np.vstack(own.hinges), u)
    if len(squares := np.vstack(own.squares)):
        program.charge_squares(squares[squares.any(axis=1)], u)
    for rows, low, high in own._limits:
        program.keep([(rows[:, 1:], u)], low - rows[:, 0], high - rows[:, 0])
    for name in plant.keys.get("levels", {}):
        _restrict(program, plant, name, u[plant.inputs.index(name) :: m], sent[name])
    return u, values


def decide(data, plants, step, sent, gap=GAP, nodes=NODES):
    """Return the first inputs of those present, the plan's cost, and a bound on the least cost.

    `sent` has each agent's commands so far, by input.
    """
    N, program = data["horizon"], MixedProgram()
    here = {name: plant for name, plant in plants.items() if present(data, name, step)}
    parts = {name: _add_plant(program, plant, step, sent[name]) for name, plant in here.items()}
    for limit, sides in data["shared_limits"].items():
        uses = [
            (c * values[k][:N], u)
            for name, (u, values) in parts.items()
            for k, c in here[name].keys.get("uses", {}).get(limit, {}).items()
        ]
        fixed, stages = sum(rows[:, 0] for rows, _ in uses), step + np.arange(N)
        bounds = [series(data, sides.get(s, sign * np.inf), stages) - fixed for s, sign in SIDES]
        program.keep([(rows[:, 1:], u) for rows, u in uses], *bounds)
    z, cost, bound = program.solve(gap, nodes)
    return {name: z[u[: len(here[name].inputs)]] for name, (u, _) in parts.items()}, cost, bound


def closed_loop(data, policy):
    """Return the inputs under `policy(plants, step, sent)`. Those that it leaves out rest."""
    plants = plants_of(data)
    sent = {name: {k: [] for k in plant.inputs} for name, plant in plants.items()}
    for step in range(data["simulation"]["steps"]):
        inputs = policy(plants, step, sent)
        for name, plant in plants.items():
            u = np.array(inputs.get(name, [plant.rest[k] for k in plant.inputs]), float)
            plant.move(step, u)
            for k, value in zip(plant.inputs, u, strict=True):
                sent[name][k].append(value)
    return {f"{name}.{k}": np.array(sent[name][k]) for name in sent for k in sent[name]}


def reference(data, gap=GAP, nodes=NODES):
    """Return the closed loop under central mixed-integer MPC, or raise `NoOptimumError`."""
    gaps = []

    def policy(plants, step, sent):
        inputs, cost, bound = decide(data, plants, step, sent, gap, nodes)
        gaps.append(max(cost - bound, 0.0) / max(abs(cost), 1e-3))
        return inputs

    return Reference(closed_loop(data, policy), np.array(gaps))


def verdict(data, columns):
    """Return the score of the inputs in a run's columns, and the rules that they broke."""
    plants, steps = plants_of(data), np.arange(data["simulation"]["steps"])
    scores, seen = dict.fromkeys(plants, 0.0), {name: [] for name in plants}
    for step in steps:
        for (name, plant), u in zip(plants.items(), recorded(plants, columns, step), strict=True):
            values, cost = plant.advance(step, u)
            scores[name] += cost * present(data, name, step)
            seen[name].append(values)

    own, off_level, cut_short, switches, totals = [0.0], [0.0], 0, 0, {}
    for name, plant in plants.items():
        last = plant.values()
        values = {k: np.array([each[k] for each in [*seen[name], last]]) for k in plant.names}
        for k, worth in data.get("x-worth", {}).get(name, {}).items():
            scores[name] -= worth * (values[k][-1] - values[k][0])
        for limit, uses in plant.keys.get("uses", {}).items():
            totals[limit] = totals.get(limit, 0) + sum(c * values[k][:-1] for k, c in uses.items())
        for k in plant.keys.get("limits", {}):
            first = int(k not in plant.inputs)
            low, high = plant.bounds(k, first, len(steps))
            own.append(np.max([low - values[k][first + steps], values[k][first + steps] - high]))
        for k in plant.keys.get("levels", {}):
            (low, high), u = levels_of(plant, k).T, values[k][:-1, None]
            off_level.append(np.maximum(low - u, u - high).min(axis=1).max())
            on = is_on(plant, k, u[:, 0])
            changes, (run, rest) = np.flatnonzero(np.diff(on, prepend=False)), dwell_of(plant, k)
            switches += len(changes)
            for begin, end in pairwise(changes):
                cut_short += end - begin < (run if on[begin] else rest) and present(data, name, end)
    shared = [
        np.max(sign * (totals[limit] - series(data, sides[side], steps)))
        for limit, sides in data["shared_limits"].items()
        for side, sign in SIDES
        if side in sides
    ]
    worst = (float(np.max([0.0, *each])) for each in (shared, own, off_level))
    scale = sum(map(abs, scores.values()))
    return Verdict(float(sum(scores.values())), float(scale), *worst, int(cut_short), switches)


def thermostats(data, setting):
    """Return the inputs of thermostats, of which a central rule serves the coldest first.

    Each plant has one input, and a first state with a soft minimum. It asks for heat below
    `setting`, a part of the way from the highest minimum within the horizon to its maximum, and
    gets the highest level that fits. A run that is owed comes first, and a rest is kept.
    """
    ((limit, sides),) = data["shared_limits"].items()

    def policy(plants, step, sent):
        room, asking, inputs = series(data, sides["max"], step), [], {}
        for name, plant in plants.items():
            (k,), state = plant.inputs, plant.states[0]
            soft, (run, rest) = plant.keys["soft_limits"][state], dwell_of(plant, k)
            low = plant.along(soft["min"], step, plant.horizon).max()
            high = soft.get("max") or plant.keys["limits"][state][1]
            warmth = (plant.values()[state] - low) / (high - low)
            was = is_on(plant, k, [0] * (run + rest) + sent[name][k])
            if was[-1] and not was[-run:].all():
                asking.append((-np.inf, name))
            elif warmth < setting and (was[-1] or not was[-rest:].any()):
                asking.append((warmth, name))
        for _, name in sorted(asking):
            (k,) = plants[name].inputs
            use, levels = plants[name].keys["uses"][limit][k], levels_of(plants[name], k)[:, 1]
            inputs[name] = [levels[use * levels <= room + 1e-9].max()]
            room -= use * inputs[name][0]
        return inputs

    return closed_loop(data, policy)


def coldest_first(data):
    """Return the inputs of `thermostats` at the setting that scores best in hindsight."""
    runs = [thermostats(data, setting) for setting in (0.1, 0.25, 0.4, 0.6)]
    return min(runs, key=lambda columns: verdict(data, columns).score)
