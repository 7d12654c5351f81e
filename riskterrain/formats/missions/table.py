"""The table of mission formats."""

import re
from dataclasses import replace
from pathlib import Path

from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.files.names import Columns, Renames
from riskterrain.files.output import require_ending, staged, write_json
from riskterrain.files.ownership import side_file
from riskterrain.files.text import read_text
from riskterrain.flight.mission import DATUMS, MAX_WAYPOINTS, Mission
from riskterrain.flight.route import Route
from riskterrain.formats.facts import describe
from riskterrain.formats.missions import geojson, gpx, kml, plan, track_csv, waypoints
from riskterrain.terrain.airspace import Airspace

WRITERS = {".plan": plan, ".waypoints": waypoints, ".geojson": geojson, ".kml": kml, ".gpx": gpx}
READERS = WRITERS | {".txt": waypoints, ".json": geojson, ".csv": track_csv, ".tsv": track_csv}
READERS |= {".xlsx": track_csv, ".kmz": kml}


def completed(mission: Mission, heights: str | None) -> Mission:
    """The mission, if it has a path, with `heights` as the datum of the heights that name none."""
    if heights is not None and heights not in DATUMS:
        raise unknown_name("--heights", heights, DATUMS)
    if len(mission.waypoints) > MAX_WAYPOINTS:
        raise RiskTerrainError(f"{mission.name} has over {MAX_WAYPOINTS:,} points. Check it in parts.")
    if len(mission.waypoints) < 2 and not mission.unchecked:
        raise RiskTerrainError(f"{mission.name} has no path: that takes two points or more.")
    return replace(
        mission,
        waypoints=[replace(point, datum=point.datum or heights or mission.datum) for point in mission.waypoints],
    )


def read_mission(
    path: Path, heights: str | None = None, return_height: float | None = None, columns: Renames | None = None
) -> Mission:
    """`heights` is the datum of heights for which the file names none; `return_height` is above home."""
    if return_height is not None and not 0 <= return_height <= 10_000:
        raise RiskTerrainError("--return-height must be from 0 to 10,000 m.")
    module = READERS[require_ending(path, READERS)]
    if path.suffix.lower() == ".txt" and not re.search(r"(?im)^\W*qgc\s", read_text(path)):
        module = track_csv
    names = Columns(columns)
    options = [names] if module is track_csv else [return_height] * (module in (plan, waypoints))
    mission = module.read_mission(path, *options)
    names.require_used()
    return completed(mission, heights)


def write_route(airspace: Airspace, route: Route, path: Path, overwrite: bool) -> None:
    """The route, with its facts beside it."""
    module = WRITERS[require_ending(path, WRITERS)]
    datum = "home" if module in (plan, waypoints) else "sea" if route.above_sea else "ground"
    facts = describe(airspace, DATUMS[datum])
    with staged(path, overwrite=overwrite) as new:
        module.write_route(route, new, facts)
        write_json(side_file(new), facts)
