"""Signals, moving limits and dates, from the record to the summary and the picture."""

import io
import math
from dataclasses import replace

import numpy as np
import pytest
from made_up import record
from matplotlib.backends.backend_agg import FigureCanvasAgg
from rich.console import Console

from dmpc_ros import api
from dmpc_ros.report.plot.panels import plan_panels
from dmpc_ros.report.plot.picture import draw
from dmpc_ros.report.plot.style import house_style
from dmpc_ros.report.record.reader import read_record
from dmpc_ros.report.terminal.live import LiveTable
from dmpc_ros.report.terminal.summary import Summary
from dmpc_ros.scenario.load import parse_scenario
from dmpc_ros.simulation.loop import simulate

TARIFF, SUPPLY, COMFORT = [1, 3, 2, 2], [6, 2, 4, 4], [1, 2, 3, 3]


def rooms(cost=None, fail_safe=0, **simulation):
    room = {"time": "discrete", "states": ["x"], "inputs": ["u"], "A": [[0.5]], "B": [[1]]}
    room |= {"limits": {"u": [0, "most"]}, "soft_limits": {"x": {"min": "comfort", "weight": 5}}}
    room |= {"cost": {"Q": 0, "R": 0, "price": {"u": "tariff"}} | (cost or {})}
    room |= {"uses": {"supply": {"u": 1}}, "fail_safe": {"u": fail_safe}}
    signals = {"tariff": TARIFF, "cap": SUPPLY, "comfort": COMFORT, "most": [3]}
    events = [{"step": 2, "agent": "a", "signal": "most", "values": [1.5, 2.5]}]
    return {
        "version": 1,
        "period": 3600,
        "horizon": 3,
        "signals": {name: {"values": values} for name, values in signals.items()},
        "models": {"room": room},
        "shared_limits": {"supply": {"max": "cap"}},
        "agents": {"a": {"model": "room"}, "b": {"model": "room", "signals": {"comfort": 0.5}}},
        "network": "ring",
        "solver": {"method": "central"},
        "simulation": {"steps": 4, "events": events} | simulation,
    }


def recorded(tmp_path, data):
    scenario = parse_scenario(data)
    return read_record(record(scenario, tmp_path / "run.csv", simulate(scenario)))


def panels(*records):
    with house_style():
        figure = draw(records, ["run"] * len(records), plan_panels(records)[0])
        FigureCanvasAgg(figure).draw()
    return {axes.get_title("left"): axes for axes in figure.axes if axes.get_title("left")}


def lines(axes, style):
    return [list(line.get_ydata()) for line in axes.lines if line.get_linestyle() == style]


def with_totals(data, totals):
    """Return a scenario, and its steps with the inputs replaced by halves of some totals."""
    scenario = parse_scenario(data)
    return scenario, [
        replace(step, inputs=dict.fromkeys("ab", np.array([total / 2])))
        for step, total in zip(simulate(scenario), totals, strict=True)
    ]


def summed(scenario, steps):
    summary = Summary(scenario)
    for step in steps:
        summary.add(step)
    return summary


def test_the_record_has_each_signal_and_each_steps_own_bounds(tmp_path):
    run = recorded(tmp_path, rooms())
    columns = {name: list(values) for name, values in run.columns.items()}
    assert columns["tariff"] == TARIFF
    assert columns["cap"] == columns["supply.max"] == SUPPLY
    assert columns["a.most"] == columns["a.u.max"] == [3, 3, 1.5, 2.5]
    assert columns["most"] == columns["b.u.max"] == [3] * 4
    assert columns["comfort"] == columns["a.x.soft_min"] == COMFORT
    assert columns["b.comfort"] == columns["b.x.soft_min"] == [0.5] * 4
    assert not {"b.most", "a.comfort", "a.x.soft_max", "time.posix"} & set(columns)
    assert (run.limits, run.variables) == (["supply"], {"a": ["x", "u"], "b": ["x", "u"]})
    fleet = [(None, name) for name in ("tariff", "cap", "comfort", "most")]
    assert list(run.signals) == [*fleet, ("a", "most"), ("b", "comfort")]


def test_a_signal_without_a_value_is_nan_and_so_is_its_bound(tmp_path):
    data = rooms()
    data["signals"]["most"] = {"topic": "/most", "type": "std_msgs/msg/Float64"}
    columns = recorded(tmp_path, data).columns
    np.testing.assert_array_equal(columns["a.u.max"], [math.nan, math.nan, 1.5, 2.5])
    np.testing.assert_array_equal(columns["a.most"], columns["a.u.max"])
    assert np.isnan(columns["most"]).all()


def test_the_cost_is_split_into_bill_soft_limits_and_tracking():
    data = rooms({"R": 0.25})
    run, scenario = api.simulate(data), parse_scenario(data)
    a, b = ((run.columns[f"{name}.x"], run.columns[f"{name}.u"]) for name in "ab")
    bill = TARIFF @ (a[1] + b[1])
    soft = 5 * ((COMFORT - a[0]).clip(0).sum() + (0.5 - b[0]).clip(0).sum())
    tracking = 0.25 * (a[1] @ a[1] + b[1] @ b[1])
    assert min(bill, soft, tracking) > 1
    assert run.cost == pytest.approx(bill + soft + tracking)
    line = f"Of that: bill {bill:.7g}, soft limits {soft:.7g}, tracking {tracking:.7g}"
    assert summed(scenario, simulate(scenario)).lines()[2] == line


def test_each_step_is_judged_against_its_own_bound():
    kept = summed(*with_totals(rooms(), [5, 1.75, 3, 0]))
    assert not kept.broke_limit
    assert "Peak use of supply: 1.75 (max 2) at step 1" in kept.lines()

    scenario, steps = with_totals(rooms(), [5, 3, 3, 0])
    assert summed(scenario, steps).lines()[-1] == "BROKEN: supply (max 2) by up to 1 at step 1"
    console = Console(file=io.StringIO(), width=80)
    for step in steps[1:3]:
        console.print(LiveTable(scenario, None).table(step, console))
    shown = [line for line in console.file.getvalue().splitlines() if line.startswith("supply")]
    assert shown == ["supply 3 (max 2) BROKEN", "supply 3 (max 4)"]


def test_a_step_is_held_to_the_bound_in_force_and_not_to_news_on_its_way(tmp_path):
    scenario, steps = with_totals(rooms(), [5, 3, 3, 0])
    excused = steps[1].signals._replace(bounds={"supply": (-math.inf, 6)})
    steps[1] = replace(steps[1], signals=excused)
    assert not summed(scenario, steps).broke_limit
    columns = read_record(record(scenario, tmp_path / "run.csv", steps)).columns
    assert (columns["cap"][1], columns["supply.max"][1]) == (2, 6)


@pytest.mark.parametrize("method", ["pdgd", "central"])
def test_a_bound_below_the_fail_safes_is_reported_as_such(method):
    data = rooms(fail_safe=1.5, events=[{"step": 1, "signal": "cap", "values": [2, 4]}])
    data["signals"]["cap"] = {"values": [6], "timeout": 1e6, "fallback": 4}
    scenario = parse_scenario(data, method=method)
    steps = list(simulate(scenario))
    summary = summed(scenario, steps)
    assert summary.broke_limit
    assert summary.lines()[-2:] == [
        "At fail_safe, since a shared limit left no room: 2 times (a, b; step 1)",
        "BROKEN: supply (max 2) cannot be kept at step 1, since the fail-safes use 3",
    ]
    assert "2 no room" in LiveTable(scenario, None).line(steps[1])


def test_the_picture_shows_signals_and_moving_limits_and_no_made_up_set_point(tmp_path):
    drawn = panels(recorded(tmp_path, rooms()))
    assert lines(drawn["Signal tariff"], "-") == [[*TARIFF, 2]]
    assert lines(drawn["Signal comfort"], "-") == [[*COMFORT, 3], [0.5] * 5]
    assert lines(drawn["Shared limit supply"], "--") == [[*SUPPLY, 4]]
    assert [3, 3, 1.5, 2.5, 2.5] in lines(drawn["Input u"], "--")
    assert lines(drawn["State x"], "-.") == [[*COMFORT, 3], [0.5, 0.5]]
    assert not lines(drawn["State x"], ":")


def test_dates_follow_the_scenarios_clock_through_the_hour_that_repeats(tmp_path):
    data = rooms(start="2026-10-25 00:00", steps=24) | {"timezone": "Europe/Berlin"}
    run = recorded(tmp_path, data)
    assert list(run.columns["time.posix"][:2]) == [1792879200, 1792882800]  # 22:00 UTC
    assert list(run.columns["time.offset"][:5]) == [7200, 7200, 7200, 3600, 3600]
    assert "time" not in run.variables
    axes = panels(run)["Signal tariff"]
    assert axes.get_xlabel() == "local time, from 2026-10-25 00:00"
    hours = 24 * (axes.get_xticks() - axes.get_xlim()[0])
    ticks = dict(zip((label.get_text() for label in axes.get_xticklabels()), hours, strict=True))
    assert (ticks["Oct-25"], ticks["12:00"]) == pytest.approx((0, 13), abs=1e-5)

    other = recorded(tmp_path, rooms(start="2026-01-14 00:00"))
    assert panels(run, other)["Signal tariff"].get_xlabel() == "time (h)"


def test_outputs_have_columns_and_past_inputs_have_none(tmp_path):
    data = rooms()
    data["models"]["room"] |= {"outputs": ["y"], "C": [[2]], "delay": {"u": 2}}
    run = recorded(tmp_path, data)
    assert run.variables["a"] == ["x", "y", "u"]
    assert list(run.columns["a.y"]) == list(2 * run.columns["a.x"])
    assert not any("lag" in name for name in run.columns)
