"""The fault campaign for an open fleet, in which each agent starts from a file of its own.

Guests join, leave, die, and come back as other plants at other hosts. Every restart is a retune.
Shares are added up in physical units, since the files need not scale a row alike.
"""

import copy
import random

import fleets
import numpy as np
from chaos import FAULTY_STEPS, Chaos, Outcome, scenario_data

from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.sections.members import as_yaml
from dmpc_ros.simulation.loop import close_loop

KINDS = {name: fleets.KINDS[name] for name in ("tanks", "targets", "chargers", "buildings")}
KINDS["priced"] = fleets.priced


def open_data(seed, method):
    """Return a fleet with guests. One in three has a live limit, whose value never changes."""
    data, rng = scenario_data(seed, method, kinds=KINDS), random.Random(seed + 3)
    members, events = list(data["agents"]), data["simulation"]["events"]
    for name in [f"guest_{i}" for i in range(rng.randint(1, 4))]:
        data["agents"][name] = copy.deepcopy(data["agents"][rng.choice(members)])
        data["agents"][name]["joins"] = rng.sample(members, rng.randint(1, 2))
        kinds = rng.choices(
            ["join", "leave", "crash", "restart"], [3, 2, 1, 1], k=rng.randint(0, 4)
        )
        events += [{"step": rng.randrange(FAULTY_STEPS), kind: name} for kind in kinds]
        if rng.random() < 0.4:
            link, first = [name, data["agents"][name]["joins"][0]], rng.randrange(FAULTY_STEPS)
            events += [
                {"step": first, "cut": link},
                {"step": first + rng.randint(1, 4), "mend": link},
            ]
    ((name, limit),) = data["shared_limits"].items()
    bound = limit["max"] = limit["max"] * rng.choice([0.5, 1])
    if seed % 3 == 0:
        data["signals"] = {"bound": {"values": [bound], "timeout": 1e9, "fallback": bound}}
        data["shared_limits"] = {name: {"max": "bound"}}
    return data, bound


class OpenChaos(Chaos):
    def __init__(self, data, bound):
        self.data, self.bound, self.views = data, bound, {}
        self.scenario = parse_scenario(data)
        self.edits = random.Random(self.scenario.simulation.seed + 4)
        super().__init__(self.scenario, self.edited_view)

    def edited_view(self, name):
        """Change the agent's weights and its largest input, and a guest's hosts."""
        agent, rng, members = (
            copy.deepcopy(self.data["agents"][name]),
            self.edits,
            self.scenario.members,
        )
        if name in self.views:
            (u,) = agent["inputs"]
            agent["cost"]["R"] *= rng.choice([0.1, 1, 10])
            agent["limits"][u][1] *= rng.choice([1, 3, 30])
            if "joins" in agent and rng.random() < 0.5:
                agent["joins"] = rng.sample(list(members), rng.randint(1, 2))
        listed = {m: {k: as_yaml(v) for k, v in each.items()} for m, each in members.items()}
        own = self.data | {"agents": {name: agent}, "members": listed, "simulation": {}}
        self.views[name] = view = view_of(Fleet(parse_scenario(own)), name)
        self.fleet.neighbours[name] = view.neighbours
        for host in members:
            others = [each for each in self._visitors[host] if each != name]
            self._visitors[host] = others + [name] * (host in view.spec.joins)
        return view

    def audit(self):
        total = np.zeros(self.scenario.horizon)  # every fail_safe here uses nothing
        for name, agent in self.agents.items():
            if not agent.trader.ledger.holding and agent.trader.step == self.step:
                view, share = self.views[name], agent.trader.ledger.share()
                total += share * view.rows.units[0] + view.model.operating_point[-1]
        self.over_shared = max(self.over_shared, total.max() / self.bound - 1)


def run(seed, method):
    """Return the outcome of one schedule of faults, in parts of the bound."""
    data, bound = open_data(seed, method)
    network = OpenChaos(data, bound)
    snapshots = list(close_loop(network))
    used = max(sum(inputs[0] for inputs in each.inputs.values()) for each in snapshots)
    return Outcome(network.over_shared, used / bound - 1, snapshots)
