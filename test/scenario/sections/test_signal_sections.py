"""Signals, `timezone` and `simulation.start`, from a file and from Python."""

import zoneinfo
from pathlib import Path

import pytest
import yaml
from scenario_samples import PAIR, edited, saved

from dmpc_ros.scenario.load import load_scenario, parse_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.reading.tables import time_table

JANUARY_14 = 1_768_348_800  # 2026, at midnight UTC
TABLE = "time,a,b\n2026-01-14 06:00,1,\n2026-01-14 07:00,2,5\n"
BERLIN = "timezone: Europe/Berlin\n"


@pytest.fixture(params=["file", "safe_load"])
def load(request, tmp_path, monkeypatch):
    (tmp_path / "t.csv").write_text(TABLE)
    if request.param == "file":
        return lambda text: load_scenario(saved(tmp_path, text))
    monkeypatch.chdir(tmp_path)
    return lambda text: parse_scenario(yaml.safe_load(text))


def starting(start):
    return edited("steps: 40", f"start: {start}")


def test_times_of_day_need_no_quotes(load):
    text = "signals: {s: {values: {22:30: 5, 6:30: 2, 24:00: 0, 00:45: 1, 7:00:30: 3, 08:00: 4}}}"
    series = load(PAIR + text).signals["s"].series
    assert series.times.tolist() == [0, 2700, 23_400, 25_230, 28_800, 81_000]
    assert (series.since, series.values.tolist()) == ("midnight", [0, 1, 2, 3, 4, 5])


@pytest.mark.parametrize(
    ("start", "hours"),
    [
        ("2026-01-14", -1),
        ("2026-01-14 6:30", 5.5),
        ("2026-01-14 06:30:00", 5.5),
        ("2026-01-14T06:30:00Z", 6.5),
        ("2026-01-14 06:30:00-05:00", 11.5),
        ("14.01.2026 06:30", 5.5),
    ],
)
def test_the_start_is_local_unless_it_has_an_offset(load, start, hours):
    assert load(starting(start) + BERLIN).simulation.start == JANUARY_14 + 3600 * hours


@pytest.mark.parametrize(
    ("signals", "start"),
    [
        ("{s: 1, t: {values: [1, 2]}}", None),
        ("{s: {values: {6:30: 1}}}", 978_307_200 - 3600),  # 2001 begins in Berlin
        ("{s: {values: {6:30: 1}}, t: {file: t.csv, column: a}}", JANUARY_14 + 5 * 3600),
        ("{s: {file: t.csv, column: b}, t: {file: t.csv, column: a}}", JANUARY_14 + 6 * 3600),
    ],
)
def test_the_start_that_is_left_out(load, signals, start):
    assert load(f"{PAIR}{BERLIN}signals: {signals}").simulation.start == start
    own = edited("b: {model: tank}", f"b: {{model: tank, signals: {signals}}}")
    assert load(own + BERLIN).simulation.start == start


def test_a_table_is_read_once_for_all_its_signals(load, monkeypatch):
    reads, read_rows = [], time_table.read_rows
    monkeypatch.setattr(time_table, "read_rows", lambda *a: reads.append(a) or read_rows(*a))
    text = edited("b: {model: tank}", "b: {model: tank, signals: {s: {file: ./t.csv, column: b}}}")
    scenario = load(text + "signals: {s: {file: t.csv, column: a, scale: 2, offset: 1}}")
    values = [agent.signals["s"].series.values.tolist() for agent in scenario.agents.values()]
    assert (values, len(reads)) == ([[3, 5], [5]], 1)


def test_a_table_may_be_a_path_object(tmp_path):
    (tmp_path / "t.csv").write_text(TABLE)
    data = yaml.safe_load(PAIR) | {
        "signals": {"s": {"file": Path(tmp_path, "t.csv"), "column": "a"}}
    }
    assert parse_scenario(data).signals["s"].series.values.tolist() == [1, 2]


def test_without_a_zone_database_fixed_offsets_still_work(load, monkeypatch):
    monkeypatch.setattr(zoneinfo, "available_timezones", set)
    for zone, hours in (("UTC", 0), ("UTC+05:30", -5.5), ("-06:00", 6)):
        scenario = load(f"{starting('2026-01-14')}timezone: {zone}")
        assert scenario.simulation.start == JANUARY_14 + 3600 * hours
    with pytest.raises(ScenarioError, match=r"timezone: .*no time zone database.*install tzdata"):
        load(PAIR + BERLIN)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PAIR + "timezone: berlin", "timezone: .*did you mean 'Europe/Berlin'"),
        (PAIR + "timezone: localtime", "unknown time zone"),
        (starting("03/04/2026"), "simulation.start: .*ambiguous"),
        (starting("noon"), "simulation.start: 'noon' is not a date"),
        (starting("2026-03-29 02:30:00") + BERLIN, "does not exist in Europe/Berlin"),
        (starting("2026-10-25 02:30") + BERLIN, r"comes twice.*30:00\+02:00 or .*30:00\+01:00"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_refused_zones_and_starts(load, text, cause):
    with pytest.raises(ScenarioError, match=cause):
        load(text)


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        ("{scale: 2}", "no source"),
        ("[1, 2]", "a map such as {values"),
        ("{values: [1], file: t.csv, column: a}", "one source, but here are values and file"),
        ("{values: [1], topic: t, type: a/B}", "values and topic; 'fallback' gives"),
        ("{file: t.csv}", "needs 'column'"),
        ("{values: [1], column: a}", "needs 'file'"),
        ("{topic: t}", "needs 'type'"),
        ("{values: [1], field: data}", "needs 'topic'"),
        ("{values: []}", "no values"),
        ("{values: {}}", "no values"),
        ("{06:30: 1}", "go under 'values'"),
        ("{values: {6: 1}}", "'6' is not a time of day"),
        ("{values: {24:30: 1}}", "is not a time of day"),
        ("{values: {00:00: 1, 24:00: 2}}", "same time of day as '00:00'"),
        ("{values: [1], timeout: 0}", "above 0"),
        ("{values: [1e90], scale: 1e90}", "larger than"),
        ("{file: tt.csv, column: a}", "there is no file .*tt.csv; did you mean 't.csv'"),
        ("{file: t.csv/x, column: a}", "there is no file"),
        ("{file: ., column: a}", "is not a file"),
        ("{file: t.csv, column: c}", "t.csv: unknown column 'c'.*Known: time, a, b"),
    ],
)
def test_refused_signals(load, signal, cause):
    with pytest.raises(ScenarioError, match=rf"signals\.s\b.*{cause}"):
        load(f"{PAIR}signals: {{s: {signal}}}")


def test_in_a_file_a_bare_number_is_no_time_of_day(tmp_path):
    with pytest.raises(ScenarioError, match="'630' is not a time of day"):
        load_scenario(saved(tmp_path, PAIR + "signals: {s: {values: {630: 1}}}"))
