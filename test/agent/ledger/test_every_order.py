"""The promise in every order of a few gifts and faults, and the need for each of its rules."""

import numpy as np
import pytest
from every_order import Bounds, explore
from messages import changed

from dmpc_ros.agent.exchange.inbox import Inbox
from dmpc_ros.agent.ledger.ledger import Ledger
from dmpc_ros.agent.trader import Trader


@pytest.mark.parametrize(
    "bounds",
    [
        Bounds("path", gifts=3, restarts=2),
        Bounds("ring", gifts=3, restarts=1),
        Bounds("path", gifts=2, restarts=1, rounds=True),
        Bounds("path", gifts=2, restarts=1, horizon=2, steps=3),
        Bounds("path", gifts=1, restarts=1, horizon=2, steps=2, skew=True),
    ],
    ids=str,
)
def test_no_order_passes_the_limit(bounds):
    states, trace = explore(bounds)
    assert trace == []
    assert states > 1000


def edited(method, edit):
    """Return a patch by which a method of `Inbox` sees other fields in each message."""
    real = getattr(Inbox, method)

    def patched(inbox, peer, message, *more):
        return real(inbox, peer, changed(message, **edit(inbox, peer, message)), *more)

    return Inbox, method, patched


def add_up(ledger, link, given):
    ledger.seen[link] += given


def take_the_last(ledger, link, given):
    ledger.seen[link] = given


def same_start(trader, view, planner, notices, start, *more, real=Trader.__init__):
    real(trader, view, planner, notices, 1, *more)


def hold_less(ledger, step, horizon, real=Ledger.advance):
    first = ledger.step is None
    real(ledger, step, horizon)
    ledger._hold_until -= first


def keep_seen(ledger, step, horizon, real=Ledger.advance):
    seen = ledger.seen
    real(ledger, step, horizon)
    ledger.seen = np.maximum(ledger.seen, seen)


def recover_always(ledger, link, seen, final, real=Ledger.recover):
    real(ledger, link, seen, True)


def named(inbox, peer, message):
    return {"peer_start": (inbox._start,) * len(message.terms.links)}


def intact(inbox, peer, message):
    return {"intact": (True,) * len(message.terms.links)}


def latest(inbox, peer, message):
    return {"start": max(message.terms.start, peer.start)}


def timely(inbox, peer, message):
    return {"step": inbox._step or message.step}


ONE_STEP = Bounds("path", gifts=3, restarts=2)
TWO_STEPS = Bounds("path", gifts=1, restarts=1, horizon=2, steps=2)

# Each rule, with the patch that switches it off and the length of the shortest trace.
RULES = {
    "a restarted agent holds": ((Ledger, "holding", False), ONE_STEP, 3),
    "the hold lasts a whole horizon": ((Ledger, "advance", hold_less), TWO_STEPS, 4),
    "a repeat counts once": ((Ledger, "merge", add_up), ONE_STEP, 3),
    "a late message takes nothing away": ((Ledger, "merge", take_the_last), ONE_STEP, 8),
    "gifts run out with their step": ((Ledger, "advance", keep_seen), TWO_STEPS, 3),
    "totals are taken back only once": ((Ledger, "recover", recover_always), ONE_STEP, 3),
    "each start has a larger number": ((Trader, "__init__", same_start), ONE_STEP, 4),
    "totals are taken back only if intact": (edited("_accept", intact), ONE_STEP, 9),
    "totals count only if they name the present start": (edited("_accept", named), ONE_STEP, 4),
    "earlier starts are ignored": (edited("_route_by_step", latest), ONE_STEP, 5),
    "a message counts only in its step": (edited("_route_by_step", timely), TWO_STEPS, 3),
}


@pytest.mark.parametrize("rule", RULES)
def test_some_order_passes_the_limit_without_the_rule(monkeypatch, rule):
    """Run with `-s` to read the traces."""
    patch, bounds, length = RULES[rule]
    monkeypatch.setattr(*patch)
    trace = explore(bounds, shortest=True).trace
    print("", *trace, sep="\n")
    assert len(trace) == length
    assert explore(bounds).trace, "the quicker order of search must find a fault too"
