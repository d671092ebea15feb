"""The promise while guests come and go, and agents are retuned."""

import chaos_open
import pytest

from dmpc_ros.agent.exchange.guests import Guests
from dmpc_ros.agent.ledger.ledger import Ledger


@pytest.mark.parametrize("method", ["pdgd", "admm"])
def test_random_faults_never_break_the_limit(method):
    outcomes = [chaos_open.run(seed, method) for seed in range(30)]
    assert max(outcome.over_shared for outcome in outcomes) <= 1e-9
    assert max(outcome.over_used for outcome in outcomes) <= 1e-6
    assert sum(outcome.over_used > -1e-3 for outcome in outcomes) >= 10, "the limit must bind"
    fed = [any(s.inputs["guest_0"][0] > 0 for s in each.snapshots) for each in outcomes]
    assert sum(fed) >= 10, "guests must get gifts"


def breaks_the_limit(seeds):
    return any(max(chaos_open.run(seed, "pdgd")[:2]) > 1e-6 for seed in seeds)


def test_the_checks_fail_if_a_restarted_host_does_not_wait_for_its_guests(monkeypatch):
    start = Ledger.__init__
    monkeypatch.setattr(Ledger, "__init__", lambda ledger, *args: start(ledger, *args[:-1]))
    assert breaks_the_limit(range(300))


def test_the_checks_fail_if_a_returning_name_inherits_its_link(monkeypatch):
    def by_name(guests, name, start):
        return next((each for each in guests._linked.values() if each.name == name), None)

    monkeypatch.setattr(Guests, "find", by_name)
    assert breaks_the_limit(range(300))


def test_the_checks_fail_if_a_silent_guest_is_forgotten_with_its_gifts(monkeypatch):
    monkeypatch.setattr(Ledger, "is_clear", lambda *_: True)
    assert breaks_the_limit(range(300))
