"""The tree of frames, against SciPy's rotations."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from dmpc_ros.runtime.readings import SECOND
from dmpc_ros.runtime.robot.frames import ChainError, FrameTree, Link
from dmpc_ros.runtime.robot.transform import Transform


def add(tree, parent, child, x=0.0, stamp=None, arrived=0.0):
    """Add a shift along x. Times are seconds."""
    shift, stamp = Transform.of((x, 0, 0), (0, 0, 0, 1)), stamp and round(stamp * SECOND)
    tree.add(Link(parent, child, shift, stamp, round(arrived * SECOND)))


def located(tree, floor="map", clock=0.0):
    pose, stamp = tree.locate(floor, "base_link", round(clock * SECOND))
    return pose.planar[0], stamp / SECOND


def test_any_frame_is_found_in_any_other():
    rng, tree, in_root = np.random.default_rng(0), FrameTree(), [np.eye(4)]
    for child in range(1, 12):
        parent, shift, quaternion = rng.integers(child), rng.normal(size=3), rng.normal(size=4)
        step = np.eye(4)
        step[:3, :3], step[:3, 3] = Rotation.from_quat(quaternion).as_matrix(), shift
        in_root.append(in_root[parent] @ step)
        tree.add(Link(f"/{parent}", str(child), Transform.of(shift, quaternion), None, 0))
    for target, source in np.ndindex(12, 12):
        expected = np.linalg.solve(in_root[target], in_root[source])
        found = tree.lookup(str(target), f"/{source}", 0)
        assert np.c_[found.rotation, found.translation] == pytest.approx(expected[:3])
        yaw = Rotation.from_matrix(expected[:3, :3]).as_euler("ZYX")[0]
        assert found.planar == pytest.approx((*expected[:2, 3], yaw))


@pytest.mark.parametrize("odom", ["odom", "wheels"])
@pytest.mark.parametrize("corrected_at", [101, 98])
def test_a_correction_counts_at_once_and_the_age_is_the_odometrys(odom, corrected_at):
    tree = FrameTree()
    add(tree, "map", odom, 1, corrected_at - 0.5)
    add(tree, odom, "footprint", 2, 100)
    add(tree, "footprint", "base_link", 0, 100.2)  # as a joint that moves
    add(tree, "map", odom, 1.5, corrected_at)
    assert located(tree) == (3.5, 100)


def test_odometry_below_a_static_correction_still_gives_the_age():
    tree = FrameTree()
    add(tree, "map", "odom")
    add(tree, "odom", "footprint", 2, 100)
    add(tree, "footprint", "base_link", 0, 103)
    assert located(tree) == (2, 100)


def test_a_late_message_is_dropped_and_a_clock_that_was_set_back_is_followed():
    tree = FrameTree()
    add(tree, "map", "base_link", 2, 100, arrived=100)
    add(tree, "map", "base_link", 1, 99.9, arrived=100.1)
    assert located(tree, clock=100.1) == (2, 100)
    add(tree, "map", "base_link", 3, 1, arrived=1)
    assert located(tree, clock=1) == (3, 1)


def test_a_localiser_that_repeats_itself_or_is_silent_breaks_the_chain():
    tree = FrameTree()
    for second in range(1, 7):
        add(tree, "map", "odom", 1, 2, arrived=second)
        add(tree, "odom", "base_link", 1, second, arrived=second)
    assert located(tree, clock=6) == (2, 6)
    with pytest.raises(ChainError, match="from 'map' to 'odom' has not been renewed for 5 s"):
        located(tree, clock=6.1)
    assert located(tree, "odom", clock=6.1) == (1, 6)


def test_a_robot_takes_its_own_prefix_and_no_other():
    tree = FrameTree(["left/"])
    add(tree, "map", "right/base_link", 2, 1)
    with pytest.raises(ChainError, match=r"The frames seen are map, right/base_link$"):
        located(tree)
    add(tree, "map", "left/base_link", 1, 1)
    assert located(tree) == (1, 1)


@pytest.mark.parametrize(
    ("links", "cause"),
    [
        ([], "from 'map' to 'base_link': none at all has arrived"),
        (
            [("odom", "base_link")],
            "whose chain ends at 'odom'. The frames seen are base_link, odom",
        ),
        ([("map", "base_link")], "every transform from 'map' to 'base_link' is static"),
        ([("odom", "base_link"), ("base_link", "odom")], "the frames form a loop"),
    ],
)
def test_a_broken_chain_is_explained(links, cause):
    tree = FrameTree()
    for parent, child in links:
        add(tree, parent, child)
    with pytest.raises(ChainError, match=cause):
        located(tree)


def test_bad_transforms_are_refused():
    with pytest.raises(ValueError, match="position is not finite"):
        Transform.of((0, math.nan, 0), (0, 0, 0, 1))
    for w in (0, math.nan, math.inf):
        with pytest.raises(ValueError, match="no unit quaternion"):
            Transform.of((0, 0, 0), (0, 0, 0, w))
    for parent in ("", "/odom"):
        with pytest.raises(ValueError, match="two frames"):
            add(FrameTree(), parent, "odom")
