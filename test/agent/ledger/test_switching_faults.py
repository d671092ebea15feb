"""The promise for plants that switch, and for limits with `offsets`."""

import chaos_switching
import numpy as np

from dmpc_ros.agent import agent
from dmpc_ros.agent.control.command_check import CommandCheck
from dmpc_ros.agent.control.dwell import Dwell
from dmpc_ros.agent.control.planner import Planner
from dmpc_ros.agent.messages import Command
from dmpc_ros.design.view import AgentView


def test_random_faults_never_break_the_promise():
    outcomes = {seed: chaos_switching.run(seed) for seed in range(40)}
    assert {seed: each for seed, each in outcomes.items() if not each.kept} == {}
    assert max(each.over_shared for each in outcomes.values()) <= 1e-9
    assert sum(each.pooled for each in outcomes.values()) >= 10, "share must be pooled"
    assert sum(each.made_room for each in outcomes.values()) >= 3, "room must be made"


def seeds(offsets=False):
    for seed in range(300):
        limits = chaos_switching.scenario_data(seed, "pdgd")[0]["shared_limits"].values()
        if not offsets or any(each.get("offsets") for each in limits):
            yield seed


def outcomes(offsets=False):
    return map(chaos_switching.run, seeds(offsets))


def unchecked(check, mode, plan, share):
    return Command(mode, check._rest if plan is None else plan.inputs[0])


def test_the_checks_fail_without_the_last_check_since_a_plan_is_only_near_a_level(monkeypatch):
    monkeypatch.setattr(CommandCheck, "command", unchecked)
    assert any(each.faults for each in outcomes())


def test_only_the_last_check_keeps_the_room_that_a_plant_made_before_its_solver_failed(monkeypatch):
    monkeypatch.setattr(Planner, "best", lambda planner, allocation: None)
    with monkeypatch.context() as broken:
        broken.setattr(CommandCheck, "command", unchecked)
        seed = next(s for s in seeds(offsets=True) if chaos_switching.run(s).over_used > 0.01)
    assert chaos_switching.run(seed).over_used <= 1e-6


def test_the_checks_fail_without_the_interim_command(monkeypatch):
    monkeypatch.setattr(CommandCheck, "interim", lambda check, command, share: None)
    assert any(each.over_interim > 0.01 for each in outcomes())


def test_the_checks_fail_if_the_interim_command_lies_between_levels(monkeypatch):
    monkeypatch.setattr(CommandCheck, "interim", lambda check, command, share: command / 3)
    assert any(" sent " in fault for each in outcomes() for fault in each.faults)


def test_the_checks_fail_if_a_run_is_cut_short_in_silence(monkeypatch):
    monkeypatch.setattr(Dwell, "cut_short", lambda dwell, command: [])
    assert any("min_run" in fault for each in outcomes() for fault in each.faults)


def test_the_checks_fail_if_room_is_made_for_later_stages(monkeypatch):
    nowhere = property(lambda view: np.zeros(len(view.base), bool))
    monkeypatch.setattr(AgentView, "only_priced", nowhere)
    assert any(min(each.over_shared, each.over_used) > 0.01 for each in outcomes(offsets=True))


def test_the_checks_fail_if_room_is_made_without_a_plan(monkeypatch):
    """An agent that has no reading offers room, and then sends `fail_safe`."""
    resting_claim = agent.resting_claim
    monkeypatch.setattr(agent, "resting_claim", lambda *given: resting_claim(*given) - 0.5)
    assert any(each.over_used > 0.01 for each in outcomes(offsets=True))
