"""An hourly profile from a CSV file of counts."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.dates import read_dates
from riskterrain.files.table import Table, read_table
from riskterrain.grid import Array

_HOURS = ("hour", "time", "hour_of_day")
_DATES = ("datetime", "date_time", "timestamp", "date", "day")
_COUNTS = ("count", "counts", "pedestrians", "people", "value", "volume")
_VEHICLES = ("vehicles", "cars")
_SENSORS = ("sensor", "sensor_name", "sensor_id", "location", "site", "station", "name")
_OTHERS = ("", "year", "month", "week", "weekday", "id", "index", "lat", "lon", "latitude", "longitude")
_CLOCK = re.compile(r"(\d{1,2})(?:[:.h]\d\d)?(?::\d\d)?\s*(?:([ap])\.?m\.?|h)?(?:\s*[-\u2013].*)?", re.I)


def _hour_columns(columns: Sequence[str]) -> dict[int, int]:
    """The column of each hour, in a table that has a day in each row."""
    names = [re.fullmatch(r"h?(\d\d?)(_00.*|h)?", name) for name in columns]
    hours = {int(name[1]) % 24: index for index, name in enumerate(names) if name}
    return hours if len(hours) == 24 else {}


def _hours(table: Table, column: int) -> list[int]:
    hours = []
    for index, row in enumerate(table.rows):
        # A spreadsheet may write the hour 17 as 17.0 or 1.7E+01.
        number = re.fullmatch(r"\d+\.0|\d(\.\d+)?[eE]\+?0?[01]", row[column])
        clock = _CLOCK.fullmatch(f"{float(number[0]):g}" if number else row[column])
        if not clock or int(clock[1]) > 24:
            raise table.error(index, column, "is not an hour, like 17, 17:00 or 5 pm")
        hours.append(int(clock[1]) % 12 + 12 * (clock[2].lower() == "p") if clock[2] else int(clock[1]) % 24)
    return hours


def _counts(table: Table, columns: Sequence[int]) -> Array:
    values = np.transpose([table.numbers(column, blanks=True, whole=True) for column in columns])
    for row, column in np.argwhere(values < 0)[:1]:
        raise table.error(row, columns[column], "is negative")
    return values


def _profile(hours: Array, counts: Array, path: Path) -> tuple[float, ...]:
    """`counts` is (rows, sensors). Each sensor is averaged by hour first, so its gaps do not tilt the others."""
    known = ~np.isnan(counts)
    sums = np.array([np.where(known, counts, 0)[hours == hour].sum(axis=0) for hour in range(24)])
    seen = np.array([known[hours == hour].sum(axis=0) for hour in range(24)])
    whole = seen.all(axis=0)
    if not whole.any():
        missing = ", ".join(map(str, np.flatnonzero(seen[:, seen.astype(bool).sum(axis=0).argmax()] == 0)))
        raise RiskTerrainError(f"{path} has no counts for the hours {missing}. A profile needs all 24.")
    means = (sums[:, whole] / seen[:, whole]).sum(axis=1)
    if not means.any():
        raise RiskTerrainError(f"{path} has only counts of 0.")
    return tuple(round(float(value), 6) for value in means / means.max())


def _by_sensor(table: Table, counts: Array) -> Array:
    """A long table's one column of counts as a column for each sensor."""
    sensor = table.find(*_SENSORS)
    if sensor is None or counts.shape[1] > 1:
        return counts
    names, index = np.unique([row[sensor].lower() for row in table.rows], return_inverse=True)
    if len(names) * len(counts) > 200_000_000:
        return counts
    return np.where(index[:, None] == np.arange(len(names)), counts, math.nan)


def read_counts(path: Path, day: str) -> dict[str, tuple[float, ...]]:
    """The profile of pedestrians, of vehicles or of both, from the rows of weekdays or weekends."""
    table = read_table(
        path,
        lambda columns: bool({*_HOURS, *_DATES} & {*columns} or _hour_columns(columns)),
        "an hour or a datetime column and counts",
    )
    date, hour, across = table.find(*_DATES), table.find(*_HOURS), _hour_columns(table.columns)
    if date is None and hour is not None and len(table.rows[0][hour]) > 13:
        date, hour = hour, None
    dates = None if date is None else read_dates(table, date)
    chosen = np.array([(d.weekday() > 4) == (day == "weekend") for d in dates] if dates else [True] * len(table.rows))
    if not chosen.any():
        raise RiskTerrainError(f"{path} has no counts on a {day}. Pass another --day.")
    if across:
        counts = _counts(table, [across[hour] for hour in range(24)])[chosen]
        return {"pedestrians": _profile(np.tile(np.arange(24), len(counts)), counts.reshape(-1, 1), path)}
    hours = np.array([moment.hour for moment in dates or ()] if hour is None else _hours(table, hour))
    named = {"pedestrians": table.find(*_COUNTS), "vehicles": table.find(*_VEHICLES)}
    columns = {target: [column] for target, column in named.items() if column is not None}
    skipped = (*_HOURS, *_DATES, *_SENSORS, *_OTHERS)
    columns = columns or {"pedestrians": [i for i, name in enumerate(table.columns) if name not in skipped]}
    if not all(columns.values()):
        raise RiskTerrainError(f"{path} has no column of counts. Name it count, or give one for each sensor.")
    return {
        target: _profile(hours[chosen], _by_sensor(table, _counts(table, indices))[chosen], path)
        for target, indices in columns.items()
    }
