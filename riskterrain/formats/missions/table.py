"""The table of mission formats."""

import re
from importlib import import_module
from pathlib import Path
from typing import Any

from riskterrain.files.names import Columns, Renames
from riskterrain.files.output import require_ending
from riskterrain.files.ownership import are_facts, content, side_file
from riskterrain.files.text import read_text
from riskterrain.flight.mission import Mission, offset
from riskterrain.flight.readings import with_datums
from riskterrain.formats.missions import geojson, gpx, kml, litchi, plan, track_csv, waypoints, wpml_reader, wpml_writer

FOR_DJI = {".kmz": wpml_writer, ".csv": litchi}
FOR_AUTOPILOTS = {".plan": plan, ".waypoints": waypoints} | FOR_DJI
WRITERS = FOR_AUTOPILOTS | {".geojson": geojson, ".kml": kml, ".gpx": gpx}
_LOGS = {".ulg": "ulog", ".bin": "dataflash", ".tlog": "tlog"}
READERS: dict[str, Any] = WRITERS | {".txt": waypoints, ".json": geojson, ".kmz": kml, ".wpml": kml}
READERS |= dict.fromkeys((".csv", ".tsv", ".xlsx"), track_csv) | _LOGS
_SAME_HOME = 2.0  # m


def _with_stated_home(mission: Mission, path: Path) -> Mission:
    """A route's facts say where it takes off and from what height, which its own format may not hold."""
    facts, start = content(side_file(path)), mission.home or mission.first_place
    try:
        lat, lon, height = (float(facts["home"][key]) for key in ("lat", "lon", "height_m"))
    except (LookupError, TypeError, ValueError, OverflowError):
        return mission
    if are_facts(facts) and start and abs(offset(start, (lat, lon))) <= _SAME_HOME and 0 <= height <= 1000:
        mission.home, mission.home_height = start, height if facts["home"].get("is_stated") else None
    return mission


def _read(path: Path, columns: Columns) -> Mission:
    """Where an ending stands for several formats, the content decides."""
    reader = READERS[ending := require_ending(path, READERS)]
    if ending in _LOGS:  # imported only here, since few missions are logs
        reader = import_module(f"{__package__}.logs.{reader}")
    if reader is track_csv or (ending == ".txt" and not re.search(r"(?im)^\W*qgc\s", read_text(path))):
        return track_csv.read_mission(path, columns)
    if reader is kml and (roots := wpml_reader.documents(path)):
        return wpml_reader.read_mission(path, roots)
    mission: Mission = reader.read_mission(path)
    return mission


def read_mission(path: Path, heights: str | None = None, columns: Renames | None = None) -> Mission:
    """The mission as the file holds it. `as_flown` then makes its readings."""
    mission = _read(path, names := Columns(columns))
    names.require_used()
    return _with_stated_home(with_datums(mission, heights), path)
