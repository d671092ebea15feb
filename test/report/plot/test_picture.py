from itertools import combinations

import numpy as np
import pytest
from locations import CASES
from made_up import fleet, record, snapshot, status
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex

from dmpc_ros.report.plot.panels import plan_panels
from dmpc_ros.report.plot.picture import draw
from dmpc_ros.report.plot.style import house_style
from dmpc_ros.report.record.reader import read_record

RECORD = CASES / "record_0.1.csv"


def drawn(*paths):
    """Return the legend's words and the panels by title, having checked the layout."""
    runs = [read_record(path) for path in paths]
    with house_style():
        figure = draw(runs, [path.stem for path in paths], plan_panels(runs)[0])
        canvas = FigureCanvasAgg(figure)
        canvas.draw()
        legend = figure.axes[0].get_legend()
        panels = {axes.get_title("left"): axes for axes in figure.axes if axes.get_title("left")}
        boxes = [each.get_tightbbox(canvas.get_renderer()) for each in [legend, *panels.values()]]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in boxes)
    assert all(axes.get_xlabel() and axes.get_ylabel() for axes in panels.values())
    return [text.get_text() for text in legend.get_texts()], panels


def lines(axes, style):
    return [list(line.get_ydata()) for line in axes.lines if line.get_linestyle() == style]


def made_up(path, scenario):
    agents = len(scenario.agents)
    steps = [snapshot(k, np.arange(agents) + k, np.full(agents, k / agents)) for k in range(3)]
    return record(scenario, path, steps)


def test_the_tanks_show_all_that_the_record_holds():
    legend, panels = drawn(RECORD)
    columns = read_record(RECORD).columns
    assert legend == ["tank_1", "tank_2", "tank_3", "tank_4", "set-point", "limit"]
    h1, h2, q, total, price, rounds = panels.values()
    assert lines(h1, "-")[2] == list(columns["tank_3.h1"])
    assert lines(h1, "--") == [[0, 0], [2, 2]]
    assert lines(h2, ":") == [pytest.approx([0.64] * 5)]
    assert lines(q, "-")[1][:-1] == list(columns["tank_2.q"])
    assert lines(total, "-")[0][:-1] == list(columns["total_inflow"])
    assert lines(total, "--") == [[2, 2]]
    assert lines(price, "-")[0][:-1] == list(columns["tank_1.total_inflow.price"])
    assert lines(rounds, "-")[3][:-1] == list(columns["tank_4.rounds"])


def test_a_record_with_only_the_first_columns_is_drawn_alone_and_over_a_full_one(tmp_path):
    plain = tmp_path / "plain.csv"
    rows = [line.split(",") for line in RECORD.read_text().splitlines()]
    width = rows[0].index("total_inflow") + 1
    plain.write_text("".join(",".join(row[:width]) + "\n" for row in rows))
    assert list(drawn(plain)[1]) == [
        *["Variable h1", "Variable h2", "Variable q"],
        *["Shared limit total_inflow", "Rounds of exchange"],
    ]
    legend, panels = drawn(plain, RECORD)
    assert legend[:2] == ["plain", "record_0.1"]
    assert not any(title.startswith("Variable") for title in panels)  # both share the axes
    curves = panels["Input q"].lines[:8]
    assert len({(to_hex(line.get_color()), line.get_linestyle()) for line in curves}) == 2


def test_a_hundred_agents_get_a_scale_and_no_legend_entries(tmp_path):
    legend, panels = drawn(made_up(tmp_path / "run.csv", fleet(100)))
    assert legend == ["set-point", "limit"]
    assert len({to_hex(line.get_color()) for line in panels["State x"].lines[:100]}) == 100


def test_a_dozen_agents_are_named_and_their_rounds_summed_up(tmp_path):
    step = snapshot(0, [0] * 12, [0] * 12, a3=status(rounds=14), a4=None)
    legend, panels = drawn(record(fleet(12), tmp_path / "run.csv", [step]))
    assert legend[:12] == [f"a{i}" for i in range(12)]
    assert len({(c.get_color(), c.get_marker()) for c in panels["Input u"].lines[:12]}) == 12
    assert lines(panels["Rounds: most, mean and fewest"], "-") == [[14, 14], [4, 4], [3, 3]]


@pytest.mark.parametrize("spread", [0, 1])
def test_many_limits_share_a_panel_that_names_the_tightest(tmp_path, spread):
    limits = {f"line_{i}": {"max": 50 + spread * i} for i in range(20)}
    uses = {name: {"u": 9 if name == "line_7" else 1} for name in limits}
    _, panels = drawn(made_up(tmp_path / "run.csv", fleet(limits=limits, uses=uses)))
    assert len(panels) == 5
    totals = lines(panels["20 shared limits; tightest: line_7"], "-")
    assert len(totals) == 20
    assert totals[7][2] == pytest.approx(100 * (57 - 18) / 57 if spread else 18)


def test_agents_with_names_of_their_own_share_panels_by_position(tmp_path):
    names = [f"a{i}.{kind}{i}" for i in range(20) for kind in "xv"]
    path = tmp_path / "run.csv"
    path.write_text(f"step,time,{','.join(names)}\n0,0,{','.join(['1'] * 40)}\n")
    assert [len(axes.lines) for axes in drawn(path)[1].values()] == [20, 20]


def test_a_far_limit_is_named_and_does_not_flatten_the_curve(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text("step,time,a.x,a.x.max\n0,0,1,5000\n1,1,2,5000\n")
    assert drawn(path)[1]["Variable x\n(max 5000 off scale)"].get_ylim()[1] < 3


def test_a_silent_agent_leaves_a_gap_and_is_marked(tmp_path):
    steps = [snapshot(0, [0, 0], [0, 0]), snapshot(1, [0, 0], [0, 0], a1=None)]
    legend, panels = drawn(record(fleet(), tmp_path / "run.csv", steps))
    assert "an agent not in control" in legend
    assert np.isnan(lines(panels["Rounds of exchange"], "-")[1][1])


def test_a_plant_that_ran_away_is_still_drawn(tmp_path):
    steps = [snapshot(0, [1, 1], [0, 0]), snapshot(1, [1e308, -1e308], [1e308, 1e308])]
    _, panels = drawn(record(fleet(), tmp_path / "run.csv", steps))
    assert 1e50 < panels["State x"].get_ylim()[1] < np.inf


def table(tmp_path, header, *rows):
    path = tmp_path / "run.csv"
    lines = [",".join(map(str, [step, *row])) for step, row in enumerate(rows)]
    path.write_text("\n".join([f"step,time,{header}", *lines, ""]))
    return path


@pytest.mark.parametrize(
    ("seconds", "unit", "end"),
    [(200, "s", 200), (600, "min", 10), (86_400, "h", 24), (864_000, "days", 10)],
)
def test_a_long_run_is_drawn_in_a_larger_unit_of_time(tmp_path, seconds, unit, end):
    axes = drawn(table(tmp_path, "a.x", [0, 1], [seconds, 2]))[1]["Variable x"]
    assert (axes.get_xlabel(), axes.lines[0].get_xdata()[-1]) == (f"time ({unit})", end)


def test_a_curve_that_rests_on_its_limit_is_drawn_with_it(tmp_path):
    path = table(tmp_path, "a.u,a.u.max", [0, 1 - 1e-9, 1], [1, 1 - 1e-9, 1])
    assert lines(drawn(path)[1]["Variable u"], "--") == [[1, 1]]


def test_a_total_is_drawn_against_its_limit_however_far(tmp_path):
    path = table(tmp_path, "a.u,power,power.max", [0, 1, 1, 500], [1, 2, 2, 500])
    assert lines(drawn(path)[1]["Shared limit power"], "--") == [[500, 500]]


def test_rounding_on_a_bound_does_not_look_like_a_broken_limit(tmp_path):
    header = ",".join(f"line_{i},line_{i}.max" for i in range(1, 6))
    row = [cell for i in range(1, 6) for cell in (i + 1e-12, i)]
    _, panels = drawn(table(tmp_path, f"a.u,{header}", [0, 0, *row], [1, 0, *row]))
    margins = [lines(axes, "-") for title, axes in panels.items() if "5 shared limits" in title]
    assert np.abs(margins).max() < 1e-3
