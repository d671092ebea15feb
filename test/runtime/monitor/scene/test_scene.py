"""The scene, as shapes and as the markers that rviz2 must accept."""

import math
from dataclasses import replace

import pytest
import yaml
from watched import Ticking, carts, status, tanks, tanks_data

from dmpc_ros.agent.messages import Mode
from dmpc_ros.runtime.monitor.scene.cards import is_tanks
from dmpc_ros.runtime.monitor.scene.scene import BOARD, Scene
from dmpc_ros.runtime.monitor.scene.shapes import BLUE, GREY, SKY, VERMILION, Area, Text, label
from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.shipped import shipped_names


def group(scene, name):
    return [shape for shape in scene.draw() if shape.group == name]


def words(scene):
    return " | ".join(shape.text for shape in scene.draw() if isinstance(shape, Text))


def test_water_set_points_and_inflows_are_to_scale():
    fleet = Ticking(tanks())
    scene = Scene(fleet)
    fleet.hear_all(state=[2.0, 0.5], command=[0.6], target=[1.0, 0.5, 0.3])
    fleet.hear("tank_2", status(state=[0.5, 1.0], command=[0.15]))
    water = [box.area for box in group(scene, "water")]
    metre = water[0].height / 2.0
    assert [area.height / metre for area in water[:4]] == pytest.approx([2.0, 0.5, 0.5, 1.0])
    marks = sorted({y for _, y in group(scene, "set-points")[0].ends})
    assert [(y - water[0].y) / metre for y in marks] == pytest.approx([0.5, 1.0])
    first, second = (box.area for box in group(scene, "inflows")[:2])
    assert second.width == pytest.approx(first.width / 4)
    assert water[0].x < first.x < water[0].x + water[0].width


def test_a_level_that_is_not_known_is_grey_and_has_no_number():
    fleet = Ticking(tanks(2, network="path"))
    fleet.hear_all(state=[1.25, 0.5])
    fleet.hear("tank_2", status(state=[1.75, 0.5], mode=Mode.STALE))
    scene = Scene(fleet)
    assert [box.colour for box in group(scene, "water")] == [SKY, SKY, GREY, GREY]
    assert "h1 = 1.25" in words(scene)
    assert "1.75" not in words(scene)
    assert "ERROR: stale sensor" in words(scene)


def test_an_input_with_levels_is_called_on_or_off():
    fleet = Ticking(load_scenario("water_heaters"))
    for name, heat in (("flat_1", 3.0), ("flat_2", 0.0)):
        fleet.hear(name, status(0, [55.0], [heat], [55.0, 1.0]))
    assert "heat = 3.00 (on)" in words(Scene(fleet))
    assert "heat = 0.00 (off)" in words(Scene(fleet))


def test_a_link_is_down_if_either_end_is_deaf_or_dead():
    fleet = Ticking(tanks())
    scene = Scene(fleet)
    assert "0 of 4 links alive" in words(scene)
    assert not group(scene, "links down")[0].ends
    fleet.hear_all()
    assert "4 of 4 links alive" in words(scene)
    fleet.hear("tank_2", status(silent=("tank_1",)))
    assert "3 of 4 links alive" in words(scene)
    one, two = (text.centre for text in group(scene, "names")[:2])
    assert all(one[0] < x < two[0] and y > 0 for x, y in group(scene, "links down")[0].ends)
    fleet.wait(2)
    fleet.hear_all(but=["tank_3"])
    assert "2 of 4 links alive" in words(scene)


@pytest.mark.parametrize(("total", "broken"), [(0.5, False), (2.0, False), (2.001, True)])
def test_the_gauge_reaches_its_mark_at_the_limit(total, broken):
    fleet = Ticking(tanks())
    scene = Scene(fleet)
    fleet.totals = {"total_inflow": total}
    bar, mark = group(scene, "totals")[0].area, group(scene, "limits")[0].ends[0][0]
    assert bar.width / (mark - bar.x) == pytest.approx(total / 2.0)
    assert ("BROKEN" in words(scene)) == broken


def test_of_many_limits_the_tightest_are_shown():
    fleet = Ticking(carts(30))
    scene = Scene(fleet)
    fleet.totals = {f"gap_{i}": 2.0 for i in range(1, 30)} | {"gap_25": 0.9}
    assert len(group(scene, "totals")) == 8
    assert "gap_25 = 0.9 BROKEN" in words(scene)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (("level", "level_b", "pump"), True),
        (("air", "wall", "q"), False),
        (("h1", "h2", "f"), False),
    ],
)
def test_tanks_are_known_by_their_variables(names, expected):
    text = yaml.safe_dump(tanks_data(), default_flow_style=False)
    for old, new in zip(("h1", "h2", "q"), names, strict=True):
        text = text.replace(f" {old}:", f" {new}:").replace(f"- {old}\n", f"- {new}\n")
    scenario = parse_scenario(yaml.safe_load(text))
    assert is_tanks(scenario.agents["tank_1"].model) == expected
    assert bool(group(Scene(Ticking(scenario)), "water")) == expected


def test_any_other_model_gets_a_bar_that_meets_its_mark_at_the_target():
    fleet = Ticking(carts(2))
    fleet.hear_all(state=[7.0, 1.0], target=[7.0, 3.0, 0.0])
    scene = Scene(fleet)
    ends = [box.area.x + box.area.width for box in group(scene, "states")[:2]]
    marks = [x for x, _ in group(scene, "set-points")[0].ends[::2]]
    assert ends[0] == pytest.approx(marks[0])
    assert ends[1] < marks[1]


def test_a_label_is_cut_to_fit_and_holds_only_what_rviz_can_draw():
    text = label(Area(0, 0, 2, 0.2), "é\n" + "x" * 200 + "_7").text
    assert text.startswith("??x")
    assert text.endswith("x_7")
    assert len(text) < 50


@pytest.mark.parametrize("value", [0.4, 1e300, -1e300, math.inf, math.nan])
@pytest.mark.parametrize(
    "name", [*sorted({*shipped_names()} - {"swap_8", "warehouse"}), "hundred", "carts", "alone"]
)
def test_rviz_would_accept_every_marker(name, value):
    """These are the checks in rviz2's MarkerCommon and its marker classes."""
    pytest.importorskip("rclpy")
    from builtin_interfaces.msg import Time
    from rclpy.serialization import serialize_message
    from visualization_msgs.msg import Marker

    from dmpc_ros.nodes.monitor.messages import Markers

    made = {"hundred": lambda: tanks(100, network="complete"), "carts": carts}
    made["alone"] = lambda: tanks(1, network="path")
    scenario = made[name]() if name in made else load_scenario(name)
    fleet = Ticking(scenario)
    scene = Scene(fleet)
    for agent in list(scenario.agents.values())[::2]:
        state, command = [value] * len(agent.model.states), [value] * len(agent.model.inputs)
        fleet.hear(agent.name, status(0, state, command, state + command))
    fleet.totals = dict.fromkeys(scenario.shared_limits, value)
    array = Markers(lifetime=5).convert(scene.draw(), Time())
    assert len(serialize_message(array)) < 500_000
    assert len({(marker.ns, marker.id) for marker in array.markers}) == len(array.markers)
    for marker in array.markers:
        assert (marker.header.frame_id, marker.color.a, marker.pose.orientation.w) == ("map", 1, 1)
        for point in (marker.pose.position, *marker.points):
            assert abs(point.x) <= BOARD.width / 2
            assert abs(point.y) <= BOARD.height / 2
        scale = marker.scale
        if marker.type == Marker.CUBE:
            assert 0 < scale.x * scale.y * scale.z < 1
        elif marker.type == Marker.LINE_LIST:
            assert len(marker.points) % 2 == 0 < scale.x
        else:
            assert marker.text.strip()
            assert marker.text.isascii()
            assert 0 < scale.x < scale.z < 1


def test_markers_follow_their_shapes_and_those_that_leave_are_deleted():
    pytest.importorskip("rclpy")
    from builtin_interfaces.msg import Time

    from dmpc_ros.nodes.monitor.messages import Markers

    markers = Markers(lifetime=5)
    markers.convert([Text("a", (0.0, 0.0), 1.0, word) for word in ("x", "y", "z")], Time(sec=1))
    array = markers.convert([Text("a", (0.0, 0.0), 1.0, word) for word in ("x", "w")], Time(sec=2))
    assert [(m.id, m.text, m.action == m.DELETE, m.header.stamp.sec) for m in array.markers] == [
        (0, "x", False, 2),
        (1, "w", False, 2),
        (2, "", True, 2),
    ]


def test_a_soft_limit_that_is_passed_is_not_broken():
    scenario = carts(3)
    limits = dict(scenario.shared_limits)
    limits["gap_1"] = replace(limits["gap_1"], hard=False)
    fleet = Ticking(replace(scenario, shared_limits=limits))
    scene = Scene(fleet)
    fleet.totals = {"gap_1": 0.5, "gap_2": 0.9}
    assert fleet.broken() == ["gap_2"]  # from which the fleet's diagnostics take it
    assert "gap_1 = 0.5 (soft) |" in words(scene)
    assert [box.colour for box in group(scene, "totals")] == [BLUE, VERMILION]
