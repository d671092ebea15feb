"""The rules for events, which the simulated network and the ROS nodes share."""

import fleets
import pytest

from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.timeline import Action, Timeline

LEAVE, STOP, START = Action.LEAVE, Action.STOP, Action.START


def timeline(*events):
    data = fleets.tanks(0, 2)
    host = next(iter(data["agents"]))
    data["agents"]["guest"] = data["agents"][host] | {"joins": [host]}
    data["simulation"] = {"events": [{"step": step, kind: "guest"} for step, kind in events]}
    return Timeline(parse_scenario(data))


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([(0, "join")], [[], [], []]),
        ([(1, "join")], [[LEAVE, STOP], [START], []]),
        ([(1, "leave")], [[], [LEAVE, STOP], [LEAVE, STOP]]),
        ([(0, "leave"), (0, "join")], [[LEAVE, START], [], []]),
        ([(1, "crash"), (2, "restart")], [[], [STOP], [START]]),
        ([(0, "restart")], [[START], [], []]),
    ],
)
def test_each_step_has_its_actions_in_order(events, expected):
    assert [timeline(*events).actions("guest", step) for step in range(3)] == expected


def test_an_agent_that_missed_its_restart_starts_later():
    events = timeline((1, "crash"), (3, "restart"))
    assert [events.actions("guest", step, running=False) for step in (2, 4)] == [[STOP], [START]]
    assert events.last_up("guest", 3) == 0
