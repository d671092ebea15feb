"""The last check of a command, on plans and shares that a sound solver never gives it."""

import numpy as np
import pytest
from problems import first_view

from dmpc_ros.agent.control.command_check import CommandCheck
from dmpc_ros.agent.messages import Mode, Trajectory


def check(**model):
    """Return the check of a plant that uses `a` of one limit and `b` of another, each up to 1."""
    plant = {
        "time": "discrete",
        "states": ["x"],
        "inputs": ["a", "b"],
        "A": [[0.5]],
        "B": [[1, 1]],
        "limits": {"a": [-1, 1], "b": [-1, 1]},
        "cost": {"Q": 1, "R": 1},
        "uses": {"first": {"a": 1}, "second": {"b": 1}},
    }
    data = {
        "version": 1,
        "period": 1,
        "horizon": 2,
        "models": {"plant": plant | model},
        "shared_limits": {"first": {"max": 1}, "second": {"max": 1}},
        "agents": {"one": {"model": "plant"}, "two": {"model": "plant"}},
        "network": "path",
    }
    return CommandCheck(first_view(data))


def plan(*inputs):
    return Trajectory(np.zeros((2, 1)), np.array([inputs]), np.zeros(2), set())


def test_a_plan_past_its_share_and_its_limits_is_moved_to_the_nearest_input_that_fits():
    command = check().command(Mode.CONTROL, plan(0.9, -3), np.array([0.4, 0.5]))
    assert command.mode == Mode.CONTROL
    assert command.values == pytest.approx([0.4, -1], abs=1e-6)


@pytest.mark.parametrize(("first", "share"), [(np.nan, 0.5), (np.inf, 0.5), (0.0, -2.0)])
def test_a_plan_that_cannot_be_made_to_fit_gives_fail_safe(first, share):
    safe = check(fail_safe={"a": -0.2, "b": 0.1})
    command = safe.command(Mode.CONTROL, plan(first, 0), np.array([share, 0.5]))
    assert command.mode == Mode.FAILED
    assert command.values == pytest.approx([-0.2, 0.1])


def test_without_a_fail_safe_a_failed_solve_still_keeps_the_share():
    command = check().command(Mode.CONTROL, None, np.array([-0.3, 0.5]))
    assert command.mode == Mode.FAILED
    assert command.values == pytest.approx([-0.3, 0], abs=1e-6)


@pytest.mark.parametrize(("b", "interim"), [(0.25, None), (0.6, [0.2, 0.3])])
def test_a_command_that_swaps_one_limit_for_another_waits_only_if_it_must(b, interim):
    swap = check()
    swap.interim(np.array([0.6, 0.1]), np.array([0.7, 0.3]))
    found = swap.interim(np.array([0.2, b]), np.array([0.3, 0.7]))
    assert found == (interim and pytest.approx(interim, abs=1e-6))
