"""The tables of signals, as people save them."""

from datetime import date, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from dmpc_ros.scenario.reading import caps
from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.reading.tables.time_table import TimeTable

BERLIN = ZoneInfo("Europe/Berlin")
JANUARY_14 = 1_768_348_800  # 2026, at midnight UTC: 20,467 days after 1970
OCTOBER_25 = JANUARY_14 + 284 * 86_400  # Berlin's clocks go back at 01:00 UTC
MARCH_29 = JANUARY_14 + 74 * 86_400  # and forward at 01:00 UTC
HEAD, ROWS = (
    "time,out\n",
    ["2026-01-14 06:30,-1.5\n", "2026-01-14 07:00,2\n", "2026-01-14 19:00,4.25\n"],
)
PLAIN = HEAD + "".join(ROWS)
GERMAN = PLAIN.replace(",", ";").replace(".", ",").replace("2026-01-14", "14.01.2026")


@pytest.fixture
def read(tmp_path):
    def read(content, zone=timezone.utc, column="out"):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        since, times, values, *_ = TimeTable(path, zone).column(column)
        return since, times.tolist(), values.tolist()

    return read


def each_line(before, after, text=PLAIN):
    return "".join(f"{before}{line}{after}\n" for line in text.splitlines())


SAME = {
    "plain": PLAIN,
    "german": GERMAN,
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", " , "),
    "quotes": each_line('"', '"').replace(",", '","'),
    "quoted decimal commas": each_line('"', '"', GERMAN).replace(";", '","'),
    "windows": PLAIN.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": PLAIN.replace("\n", "\r"),
    "utf-16": GERMAN.encode("utf-16"),
    "code page": ("Außentemperatur in °C\n" + GERMAN).encode("cp1252"),
    "title": "Weather, out, 2026\n\n" + PLAIN,
    "comments": "# time,out\n" + HEAD + ROWS[0] + "# out, later\n" + ROWS[1] + ROWS[2],
    "header in a comment": "# " + PLAIN,
    "header in the last comment": "# out, hourly\n# " + PLAIN,
    "separator hint": "sep=;\n" + GERMAN,
    "a table above": "latitude,longitude\n52.52,13.41\n\n" + PLAIN,
    "units": HEAD + "UTC,°C\n" + "".join(ROWS),
    "empty rows": PLAIN.replace("\n", "\n,\n\n"),
    "empty columns": each_line(",", ",,"),
    "remarks": each_line("", ',"calm, dry"'),
    "numbered rows": "," + HEAD + "".join(f"{i},{row}" for i, row in enumerate(ROWS)),
    "total": PLAIN + "Total,4.75\nSaved on 3 May 2026\n",
    "joined files": HEAD + ROWS[0] + ROWS[1] + HEAD + ROWS[1] + ROWS[2],
    "out of order": HEAD + ROWS[1] + ROWS[2] + ROWS[0],
    "gaps": PLAIN + "".join(f"2026-01-14 08:00{gap}\n" for gap in (",", "", ",n/a", ",-", ",NaN")),
    "cut off": PLAIN + "2026-0",
    "capitals": PLAIN.upper(),
    "date beside time": "day," + PLAIN.replace(" ", ","),
    "brackets": PLAIN.replace("-1.5", "(1.5)"),
    "trailing minus": PLAIN.replace("-1.5", "1.5-"),
    "full width": PLAIN.replace("-1.5", "－１．５"),
}


@pytest.mark.parametrize("how", SAME)
def test_every_way_to_save_a_table_gives_the_same_signal(read, how):
    times = [JANUARY_14 + 3600 * hours for hours in (6.5, 7, 19)]
    assert read(SAME[how]) == ("epoch", times, [-1.5, 2, 4.25])


@pytest.mark.parametrize(
    ("written", "hours"),  # after midnight UTC, when Berlin is one hour ahead
    [
        *[(f"{day} 18:30", 17.5) for day in ("2026-01-14", "2026/1/14", "14.1.26", "14-01-2026")],
        *[(f"{day} 6:30 PM", 17.5) for day in ("1/14/2026", "14/01/26", "14-Jan-26")],
        ("January 14, 2026 12:30 am", -0.5),
        ("2026-01-14", -1),
        ("13.01.2026 24:00", -1),
        ("2026-01-14T18:30:00.000Z", 18.5),
        ("2026-01-14 18:30:00 UTC", 18.5),
        ("2026-01-14T18:30:00+05:30", 13),
        ("2026-01-14 18:30 -0600", 24.5),
        ("2026-01-14 18:30:00+02", 16.5),
    ],
)
def test_dates_are_local_unless_they_have_an_offset(read, written, hours):
    assert read(f"time;out\n{written};1\n", BERLIN)[1] == [JANUARY_14 + 3600 * hours]


def test_one_day_above_twelve_settles_the_order_of_all(read):
    january_2 = JANUARY_14 - 12 * 86_400
    assert read(HEAD + "02/01/2026,1\n14/01/2026,2\n")[1] == [january_2, JANUARY_14]
    assert read(HEAD + "01/02/2026,1\n01/14/2026,2\n")[1] == [january_2, JANUARY_14]
    assert read(HEAD + "02.01.2026,1\n")[1] == [january_2]


AUTUMN = [("01:30", 1), ("02:00", 2), ("02:30", 3), ("02:00", 4), ("02:30", 5), ("03:00", 6)]


@pytest.mark.parametrize("rows", [AUTUMN, AUTUMN[::-1], sorted(AUTUMN)])
def test_the_hour_that_repeats_in_autumn(read, rows):
    text = HEAD + "".join(f"25.10.2026 {time},{value}\n" for time, value in rows)
    times = [OCTOBER_25 + 1800 * half for half in range(-1, 5)]
    assert read(text, BERLIN) == ("epoch", times, [1, 2, 3, 4, 5, 6])
    with pytest.raises(ScenarioError, match=r"repeats the time of line.*'timezone'"):
        read(text)


def test_the_repeated_hour_with_uneven_rows_and_a_gap(read):
    rows = ("01:50,0", "02:10,1", "02:50,", "02:20,3", "02:40,4")
    times = read(HEAD + "".join(f"2026-10-25 {row}\n" for row in rows), BERLIN)[1]
    assert times == [OCTOBER_25 + 60 * minutes for minutes in (-10, 10, 80, 100)]


def test_the_hour_that_spring_skips_may_only_be_empty(read):
    text = HEAD + "2026-03-29 01:00,1\n2026-03-29 02:00,\n2026-03-29 03:00,3\n"
    assert read(text, BERLIN)[1] == [MARCH_29, MARCH_29 + 3600]
    with pytest.raises(ScenarioError, match=r"line 3: .* does not exist in Europe/Berlin"):
        read(text.replace("02:00,", "02:00,2"), BERLIN)


def test_a_column_may_be_named_like_one_of_its_values(read):
    assert read("time,1\n0,1\n5,2\n", column="1") == ("start", [0, 5], [1, 2])


def test_seconds_and_times_of_day(read):
    assert read("t;out\n90,5;1,250\n0;2\n") == ("start", [0, 90.5], [2, 1.25])
    assert read("step,time,out\n0,0,7\n1,0.5,8\n") == ("start", [0, 0.5], [7, 8])
    assert read(HEAD + "6:30,21\n24:00,17\n") == ("midnight", [0, 23_400], [17, 21])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEAD + "03/04/2026 06:00,1\n", "line 2: '03/04/2026' is ambiguous.*04-03 or 2026-03-04"),
        (HEAD + "13/04/2026,1\n04/14/2026,1\n", "line 3: '04/14/2026' has the month first"),
        (HEAD + "2026-02-30,1\n", "line 2: there is no date '2026-02-30'"),
        (PLAIN.replace("07:00", "25:00"), "line 3: '2026-01-14 25:00' is not a date"),
        (PLAIN.replace("07:00", "07:00 CST"), "line 3: .* is not a date"),
        (PLAIN.replace("2026-01-14 07:00", ""), "line 3: '' is not a date"),
        (PLAIN.replace("07:00", "06:30"), "line 3: .* repeats the time of line 2"),
        (PLAIN.replace("4.25", "4,25"), "line 4 has 3 cells.*decimal commas"),
        (PLAIN.replace("4.25", "#DIV/0!"), "line 4, column out: '#DIV/0!' is not a number"),
        (PLAIN.replace("4.25", "inf"), "line 4: 'inf' is not a finite number"),
        ("t;out\n0;1,250\n", "decimals or thousands"),
        ("hour,out\n0,1\n1,2\n", "'hour' is not in seconds"),
        (HEAD + "46036,1\n46036.5,2\n", "'46036' looks like a date saved as a number"),
        (HEAD + "99260114,1\n", "looks like a date saved as a number"),
        (HEAD + "6:30,1\n7,2\n", "line 3: '7' is not a time of day"),
        ("# a, b, c\n" + PLAIN.replace("out", "outs"), "did you mean 'outs'.*Known: time, outs"),
        ("# Rochester, out\ntime,wind\n0,1\n", "unknown column 'out'"),
        ("time,out,out\n0,1,2\n", "'out' appears twice"),
        ("out,x\n0,1\n", "taken for the times"),
        ("".join(ROWS), "there is no header"),
        (HEAD + "0,\n1,\n", "'out' has no values"),
        (HEAD, "no rows"),
        ("", "empty"),
        (b"PK\x03\x04", "workbook"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_what_is_wrong_or_ambiguous_is_refused_by_cause(read, content, cause):
    with pytest.raises(ScenarioError, match=cause):
        read(content)


@pytest.mark.parametrize(("cap", "cause"), [("TABLE_LINES", "3 lines"), ("TABLE_BYTES", "MB")])
def test_the_caps(read, monkeypatch, cap, cause):
    monkeypatch.setattr(caps, cap, 3)
    with pytest.raises(ScenarioError, match=f"than the limit of .*{cause}"):
        read(PLAIN)


def test_a_year_of_minutes_on_the_local_clock(read):
    rows = ["time;out"]
    for day in (date(2026, 1, 1) + timedelta(days) for days in range(365)):
        hours = {"03-29": [0, 1, *range(3, 24)], "10-25": [0, 1, 2, *range(2, 24)]}
        name = f"{day:%d.%m.%Y}"
        for hour in hours.get(f"{day:%m-%d}", range(24)):
            rows += [f"{name} {hour}:{minute:02};{minute},5" for minute in range(60)]
    _, times, values = read("\n".join(rows), BERLIN)
    minutes = np.arange(525_600)
    assert np.array_equal(times, JANUARY_14 - 13 * 86_400 - 3600 + 60 * minutes)
    assert np.array_equal(values, minutes % 60 + 0.5)
