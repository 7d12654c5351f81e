"""A track as a table: latitude, longitude, a height whose name says what it is above, and perhaps a time."""

import re
from pathlib import Path

from riskterrain.errors import RiskTerrainError
from riskterrain.files.dates import SERIAL, is_utc, on_local_clock, read_dates
from riskterrain.files.names import Columns, position_columns, words_of
from riskterrain.files.table import Table
from riskterrain.files.table_layout import read_table
from riskterrain.files.values import DATUM_WORDS, METRES, datum_of, unit_words
from riskterrain.flight.mission import Mission, Waypoint

_HEIGHTS = {"height", "alt", "altitude", "z", "h\u00f6he", "hoehe", "elevation", "elev", "ele", "agl", "amsl", "msl"}
_WITH_HEIGHT = {*_HEIGHTS, *METRES, *DATUM_WORDS, "above", "level", "mean", "in", "off", "to", "flight", "gps", "wp"}
_LAND = {"elevation", "elev", "ele"}  # beside another height, this is that of the ground
_DATUMS = ("ground", "sea", "home", None)
_DATUM_COLUMNS = ("datum", "height_datum", "reference", "altitude_reference", "height_reference")
_TIMES = ("time", "t", "seconds", "elapsed", "datetime", "timestamp", "date")
_SECONDS = {"ms": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "min": 60, "minutes": 60, "h": 3600}
_WITH_TIME = {
    *_TIMES,
    *_SECONDS,
    *["s", "sec", "utc", "gmt", "local", "flight", "hh", "mm", "ss", "unix", "epoch", "gps"],
}
_CLOCK = re.compile(r"(\d{1,2}):([0-5]\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])m|(z|utc))?", re.I | re.A)
_LABELS = ("", "name", "id", "label", "index", "no", "nr", "point", "waypoint", "wp")


def _named_datum(name: str) -> str | None:
    """A height is above the ground unless it says otherwise. An altitude may be above anything."""
    words = unit_words(name)
    return datum_of(words) or ("ground" if "height" in words and "gps" not in words else None)


def _height_rank(name: str) -> int | None:
    words = words_of(name.replace("take_off", "takeoff"))
    words = {part for word in words for part in unit_words(word)}
    if not words & _HEIGHTS or not words <= _WITH_HEIGHT or (words & {"ground", "terrain"} and words & _LAND):
        return None
    try:
        datum = _named_datum(name)
    except ValueError:
        return None
    return (_DATUMS.index(datum) if datum in _DATUMS else 5) + 10 * bool(words & _LAND)


def _heights(table: Table) -> tuple[list[float], list[str | None]]:
    if (column := table.best(_height_rank)) is None:
        raise table.lacks("heights, such as height (above ground), amsl or relative_alt", "height")
    (heights, words), name = table.lengths(column), table.columns[column]
    beside, datums = table.texts(table.find(*_DATUM_COLUMNS)), []
    for row, own in enumerate(words):
        try:
            datums.append(datum_of(own + unit_words(f"{name} {beside[row]}")) or _named_datum(name))
        except ValueError as error:
            raise table.error(row, column, str(error)) from None
        if datums[-1] == "ellipsoid":
            raise table.error(row, column, "is above the ellipsoid; give heights above sea level or the ground")
    return heights, datums


def _time_rank(name: str) -> int | None:
    words = words_of(name)
    return min((rank for rank, word in enumerate(_TIMES) if word in words and words <= _WITH_TIME), default=None)


def _clock_times(table: Table, column: int) -> tuple[list[float], str | None]:
    seconds: list[float] = []
    clocks = [_CLOCK.fullmatch(cell) for cell in table.texts(column)]
    for row, clock in enumerate(clocks):
        if not clock or int(clock[1]) > 23:
            raise table.error(row, column, "is not a time of day, like 17:30:05")
        hour = int(clock[1]) % 12 + 12 * (clock[4].lower() == "p") if clock[4] else int(clock[1])
        value = 3600 * hour + 60 * int(clock[2]) + float((clock[3] or "0").replace(",", "."))
        seconds.append(value + 86400 * (bool(seconds) and value < seconds[-1] - 43200))  # past midnight
    name, first = table.columns[column], table.rows[0][column]
    if (seconds[0] < 600 and "am" not in first.lower()) or words_of(name) & {"elapsed", "flight"}:
        table.warnings.append("The times are taken as elapsed, and not as a departure at midnight. --hour sets one.")
        return seconds, None
    if is_utc(name) or first[-1] in "zZcC":
        table.warnings.append("The times are in UTC and have no date, so they set no local departure. Pass --hour.")
        return seconds, None
    return seconds, f"{seconds[0] // 3600:.0f}:{seconds[0] % 3600 // 60:02.0f}"


def _times(table: Table, place: tuple[float, float]) -> tuple[list[float] | None, str | None]:
    """Seconds, and the local time of the first row if the file has one."""
    if (column := table.best(_time_rank)) is None:
        return None, None
    first, words = table.rows[0][column], words_of(table.columns[column])
    if _CLOCK.fullmatch(first):
        return _clock_times(table, column)
    cells = [row[column] for row in table.rows]
    is_serial = all(map(SERIAL.fullmatch, cells)) and len({cell[:5] for cell in cells}) < 3 and max(map(len, cells)) > 9
    if ":" not in first and not is_serial and not re.fullmatch(r"[12]\d{9,15}(\.\d+)?", first):
        if words == {"date"}:
            return None, None
        unit = next((seconds for word, seconds in _SECONDS.items() if word in words), 1)
        return [unit * value for value in table.numbers(column)], None
    dates = read_dates(table, column)
    if len({moment.tzinfo is None for moment in dates}) > 1:
        raise RiskTerrainError(f"{table.path} has times with and without a time zone. Write them all alike.")
    (start,), zone = on_local_clock(dates[:1], *place)
    table.warnings.extend([f"The times are in UTC, and are taken to the time zone {zone}."] * bool(zone))
    return [(moment - dates[0]).total_seconds() for moment in dates], f"{start:%H:%M}"


def read_mission(path: Path, columns: Columns | None = None) -> Mission:
    table = read_table(path, position_columns, "lat, lon and height", columns)
    lats, lons = (
        table.degrees(table.find(table.columns[column]) or 0, axis)
        for column, axis in zip(position_columns(table.columns), ("lat", "lon"), strict=True)
    )
    (heights, datums), (times, departure) = _heights(table), _times(table, (lats[0], lons[0]))
    points = [
        Waypoint(lats[row], lons[row], heights[row], datums[row], f"line {line}", time=times[row] if times else None)
        for row, line in enumerate(table.lines)
    ]
    return Mission(path.name, points, departure=departure, warnings=table.all_warnings(_LABELS))
