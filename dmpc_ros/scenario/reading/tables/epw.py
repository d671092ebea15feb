"""EnergyPlus weather files (EPW), whose columns have fixed places and no names."""

from __future__ import annotations

import math
from collections.abc import Sequence

from dmpc_ros.scenario.reading.errors import ScenarioError
from dmpc_ros.scenario.reading.tables.csv_file import Header, candidates

# Each column under the name that pvlib gives it, with the value from which on it means "missing".
MISSING_FROM = {
    **dict.fromkeys(("year", "month", "day", "hour", "minute", "data_source_unct"), math.inf),
    "temp_air": 99.9,
    "temp_dew": 99.9,
    "relative_humidity": 999,
    "atmospheric_pressure": 999_999,
    **dict.fromkeys(("etr", "etrn", "ghi_infrared", "ghi", "dni", "dhi"), 9999),
    "global_hor_illum": 999_900,
    "direct_normal_illum": 999_900,
    "diffuse_horizontal_illum": 999_900,
    "zenith_luminance": 9999,
    "wind_direction": 999,
    "wind_speed": 999,
    "total_sky_cover": 99,
    "opaque_sky_cover": 99,
    "visibility": 9999,
    "ceiling_height": 99_999,
    "present_weather_observation": math.inf,
    "present_weather_codes": math.inf,
    "precipitable_water": 999,
    "aerosol_optical_depth": 0.999,
    "snow_depth": 999,
    "days_since_last_snowfall": 99,
    "albedo": 999,
    "liquid_precipitation_depth": 999,
    "liquid_precipitation_quantity": 99,
}
NAMES = tuple(MISSING_FROM)


def find_epw_header(lines: Sequence[str]) -> Header | None:
    """Return a header in place of the last line above an EPW file's data. None for other files."""
    if not lines[0].lstrip('" ').upper().startswith("LOCATION"):
        return None
    found = (each for each, _ in candidates(lines) if each.names[0].upper() == "DATA PERIODS")
    return next((each._replace(names=NAMES) for each in found), None)


def interval_starts(hours: Sequence[str], minutes: Sequence[str]) -> list[str]:
    """Return the time of day at which each row's interval begins. Hour 1 is 00:00 to 01:00."""
    try:
        # A row's minute is the end of its interval. Hourly files write 60 or 0 for a whole hour.
        earliest = min(map(int, minutes)) if len(set(minutes)) > 1 else None
        return [
            f"{int(hour) - 1}:{0 if earliest is None else int(minute) - earliest:02}"
            for hour, minute in zip(hours, minutes, strict=True)
        ]
    except ValueError:
        raise ScenarioError("an EPW file needs a whole hour and minute in every row") from None
