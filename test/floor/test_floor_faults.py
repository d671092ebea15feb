"""The promise for robots: they touch nothing. Each rule, switched off, gives a contact."""

import chaos_floor
import layouts
import numpy as np
import pytest

from dmpc_ros.floor import motion, mover
from dmpc_ros.floor.messages import START, VOTES, Table
from dmpc_ros.floor.pose import PoseTracker
from dmpc_ros.floor.reservations import Reservations
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.scenario.plants.robot import Robot, moved
from dmpc_ros.simulation.loop import simulate


def test_random_faults_give_no_contact():
    gaps = np.array([chaos_floor.least_gaps(seed) for seed in range(100)])
    assert gaps.min() >= 0
    assert (gaps < 0.05).sum(axis=0).min() >= 15, "the robots must come close to both"


def without_a_majority(patch):
    patch.setattr(Reservations, "approved", property(lambda self: self.votes > 0))


def with_robots_missing(patch):
    patch.setattr(Reservations, "whole", property(lambda self: not self._forgot))


def with_votes_that_outlive_their_request(patch):
    ask = Reservations.ask

    def ask_and_keep(self, *regions):
        votes = self.table.words[VOTES, self._index]
        ask(self, *regions)
        self.table.words[VOTES, self._index] |= votes

    patch.setattr(Reservations, "ask", ask_and_keep)


def with_reservations_that_expire(patch):
    vouch = Reservations.vouch

    def forget_and_vouch(self):
        words, regions = self.table
        self.history = [*getattr(self, "history", [])[-12:], words[:2]]
        old = (self.history[0] == words[:2]).all(axis=0) & (len(self.history) > 12) & self._others
        self.table = Table(words, np.where((old & (words[START] > 0))[:, None, None], 0.0, regions))
        vouch(self)

    patch.setattr(Reservations, "vouch", forget_and_vouch)


def without_braking(patch):
    def sweep(robot, pose, command, seconds, period):
        return np.array([pose[:2], moved(robot, pose, command, seconds)[:2]])

    patch.setattr(mover, "sweep", sweep)


def without_what_is_left_of_the_last_braking(patch):
    def sweep(robot, pose, command, seconds, period):
        return motion.sweep(robot, pose, command * (seconds > 0), seconds, period)

    patch.setattr(mover, "sweep", sweep)


def without_a_readings_age(patch):
    update = PoseTracker.update
    patch.setattr(
        PoseTracker, "update", lambda t, pose, u, age, steps: update(t, pose, u, 0, steps)
    )


def without_a_margin(patch):
    patch.setattr(Robot, "reach", property(lambda self: self.radius))


RULES = [
    without_a_majority,
    with_robots_missing,
    with_votes_that_outlive_their_request,
    with_reservations_that_expire,
    without_braking,
    without_what_is_left_of_the_last_braking,
    without_a_readings_age,
    without_a_margin,
]


@pytest.mark.parametrize("switch_off", RULES)
def test_each_rule_is_needed(switch_off, monkeypatch):
    switch_off(monkeypatch)
    assert any(chaos_floor.least_gaps(seed).robots < -1e-3 for seed in range(2000))


@pytest.mark.parametrize("switch_off", [without_braking, without_a_readings_age, without_a_margin])
def test_walls_need_these_rules_too(switch_off, monkeypatch):
    switch_off(monkeypatch)
    assert any(chaos_floor.least_gaps(seed).walls < -1e-3 for seed in range(1, 400, 2))


def test_a_restarted_voter_must_first_learn_what_it_vouched_for(monkeypatch):
    """The third robot lets the first onto a place, forgets that, and is asked by the second."""
    data = layouts.layout(
        [(0, 0), (1.5, 3), (8, 8)], [(1.5, 0), (1.5, -2), (8, 8)], "differential", 80
    )
    a, b, voter = data["agents"]
    data["simulation"]["events"] = [
        *({"step": 2, "cut": [b, other]} for other in (a, voter)),
        {"step": 30, "cut": [a, voter]},
        {"step": 30, "restart": voter},
        {"step": 30, "mend": [b, voter]},
    ]

    def least_gap():
        return layouts.judge(data, simulate(parse_scenario(data)), until_arrival=False).least_gap

    assert least_gap() > 1
    start = Reservations.__init__
    monkeypatch.setattr(Reservations, "__init__", lambda self, *a: start(self, *a[:-1], False))
    assert least_gap() < 0
