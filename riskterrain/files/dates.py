"""A column of dates in any common spelling, and the local time of a place."""

import re
import warnings
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from riskterrain.files.names import words_of
from riskterrain.files.table import Table

_YEAR_LAST = re.compile(r"(?<![\d:./-])(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d\d)\b")
SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?", re.A)  # days since 1900, as a spreadsheet keeps a date
_EPOCH = re.compile(r"[12]\d{9}(\d{3}){0,2}(\.\d+)?", re.A)  # seconds since 1970, or thousandths or millionths


def is_utc(name: str) -> bool:
    """Whether a column's name says so."""
    return bool(words_of(name) & {"utc", "gmt", "zulu"}) and not re.search(r"(utc|gmt)_\d", name)


def time_zone(lat: float, lon: float) -> ZoneInfo:
    from tzfpy import get_tz

    return ZoneInfo(get_tz(lon, lat) or f"Etc/GMT{-round(lon / 15):+d}")


def on_local_clock(moments: list[datetime], lat: float, lon: float) -> tuple[list[datetime], str | None]:
    """Times in UTC become those of a place, whose zone is named. Any other offset is taken to be the local one."""
    if not moments or any(moment.utcoffset() != timedelta(0) for moment in moments):
        return [moment.replace(tzinfo=None) for moment in moments], None
    zone = time_zone(lat, lon)
    return [moment.astimezone(zone).replace(tzinfo=None) for moment in moments], zone.key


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
                    parser.parse(cell, dayfirst=day_first and index in numeric, default=datetime(year, year, year))
                    for year in (1, 2)
                )
            first.utcoffset()  # which may be out of range
        except (ValueError, ArithmeticError):
            raise table.error(index, column, "is not a date, like 2024-03-31") from None
        if first != second or not 1900 < first.year < 2200:  # a part of it came from the default
            raise table.error(index, column, "is not a whole date, like 2024-03-31")
        parsed[cell] = first.replace(tzinfo=first.tzinfo or zone)
    return [parsed[cell] for cell in cells]
