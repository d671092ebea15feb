"""The state machine by itself, under orders of messages that random schedules seldom find."""

import numpy as np
import pytest

from dmpc_ros.floor.regions import region
from dmpc_ros.floor.reservations import Reservations


def disc(x, y=0.0):
    return region(np.array([[x, y]]), 0.25)


def tell(sender, *receivers):
    sender.vouch()
    for receiver in receivers:
        receiver.merge([sender.table])
        receiver.vouch()


def gossip(*robots):
    for sender in robots * 2:
        tell(sender, *robots)


def standing(*places):
    robots = [Reservations(i, len(places), 1, False) for i in range(len(places))]
    for robot, place in zip(robots, places, strict=True):
        robot.ask(disc(place))
    gossip(*robots)
    return robots


@pytest.mark.parametrize(("count", "needed"), [(1, 1), (2, 2), (3, 2), (4, 3), (64, 33)])
def test_a_move_needs_more_than_half_of_the_votes(count, needed):
    *others, robot = standing(*range(count))
    robot.ask(disc(count - 1), disc(count - 1, 1))
    robot.vouch()
    for votes, other in enumerate(others, 1):
        assert robot.approved == (votes >= needed)
        tell(robot, other)
        tell(other, robot)
    assert robot.approved


def test_a_request_that_a_robot_made_as_it_died_does_not_trap_another():
    dead, trapped, third = standing(0, 1, 5)
    dead.ask(disc(0), disc(0.7))
    tell(dead, trapped, third)
    for x, allowed in ((0.9, False), (1.3, True)):
        trapped.ask(disc(1), disc(x))
        gossip(trapped, third)
        assert trapped.take_approval() == allowed
    assert not dead.approved


@pytest.mark.parametrize("struck_out", [True, False])
def test_the_vote_of_an_earlier_start_no_longer_counts(struck_out, monkeypatch):
    if not struck_out:
        monkeypatch.setattr(Reservations, "_current_votes", lambda self, sets, same_start: sets)
    a, b, c, d, voter = standing(0, 2, 4, 6, 8)
    a.ask(disc(0), disc(1))
    tell(a, voter)
    tell(voter, a)
    voter = Reservations(4, 5, 2, restarted=True)
    voter.ask(disc(8))
    gossip(voter, b, c, d)  # none of which has heard of that request
    b.ask(disc(2), disc(1))
    gossip(b, c, voter)
    tell(a, d)
    tell(d, a)
    assert b.approved
    assert a.approved == (not struck_out)


def test_a_fleet_that_restarts_together_needs_everyone_and_then_goes_on():
    robots = [Reservations(i, 3, 2, restarted=True) for i in range(3)]
    for i, robot in enumerate(robots):
        robot.ask(disc(i))
    gossip(*robots[:2])
    assert not any(robot.whole for robot in robots)
    gossip(*robots)
    gossip(*robots)
    assert all(robot.whole for robot in robots)
