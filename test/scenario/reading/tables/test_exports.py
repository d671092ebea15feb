"""Tables as services export them: the right values at the right times, or a refusal by cause."""

from datetime import datetime

import numpy as np
import pytest
import yaml
from made_up_exports import BERLIN, DATED, TYPICAL, made_up
from scenario_samples import PAIR

from dmpc_ros import api
from dmpc_ros.cli.check.signals import signal_lines
from dmpc_ros.cli.main import main
from dmpc_ros.design.validation import start_warnings
from dmpc_ros.scenario.load import load_scenario
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.split import own_files
from dmpc_ros.signals.store import SignalStore
from dmpc_ros.signals.timebase import Timebase


@pytest.fixture
def load(tmp_path):
    def load(content, start=None, **keys):
        (tmp_path / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        data = yaml.safe_load(PAIR) | {"timezone": "Europe/Berlin"}
        data["signals"] = {"s": {"file": "t.csv", "column": "v", **keys}}
        data["simulation"]["start"] = start
        (tmp_path / "s.yaml").write_text(yaml.safe_dump(data))
        return load_scenario(tmp_path / "s.yaml")

    return load


def sampled(scenario, times):
    signal = scenario.signals["s"]
    return Timebase(1.0).sample(signal.series, signal.linear, np.array(times)).tolist()


def posix(text):
    time = datetime.fromisoformat(text)
    return (time if time.tzinfo else time.replace(tzinfo=BERLIN)).timestamp()


def said(scenario):
    return "\n".join(signal_lines(scenario))


@pytest.mark.parametrize("layout", DATED)
@pytest.mark.parametrize("seed", range(15))
def test_dated_exports(load, layout, seed):
    export, content = made_up(layout, seed)
    series = load(content, **export.keys).signals["s"].series
    assert dict(zip(series.times, series.values, strict=True)) == export.truth


@pytest.mark.parametrize("layout", TYPICAL)
@pytest.mark.parametrize("seed", range(3))
def test_typical_years(load, layout, seed):
    export, content = made_up(layout, seed)
    scenario = load(content, **export.keys)
    assert sampled(scenario, list(export.truth)) == list(export.truth.values())
    assert len(scenario.signals["s"].series.times) == len(export.truth)
    assert "warning" not in said(scenario)


NOON = "time,v\n2026-07-14 12:00,1\n"
OFFSETS = {  # a table whose first row is at noon on 14 July, and its zone's offset
    "none": (NOON, 2),
    "name": (NOON.replace("time", "time_utc"), 0),
    "name with hours": (NOON.replace("time", "Time (UTC+05:30)"), 5.5),
    "region": (NOON.replace("time", "time [America/New_York]"), -4),
    "pair": (NOON.replace("time", "MTU (EET/EEST)"), 3),
    "the local label": (NOON.replace("time", "time (CET)"), 2),
    "unit": (NOON.replace("v\n", "v\nUTC,kW\n"), 0),
    "another column's": (NOON.replace("v\n", "v,sunrise UTC\n"), 2),
    "column": ("time,v,Time zone\n2026-07-14 12:00,1,UTC\n", 0),
    "column that changes": ("time,v,tz\n2026-07-14 12:00,1,EDT\n2026-12-14 12:00,1,EST\n", -4),
    "comment": ("# timezone: Asia/Tokyo\n" + NOON, 9),
    "key beside value": ("Site,Hill\nTime zone,-3\n" + NOON, -3),
    "data before site": ("Site Timezone,-7,Data Timezone,0\n" + NOON, 0),
    "windows": ("Time zone,(UTC+01:00) Amsterdam\n" + NOON, 2),
    "local time": (NOON.replace("time", "Local time (UTC+1)"), 2),
    "sentence": ("All times are in UTC\n" + NOON, 0),
    "time of export": ("Exported 2026-08-01 10:00 UTC\n" + NOON, 2),
    "offset before region": ("utc_offset_seconds,timezone\n3600,Europe/Berlin\n\n" + NOON, 1),
    "the row's own": ("time UTC,v\n2026-07-14 12:00-06:00,1\n", -6),
    "date and hour": ("date,hour,v\n2026-07-14,12,1\n", 2),
    "hours from 1": ("date,hour,v\n2026-07-14,13,1\n2026-07-14,24,2\n", 2),
    "parts and a clock": ("Year,Month,Day,Time [UTC],v\n2026,7,14,12:00,1\n", 0),
    "clock before date": ("time,date,v\n12:00,2026-07-14,1\n", 2),
    "tight interval": ("date,time,v\n14.07.2026,12:00-13:00,1\n14.07.2026,13:00-14:00,2\n", 2),
    "milliseconds": ("id,timestamp,v\n7,1784030400000,1\n", 0),
    "digits saved as a float": ("id,date,v\n7,2026071412.0,1\n", 2),
    "parts in any order": ("Minute,v,Hour,Day,Month,Year\n0,1,12.0,14,7,2026.0\n", 2),
    "text first": ("entity_id,v,last_changed\nsensor.yard,1,2026-07-14T12:00:00.000Z\n", 0),
    "text before parts": ("site,year,month,day,hour,v\nhill,2026,7,14,12,1\n", 2),
    "wrapped rows": ('"time UTC,""v"""\n"2026-07-14 12:00,""1"""\n', 0),
    "a later table": ("time,a\n" + "2026-01-01,5\n" * 300 + "\n" + NOON, 2),
}


@pytest.mark.parametrize("how", OFFSETS)
def test_a_zone_that_the_file_states_comes_before_the_scenarios(load, how):
    content, hours = OFFSETS[how]
    series = load(content).signals["s"].series
    assert (series.times[0], series.values[0]) == (
        posix("2026-07-14 12:00+00:00") - 3600 * hours,
        1,
    )


def test_the_key_timezone_comes_before_the_files(load):
    scenario = load(NOON.replace("time", "time UTC"), timezone="UTC-05:00")
    assert scenario.simulation.start == posix("2026-07-14 12:00-05:00")
    assert "warning: 'timezone' overrules 'UTC' in the header" in said(scenario)
    assert load(NOON.replace("time", "time CST"), timezone="UTC").simulation.start


def test_rows_that_follow_the_clock_change_are_in_the_region_and_not_at_its_offset(load):
    head = "utc_offset_seconds,timezone\n3600,Europe/Berlin\n\ntime,v\n"
    rows = "".join(f"2026-03-29T0{hour}:00,1\n" for hour in (0, 1, 3, 4))
    assert set(np.diff(load(head + rows).signals["s"].series.times)) == {3600}


def test_a_daily_schedule_keeps_its_tables_zone(load):
    scenario = load("time UTC,v\n06:00 - 18:00,1\n18:00 - 06:00,2\n")
    assert sampled(scenario, [posix("2026-07-14 07:59"), posix("2026-07-14 08:00")]) == [2, 1]


TWO = "entity_id,v,last_changed\na.x,1,2026-01-14T00:00Z\na.y,20,2026-01-14T01:00Z\n"
TURNS = [(f"2026-01-14 0{k}:00", "ab"[k % 2], 20 * (k % 2) + k / 10) for k in range(8)]
LONG = "".join(f"{time},{label},{value}\n" for time, label, value in TURNS)


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        (TWO, {}, "several series.*'entity_id': a.x, a.y.*where: {'entity_id': 'a.x'}"),
        (TWO.replace("20,", "on,"), {}, "several series"),
        ("time,sensor,v\n" + LONG, {}, "several series.*'sensor'"),
        ("x,time,v\n" + "".join(f"{b},{a},{c}\n" for a, b, c in TURNS), {}, "several series.*'x'"),
        ("t,kind,v\n0,a,1\n0,b,2\n5,a,1\n5,b,2\n", {}, "several series.*'kind'"),
        ("STATIONS_ID;DATUM;v\n1;2026011400;1\n2;2026011400;2\n", {}, "series.*'STATIONS_ID'"),
        (TWO, {"where": {"entity_id": "a.z"}}, "'where' finds no row.*Known: a.x, a.y"),
        (TWO, {"where": {"entity": "a.x"}}, "unknown column 'entity'; did you mean 'entity_id'"),
        (TWO, {"where": "a.x"}, "where: expected a map"),
        (TWO, {"column": "w"}, "Known: entity_id, v, last_changed"),
        (TWO, {"time": "last"}, "unknown column 'last'"),
        (NOON, {"timezone": "Mars"}, "s.timezone: unknown time zone"),
        (NOON, {"file": None, "column": None, "values": 1, "time": "t"}, "'time' needs 'file'"),
        (NOON.replace("time", "time (CST)"), {}, "'CST' is unclear.*'timezone'"),
        ("tz: UTC\ntimezone: UTC+3\n" + NOON, {}, "line 1 gives the zone.*line 2.*'timezone'"),
        ("date,v\n2026032902,1\n", {}, "'2026032902' does not exist.*'timezone'"),
        ("id,date,v\n7,x,1\n7,20260114,1\n7,20260115,1\n", {}, "line 2: 'x' is not a date"),
        ("name,when,v\nhill,5,1\n", {}, "'hill' is not a number.*'time'"),
        ("t,v\n03/04/2026 00:00 - 03/04/2026 01:00,1\n", {}, "ambiguous.*DD/MM/YYYY"),
        (NOON + "\ntime,w,v\n2026-07-15,1,2\n", {}, "lines 1 and 4 both have the column 'v'"),
        ("time,v\n2026-07-14,-999\n", {}, "no values; -999 is taken to mark a missing value"),
        ('t,v,r\n0,1,"a\nb"\n1,x,\n', {}, "line 4, column v"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_refusals_name_the_cause_and_the_key(load, content, keys, cause):
    with pytest.raises(ScenarioError, match=cause):
        load(content, **keys)


@pytest.mark.parametrize(
    ("content", "keys", "values"),
    [
        (TWO, {"where": {"entity_id": ["a.x", "a.y"]}}, [1, 20]),
        ("station_id,t,v\n007,0,1\n008,0,2\n", {"where": {"station_id": 8}}, [2]),
        ("name,when,v\nhill,5,1\nhill,0,2\n", {"time": "when"}, [2, 1]),
        ("time,tariff,v\n" + LONG, {}, [value for _, _, value in TURNS]),
        ("t,room,v\n0,20,1\n1,21,2\n2,20,3\n3,21,4\n", {}, [1, 2, 3, 4]),
        ("t,meter_id,v\n0,1,1\n1,1,2\n2,2,3\n", {}, [1, 2, 3]),
        ('t,v,r\n0,1,"\n1,2,"\n2,3,5" pipe\n3,4,"open\n4,5,"shut"\n', {}, [1, 2, 3, 4, 5]),
        ('t,r,q,v\n0,"a\nb","c\nd",1\n1,,,2\n', {}, [1, 2]),
        ("time,v\n2026-01-14,-999\n2026-01-15,-800\n", {}, [-999, -800]),
        ("name,t,v\nhill,0,1\nhill,9,2\nTotal,9,3\n", {}, [1, 2]),
        ("time,v\n0,-999\n1,5\n", {}, [-999, 5]),
    ],
    ids=lambda _: "",
)
def test_rows_that_belong_together_are_kept(load, content, keys, values):
    assert load(content, **keys).signals["s"].series.values.tolist() == values


@pytest.mark.parametrize(
    "days",
    [
        ["2024-01-01", "2025-02-01", "2026-03-01"],
        ["2026-01-01", "2024-03-01", "2025-06-01"],
        ["2026-01-14", "2026-01-15", "2026-01-16", "2025-12-01", "2025-12-02"],
        np.arange("2025-07-01", "2026-07-01", dtype="datetime64[D]")[::-1],
        np.delete(np.arange("2025-07-01", "2026-07-01", dtype="datetime64[D]"), range(50, 99))[
            ::-1
        ],
    ],
    ids=lambda _: "",
)
def test_dates_in_several_years_are_no_typical_year(load, days):
    content = "time,v\n" + "".join(f"{day},1\n" for day in days)
    assert load(content).signals["s"].series.since == "epoch"


YEAR = {"1999-01-01 06:00": 1, "1996-02-28 06:00": 2, "1996-02-28 18:00": 3, "1996-02-28 24:00": 4}
YEAR |= {"2003-03-01 06:00": 5, "2003-03-01 12:00": 6, "1990-12-31 12:00": 7, "1990-12-31 18:00": 9}


def year(rows=YEAR):
    return "time UTC,v\n" + "".join(f"{time},{value}\n" for time, value in rows.items())


@pytest.mark.parametrize("rows", [YEAR, dict(sorted(YEAR.items()))])
def test_a_typical_year_over_a_leap_day_and_new_year(load, rows):
    times = ["2027-03-01 00:00", "2028-02-29 06:00", "2028-03-01 06:00", "2028-01-01 00:00"]
    times = [posix(f"{time}+00:00") for time in times]
    assert sampled(load(year(rows)), times) == [4, 2, 5, 9]
    scenario = load(year(rows), between="linear")
    assert sampled(scenario, times) == pytest.approx([4, 2, 5, 5])
    store = SignalStore(scenario.signals, Timebase(3600.0, times[-1]))
    assert (store.preview(0, 1)["s"][0], store.take_notes()) == (pytest.approx(5), [])
    assert scenario.simulation.start == posix("2001-01-01 06:00+00:00")


EPW = "LOCATION,a,-,b,c,0,50,8,-3.0,9\nDATA PERIODS,1,2,Data,Sunday,1/1,12/31\n"


def test_a_weather_file_with_half_hours_and_its_own_leap_day(load):
    rows = ["2,29,24,30,?,1", "2,29,24,60,?,2", "3,1,1,30,?,3"]
    scenario = load(EPW + "".join(f"2020,{row}\n" for row in rows), column="temp_air")
    times = ["2028-02-29 23:29", "2028-02-29 23:30", "2028-03-01 00:00", "2027-03-01 00:00"]
    assert sampled(scenario, [posix(f"{time}-03:00") for time in times]) == [1, 2, 3, 3]


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (NOON, {}, "column 'v', with times from 'time', in Europe/Berlin, the scenario's zone"),
        ("tz: GMT\n" + NOON, {}, "in UTC, from 'GMT' in line 1"),
        (TWO, {"where": {"entity_id": "a.y"}}, "1 of 2 rows in lines 2 to 3, where 'entity_id' is"),
        ("a,b,v\n2026-01-14,2026-01-15,1\n", {}, "dates in 'b' too; 'time' picks"),
        (NOON + "2026-07-15,-999\n", {}, "1 without a value\n  -999 is taken to mark a missing"),
        (NOON + "2026-07-15,9999\n", {}, "9999 is taken as a value"),
        ("time,v\n2026011400,1\n", {}, "warning: times written as bare digits are often in UTC"),
        ("Time zone,Hill time\n" + NOON, {}, "warning: line 1 names an unknown zone, 'Hill time'"),
        ("Logged in UTC\n" + NOON, {}, "warning: line 1 mentions 'UTC'"),
        (NOON.replace("time", "time CET"), {}, "warning: 'CET' may also mean UTC+01:00 all year"),
        ("time,probe,v\n" + LONG, {}, "warning: the rows differ in 'probe': a, b"),
        ("t,v\n" + "".join(f"2026-10-25 0{h}:00,1\n" for h in range(5)), {}, "ignore a change"),
        (year(), {"start": "2026-06-01"}, "warning: it has no rows for 2026-06-01 00:00"),
    ],
    ids=lambda _: "",
)
def test_check_says_what_was_taken_and_what_is_doubtful(load, content, keys, words):
    assert words in said(load(content, **keys))


@pytest.mark.parametrize("command", ["check", "simulate"])
def test_what_was_assumed_is_said_once_before_a_run(load, tmp_path, capsys, command):
    assert start_warnings(load(NOON)) == []
    (warning,) = start_warnings(load(NOON.replace("time", "time (LT)")))
    assert warning.startswith("signal s: 'LT' in the header")
    main([command, str(tmp_path / "s.yaml")])
    assert "".join(capsys.readouterr()).count("'LT' in the header") == 1
    assert warning in api.FleetController(tmp_path / "s.yaml").notices


def test_split_carries_the_keys_and_the_contract_holds_the_zone(tmp_path):
    rows = "".join(f"2026-01-01,{time},{value},on: 1\n" for time, value in YEAR.items())
    (tmp_path / "t.csv").write_text(f"a,b,v,Site Name\n{rows}2026-01-01,2026-01-01,1,b\n")
    data = yaml.safe_load(PAIR)
    limit = next(iter(data["shared_limits"].values()))
    limit["max"], contracts = "s", []
    for zone in ("UTC-05:00", "Asia/Tokyo"):
        keys = {"time": "b", "where": {"Site Name": ["on: 1"]}, "timezone": zone}
        data["signals"] = {"s": {"file": "t.csv", "column": "v", **keys}}
        (tmp_path / "s.yaml").write_text(yaml.safe_dump(data))
        whole = load_scenario(tmp_path / "s.yaml")
        for _, text in own_files(whole, str):
            (tmp_path / "own.yaml").write_text(text)
            own = load_scenario(tmp_path / "own.yaml")
            assert own.contract.fingerprint == whole.contract.fingerprint
            assert own.signals["s"].series.notes == whole.signals["s"].series.notes
        contracts.append(whole.contract.fingerprint)
    assert contracts[0] != contracts[1]
