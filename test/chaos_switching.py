"""The fault campaign for plants that switch, and for limits with `offsets`.

To the faults of `chaos` and `chaos_limits` it adds corrupt bids, lost readings and deaths in
mid-step. All is judged in kW, from the scenario's own dictionary. Under `offsets`, a limit may be
passed by the room that an agent has made in the step in which it dies or restarts, and by no more.

One case is counted apart. Under `offsets`, a plant's shares of a two-sided limit in two successive
steps may have no level in common. No interim command can then fit both.
"""

import dataclasses
from collections import defaultdict
from functools import cache, partial
from itertools import product
from typing import NamedTuple
from unittest import mock

import numpy as np
from chaos_limits import MovingChaos
from chaos_switching_fleets import scenario_data

from dmpc_ros.agent.messages import Decision, Mode
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation import network
from dmpc_ros.simulation.loop import close_loop


class Outcome(NamedTuple):
    over_shared: float  # the most by which shares added up to more than is allowed, in headrooms
    over_used: float  # the same for the inputs that the plants received
    over_interim: float  # the same for a mix of old and interim commands, or interim and new
    faults: list  # commands that are not levels, and runs or rests cut short without a word
    pooled: bool  # a member switched on, though its least running level exceeds its base share
    made_room: bool  # the inputs kept a limit only since one plant went below its `fail_safe`
    lapsed: bool  # a limit was passed, as `offsets` allows
    swung: bool  # a mix of commands passed a `_cornered` limit; that is not in `over_interim`

    @property
    def kept(self):
        return max(self[:3]) <= 1e-6 and not self.faults


class Sides:
    """The sides of the hard limits, as `Σ uses[name] @ inputs ≤ bound`. Arrays go by side."""

    def __init__(self, data, rows):
        self.numbers = [r for r, row in enumerate(rows) if row.hard]
        rows, limits = [rows[r] for r in self.numbers], data["shared_limits"]
        stated = [limits[row.limit]["max" if row.sign > 0 else "min"] for row in rows]
        self.moving = np.array([each == "bound" for each in stated])
        self.fixed = np.array([0 if each == "bound" else abs(each) for each in stated], float)
        self.offsets = np.array([limits[row.limit].get("offsets", False) for row in rows])
        self.scale = np.array([row.scale for row in rows])
        self.limits = np.array([row.limit for row in rows])
        self.uses, self.floors, self.unsafe = {}, {}, {}
        for name, plant in data["models"].items():
            kws = [(row.sign, plant["uses"].get(row.limit, {})) for row in rows]
            uses = np.array([[sign * kw.get(u, 0) for u in plant["inputs"]] for sign, kw in kws])
            rest = [plant.get("fail_safe", {}).get(u, 0) for u in plant["inputs"]]
            self.uses[name], self.unsafe[name] = uses, uses.any(axis=1) & ("fail_safe" not in plant)
            self.floors[name] = np.where(self.unsafe[name], -np.inf, uses @ rest)


def corrupted(bids, rng):
    """Return a table of bids that is cut short, reordered, or has one number changed."""
    bids, at = bids.copy(), rng.randrange(len(bids))
    bids[at] = rng.choice([np.nan, 0, -1, 0.5, 1e30, -1e30, -bids[at], bids[at] + 1, 3 * bids[at]])
    return rng.choice([bids, bids, bids, bids[:at], np.roll(bids, at)])


class SwitchingChaos(MovingChaos):
    """Adds up the shares after every delivery, and records what `judge` needs."""

    def __init__(self, data, bounds):
        scenario, seed = parse_scenario(data), data["simulation"]["seed"]
        self.lead, self.dead = 0.3 * (seed % 4 > 0), set()
        self.room = defaultdict(float)  # by step and name: the most that its starts have made
        self.excused = defaultdict(float)  # the same, by the step in which one of them ended
        self.decided = {}  # by step and name: the decision, the base share and the start
        super().__init__(scenario, bounds)
        self._views = cache(self._views)
        self.sides, rng = Sides(data, self.fleet.rows), self.rng
        self.death, self.blind = rng.choice([0, 0, 0.005, 0.02]), rng.choice([0, 0, 0.4])
        self.restart /= 2  # there are more deliveries in a step than in the other campaigns
        self.garble = rng.choice([0, 0.03, 0.2])
        if rng.random() < 0.5:  # a milder network, on which auctions still end
            self.loss, self.delay = min(self.loss, 0.2), min(self.delay, 0.02)
        self._shares = {}  # of the running agents, by stage and side; None while one holds

    def start(self, name):
        self._end(name)
        self.dead.discard(name)
        with mock.patch.object(network, "make_agent", partial(network.make_agent, lead=self.lead)):
            super().start(name)

    def _end(self, name):
        for step in (self.step - 1, self.step):  # the last step's command lasts until this one's
            self.excused[step, name, self.step] = self.room[step, name]

    def run_step(self, step, measured, applied):
        self.step, self._shares, rng = step, {}, self.rng
        for name in sorted(self.dead):
            if not self._timeline.down(name, step) and rng.random() < 0.6:
                self.start(name)
        measured = {k: v + np.nan if rng.random() < self.blind else v for k, v in measured.items()}
        return super().run_step(step, measured, applied)

    def note_belief(self, name):
        sides, stages = self.sides, self.fleet.scenario.horizon
        believed = self.source.believed(self.newest[name], self.step, stages)[:, None]
        believed = np.maximum(believed, sum(sides.floors.values()))
        bounds = np.where(sides.moving, believed, sides.fixed)
        self.allowed[self.step] = np.maximum(self.allowed.get(self.step, -np.inf), bounds)

    def deliver(self, name, message, now):
        risk = self.death * (5 if np.any(self.room[self.step, name]) else 1)
        if name in self.agents and self.rng.random() < risk:
            self._end(name)
            self.dead.add(name)
            del self.agents[name]
            self._statuses.pop(name, None)  # a command that it had decided on is not sent
        if message is not None and len(message.bids) and self.rng.random() < self.garble:
            message = dataclasses.replace(message, bids=corrupted(message.bids, self.rng))
        super().deliver(name, message, now)

    def _dispatch(self, agent, outputs, now):
        name, ledger, sides = agent.name, agent.trader.ledger, self.sides
        self._shares[name] = None
        if not ledger.holding and ledger.step == self.step:
            self._shares[name] = share = self._in_kw(agent, ledger.share())
            below = (sides.floors[name] - share[0]).clip(0) * sides.offsets
            self.room[self.step, name] = np.maximum(self.room[self.step, name], below)
        for each in outputs:
            if isinstance(each, Decision):
                base = self._in_kw(agent, ledger.share() - ledger.net().sum(axis=0))[0]
                self.decided[self.step, name] = each, base, agent.trader.start
        super()._dispatch(agent, outputs, now)

    def _in_kw(self, agent, block):
        rows, stages = agent.trader.view.rows, self.fleet.scenario.horizon
        wide = np.zeros((stages, len(self.fleet.rows)))
        wide[:, list(rows.numbers)] = block.reshape(stages, -1) * abs(rows.units)
        return wide[:, self.sides.numbers]

    def audit(self):
        if self.step not in self.allowed:
            return
        total, sides = -self.allowed[self.step], self.sides
        for name, floor in sides.floors.items():
            share = self._shares.get(name) if name in self.agents else None
            counted = np.maximum(np.full(total.shape, -np.inf) if share is None else share, floor)
            lost = self.excused[self.step, name, self.step]
            # A member's new start recovers its gifts, and a guest's knows nothing of them.
            is_guest = name not in self.fleet.scenario.members
            now = floor - lost if share is None else share[0] - is_guest * lost
            counted[0] = np.where(sides.offsets, now, counted[0])
            total = total + counted
        self.over_shared = max(self.over_shared, (total / sides.scale).max())


def _ranges(plant):
    """Yield each switching input's index, name and levels, as ranges."""
    for j, u in enumerate(plant["inputs"]):
        if levels := plant.get("levels", {}).get(u):
            yield j, u, [each if isinstance(each, list) else [each, each] for each in levels]


def level_faults(name, plant, first, snapshots, decided):
    """Yield a line for each command off the levels, and each run or rest cut short in silence."""
    for j, u, ranges in _ranges(plant):
        was_on, since, has_run = first[j] > ranges[0][1], -np.inf, False
        for each in snapshots:
            value, status = each.inputs[name][j], each.statuses.get(name)
            has_run |= status is not None  # a first start owes nothing for what went before
            interim = None if status is None else decided[each.step, name][0].interim
            for sent in [value] if interim is None else [value, interim[j]]:
                if not any(low <= sent <= high for low, high in ranges):
                    yield f"step {each.step}: {name} sent {u} = {sent!r}"
            if (value > ranges[0][1]) != was_on:
                key = "min_run" if was_on else "min_rest"
                early = each.step - since < plant.get(key, {}).get(u, 0)
                if early and status is not None and key not in status.yielded:
                    yield f"step {each.step}: {name} broke {key} of {u}, and did not say so"
                was_on, since = not was_on, each.step if has_run else -np.inf


def _pooled(data, chaos, snapshot):
    for name, status in snapshot.statuses.items():
        base = chaos.decided[snapshot.step, name][1]
        for j, _, ranges in _ranges(data["models"][name]):
            least = chaos.sides.uses[name][:, j] * ranges[1][0]
            if (
                "joins" not in data["agents"][name]
                and status.mode == Mode.CONTROL
                and status.command[j] >= ranges[1][0] > 0
                and (least > base.clip(0) + 1e-3).any()
            ):
                return True
    return False


def _cornered(data, chaos, name, step):
    """Say whether a plant has no use of `grid` that lies in both its last share and its new one."""
    plant, limit = data["models"][name], data["shared_limits"].get("grid", {})
    if "min" not in limit or ("fail_safe" in plant and not limit.get("offsets")):
        return False
    new, old = chaos.decided[step, name], chaos.decided.get((step - 1, name))
    kws, i = plant["uses"]["grid"], new[0].status.limits.index("grid")
    low, high = new[0].status.share_min[i], new[0].status.share_max[i]
    if old is not None and old[2] == new[2]:
        low, high = max(low, old[0].status.share_min[i]), min(high, old[0].status.share_max[i])
    else:  # a new start knows only that it was free to rest
        rest = sum(kw * plant.get("fail_safe", {}).get(u, 0) for u, kw in kws.items())
        low, high = max(low, rest), min(high, rest)
    levels = {u: [plant["limits"][u]] for u in kws} | {u: each for _, u, each in _ranges(plant)}
    spans = [[sorted(kws[u] * end for end in each) for each in levels[u]] for u in kws]
    totals = (np.sum(each, axis=0) for each in product(*spans))
    return not any(max(low, least) <= min(high, most) + 1e-9 for least, most in totals)


def _changeover(chaos, last, snapshot):
    """Return the worst totals while old commands give way to interim ones, and those to new."""
    step, before, after = snapshot.step, 0.0, 0.0
    for name, uses in chaos.sides.uses.items():
        old, new = uses @ last.inputs[name], uses @ snapshot.inputs[name]
        interim = chaos.decided[step, name][0].interim if name in snapshot.statuses else None
        middle = new if interim is None else uses @ interim
        lost = name not in snapshot.statuses or name not in last.statuses
        ended = [chaos.excused[step - 1, name, when] for when in (step - 1, step)]
        excused = chaos.room[step - 1, name] if lost else np.maximum(*ended)
        before = before + np.maximum(old, middle) - excused
        after = after + np.maximum(middle, new) - chaos.excused[step, name, step]
    return before, after


def judge(data, chaos, snapshots):
    """Return the outcome of a run."""
    sides, over_used, over_interim = chaos.sides, -np.inf, -np.inf
    made_room = lapsed = swung = False
    bounds = {}
    for each in snapshots:
        step = each.step
        # Without a `fail_safe`, nothing is promised while a plant's agent is down or holds.
        out = [
            k for k in sides.uses if k not in each.statuses or each.statuses[k].mode == Mode.HOLD
        ]
        void = np.any([np.zeros_like(sides.offsets), *(sides.unsafe[k] for k in out)], axis=0)
        bound = chaos.allowed[step][0] if step in chaos.allowed else np.inf  # or all were down
        bounds[step] = bound = np.where(void, np.inf, bound)
        uses = {name: uses @ each.inputs[name] for name, uses in sides.uses.items()}
        over = (sum(uses.values()) - bound) / sides.scale
        excused = sum(chaos.excused[step, name, step] for name in uses) / sides.scale
        over_used, lapsed = max(over_used, (over - excused).max()), lapsed or over.max() > 1e-6
        unaided = sum(np.maximum(use, sides.floors[name]) for name, use in uses.items())
        made_room |= bool(((unaided > bound + 1e-3) & (over <= 1e-6) & sides.offsets).any())
        if step and chaos.lead:
            before, after = _changeover(chaos, snapshots[step - 1], each)
            over = np.maximum(before - np.maximum(bounds[step - 1], bound), after - bound)
            over = over / sides.scale
            if over.max() > 1e-6 and any(_cornered(data, chaos, k, step) for k in each.statuses):
                swung, over = True, np.where(sides.limits == "grid", -np.inf, over)
            over_interim = max(over_interim, over.max())
    faults = []
    for name, plant in data["models"].items():
        first = chaos.fleet.scenario.agents[name].model.first_input
        faults += level_faults(name, plant, first, snapshots, chaos.decided)
    pooled = any(_pooled(data, chaos, each) for each in snapshots)
    excesses = chaos.over_shared, over_used, over_interim
    return Outcome(*map(float, excesses), faults, pooled, made_room, bool(lapsed), swung)


def run(seed, method=None):
    """Return the outcome of one schedule of faults. Without a `method`, the seed picks one."""
    data, bounds = scenario_data(seed, method or ("pdgd", "admm")[seed // 4 % 2])
    chaos = SwitchingChaos(data, bounds)
    return judge(data, chaos, list(close_loop(chaos)))
