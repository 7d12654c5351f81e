"""A column of dates in any common spelling, and the local time of a place."""

import math
import re
import warnings
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from itertools import pairwise
from zoneinfo import ZoneInfo

from riskterrain.files.names import words_of
from riskterrain.files.table import Table

HOUR = timedelta(hours=1)
_YEAR_LAST = re.compile(r"(?<![\d:./-])(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d\d)\b")
_NAMED_OFFSET = re.compile(r"(?:UTC|GMT)\s*([-+])(\d\d?)(?::?(\d\d))?\b(?:\s*\(.*\))?", re.I)
SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?", re.A)  # days since 1900, as a spreadsheet keeps a date
_EPOCH = re.compile(r"[12]\d{9}(\d{3}){0,2}(\.\d+)?", re.A)  # seconds since 1970, or thousandths or millionths


def is_utc(name: str) -> bool:
    """Whether a column's name says that its times are in UTC, with no offset."""
    return bool(words_of(name) & {"utc", "gmt", "zulu"}) and not re.search(r"(utc|gmt)_\d", name)


@lru_cache(maxsize=16)
def time_zone(lat: float, lon: float) -> ZoneInfo:
    from tzfpy import get_tz

    return ZoneInfo(get_tz(lon, lat) or f"Etc/GMT{-round(lon / 15):+d}")


@lru_cache(maxsize=16)
def offsets_of(zone: tzinfo) -> set[float]:
    """The hours by which a zone is ahead of UTC at any time of the coming year."""
    weeks = (datetime.now(UTC) + timedelta(weeks=week) for week in range(53))
    return {(moment.astimezone(zone).utcoffset() or timedelta()) / HOUR for moment in weeks}


def is_short_name(name: str, zone: tzinfo) -> bool:
    """Whether a zone goes by this abbreviation in winter or in summer."""
    return name.upper() in {datetime(date.today().year, month, 1, tzinfo=zone).tzname() for month in (1, 7)}


def on_the_clock(first: datetime, last: datetime, zone: tzinfo, day: date) -> tuple[float, float]:
    """The least and the most that a zone's clock shows between two moments, in hours from the start of a day."""
    steps = range(math.ceil(first.timestamp() / 900), math.floor(last.timestamp() / 900) + 1)  # clocks change on these
    stamps = [first.timestamp(), last.timestamp(), *(900 * step - early for step in steps for early in (0, 1e-3))]
    shown = [datetime.fromtimestamp(max(stamp, stamps[0]), zone).replace(tzinfo=None) for stamp in stamps]
    low, high = ((moment - datetime.combine(day, time())) / HOUR for moment in (min(shown), max(shown)))
    return low, high


def in_utc(day: date, start: float, end: float, zone: tzinfo) -> tuple[datetime, datetime]:
    """The moments that hold some hours of a local day. An hour that the clock shows twice counts both times."""
    first, last = (
        [
            (datetime.combine(day, time()) + hour * HOUR).replace(tzinfo=zone, fold=fold).astimezone(UTC)
            for fold in (0, 1)
        ]
        for hour in (start, end)
    )
    return min(first), max(last)


@lru_cache(maxsize=64)
def _clock_change(day: str, place: tuple[float, float]) -> list[tuple[float, float]]:
    """The hour from the start of a day at which the clock changes, on it or the next, and by how much."""
    zone, midnight = time_zone(*place), datetime.fromisoformat(day)
    offsets = [(midnight + hour * HOUR).replace(tzinfo=zone).utcoffset() or timedelta() for hour in range(49)]
    return [(hour, (late - early) / HOUR) for hour, (early, late) in enumerate(pairwise(offsets), 1) if late != early]


def across_clock_change(
    day: str, place: tuple[float, float], departure: float, start: float, end: float
) -> tuple[float, float]:
    """Hours that are counted on from a departure, widened by any change of the clock on the way."""
    for hour, shift in _clock_change(day, place):
        if departure <= hour <= end + abs(shift):
            return start + min(0.0, shift), end + max(0.0, shift)
    return start, end


def on_local_clock(moments: list[datetime], lat: float, lon: float) -> tuple[list[datetime], str | None]:
    """Times in UTC become those of a place, whose zone is named. Any other offset is taken to be the local one."""
    if not moments or any(moment.utcoffset() != timedelta(0) for moment in moments):
        return [moment.replace(tzinfo=None) for moment in moments], None
    zone = time_zone(lat, lon)
    return [moment.astimezone(zone).replace(tzinfo=None) for moment in moments], zone.key


def _plain_offset(found: re.Match[str]) -> str:
    """dateutil would take UTC+2 for two hours behind UTC, as POSIX does."""
    return f"{found[1]}{int(found[2]):02d}:{found[3] or '00'}"


def read_dates(table: Table, column: int) -> list[datetime]:
    """The whole column decides whether the day or the month comes first; if it cannot, that is an error."""
    from dateutil import parser

    cells, zone = table.texts(column), UTC if is_utc(table.columns[column]) or table.says_utc() else None
    if all(_EPOCH.fullmatch(cell) for cell in cells):
        return [datetime.fromtimestamp(float(cell) / 10 ** (len(cell.partition(".")[0]) - 10), UTC) for cell in cells]
    if all(map(SERIAL.fullmatch, cells)):
        start = datetime(1899, 12, 30, tzinfo=zone)
        return [start + timedelta(seconds=round(float(cell.replace(",", ".")) * 86400, 2)) for cell in cells]
    numeric = {index: found for index, cell in enumerate(cells) if (found := _YEAR_LAST.search(cell))}
    day_first = any(int(found[1]) > 12 or found[2] == "." for found in numeric.values())
    month_first = any(int(found[3]) > 12 for found in numeric.values())
    differ = [index for index, found in numeric.items() if int(found[1]) != int(found[3])]
    if differ and day_first == month_first:
        raise table.error(differ[0], column, "may have the day or the month first; write dates as 2024-03-31")
    parsed: dict[str, datetime] = {}
    for index, cell in enumerate(cells):
        if cell in parsed:
            continue
        try:
            with warnings.catch_warnings(action="ignore"):  # a zone's short name, like EST, is taken for local time
                first, second = (
                    parser.parse(
                        _NAMED_OFFSET.sub(_plain_offset, cell),
                        dayfirst=day_first and index in numeric,
                        default=datetime(year, year, year),
                    )
                    for year in (1, 2)
                )
            first.utcoffset()  # which may be out of range
        except (ValueError, ArithmeticError):
            raise table.error(index, column, "is not a date, like 2024-03-31") from None
        if first != second or not 1900 < first.year < 2200:  # a part of it came from the default
            raise table.error(index, column, "is not a whole date, like 2024-03-31")
        parsed[cell] = first.replace(tzinfo=first.tzinfo or zone)
    return [parsed[cell] for cell in cells]
