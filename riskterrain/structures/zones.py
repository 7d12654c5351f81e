"""The user's own no-fly zones. What cannot be read of one is taken at its widest, and named."""

import math
from collections import defaultdict
from pathlib import Path

import shapely

from riskterrain.files.names import Columns
from riskterrain.files.notes import Notes
from riskterrain.grid import Grid
from riskterrain.scenario.hours import ScheduledDay
from riskterrain.sources.schedules import note_schedule, spans_of
from riskterrain.sources.vector_files import Row
from riskterrain.sources.vector_heights import Level, keys_of, level_of
from riskterrain.sources.vectors import name_of, read_vectors
from riskterrain.sources.world import geoid_height
from riskterrain.structures.solids import Solid

_GROUND, _SKY = Level(0.0), Level(math.inf)


def _is_facility_map(row: Row) -> bool:
    """A cell of the FAA's UAS facility maps, whose ceiling is the top of what is allowed."""
    is_faa = any(key.startswith(("apt1", "map_eff", "laanc", "airspace_1")) for key in row)
    return is_faa and any(key.startswith("ceiling") for key in row) and not keys_of(row, "lower")


def _bottom_and_top(row: Row, geoid: float) -> tuple[Level, Level]:
    if _is_facility_map(row):
        return level_of({"unit": "ft"} | row, "upper", geoid, keys_of(row, "upper")) or _GROUND, _SKY
    bottom, top = level_of(row, "lower", geoid) or _GROUND, level_of(row, "upper", geoid) or _SKY
    if bottom.metres >= top.metres and (bottom.above_sea == top.above_sea or top.metres <= 0):
        raise ValueError("its top is not above its bottom")
    return bottom, top


def read_zones(path: Path, grid: Grid, day: ScheduledDay, has_dem: bool, columns: Columns, notes: Notes) -> list[Solid]:
    """The zones at the grid. One with no top reaches to any height."""
    vectors, window, zones = read_vectors(path, grid, columns, notes), shapely.box(*grid.bounds), []
    geoid = geoid_height(*grid.place)
    told: dict[str, list[int]] = defaultdict(list)
    for index, (shape, row) in enumerate(zip(vectors.shapes, vectors.properties, strict=True)):
        if "NO_RESTRICTION" in (str(row.get("restriction")).upper(), str(row.get("type")).upper()):
            told["zones restrict nothing, and are left out"].append(index)
            continue
        try:
            bottom, top = _bottom_and_top(row, geoid)
        except ValueError as error:
            bottom, top = _GROUND, _SKY
            told[f"zones hold at every height, since {error}"].append(index)
        if not has_dem and (top.above_sea or (bottom.above_sea and bottom.metres > 0)):
            told["zones have heights above sea level, which need --dem, and so hold at every height"].append(index)
            bottom, top = _GROUND if bottom.above_sea else bottom, _SKY if top.above_sea else top
        try:
            spans = spans_of(row, day, grid.place)
            note_schedule(row, spans, grid.place, notes)
        except ValueError:
            spans = ["all"]
            told["zones hold at all hours, since their schedule cannot be read"].append(index)
        if not spans:
            told[f"zones have ended or do not hold on {day}, and are LEFT OUT"].append(index)
            continue
        name, hours = name_of(row) or f"{path.stem} {vectors.numbers[index]}", ",".join(spans) * (spans != ["all"])
        zone = Solid(shape.intersection(window), bottom.metres, top.metres, "zone", name, hours=hours)
        zones.append(zone._replace(bottom_above_sea=bottom.above_sea, top_above_sea=top.above_sea))
    for what, indices in told.items():
        vectors.tell(notes, indices, what)
    return zones
