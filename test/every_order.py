"""Every order of delivery, loss, repeat and restart: `python test/every_order.py`.

An exhaustive search over the real `Ledger`, `Inbox` and `Outbox`. Three members share a limit of
3 units, and their `fail_safe` uses none. One that is not holding may give a unit of any stage to
any neighbour, as long as it has one. In every state, the shares of those that are not holding, each
at least its floor, and the floors of the others must add up to 3 at most.

A message that has been sent stays in the network, so it may arrive at any time, often or never.
Four reductions lose no reachable share:

- An agent sends after every change, since a message that is not sent is as good as lost.
- Two messages are the same to a receiver if they differ only on the sender's other link.
- A state is skipped if one was visited with the same agents, and no fewer messages or gifts left.
- Once all have left a step, its messages from other histories are added, so that states merge.

A crash needs no event: a dead agent takes no more turns, and its plant uses no more than its floor.
Prices, guests, live limits and `offsets` are left to the seeded campaigns.
"""

import sys
import time
from collections import defaultdict, deque
from dataclasses import replace
from functools import cache
from heapq import heappop, heappush
from itertools import count, product
from typing import NamedTuple

import numpy as np

from dmpc_ros.agent.agent import Agent
from dmpc_ros.agent.ledger.gifts import NO_NEED
from dmpc_ros.design.fleet import Fleet
from dmpc_ros.design.views import view_of
from dmpc_ros.scenario.load import parse_scenario

NAMES = "abc"
LIMIT = 3  # units; a unit is one gift, and one base share
_MUTABLE = (list, dict, set, deque, np.ndarray)


class Bounds(NamedTuple):
    """All that limits the search. Gifts and restarts are counted over the whole fleet."""

    network: str  # "path" or "ring"
    gifts: int
    restarts: int
    horizon: int = 1
    steps: int = 1
    # The agents begin a step one by one, and one early message may wait on each link.
    skew: bool = False
    # Each message comes as a new round or as an old one, and known `Terms` take `Inbox`'s fast
    # path. Otherwise each is a new round, and is checked in full.
    rounds: bool = False


class Result(NamedTuple):
    states: int
    trace: list  # the events of a shortest way to pass the limit; empty if there is none


def _views(bounds):
    plant = {"time": "discrete", "states": ["x"], "inputs": ["u"], "A": [[0.5]], "B": [[1]]}
    plant |= {"cost": {"Q": 1, "R": 1}, "uses": {"fuse": {"u": 1}}, "fail_safe": {"u": 0}}
    data = {"version": 1, "period": 1, "horizon": bounds.horizon, "terminal_set": False}
    data |= {"models": {"plant": plant}, "agents": {name: {"model": "plant"} for name in NAMES}}
    data |= {"shared_limits": {"fuse": {"max": LIMIT}}, "network": bounds.network}
    fleet = Fleet(parse_scenario(data | {"solver": {"epsilon": 0}}))
    return {name: view_of(fleet, name) for name in NAMES}


def _units(headrooms):
    return tuple(round(each * LIMIT) for each in headrooms.ravel().tolist())


def _copied(fields):
    return {k: v.copy() if isinstance(v, _MUTABLE) else v for k, v in fields.items()}


class Local:
    """One state of one agent, with the messages that it sends in that state, as a bit mask."""

    def __init__(self, trader, restarts, sends):
        self.name, self.step, self.restarts = trader.view.name, trader.step, restarts
        self.sends, self.holding, self._trader = sends, trader.holding, trader
        self.share = _units(trader.ledger.share().clip(0) * (not self.holding))
        counted = sum(_units(trader.ledger.given + trader.ledger.seen)) + sum(trader.ledger.intact)
        heard = sum(each.start + len(each.early) for each in trader.neighbours)
        self.progress = 10_000 * self.step + 100 * restarts + counted + heard
        parts = trader.ledger, trader.inbox, trader.outbox, *trader.neighbours
        self._saved = [(part, _copied(vars(part))) for part in parts]

    def restored(self):
        """Return the agent's `Trader`, put back in this state."""
        for part, fields in self._saved:
            part.__dict__ = _copied(fields)
        return self._trader


class Agents:
    """The agents' transitions, each of which runs the real code once."""

    def __init__(self, bounds, pads):
        self._bounds, self._views, self._pads = bounds, _views(bounds), pads
        self._made = defaultdict(int)  # the bits of the messages, by sender, start and step
        self._locals, self._bits, self._terms = {}, {}, {}
        self._messages = {}  # by bit, with a description
        self.addressed = dict.fromkeys(NAMES, 0)  # the bits of the messages to each agent
        for method in ("_started", "_received", "deliveries", "gifts", "advanced"):
            setattr(self, method, cache(getattr(self, method)))

    def first(self):
        """Return the agents in step 0, after the roll call."""
        traders = {name: Agent(view, start=1).trader for name, view in self._views.items()}
        for name, trader in traders.items():
            for other in trader.view.neighbours:
                traders[other].inbox.receive(trader.outbox.greeting(), 0.0, name)
        return tuple(self._begun(trader, 0, 0) for trader in traders.values())

    def restarted(self, local):
        return self._started(local.name, local.restarts + 1, local.step)

    def advanced(self, local):
        return self._begun(local.restored(), local.restarts, local.step + 1)

    def sent_by(self, fleet):
        """Return the agents' messages, and with `pads` all that are known of their past steps."""
        step, sent = min(each.step for each in fleet), 0
        for each in fleet:
            sent |= each.sends
            for start, past in product(range(each.restarts + 1), range(step * self._pads)):
                sent |= self._made[each.name, start + 1, past]
        return sent

    def gifts(self, local):
        """Return the agent's next states and their events, for each gift that it can make."""
        found = []
        for stage in np.flatnonzero(local.share):
            for link, other in enumerate(self._views[local.name].neighbours):
                trader = local.restored()
                gift = np.zeros(trader.ledger.given.shape)
                gift[link, stage] = 1 / LIMIT
                trader.ledger.give(gift)
                event = f"{local.name} gives {other} a unit of step {local.step + stage}"
                found.append((self._local(trader, local.restarts), event))
        return found

    def deliveries(self, local, sent):
        """Return the same for the messages in the mask `sent` that change the agent."""
        found = {}
        while sent:
            bit = sent & -sent
            sent ^= bit
            for old in (False, True)[: 1 + self._bounds.rounds]:
                found.setdefault(self._received(local, bit, old), self._messages[bit][1])
        return [(after, event) for after, event in found.items() if after is not local]

    def _started(self, name, restarts, step):
        agent = Agent(self._views[name], start=restarts + 1, last_traded=step)
        return self._begun(agent.trader, restarts, step)

    def _begun(self, trader, restarts, step):
        trader.ledger.advance(step, self._bounds.horizon)
        trader.inbox.begin(step, 0.0, 1.0)
        return self._local(trader, restarts)

    def _received(self, local, bit, old):
        trader, (message, _) = local.restored(), self._messages[bit]
        for neighbour in trader.neighbours:
            neighbour.round = message.round if old else -1
        trader.inbox.receive(message, 0.0, message.sender)
        assert not trader.inbox.dropped
        if any(len(neighbour.early) > 1 for neighbour in trader.neighbours):
            return local
        return self._local(trader, local.restarts)

    def _local(self, trader, restarts):
        """Return the one `Local` for all that decides which totals the agent counts and sends."""
        ledger, near = trader.ledger, trader.neighbours
        for each in () if self._bounds.rounds else near:
            each.terms = None
        key = (
            *(trader.view.name, restarts, ledger.step, trader.inbox.superseded_by),
            *(_units(ledger.given), _units(ledger.seen), *ledger.intact),
            ledger.holding and ledger._hold_until,
            *((each.start, each.terms, *(id(m) for _, m in each.early)) for each in near),
        )
        if key not in self._locals:
            message = trader.outbox.round(ledger.step, 0, False, not trader.holding, False, NO_NEED)
            sends = sum(self._bit(message, link) for link in range(len(near)))
            self._locals[key] = Local(trader, restarts, sends)
        return self._locals[key]

    def _bit(self, message, link):
        terms, totals = message.terms, (message.given, message.seen)
        given, seen = (_units(each.reshape(len(terms.links), -1)[link]) for each in totals)
        receiver = terms.links[link]
        heading = (
            f"{receiver} gets a message from {message.sender}'s start {terms.start} to its start"
            f" {terms.peer_start[link]}, {'intact' if terms.intact[link] else 'not intact'}"
        )
        event = f"{heading}: step {message.step}, given {list(given)}, seen {list(seen)}"
        if event not in self._bits:
            self._bits[event] = bit = 1 << len(self._bits)
            message = replace(message, terms=self._terms.setdefault(heading, terms))
            self._messages[bit] = message, event
            self.addressed[receiver] |= bit
            self._made[message.sender, terms.start, message.step] |= bit
        return self._bits[event]


def _moves(agents, bounds, fleet, sent, gifts):
    """Yield each next state's agents, the messages that they add, its gifts left, and the event."""
    a, b, c = fleet
    may_restart = a.restarts + b.restarts + c.restarts < bounds.restarts
    step = min(a.step, b.step, c.step)
    for i, local in enumerate(fleet):
        before, behind = fleet[:i], fleet[i + 1 :]
        for after, event in agents.deliveries(local, sent & agents.addressed[local.name]):
            yield (*before, after, *behind), after.sends, gifts, event
        for after, event in agents.gifts(local) if gifts else ():
            yield (*before, after, *behind), after.sends, gifts - 1, event
        if may_restart:
            after = agents.restarted(local)
            yield (*before, after, *behind), after.sends, gifts, f"{local.name} restarts"
        if bounds.skew and local.step == step < bounds.steps - 1:
            later = (*before, agents.advanced(local), *behind)
            yield later, agents.sent_by(later), gifts, f"{local.name} begins a step"
    if not bounds.skew and step < bounds.steps - 1:
        later = tuple(map(agents.advanced, fleet))
        yield later, agents.sent_by(later), gifts, "all begin a step"


def _passes_limit(fleet):
    """Add up the shares of each step that all three have in their ledgers."""
    step = max(each.step for each in fleet)
    shares = (each.share[step - each.step :] for each in fleet)
    return any(sum(stage) > LIMIT for stage in zip(*shares, strict=False))


def explore(bounds, shortest=False):
    """Visit all states within `bounds`, or stop at the first that passes the limit.

    Taking the states by their agents' progress lets most be skipped. For the `shortest` trace, they
    are taken breadth first, no state stands in for one that fewer events reach,
    and no message comes from another history.
    """
    agents, order = Agents(bounds, pads=not shortest), count()
    fleet = agents.first()
    first = agents.sent_by(fleet), bounds.gifts, 0
    visited, states, queue = {fleet: [first]}, 0, [(0, next(order), fleet, first, None)]
    while queue:
        _, _, last, state, way = heappop(queue)
        if state not in visited[last]:
            continue
        states, (sent, left, rank) = states + 1, state
        for fleet, sends, gifts, event in _moves(agents, bounds, last, sent, left):
            messages, alike = sent | sends, visited.setdefault(fleet, [])
            for others, more, _ in alike:
                if messages | others == others and gifts <= more:
                    break
            else:
                if not alike and _passes_limit(fleet):
                    return Result(states, _unrolled((way, event)))
                due = rank + 1 if shortest else sum(each.progress for each in fleet)
                alike[:] = [
                    (others, more, when)
                    for others, more, when in alike
                    if others | messages != messages or more > gifts or when < due
                ]
                alike.append((messages, gifts, due))
                heappush(queue, (due, next(order), fleet, alike[-1], (way, event)))
    return Result(states, [])


def _unrolled(way):
    return [] if way is None else [*_unrolled(way[0]), way[1]]


LARGE = [
    Bounds("path", gifts=4, restarts=2),
    Bounds("ring", gifts=2, restarts=2),
    Bounds("path", gifts=1, restarts=3),
    Bounds("path", gifts=2, restarts=2, rounds=True),
]


def main():
    """Run the large searches, and return whether the limit held in all."""
    for bounds in LARGE:
        began = time.process_time()
        states, trace = explore(bounds)
        verdict = "THE LIMIT IS PASSED" if trace else "the limit holds"
        print(f"{bounds}: {states:,} states in {time.process_time() - began:.0f} s; {verdict}")
        if trace:
            print(*explore(bounds, shortest=True).trace, sep="\n")
            return False
        sys.stdout.flush()
    return True


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
