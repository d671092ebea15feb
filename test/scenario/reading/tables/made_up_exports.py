"""Seeded tables in the layouts that services export, with made-up numbers and a known truth."""

import csv
import io
import random
from dataclasses import dataclass, field
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

UTC, BERLIN, HOUR = timezone.utc, ZoneInfo("Europe/Berlin"), timedelta(hours=1)
# Before each change of clocks, a leap day, New Year, and days that could be months.
BEGINNINGS = [(2026, 3, 28), (2026, 10, 24), (2024, 2, 28), (2025, 12, 31), (2026, 7, 3)]


@dataclass
class Export:
    rows: list  # of cells; a float is written with the file's decimal mark
    keys: dict  # of the signal
    truth: dict = field(default_factory=dict)  # POSIX time to value

    def add(self, rng, time, cells, gap=None):
        """Append a row with a new value in place of `...`. Now and then it is `gap` instead."""
        value = round(rng.uniform(-20, 40), 1)
        if gap is not None and self.truth and rng.random() < 0.1:
            value = gap
        elif time is not None:
            self.truth[time.timestamp()] = value
        self.rows.append([value if cell is ... else cell for cell in cells])

    def saved(self, rng):
        """Return the file's bytes, in one of the ways in which it may be saved."""
        delimiter, mark = rng.choice([",.", ",.", ";.", ";,", "\t."])
        text, quoting = io.StringIO(), rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        ending = rng.choice(["\n", "\r\n"])
        writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending)
        width = rng.choice([0, 0, max(map(len, self.rows))])  # a spreadsheet pads short rows
        for row in self.rows:
            cells = [str(c).replace(".", mark) if isinstance(c, float) else c for c in row]
            writer.writerow(cells + [""] * (width - len(cells)))
        return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def cells(*lines):
    return [line.split(",") if line else [] for line in lines]


def fixed(hours):
    return timezone(timedelta(hours=hours))


def times(rng, minutes=60, zone=UTC):
    first = datetime(*rng.choice(BEGINNINGS), tzinfo=zone).astimezone(UTC)
    return [first + timedelta(minutes=k) for k in range(0, 72 * 60, minutes)]


def typical_hours(rng, zone):
    """Yield each hour's start in its month's own year, and in 2026."""
    years = [rng.randint(1976, 2020) for _ in range(12)]
    for k in range(8760):
        time = datetime(2026, 1, 1, tzinfo=zone) + k * HOUR
        yield time.replace(year=years[time.month - 1]), time


def open_meteo(rng):
    hours, name = rng.choice([(0, "GMT"), (2, "Europe/Berlin"), (-5, "America/New_York")])
    head = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation"
    rows = [*cells(head), [50.5, 8.5, 90.0, 3600 * hours, name, f"GMT{hours:+}"], []]
    export = Export([*rows, ["time", "rain (mm)", "air (°C)"]], {"column": "air (°C)"})
    posix = rng.random() < 0.3
    for time in times(rng):
        stamp = f"{time.astimezone(fixed(hours)):%Y-%m-%dT%H:%M}"
        export.add(rng, time, [int(time.timestamp()) if posix else stamp, 0.5, ...], "NaN")
    if rng.random() < 0.5:
        export.rows += cells("", "time,a,b,c,d", "2026-01-01,1,2,3,4", "2026-01-02,1,2,3,4")
    return export


def home_assistant(rng):
    keys = {"column": "state", "where": {"entity_id": "sensor.yard"}}
    export = Export(cells("entity_id,state,last_changed"), keys)
    hours = times(rng)
    for name in rng.sample(["sensor.yard", "sensor.hall_2", "switch.pump"], 3):
        for time in hours:
            time += timedelta(seconds=rng.randrange(3600))
            row = [name, "on" if "switch" in name else ..., f"{time:%Y-%m-%dT%H:%M:%S}.000Z"]
            gap = rng.choice(["unavailable", "unknown"])
            export.add(rng, time if "yard" in name else None, row, gap)
    return export


def entsoe_old(rng):
    label, zone = rng.choice([("CET/CEST", BERLIN), ("CET", BERLIN), ("UTC", UTC)])
    export = Export(cells(f"MTU ({label}),Price [EUR/MWh],Currency,BZN|XX"), {})
    export.keys["column"], minutes, due = "Price [EUR/MWh]", rng.choice([15, 60]), None
    step = timedelta(minutes=minutes)
    for time in times(rng, minutes, zone):
        wall = time.astimezone(zone).replace(tzinfo=None)
        while due and due < wall:
            export.rows.append([f"{due:%d.%m.%Y %H:%M} - {due + step:%d.%m.%Y %H:%M}", "", ""])
            due += step
        due = wall + step
        row = [f"{wall:%d.%m.%Y %H:%M} - {due:%d.%m.%Y %H:%M}", ..., "EUR"]
        export.add(rng, time, row, rng.choice(["-", "n/e", "N/A"]))
    return export


def entsoe_new(rng):
    label, zone = rng.choice([("CET/CEST", BERLIN), ("EET/EEST", ZoneInfo("Europe/Athens"))])
    head = f"MTU ({label}),Area,Sequence,Price (EUR/MWh),Intraday Period ({label}),Other"
    export = Export(cells(head), {"column": "Price (EUR/MWh)", "where": {"Sequence": "Sequence 1"}})

    def written(time):
        near = len({(time + h * HOUR).astimezone(zone).utcoffset() for h in (-1, 1)}) > 1
        return time.astimezone(zone).strftime("%d/%m/%Y %H:%M:%S" + " (%Z)" * near)

    for time in times(rng, 15, zone):
        span = f"{written(time)} - {written(time + HOUR / 4)}"
        export.add(rng, time, [span, "BZN|XX", "Sequence 1", ..., "", ""], "")
        export.add(rng, None, [span, "BZN|XX", "Sequence 2", ..., "", ""])
    return export


def dwd(rng):
    minutes, form = rng.choice([(60, "%Y%m%d%H"), (10, "%Y%m%d%H%M"), (60, "%Y%m%d%H:%M")])
    export = Export(cells("STATIONS_ID,MESS_DATUM,  QN,TT,RF,eor"), {"column": "TT"})
    export.keys["timezone"] = "UTC"
    for time in times(rng, minutes):
        row = ["      77", time.strftime(form), f"  {rng.choice([1, 3])}", ..., 80.5, "eor"]
        export.add(rng, time, row, rng.choice(["  -999", -999.0]))
    return export


LEGEND = cells("", "T2m: air at 2 m (C)", "Int: 1 if filled, 0 if not, or empty, or 2", "")
LEGEND += cells("Made up (c) Nobody, 2001-2026")
PLACE = [["Latitude (decimal degrees):\t50.500"], ["Longitude (decimal degrees):\t8.500"]]
PLACE += [["Elevation (m):\t90"]]


def pvgis_hourly(rng):
    rows = [*PLACE, *cells("Radiation database:\tX", "", "", "Slope: 30 deg. ", "time,G(i),T2m")]
    export = Export(rows, {"column": "T2m", "timezone": "UTC"})
    for time in times(rng):
        export.add(rng, time + HOUR / 6, [f"{time:%Y%m%d:%H}10", 0.5, ...])
    export.rows += LEGEND
    return export


def pvgis_typical(rng):
    hours = list(typical_hours(rng, UTC))
    months = sorted({(own.month, own.year) for own, _ in hours})
    rows = [*PLACE, ["Irradiance Time Offset (h): 0.17"], ["month", "year"], *map(list, months)]
    export = Export([*rows, ["time(UTC)", "T2m", "RH"]], {"column": "T2m"})
    for own, time in hours:
        export.add(rng, time, [f"{own:%Y%m%d:%H%M}", ..., 80.5])
    export.rows += LEGEND
    return export


def nsrdb(rng, typical=False):
    hours = rng.choice([-7, 0, 9])
    head = "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone,GHI Units"
    rows = [*cells(head), ["NSRDB", 5, 40.5, -105.5, hours, 900, -7, "w/m2"]]
    export = Export(rows + cells("Year,Month,Day,Hour,Minute,GHI,Temperature"), {})
    export.keys["column"] = "Temperature"
    if typical:
        pairs = [(a + HOUR / 2, b + HOUR / 2) for a, b in typical_hours(rng, fixed(-7))]
    else:
        pairs = [(time, time) for time in times(rng, 30)]
    for own, time in pairs:
        run = time.astimezone(fixed(hours))
        own = own.astimezone(fixed(hours))
        export.add(rng, run, [own.year, run.month, run.day, run.hour, run.minute, 0, ...])
    return export


def nsrdb_typical(rng):
    return nsrdb(rng, typical=True)


def tmy3(rng):
    hours = rng.choice([-5.0, -9.0, 10.0])
    rows = [[123456, "NO TOWN, FIELD", "XX", hours, 40.5, -80.5, 200]]
    rows += cells("Date (MM/DD/YYYY),Time (HH:MM),Dry-bulb (C),Dry-bulb source")
    export = Export(rows, {"column": "Dry-bulb (C)"})
    for own, time in typical_hours(rng, fixed(hours)):
        row = [f"{own:%m/%d/%Y}", f"{own.hour + 1:02}:00", ..., rng.choice("AAAE")]
        export.add(rng, time + HOUR, row, -9900)
    return export


def epw(rng):
    hours, minute = rng.choice([1.0, -6.0, 5.5]), rng.choice([0, 60])
    rows = [["LOCATION", "Nowhere", "-", "XXX", "Made up", "000000", 50.5, 8.5, hours, 90.0]]
    rows += cells("DESIGN CONDITIONS,0", "TYPICAL/EXTREME PERIODS,0", "GROUND TEMPERATURES,0")
    rows += cells("HOLIDAYS/DAYLIGHT SAVINGS,No,0,0,0", "COMMENTS 1,a", "COMMENTS 2,b")
    rows += cells("DATA PERIODS,1,1,Data,Sunday, 1/ 1,12/31")
    column, place, gap = rng.choice([("temp_air", 0, 99.9), ("ghi", 7, 9999)])
    export = Export(rows, {"column": column})
    for own, time in typical_hours(rng, fixed(hours)):
        values = [... if i == place else 1 for i in range(29)]
        row = [own.year, own.month, own.day, own.hour + 1, minute, "?9?9E0", *values]
        export.add(rng, time, row, gap)
    return export


def logger(rng):
    name, zone = rng.choice([("Date/time UTC", UTC), ("time", BERLIN), ("t [GMT-3]", fixed(-3))])
    export = Export([[name, "energy", "remark"]], {"column": "energy"})
    for time in times(rng, 30):
        remark = rng.choice(["", "", 'said "hm",\n\n# and left', "moved\n2026-01-01, by us"])
        export.add(rng, time, [f"{time.astimezone(zone):%Y-%m-%d %H:%M}", ..., remark], "")
    return export


DATED = [open_meteo, home_assistant, entsoe_old, entsoe_new, dwd, pvgis_hourly, nsrdb, logger]
TYPICAL = [pvgis_typical, nsrdb_typical, tmy3, epw]


def made_up(layout, seed):
    """Return an export and its bytes."""
    rng = random.Random(seed)
    export = layout(rng)
    return export, export.saved(rng)
