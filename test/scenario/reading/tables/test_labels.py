"""What a table's labels say of its times and values is applied, refused or warned of."""

from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest

from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.reading.tables.time_table import Options, TimeTable

UTC, BERLIN, HOUR = timezone.utc, ZoneInfo("Europe/Berlin"), timedelta(hours=1)
MIDNIGHT = datetime(2026, 7, 14, tzinfo=UTC).timestamp()


@pytest.fixture
def read(tmp_path):
    def read(content, zone=BERLIN, **options):
        (tmp_path / "t.csv").write_text(content, encoding="utf-8")
        return TimeTable(tmp_path / "t.csv", zone).column("v", Options(**options))

    return read


def hours(column):
    return ((column.times - MIDNIGHT) / 3600).tolist()


def warnings(column):
    return "\n".join(note for note in column.notes if note.startswith("warning"))


def noon(name="time", above=""):
    return f"{above}{name},v\n2026-07-14 12:00,1\n2026-07-14 13:00,2\n"


@pytest.mark.parametrize(
    "name", ["HourUTC", "DateUTC", "utcTime", "UTCTimestamp", "timestampUtc", "TIMEUTC", "gmtdate"]
)
def test_a_zone_joined_to_the_name(read, name):
    column = read(noon(name))
    assert (hours(column), warnings(column)) == ([12, 13], "")


@pytest.mark.parametrize(
    ("content", "first"),
    [
        (noon("TimeUTC+3"), 9),
        (noon("time_jst"), 3),
        (noon("ZeitMESZ"), 10),
        ("Date,Site,HourUTC,v\n2026-07-14,a,12,1\n", 12),
    ],
)
def test_other_joined_zones(read, content, first):
    assert hours(read(content))[0] == first


@pytest.mark.parametrize(
    ("content", "first"),
    [
        (noon("Date/Time (LST)"), 11),
        (noon("time_lst"), 11),
        (noon("Time (standard time)"), 11),
        (noon(above="Dates: 07/14/2026 through 07/15/2026 in LST\n"), 11),
        (noon(above="# Local Standard Time is used\n"), 11),
        (noon("TimeLST", "timezone: America/Toronto\n"), 17),
        (noon().replace("v\n", "v\nLST,C\n"), 11),
    ],
)
def test_standard_time_has_no_summer_time(read, content, first):
    column = read(content)
    assert hours(column)[0] == first
    assert "is taken for the standard time of" in warnings(column)


def test_an_offset_settles_standard_time(read):
    column = read(noon("Time (LST)", "Time zone,-5\n"))
    assert (hours(column)[0], warnings(column)) == (17, "")
    assert not warnings(read(noon("Time (LST)"), timezone=timezone(HOUR)))
    assert "overrules 'LST'" in warnings(read(noon("Time (LST)"), timezone=BERLIN))


@pytest.mark.parametrize(
    "content",
    [
        *map(noon, ["Time (LT)", "time_ept", "Solar time", "Time [Tokyo]", "TIME_AKST", "HourNZ"]),
        noon("Time (Pacific Standard Time)"),
        noon(above="Times are in WIT\n"),
        noon(above="All in true solar time\n"),
        noon("Time (solar)", "Time zone,2\n"),
        "time,tz,v\n2026-07-14 12:00,Eastern,1\n",
        "time,v\n2026-07-14 12:00 - 2026-07-14 13:00 LT,1\n",
    ],
)
def test_a_label_that_is_not_understood_gives_a_warning(read, content):
    assert "is not understood" in warnings(read(content))
    assert not warnings(read(content, timezone=timezone(2 * HOUR)))


@pytest.mark.parametrize(
    "content",
    [
        *map(noon, ["time", "TIMESTAMP", "last_changed", "Local time", "START_DT", "created_at"]),
        *map(noon, ["Time (YYYY-MM-DD HH:MM)", "Zeit [TT.MM.JJJJ]", "Date (ISO 8601)", "MTU"]),
        noon(above="Land surface temperature (LST)\n"),
        noon(above="TEST REPORT, EAST PLANT\n"),
    ],
)
def test_a_plain_table_gives_none(read, content):
    column = read(content)
    assert (hours(column), warnings(column)) == ([10, 11], "")


@pytest.mark.parametrize(
    "content",
    [
        *map(noon, ["interval end", "Period ending", "End time", "period_end", "valid_to"]),
        "Date,HourEnding,v\n2026-07-14,12:00,1\n2026-07-14,13:00,2\n",
        "Date,Site,Hour Ending,v\n2026-07-14,a,12,1\n2026-07-14,a,13,2\n",
        "Date,HE,v\n2026-07-14,12,1\n2026-07-14,13,2\n",
        "End,Start,v\n2026-07-14 11:30,2026-07-14 11:00,1\n2026-07-14 14:00,2026-07-14 12:00,2\n",
        "Date,End time,Start time,v\n2026-07-14,11:30,11:00,1\n2026-07-14,14:00,12:00,2\n",
        "end_time,v\n2026-07-14T10:00Z,1\n2026-07-14T11:00Z,2\n",
        f"end_timestamp,v\n{MIDNIGHT + 36_000:.0f},1\n{MIDNIGHT + 39_600:.0f},2\n",
    ],
)
def test_an_interval_named_by_its_end_counts_from_its_start(read, content):
    column = read(content, UTC if "Z" in content else BERLIN)
    assert (hours(column), warnings(column)) == ([9, 10], "")


def test_ends_at_midnight_in_a_schedule_and_after_a_gap(read):
    assert hours(read("Date,HE,v\n2026-07-14,1,1\n2026-07-14,24,2\n", UTC)) == [0, 23]
    daily = read("until,v\n06:00,1\n22:00,2\n")
    assert (daily.times.tolist(), daily.values.tolist()) == ([21_600, 79_200], [2, 1])
    column = read("end,v\n" + "".join(f"2026-07-14 {h}:00,1\n" for h in (1, 2, 3, 7, 8)), UTC)
    assert hours(column) == [0, 1, 2, 6, 7]
    assert "unevenly spaced" in warnings(column)


def test_ends_that_stay_as_written(read):
    both = "start,end,v\n2026-07-14 01:00,2026-07-14 02:00,1\n2026-07-14 02:00,2026-07-14 03:00,2\n"
    assert hours(read(both, UTC, time="end")) == [2, 3]
    days = read("Week ending,v\n2026-07-14,1\n2026-07-21,2\n", UTC)
    assert hours(days)[0] == 0
    assert "names the ends of intervals" in warnings(days)


def test_other_columns_with_a_start_in_their_name_are_no_times(read):
    assert hours(read("date,v,peak start\n2026-07-14,1,17:00\n", UTC)) == [0]
    assert read("t_end,flow_from_grid,v\n60,7,1\n120,9,2\n").times.tolist() == [0, 60]
    assert read("t_end,t_start,v\n60,7,1\n120,90,2\n").times.tolist() == [7, 90]


def market(day, old_clock, flag="DSTFlag"):
    starts = [datetime(2026, *day, tzinfo=UTC) + k * HOUR for k in range(48)]
    rows = [f"Date,HourEnding,v,{flag}"]
    for k, start in enumerate(starts):
        wall = start.astimezone(BERLIN)
        end = wall if old_clock else (start + HOUR).astimezone(BERLIN)
        rows.append(f"{end:%Y-%m-%d},{end.hour + old_clock}:00,{k},{'NY'[wall.fold]}")
    return "\n".join(rows), [start.timestamp() for start in starts]


@pytest.mark.parametrize("day", [(3, 28), (10, 24)])
@pytest.mark.parametrize("old_clock", [True, False])
def test_ends_across_a_change_of_the_clocks(read, day, old_clock):
    content, starts = market(day, old_clock)
    column = read(content)
    assert (column.times.tolist(), column.values.tolist()) == (starts, list(range(48)))
    assert not warnings(column)


@pytest.mark.parametrize("flag", ["DSTFlag", "mark"])
def test_a_flag_on_the_repeated_hour_is_no_series(read, flag):
    with pytest.raises(ScenarioError, match="clocks go back then, name the zone"):
        read(market((10, 24), True, flag)[0], UTC)


def test_where_on_such_a_flag_gives_a_warning(read):
    content = market((10, 24), True)[0]
    assert "not a series" in warnings(read(content, where=(("DSTFlag", ("N",)),)))
    assert not warnings(read(content, where=(("DSTFlag", ("N", "Y")),)))


def test_a_constant_date_is_not_the_time(read):
    rows = "".join(
        f",0,2026-07-01T00:00Z,2026-08-01T00:00Z,2026-07-14T0{h}:00Z,{h}\n" for h in "12"
    )
    assert hours(read(",table,_start,_stop,_time,v\n" + rows)) == [1, 2]
    assert hours(read(",table,issued,expires,valid,v\n" + rows)) == [1, 2]
    with pytest.raises(ScenarioError, match=r"another value, in '_start'.*such as .*'_time'"):
        read(",table,_start,_stop,_time,v\n" + rows, time="_start")


@pytest.mark.parametrize("form", ["{} °C", "{}%", "${}", "{} W/m2", "{}\u00a0m³/h", "{} ct/kWh"])
def test_one_unit_throughout_is_left_off(read, form):
    cells = [form.format("-8,4"), "n/a", form.format("1e2"), "", form.format("1.200,5")]
    column = read("t;v\n" + "".join(f"{k};{cell}\n" for k, cell in enumerate(cells)))
    assert column.values.tolist() == [-8.4, 100, 1200.5]
    assert "is left off" in column.notes[-1]


@pytest.mark.parametrize(
    ("one", "other", "cause"),
    [
        ("900 W", "1.2 kW", "line 3, column v: '1.2 kW' has the unit 'kW', but '900 W' in line 2"),
        ("5 mW", "5 MW", "has the unit 'MW'"),
        ("900", "1.2 k", "'900' in line 2 has no unit"),
        ("900 W", "off", "'off' is not a number"),
        ("1h30", "2h30", "'1h30' is not a number"),
    ],
)
def test_units_that_vary_are_refused(read, one, other, cause):
    with pytest.raises(ScenarioError, match=cause):
        read(f"t,v\n0,{one}\n1,{other}\n")
