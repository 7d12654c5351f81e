"""A table of counts, and the hourly profile in it."""

import math
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.dates import is_utc, on_local_clock, read_dates
from riskterrain.files.names import Columns
from riskterrain.files.table import Table
from riskterrain.files.table_layout import read_table
from riskterrain.grid import Array
from riskterrain.scenario.hours import DAYS, WEEK, share_a_day
from riskterrain.sources import count_columns as named
from riskterrain.sources.count_columns import DAY_KINDS, SENSORS, read_columns

_CLOCK = re.compile(
    r"(\d{1,2})(?:[:.h](\d\d))?(?::\d\d)?\s*(?:([ap])\.?m\.?|h|uhr)?(?:\s*(?:[-\u2013]|to)\s*(.*))?", re.I | re.A
)
_ORDINALS = {name[:size]: number for number, name in enumerate(WEEK, 1) for size in (3, None)}  # of the first week
_DURATIONS = ("minutes", "duration_min", "duration_minutes", "interval_min", "interval_minutes")


class CountTable(NamedTuple):
    """The rows of a file. One that holds several hours or days is spread over as many.

    For each: its row in the `table`; its start in hours, and its length, which is NaN unless it is stated; its kind of
    day and its date, which are empty unless they are. `values` has a column for each sensor of a target, and `rates`
    are the targets whose counts say that they are per hour.
    """

    table: Table
    rows: Array
    starts: Array
    lengths: Array
    days: Array
    dates: Array
    values: dict[str, Array]
    rates: tuple[str, ...] = ()


def _profile(hours: Array, counts: Array, path: Path) -> tuple[float, ...]:
    """`counts` is (rows, sensors). Each sensor is averaged by hour first, so its gaps do not tilt the others."""
    known = ~np.isnan(counts)
    sums = np.array([np.where(known, counts, 0)[hours == hour].sum(axis=0) for hour in range(24)])
    seen = np.array([known[hours == hour].sum(axis=0) for hour in range(24)])
    whole = seen.all(axis=0)
    if not whole.any():
        missing = ", ".join(map(str, np.flatnonzero(seen[:, seen.astype(bool).sum(axis=0).argmax()] == 0)))
        raise RiskTerrainError(
            f"{path} has no counts for the hours {missing}. A daily profile needs all 24. "
            "Add those hours, or add the columns lat and lon and use --exposure activity."
        )
    means = (sums[:, whole] / seen[:, whole]).sum(axis=1)
    if not means.any():
        raise RiskTerrainError(
            f"{path} has only counts of 0. Check the file, or choose another column with --columns count=NAME."
        )
    return tuple(round(float(value), 6) for value in means / means.max())


def _time(clock: re.Match[str], half: str | None) -> float:
    hour = int(clock[1]) % 12 + 12 * (half.lower() == "p") if half else int(clock[1]) % 24
    return hour + min(59, int(clock[2] or 0)) / 60


def _periods(table: Table, column: int) -> Array:
    """The start and the length of each row, in hours."""
    periods = []
    for index, cell in enumerate(table.texts(column)):
        # A spreadsheet may write the hour 17 as 17.0 or 1.7E+01.
        number = re.fullmatch(r"\d+\.0+|\d(\.\d+)?[eE]\+?0?[01]", cell)
        clock = _CLOCK.fullmatch(f"{float(number[0]):g}" if number else cell)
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


def _days(table: Table) -> tuple[list[str], list[datetime]]:
    """Each row's day, if the table names it, or else its date."""
    column, hour = table.best(named.date_rank), table.best(named.hour_rank)
    if (
        column is None
        and hour is not None
        and len(table.rows[0][hour]) > 9
        and not _CLOCK.fullmatch(table.rows[0][hour])
    ):
        column = hour
    parts = [table.find(*names) for names in (("year", "yr"), ("month", "m"), ("day", "d", "mdate"))]
    if None not in parts and (column is None or table.rows[0][column].isdigit()):
        joined = [[" ".join(cells)] for cells in zip(*map(table.texts, parts), strict=True)]
        return [], read_dates(Table(table.path, ["year_month_day"], joined, table.lines, ","), 0)
    if column is None or (table.columns[column] in DAY_KINDS and table.rows[0][column][:1].isdigit()):
        return [], []
    if all(cell.lower() in DAY_KINDS for cell in table.texts(column)):
        return [cell.lower() for cell in table.texts(column)], []
    return [], read_dates(table, column)


def _ends(table: Table) -> Array | None:
    """The hour at which each row ends, from a column of times of day or of dates with them."""
    if (column := table.find("end", "end_time", "to", "until")) is None:
        return None
    if _CLOCK.fullmatch(table.rows[0][column]):
        return np.asarray(_periods(table, column)[0])
    if re.search(r"\d:\d\d", table.rows[0][column]):
        return np.array([each.hour + each.minute / 60 for each in read_dates(table, column)])
    return None


def _hours(table: Table, dates: list[datetime]) -> tuple[Array, Array, bool]:
    """The start and the length of each row, and whether the column says that they are in UTC.

    Of several columns of hours, the one that tells most counts. Minutes, an end or a duration may have their own.
    """
    clocks = [
        index
        for index, name in enumerate(table.columns)
        if index not in table.read and named.hour_rank(name) is not None
    ]
    period = table.find("period", "interval")
    if period is not None and re.fullmatch(r"\d.*(-|\u2013|to).*", table.rows[0][period]):
        clocks.append(period)
    elif period is not None and not clocks and not any(moment.hour for moment in dates):
        clocks = [period]
    hour = max(clocks, key=lambda index: len(re.findall(r"\d+", table.rows[0][index] or "")), default=None)
    if hour is not None:
        starts, lengths = _periods(table, hour)
    elif dates and any(
        re.search(r":|\d{10}|\d{5}[.,]", row[column]) for column in table.read for row in table.rows[:48]
    ):
        starts, lengths = np.array([(each.hour + each.minute / 60, math.nan) for each in dates]).T
    else:
        raise table.lacks("hours", "hour")
    if (minute := table.find("minute", "mm")) is not None and not (starts % 1).any():
        starts = starts + np.array(table.numbers(minute)) / 60
    if (ends := _ends(table)) is not None:
        lengths = (ends - starts - 1e-9) % 24 + 1e-9
    elif (length := table.find(*_DURATIONS)) is not None and length not in table.read:
        lengths = np.array(table.numbers(length)).clip(1) / 60
    return starts, lengths, hour is not None and (is_utc(table.columns[hour]) or table.says_utc())


def _localised(read: CountTable, dates: list[datetime], utc: bool, place: tuple[float, float]) -> CountTable:
    """The table with each row's local hour, kind of day and date. UTC hours with no date are taken as today's."""
    if not dates and not utc:
        return read
    days = [dates[row] for row in read.rows] if dates else [datetime.now(UTC)] * len(read.rows)
    moments = [
        datetime(day.year, day.month, day.day, tzinfo=UTC if utc else day.tzinfo) + timedelta(minutes=round(60 * start))
        for day, start in zip(days, read.starts.tolist(), strict=True)
    ]
    moments, zone = on_local_clock(moments, *place)
    if zone:
        read.table.warnings.append(
            f"The times of {read.table.path.name} are in UTC, and are taken to the time zone {zone}."
        )
    read = read._replace(starts=np.array([moment.hour + moment.minute / 60 for moment in moments]))
    kinds = np.array([DAY_KINDS[WEEK[moment.weekday()]] for moment in moments])
    return read._replace(days=kinds, dates=np.array([each.toordinal() for each in moments])) if dates else read


def read_count_table(path: Path, place: tuple[float, float], columns: Columns | None = None) -> CountTable:
    """`place` is the latitude and the longitude whose local time counts."""
    table = read_table(path, named.key_columns, "an hour or a datetime column and counts", columns)
    (days, dates), count, rates, utc = _days(table), len(table.rows), [], False
    if across := named.hour_columns(table.columns):
        values = {"pedestrians": read_columns(table, [across[hour] for hour in range(24)]).reshape(-1, 1)}
        rows, starts, lengths = np.repeat(np.arange(count), 24), np.tile(np.arange(24.0), count), np.ones(24 * count)
        kinds = np.array(days or [""] * count)[rows]
    else:
        starts, lengths, utc = _hours(table, dates)
        if not days and not dates and (by_day := named.day_columns(table)):
            values = {"pedestrians": read_columns(table, list(by_day)).reshape(-1, 1)}
            rows, kinds = np.repeat(np.arange(count), len(by_day)), np.tile(list(by_day.values()), count)
        else:
            rows, kinds, values = np.arange(count), np.array(days or [""] * count), {}
            for target, own in named.count_columns(table, starts.astype(int)).items():
                found = read_columns(table, own)
                values[target] = found.sum(axis=1, keepdims=True) if named.are_parts(table, own) else found
                if minutes := re.search(r"(\d+)_?min", table.columns[own[0]]):
                    lengths = np.full(count, max(1, int(minutes[1])) / 60)
                rates += [target] * table.columns[own[0]].endswith("per_hour")
            values = named.by_mode(table, values)
        starts, lengths = starts[rows], lengths[rows]
    ordinals = np.array([_ORDINALS.get(name, 0) for name in kinds])
    kinds = np.array([DAY_KINDS.get(name, "") for name in kinds])
    read = CountTable(table, rows, starts, lengths, kinds, ordinals, values, tuple(rates))
    return _localised(read, dates, utc, place)


def _by_sensor(read: CountTable, counts: Array) -> Array:
    """A long table's one column of counts as a column for each sensor."""
    sensor = read.table.find(*SENSORS)
    if sensor is None or counts.shape[1] > 1 or len(counts) > len(read.table.rows):
        return counts
    names, index = np.unique([cell.lower() for cell in read.table.texts(sensor)], return_inverse=True)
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
