"""Who is told that the fleet cannot afford their set-point."""

import pytest
import yaml
from locations import CASES

from dmpc_ros import api

QUEUE = CASES / "faults" / "queue.yaml"
NOTE = "cannot be reached within the shared limits"


def told(run):
    return sorted(notice.split(": ")[1] for notice in run.notices if NOTE in notice)


def queue(top_speed=2, goal=23):
    data = yaml.safe_load(QUEUE.read_text(encoding="utf-8"))
    data["agents"]["b"]["limits"]["v"] = [0, top_speed]
    data["agents"]["b"]["setpoint"] = {"p": goal}
    return data


def rooms(supply, hard):
    """Two rooms that each need 1 to stay warm. The cold one has the larger weight."""
    room = {
        "time": "discrete",
        "states": ["T"],
        "inputs": ["P"],
        "A": [[0.99]],
        "B": [[0.1]],
        "limits": {"P": [0, 4]},
        "cost": {"Q": 1, "R": 1},
        "uses": {"supply": {"P": 1}},
    }
    return {
        "version": 1,
        "period": 1,
        "horizon": 4,
        "terminal_set": False,
        "models": {"room": room},
        "shared_limits": {"supply": {"max": supply, "hard": hard}},
        "agents": {
            "warm": {"model": "room", "initial": {"T": 10}, "setpoint": {"T": 10}},
            "cold": {"model": "room", "setpoint": {"T": 10}, "cost": {"Q": 3, "R": 1}},
        },
        "network": "path",
        "simulation": {"steps": 150},
    }


@pytest.mark.parametrize("method", ["pdgd", "admm", "central"])
def test_a_cart_that_waits_behind_another_gets_no_note_and_arrives(method):
    run = api.simulate(QUEUE, method=method)
    assert told(run) == []
    assert run.columns["a.p"][-1] == pytest.approx(20, abs=0.05)


def test_nor_does_one_behind_a_very_slow_cart():
    assert told(api.simulate(queue(top_speed=0.05), steps=110, max_rounds=20)) == []


@pytest.mark.parametrize("rounds", [15, 20, 50])
def test_a_cart_whose_way_stays_blocked_is_told(rounds):
    assert "a" in told(api.simulate(queue(goal=15), max_rounds=rounds))


@pytest.mark.parametrize("method", ["pdgd", "central"])
@pytest.mark.parametrize("hard", [True, False])
@pytest.mark.parametrize(("supply", "names"), [(2.1, []), (1.6, ["cold", "warm"])])
def test_rooms_are_told_only_if_the_supply_is_too_small_for_good(supply, names, hard, method):
    assert told(api.simulate(rooms(supply, hard), method=method)) == names
