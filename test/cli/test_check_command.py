import fleets
import pytest
import yaml

from dmpc_ros.cli.main import main
from dmpc_ros.scenario.shipped import shipped_names


def check(tmp_path, capsys, data):
    path = tmp_path / "fleet.yaml"
    path.write_text(yaml.safe_dump(data))
    assert main(["check", str(path)]) == 0
    return capsys.readouterr().out


def test_it_explains_the_papers_example(tmp_path, capsys):
    text = check(tmp_path, capsys, fleets.shipped("tanks"))
    for fact in ("K = [-1.79158 -0.733", "P = [31.7459", "maximal admissible", "0.03125", "0.9986"):
        assert fact in text
    assert "true rate with the steps in use: 0." in text
    assert "the start is feasible" in text
    assert "warning" not in text


@pytest.mark.parametrize("name", shipped_names())
def test_no_shipped_scenario_earns_a_warning(name, capsys):
    assert main(["check", name]) == 0
    assert "warning" not in capsys.readouterr().out


def test_it_warns_of_what_will_go_wrong(tmp_path, capsys):
    data = fleets.shipped("tanks") | {"solver": {"alpha": 5, "beta": 5}}
    data["models"]["double_tank"]["cost"]["P"] = 1
    data["shared_limits"]["total_inflow"]["max"] = 1.3
    data["agents"]["tank_1"]["setpoint"] = {"h2": 9}
    data["agents"]["tank_2"]["initial"] = {"h1": 3}
    text = check(tmp_path, capsys, data)
    for words in (
        "these step sizes diverge",
        "stability is not assured",
        "cannot all be reached with total_inflow",
        "the nearest is used: tank_1",
        "the start is not feasible",
        "state limits must yield at first: tank_2",
    ):
        assert words in text


@pytest.mark.parametrize(
    ("shape", "rounds", "words"),
    [
        ("path", 20, "tank_0 and tank_11 are 11 links apart, so an answer takes 22 rounds"),
        ("path", 22, None),
        ("ring", 11, "Raise max_rounds, or use `network: auto`"),
        ("ring", 12, None),
        ("auto", 6, None),
        ("auto", 3, "Raise max_rounds\n"),
    ],
)
def test_it_warns_of_a_network_too_long_for_the_rounds(tmp_path, capsys, shape, rounds, words):
    path = tmp_path / "fleet.yaml"
    data = fleets.tanks(0, 12, shape) | {"solver": {"max_rounds": rounds}}
    path.write_text(yaml.safe_dump(data, sort_keys=False))
    assert main(["check", str(path)]) == 0
    text = capsys.readouterr().out
    assert (f"warning: the network is too wide for max_rounds: {rounds}." in text) == bool(words)
    assert (words or "") in text


def test_a_chain_of_limits_between_neighbours_is_not_long(tmp_path, capsys):
    data = fleets.robots(0, 9) | {"solver": {"max_rounds": 4}}
    assert "too long" not in check(tmp_path, capsys, data)


def test_it_warns_robots_of_a_long_network_too(tmp_path, capsys):
    data = fleets.shipped("swap_8") | {"network": "path", "solver": {"max_rounds": 10}}
    assert "robots wait. Raise max_rounds, or use `network: complete`" in check(
        tmp_path, capsys, data
    )


def test_it_says_what_each_signal_covers_and_makes_up_no_design(capsys):
    assert main(["check", "heating"]) == 0
    text = capsys.readouterr().out
    for words in (
        "signal outdoor: a table of 72 values from -16.7 to 1.1",
        "2026-01-14 00:00 to 2026-01-16 23:00, which covers the run and its horizon",
        "signal comfort of house_6: constant at 21\n  drives the soft min of air",
        "drives the max of supply",
        "drives the price of heat",
        "by message",
        "the start is feasible",
    ):
        assert words in text
    assert not any(words in text for words in ("K = ", "Riccati", "α", "at the set-points"))


def tanks_with(signal, steps=10, events=()):
    data = fleets.shipped("tanks") | {"signals": {"level": signal}}
    data["agents"]["tank_1"]["setpoint"] = {"h2": "level"}
    return data | {"simulation": {"steps": steps, "events": list(events)}}


@pytest.mark.parametrize(
    ("steps", "words"),
    [
        (2, "covers the run and its horizon"),
        (20, "covers the run; at the horizon's end, its last value holds"),
        (21, "so it ends at step 20"),
    ],
)
def test_it_says_whether_a_signal_lasts_as_long_as_the_run(tmp_path, capsys, steps, words):
    text = check(tmp_path, capsys, tanks_with({"values": [0.6] * 20}, steps))
    assert words in text
    assert ("warning" in text) == (steps > 20)
    assert "drives the set-point of h2" in text
    assert "terminal set: none, as signals move its problem" in text
    assert "terminal set: maximal admissible" in text  # of the other tanks


def test_the_first_step_sees_the_signals(tmp_path, capsys):
    topic = {"topic": "/level", "type": "std_msgs/msg/Float64"}
    assert "a signal has no value yet for tank_1" in check(tmp_path, capsys, tanks_with(topic))
    event = {"step": 0, "signal": "level", "values": [9]}
    text = check(tmp_path, capsys, tanks_with(topic, events=[event]))
    assert "the nearest is used: tank_1" in text
