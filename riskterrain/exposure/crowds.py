"""Crowds at events, from the user's polygons."""

from pathlib import Path

from riskterrain.errors import RiskTerrainError
from riskterrain.exposure.layers import ExposureLayer, ExposureShape
from riskterrain.files.names import Columns, words_of
from riskterrain.files.notes import Notes
from riskterrain.files.values import area_unit
from riskterrain.grid import Grid
from riskterrain.scenario.hours import ScheduledDay
from riskterrain.sources.schedules import note_schedule, spans_of
from riskterrain.sources.vectors import Vectors, read_vectors

MAX_CROWD_TIMES = 24
MAX_CROWD_DENSITY = 10.0  # people per m2
_HEADS = {"people", "persons", "attendance", "attendees", "visitors", "capacity", "crowd"}


def crowd_layer(hours: str, name: str = "crowd") -> ExposureLayer:
    return ExposureLayer(f"{name}, {hours}", "pedestrians", adds=True, hours=hours)


def _density(vectors: Vectors, index: int, keys: list[str]) -> float:
    """The highest that any of its properties gives. A density is per m2 unless it says otherwise."""
    found = []
    for key in keys:
        is_dense = bool(words_of(key) & {"density", "per"} or area_unit(key))
        value, rest = vectors.amount(index, key, whole=not is_dense)
        if value is not None and value < 0:
            raise vectors.error(index, f"{key} is negative")
        if value is not None:
            unit = f"{rest} {key} {vectors.properties[index].get('unit') or '' if is_dense else ''}"
            found.append(value / (area_unit(unit) or (1.0 if is_dense else vectors.shapes[index].area)))
    if not found:
        raise vectors.error(index, "it has neither density nor people. Give it one of them, or remove it")
    if max(found) > MAX_CROWD_DENSITY:
        raise vectors.error(index, f"{max(found):.0f} people per m2 do not fit; the density is per m2, not per km2")
    return float(max(found))


def read_crowds(path: Path, grid: Grid, day: ScheduledDay, columns: Columns, notes: Notes) -> list[ExposureShape]:
    """Polygons with a `density` or a number of `people`, and optionally their hours and days."""
    vectors, exposed, absent = read_vectors(path, grid, columns, notes), [], []
    keys = [
        key
        for key in vectors.keys
        if words_of(key) & {*_HEADS, "density"} and not words_of(key) & {"name", "type", "unit"}
    ]
    if len(vectors.shapes) and not keys:
        raise vectors.lacks("density or people", "people")
    for index, (shape, row) in enumerate(zip(vectors.shapes, vectors.properties, strict=True)):
        try:
            spans = spans_of(row, day, grid.place)
            note_schedule(row, spans, grid.place, notes)
        except ValueError as error:
            raise vectors.error(index, str(error)) from None
        absent += [index] * (not spans)
        for hours in spans if shape.area else ():
            exposed.append(ExposureShape(shape, crowd_layer(hours), _density(vectors, index, keys)))
    vectors.tell(notes, absent, f"crowds are not there on {day}, and are LEFT OUT")
    if len({each.layer for each in exposed}) > MAX_CROWD_TIMES:
        raise RiskTerrainError(f"{path} has over {MAX_CROWD_TIMES} different hours. Round them, or split the file.")
    return exposed
