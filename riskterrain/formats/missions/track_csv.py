"""A track as a table: latitude, longitude, a height whose name says what it is above, and perhaps a time."""

import re
from pathlib import Path

from riskterrain.files.names import Columns, position_columns, words_of
from riskterrain.files.table import Table
from riskterrain.files.table_layout import read_table
from riskterrain.files.values import DATUM_WORDS, METRES, datum_of, unit_words
from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.formats.missions import litchi
from riskterrain.formats.missions.times import read_times

_HEIGHTS = {"height", "alt", "altitude", "z", "h\u00f6he", "hoehe", "elevation", "elev", "ele", "agl", "amsl", "msl"}
_WITH_HEIGHT = {*_HEIGHTS, *METRES, *DATUM_WORDS, "above", "level", "mean", "in", "off", "to", "flight", "gps", "wp"}
_LAND = {"elevation", "elev", "ele"}  # beside another height, this is that of the ground
_DATUMS = ("ground", "sea", "home", None)
_DATUM_COLUMNS = ("datum", "height_datum", "reference", "altitude_reference", "height_reference")
LABELS = ("", "name", "id", "label", "index", "no", "nr", "point", "waypoint", "wp")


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


def read_heights(table: Table) -> tuple[list[float], list[str | None], str | None]:
    """Metres, the datum that the file states for each, and the one that the column's name suggests."""
    if (column := table.best(_height_rank)) is None:
        raise table.lacks("heights, such as height (above ground), amsl or relative_alt", "height")
    (heights, words), name = table.lengths(column), table.columns[column]
    beside, datums = table.texts(table.find(*_DATUM_COLUMNS)), []
    for row, own in enumerate(words):
        try:
            datums.append(datum_of(own + unit_words(f"{name} {beside[row]}")))
        except ValueError as error:
            raise table.error(row, column, str(error)) from None
    remark = re.search(r"(?i)\b(a?msl|sea level|take-?off|home point)\b", table.remarks)
    if remark and None in datums:
        table.warnings.append(f"The heights are taken to be above {remark[0]}, as a remark says.")
        datums = [datum or datum_of(unit_words(remark[0])) for datum in datums]
    return heights, datums, _named_datum(name)


def read_positions(table: Table) -> tuple[list[float], list[float]]:
    """The latitudes and the longitudes."""
    lat, lon = position_columns(table.columns)
    return table.degrees(table.unique(lat), "lat"), table.degrees(table.unique(lon), "lon")


def read_mission(path: Path, columns: Columns | None = None) -> Mission:
    table = read_table(path, position_columns, "lat, lon and height", columns)
    lats, lons = read_positions(table)
    if litchi.is_litchi(table):
        return litchi.read_points(table, lats, lons)
    (heights, datums, usual), (times, start) = read_heights(table), read_times(table, (lats[0], lons[0]))
    points = [
        Waypoint(lats[row], lons[row], heights[row], datums[row], f"line {line}", time=times[row] if times else None)
        for row, line in enumerate(table.lines)
    ]
    departure, date = start or (None, None)
    return Mission(path.name, points, departure=departure, date=date, datum=usual, warnings=table.all_warnings(LABELS))
