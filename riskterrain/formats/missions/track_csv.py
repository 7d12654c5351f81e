"""A track as CSV: latitude, longitude, a height whose name says what it is above, and perhaps a time."""

import re
from pathlib import Path

from riskterrain.errors import RiskTerrainError
from riskterrain.files.dates import read_dates
from riskterrain.files.table import Table, read_table
from riskterrain.flight.mission import Mission, Waypoint

_LAT, _LON = (
    ("lat", "latitude", "lat_deg", "latitude_deg"),
    ("lon", "lng", "long", "longitude", "lon_deg", "longitude_deg"),
)
_HEIGHTS = {
    "ground": ("height", "agl", "height_agl", "alt_agl", "altitude_agl", "height_above_ground"),
    "sea": ("amsl", "msl", "alt_amsl", "altitude_amsl", "alt_msl", "altitude_msl", "height_amsl"),
    "home": ("relative_alt", "rel_alt", "height_above_home", "height_above_takeoff"),
    None: ("alt", "altitude", "elevation", "z"),
}
_UNITS = {"": 1.0, "_m": 1.0, "_ft": 0.3048, "_feet": 0.3048}
_CLOCK = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))?")


def _heights(table: Table) -> tuple[list[float], str | None]:
    for datum, names in _HEIGHTS.items():
        for unit, metres in _UNITS.items():
            if (column := table.find(*(name + unit for name in names))) is not None:
                return [metres * value for value in table.numbers(column)], datum
    raise RiskTerrainError(
        f"{table.path} has no column of heights. Name it height (above ground), amsl or relative_alt."
    )


def _times(table: Table) -> tuple[list[float] | None, str | None]:
    """Seconds, and the local time of the first row if the file has one."""
    column = table.find("time", "time_s", "t", "seconds", "datetime", "timestamp")
    if column is None:
        return None, None
    clocks = [_CLOCK.fullmatch(row[column]) for row in table.rows]
    if clocks[0]:
        seconds: list[float] = []
        for row, clock in enumerate(clocks):
            if not clock or int(clock[1]) > 23 or int(clock[2]) > 59:
                raise table.error(row, column, "is not a time of day, like 17:30:05")
            value = 3600 * int(clock[1]) + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
            seconds.append(value + 86400 * (bool(seconds) and value < seconds[-1] - 43200))  # past midnight
        return seconds, f"{clocks[0][1]}:{clocks[0][2]}"
    if ":" not in table.rows[0][column]:
        return table.numbers(column), None
    dates = read_dates(table, column)
    if len({moment.tzinfo is None for moment in dates}) > 1:
        raise RiskTerrainError(f"{table.path} has times with and without a time zone. Write them all alike.")
    return [(moment - dates[0]).total_seconds() for moment in dates], None if dates[0].tzinfo else f"{dates[0]:%H:%M}"


def read_mission(path: Path) -> Mission:
    table = read_table(path, lambda names: bool({*_LAT} & {*names} and {*_LON} & {*names}), "lat, lon and height")
    lats, lons = (table.numbers(table.find(*names) or 0) for names in (_LAT, _LON))
    (heights, datum), (times, departure) = _heights(table), _times(table)
    points = [
        Waypoint(lats[row], lons[row], heights[row], datum, f"line {line}", time=times[row] if times else None)
        for row, line in enumerate(table.lines)
    ]
    return Mission(path.name, points, departure=departure)
