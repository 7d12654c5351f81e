"""A CSV file of counts, and the hourly profile in it."""

import math
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.dates import read_dates
from riskterrain.files.table import Table, read_table
from riskterrain.grid import Array
from riskterrain.scenario.hours import DAYS, share_a_day

_HOURS = ("hour", "time", "hour_of_day")
_DATES = ("datetime", "date_time", "timestamp", "date", "day")
_COUNTS = ("count", "counts", "pedestrians", "people", "people_per_hour", "pedestrians_per_hour", "value", "volume")
_VEHICLES = ("vehicles", "vehicles_per_hour", "cars")
SENSORS = ("sensor", "sensor_name", "sensor_id", "location", "site", "station", "name")
LATITUDES, LONGITUDES = ("lat", "latitude"), ("lon", "longitude", "lng", "long")
_WEEK = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_KINDS = {name[:length]: name if number > 4 else "weekday" for number, name in enumerate(_WEEK) for length in (3, None)}
_KINDS |= {name + plural: name for name in ("weekday", "weekend") for plural in ("", "s")}
_OTHERS = ("", "year", "month", "week", "weekday", "id", "index", "period", *LATITUDES, *LONGITUDES)
_CLOCK = re.compile(r"(\d{1,2})(?:[:.h](\d\d))?(?::\d\d)?\s*(?:([ap])\.?m\.?|h)?(?:\s*[-\u2013]\s*(.*))?", re.I)


class CountTable(NamedTuple):
    """The rows of a file, a day in one row spread over 24.

    For each: its row in the `table`; its start in hours, and its length, which is NaN unless it is stated; its kind of
    day and its date, which are empty unless they are. `values` has a column for each sensor of a target.
    """

    table: Table
    rows: Array
    starts: Array
    lengths: Array
    days: Array
    dates: Array
    values: dict[str, Array]


def _hour_columns(columns: Sequence[str]) -> dict[int, int]:
    """The column of each hour, in a table that has a day in each row."""
    names = [re.fullmatch(r"h?(\d\d?)(_00.*|h)?", name) for name in columns]
    hours = {int(name[1]) % 24: index for index, name in enumerate(names) if name}
    return hours if len(hours) == 24 else {}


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


def _time(clock: re.Match[str], half: str | None) -> float:
    hour = int(clock[1]) % 12 + 12 * (half.lower() == "p") if half else int(clock[1]) % 24
    return hour + min(59, int(clock[2] or 0)) / 60


def _periods(table: Table, column: int) -> Array:
    """The start and the length of each row, in hours."""
    periods = []
    for index, row in enumerate(table.rows):
        # A spreadsheet may write the hour 17 as 17.0 or 1.7E+01.
        number = re.fullmatch(r"\d+\.0+|\d(\.\d+)?[eE]\+?0?[01]", row[column])
        clock = _CLOCK.fullmatch(f"{float(number[0]):g}" if number else row[column])
        if not clock or int(clock[1]) > 24:
            raise table.error(index, column, "is not an hour, like 17, 17:00 or 5 pm")
        start, length = _time(clock, clock[3]), math.nan
        if last := _CLOCK.fullmatch(clock[4] or ""):
            end = _time(last, last[3] or clock[3]) + (int(last[2] or 0) % 5 == 4) / 60  # 6:59 ends at 7
            if last[3] and not clock[3]:  # 5-6 pm
                start = min(_time(clock, "a"), _time(clock, "p"), key=lambda time: (end - time - 1e-9) % 24)
            length = (end - start) % 24 or 24
        periods.append((start, length))
    return np.transpose(periods)


def _days(table: Table, column: int | None) -> tuple[list[str], list[datetime]]:
    """Each row's kind of day, and its date if it has one."""
    if column is None:
        return [""] * len(table.rows), []
    if all(row[column].lower() in _KINDS for row in table.rows):
        return [_KINDS[row[column].lower()] for row in table.rows], []
    dates = read_dates(table, column)
    return [_KINDS[_WEEK[date.weekday()]] for date in dates], dates


def count_columns(table: Table) -> dict[str, list[int]]:
    """For pedestrians, vehicles or both: the one that is named for them, or else one a sensor."""
    named = {"pedestrians": table.find(*_COUNTS), "vehicles": table.find(*_VEHICLES)}
    columns = {target: [column] for target, column in named.items() if column is not None}
    if len(columns) > 1 and not any(row[columns["vehicles"][0]] for row in table.rows):
        del columns["vehicles"]
    skipped = (*_HOURS, *_DATES, *SENSORS, *_OTHERS)
    columns = columns or {"pedestrians": [i for i, name in enumerate(table.columns) if name not in skipped]}
    if not all(columns.values()):
        raise RiskTerrainError(f"{table.path} has no column of counts. Name it count, or give one for each sensor.")
    return columns


def read_count_table(path: Path) -> CountTable:
    table = read_table(
        path,
        lambda columns: bool({*_HOURS, *_DATES, "period"} & {*columns} or _hour_columns(columns)),
        "an hour or a datetime column and counts",
    )
    date, hour, across = table.find(*_DATES), table.find(*_HOURS), _hour_columns(table.columns)
    if date is None and hour is not None and len(table.rows[0][hour]) > 13:
        date, hour = hour, None
    days, dates = _days(table, date)
    period, rows = table.find("period"), np.arange(len(table.rows))
    if hour is None and period is not None and not any(moment.hour for moment in dates):
        hour = period
    if across:
        values = {"pedestrians": _counts(table, [across[hour] for hour in range(24)]).reshape(-1, 1)}
        rows, starts, lengths = np.repeat(rows, 24), np.tile(np.arange(24.0), len(rows)), np.ones(24 * len(rows))
    else:
        if hour is None and not dates:
            raise RiskTerrainError(f"{path} has no column of hours. Name it hour.")
        stamps = np.array([(moment.hour + moment.minute / 60, math.nan) for moment in dates]).T
        starts, lengths = stamps if hour is None else _periods(table, hour)
        values = {target: _counts(table, columns) for target, columns in count_columns(table).items()}
    ordinals = np.array([moment.toordinal() for moment in dates] or [0] * len(table.rows))
    return CountTable(table, rows, starts, lengths, np.array(days)[rows], ordinals[rows], values)


def _by_sensor(read: CountTable, counts: Array) -> Array:
    """A long table's one column of counts as a column for each sensor."""
    sensor = read.table.find(*SENSORS)
    if sensor is None or counts.shape[1] > 1 or len(counts) > len(read.table.rows):
        return counts
    names, index = np.unique([row[sensor].lower() for row in read.table.rows], return_inverse=True)
    if len(names) * len(counts) > 200_000_000:
        return counts
    return np.where(index[:, None] == np.arange(len(names)), counts, math.nan)


def profiles_of(read: CountTable, day: str) -> dict[str, tuple[float, ...]]:
    """The profile of pedestrians, of vehicles or of both, from the rows of one kind of day."""
    path, chosen = read.table.path, np.isin(read.days, ["", *(kind for kind in DAYS if share_a_day(kind, day))])
    if not chosen.any():
        raise RiskTerrainError(f"{path} has no counts on a {day}. Pass another --day.")
    hours = read.starts[chosen].astype(int)
    return {target: _profile(hours, _by_sensor(read, counts)[chosen], path) for target, counts in read.values.items()}
