"""The times of a track: the seconds at each point, and the local time of day at which it departs."""

import re
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime

from riskterrain.errors import RiskTerrainError
from riskterrain.files.dates import SERIAL, is_utc, read_dates, time_zone
from riskterrain.files.names import words_of
from riskterrain.files.table import Table
from riskterrain.flight.mission import Mission, Place

Start = tuple[str, date | None]
Times = tuple[list[float] | None, Start | None]
_TIMES = ("time", "t", "seconds", "elapsed", "datetime", "timestamp", "date")
_SECONDS = {"ms": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "min": 60, "minutes": 60, "h": 3600}
_WITH_TIME = {*_TIMES, *_SECONDS, *words_of("s sec utc gmt local flight hh mm ss hhmmss unix epoch gps")}
_CLOCK = re.compile(
    r"(\d{1,2}):([0-5]\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])m|(z|utc|[-+][01]\d:?[0-5]\d))?", re.I | re.A
)
_PACKED = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?)", re.A)


def _rank_as_time_column(name: str) -> int | None:
    words = words_of(name)
    return min((rank for rank, word in enumerate(_TIMES) if word in words and words <= _WITH_TIME), default=None)


def _start(moment: datetime, place: Place, warnings: list[str]) -> Start:
    """A time that states its zone is taken to the clock of the place."""
    local = moment.astimezone(time_zone(*place)) if moment.tzinfo else moment
    if moment.tzinfo and (local.utcoffset() != moment.utcoffset() or not moment.utcoffset()):
        stated = f"UTC{moment:%z}".removesuffix("+0000")
        warnings.append(f"The times are in {stated}, and are taken to the time zone {local.tzinfo}.")
    return f"{local:%H:%M}", local.date()


def _of_clocks(table: Table, column: int, cells: list[str], place: Place) -> Times:
    """Times of day. Those with a zone are of the table's date, or else of today."""
    seconds: list[float] = []
    clocks = [_CLOCK.fullmatch(cell) for cell in cells]
    for row, clock in enumerate(clocks):
        if not clock or int(clock[1]) > 23:
            raise table.error(row, column, "is not a time of day, like 17:30:05")
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "p") if clock[4] else int(clock[1])
        value = 3600 * hour + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
        seconds.append(value + 86400 * (bool(seconds) and value < seconds[-1] - 43200))  # past midnight
    name, dates = table.columns[column], table.find("date", "date_utc")
    is_dated = dates is not None or "am" in cells[0].lower()
    if (seconds[0] < 600 and not is_dated) or words_of(name) & {"elapsed", "flight"}:
        table.warnings.append("The times are taken as elapsed, and not as a departure at midnight. --hour sets one.")
        return seconds, None
    hour, minute = divmod(int(seconds[0] // 60) % 1440, 60)
    offset = (clocks[0] and clocks[0][5]) or "z" * (is_utc(name) or table.says_utc())
    if not offset:
        with suppress(RiskTerrainError):  # a local time needs no date
            return seconds, (f"{hour}:{minute:02d}", None if dates is None else read_dates(table, dates)[0].date())
        return seconds, (f"{hour}:{minute:02d}", None)
    day = datetime.now(UTC) if dates is None else read_dates(table, dates)[0]
    zone = datetime.strptime(offset, "%z").tzinfo if offset[0] in "+-" else UTC
    time, local = _start(datetime(day.year, day.month, day.day, hour, minute, tzinfo=zone), place, table.warnings)
    if dates is None:
        table.warnings.append("The times have no date, so today decides between summer time and winter time.")
    return seconds, (time, None if dates is None else local)


def _of_column(table: Table, column: int, place: Place) -> Times:
    cells, words = [row[column] for row in table.rows], words_of(table.columns[column])
    if not words & {*_SECONDS, "s", "sec", "seconds"} and all(map(_PACKED.fullmatch, cells)):
        cells = [_PACKED.sub(r"\1:\2:\3", cell) for cell in cells]
    if _CLOCK.fullmatch(cells[0]):
        table.read.add(column)
        return _of_clocks(table, column, cells, place)
    is_serial = all(map(SERIAL.fullmatch, cells)) and len({cell[:5] for cell in cells}) < 3 and max(map(len, cells)) > 9
    if ":" not in cells[0] and not is_serial and not re.fullmatch(r"[12]\d{9,15}(\.\d+)?", cells[0]):
        unit = next((seconds for word, seconds in _SECONDS.items() if word in words), 1)
        return None if "date" in words else [unit * value for value in table.numbers(column)], None
    named = re.search(r"(?<=[\d\s])(?!(?:AM|PM|UTC|GMT)\b)[A-Z]{2,5}\b", cells[0].partition(":")[2])
    dates = read_dates(table, column)
    if named and not dates[0].tzinfo and named[0] != dates[0].replace(tzinfo=time_zone(*place)).tzname():
        raise table.error(
            0,
            column,
            f"is in {named[0]}, which is not the time zone of this place on that date; write its offset, like +01:00",
        )
    if len({moment.tzinfo is None for moment in dates}) > 1:
        raise RiskTerrainError(f"{table.path} has times with and without a time zone. Write them all alike.")
    return [(moment - dates[0]).total_seconds() for moment in dates], _start(dates[0], place, table.warnings)


def read_times(table: Table, place: Place) -> Times:
    """A log may have the elapsed time in one column and the time of day in another."""
    if (best := table.best(_rank_as_time_column)) is None:
        return None, None
    seconds, departure = _of_column(table, best, place)
    for column, name in enumerate(table.columns):
        if not departure and column != best and _rank_as_time_column(name) is not None and ":" in table.rows[0][column]:
            departure = _of_column(table, column, place)[1]
    return seconds, departure


def with_stamps(mission: Mission, stamps: list[str | None]) -> Mission:
    """The mission with these ISO times, in UTC unless they name a zone. Times that stand still set no departure."""
    if not any(stamps):
        return mission
    try:
        found = [datetime.fromisoformat(str(stamp).strip()) if stamp else None for stamp in stamps]
        moments = [moment and moment.replace(tzinfo=moment.tzinfo or UTC) for moment in found]
        points = [
            replace(point, time=at.timestamp() if at else None)
            for point, at in zip(mission.waypoints, moments, strict=True)
        ]
    except (ValueError, OverflowError):
        raise RiskTerrainError(
            f"{mission.name} needs a time like 2024-03-31T17:30:00Z for each point, or none."
        ) from None
    if (first := moments[0]) and 1970 < first.year < 2200 and len(set(filter(None, moments))) > 1:
        mission.departure, mission.date = _start(first, points[0].place, mission.warnings)
    return replace(mission, waypoints=points)
