"""When a run is over, and with what status, under `dmpc run` and launch alike."""

import signal

import pytest

from dmpc_ros.runtime.options import Options
from dmpc_ros.runtime.outcome import Outcome
from dmpc_ros.runtime.processes import plan_processes
from dmpc_ros.scenario.load import load_scenario

TANKS = load_scenario("tanks")


def planned(**options):
    processes = plan_processes(TANKS, Options(**options))
    return Outcome(processes), processes


@pytest.mark.parametrize("no_plant", [False, True])
@pytest.mark.parametrize("status", [-9, 1, 70])
def test_the_last_agent_to_die_ends_the_run_as_a_failure(no_plant, status):
    outcome, processes = planned(no_plant=no_plant)
    for agent in processes[:3]:
        assert outcome.ended(agent, status).endswith("The others go on.")
        assert not outcome.over
    assert outcome.ended(processes[3], status).endswith("No agent is left.")
    assert outcome.over
    for process in processes[4:]:
        assert outcome.ended(process, 0) is None
    assert (outcome.status, outcome.running) == (1, set())


def test_a_plant_goes_on_for_the_agents_of_other_hosts():
    outcome, (agent, plant, _) = planned(agents="tank_1")
    outcome.ended(agent, -9)
    assert not outcome.over
    outcome.ended(plant, 0)
    assert (outcome.over, outcome.status) == (True, 1)


@pytest.mark.parametrize("status", [0, -signal.SIGALRM], ids=["at once", "after hanging"])
@pytest.mark.parametrize("no_plant", [False, True])
def test_agents_that_leave_in_order_are_no_failure_and_let_the_plant_finish(no_plant, status):
    outcome, (agents, *_) = planned(processes=1, no_plant=no_plant)
    assert outcome.ended(agents, status) is None
    assert (outcome.over, outcome.status) == (no_plant, 0)


def test_a_dead_monitor_ends_nothing():
    outcome, (*_, monitor) = planned()
    assert outcome.ended(monitor, -11) == (
        "The process of monitor died by signal 11. The others go on."
    )
    assert (outcome.over, outcome.status) == (False, 1)


def test_a_failed_run_and_bad_input_keep_their_status_and_are_no_deaths():
    outcome, (agents, plant, _) = planned(processes=1)
    assert outcome.ended(plant, 1) is None
    assert (outcome.over, outcome.status) == (True, 1)
    assert outcome.ended(agents, 2) is None
    assert outcome.status == 2
