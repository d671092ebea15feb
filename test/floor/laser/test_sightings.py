"""A robot with a laser stops for what is in no map, goes round what stays, and ignores the rest."""

import numpy as np
import pytest
from layouts import layout

from dmpc_ros.floor.laser.scan import Scan
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import close_loop, design

ANGLES = np.radians(np.arange(360.0))
MOUNT = 0.1  # metres ahead of the centre


def scan_of(pose, discs, half_width, rng):
    """Cast the beams at discs (x, y, r), and at walls on both sides of the x axis."""
    beams = np.exp(1j * (ANGLES + pose[2]))
    origin = complex(*pose[:2]) + MOUNT * beams[0]
    ranges = (half_width - np.sign(beams.imag) * origin.imag) / np.abs(beams.imag).clip(1e-9)
    for x, y, radius in discs:
        centre = (complex(x, y) - origin) / beams
        hit = (np.abs(centre.imag) < radius) & (centre.real > 0)
        depth = np.sqrt((radius**2 - centre.imag**2).clip(0))
        ranges = np.where(hit, np.minimum(ranges, centre.real - depth), ranges)
    ranges = np.where(ranges < 3.5, ranges + rng.normal(0, 0.01, 360), np.inf)
    return Scan((MOUNT, 0.0), ANGLES, ranges, 3.5, 0.0)


def drive(people, half_width, steps, count=1, scans_until=np.inf):
    """Return the first robot's track, its least gap to anyone, and all that the robots said."""
    starts, goals = [(0, 0), (6, 0)][:count], [(6, 0), (0, 0)][:count]
    data = layout(starts, goals, "differential", steps, margin=0.04)
    data["floor"] = {"y": [-half_width, half_width]}
    data["simulation"]["noise"] = dict.fromkeys(("x", "y", "heading"), 0.01)
    network, rng = design(parse_scenario(data)), np.random.default_rng(0)
    track, gaps, said, begin = [], [np.inf], [], network.begin

    def begin_with_scan(name, now, measured, applied):
        others = [(*pose[:2], 0.25) for other, pose in poses.items() if other != name]
        if now < scans_until:
            network.agents[name].see(scan_of(poses[name], people(now) + others, half_width, rng))
        begin(name, now, measured, applied)

    network.begin, poses = (
        begin_with_scan,
        {n: s.initial for n, s in network.fleet.scenario.agents.items()},
    )
    for each in close_loop(network):
        poses = {
            n: s.model.next_state(each.states[n], each.inputs[n])
            for n, s in network.fleet.scenario.agents.items()
        }
        track.append(place := each.states["robot_0"][:2])
        gaps += [np.hypot(*(place - disc[:2])) - disc[2] - 0.25 for disc in people(each.step / 10)]
        said += [notice.text for _, notice in each.notices]
    return np.array(track), min(gaps), " ".join(said)


@pytest.mark.parametrize("half_width", [1.1, 5])
@pytest.mark.parametrize("y", [0, 0.15])
def test_it_goes_round_someone_who_stays(y, half_width):
    track, gap, _ = drive(lambda now: [(3, y, 0.2)], half_width, 130)
    assert track[-1] == pytest.approx([6, 0], abs=0.06)
    assert gap > 0.05


def test_it_stops_for_someone_who_steps_into_a_lane_and_goes_on_when_they_have_gone():
    track, gap, said = drive(lambda now: [(3, 0, 0.2)] * (1.7 < now < 10), 0.5, 180)
    assert gap > 0.05
    assert 1.5 < track[99, 0] < 2.6
    assert "something that is in no map is in the way" in said
    assert track[-1] == pytest.approx([6, 0], abs=0.06)


def test_walls_and_robots_of_the_fleet_are_not_taken_for_strangers():
    with_laser, _, said = drive(lambda now: [], 0.9, 100, count=2)
    without, *_ = drive(lambda now: [], 0.9, 100, count=2, scans_until=0)
    assert (with_laser == without).all()
    assert not said
    assert with_laser[-1] == pytest.approx([6, 0], abs=0.06)


def test_it_brakes_when_its_scans_stop():
    track, _, said = drive(lambda now: [], 5, 50, scans_until=1)
    assert 1.5 < track[-1, 0] == track[30, 0] < 2.3
    assert "its scan is stale" in said
