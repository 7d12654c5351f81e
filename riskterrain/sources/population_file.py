"""The people in each cell or polygon of a population file."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.files.names import Columns, words_of
from riskterrain.files.notes import Notes, listed
from riskterrain.files.values import area_unit, factor_in, multiplied
from riskterrain.grid import Array, Grid, reproject
from riskterrain.sources.rasters import About, Band, about, is_tiff, read_raster
from riskterrain.sources.vectors import Vectors, read_vectors

MAX_POPULATION_CELLS = 2_000_000
_MARKS = (9999, 32767, 65535, 99999, 999999)  # what may stand for no data without being declared
_NAMES = ("population", "pop", "people", "residents", "inhabitants")
_WORDS = {
    *_NAMES,
    *words_of("persons totpop totalpop einwohner ew inwoners asukkaita vaesto habitants poblacion"),
}
_PLAIN = {*_WORDS, "total", "tot", "all", "count", "est", "estimate", "number", "of", "aantal", "usual", "resident"}
_DENSITY = re.compile(r"dens|(^|[\W_])pd([\W_]|$)|(/|\bper[\W_]|_per_)(?!\s*(grid|cell|pixel|px))|(km|m)\^?-2|ha\^?-1")


def _per_area(what: object, given: str | None, *texts: str) -> float | None:
    """The m2 for which the values hold if they are densities, and None if they are counts."""
    if given:
        if not area_unit(given) and not re.search("cell|count|polygon|pixel", given.lower()):
            raise RiskTerrainError(f"--population-unit is count, /km2, /ha, /mi2 or /m2, and not {given!r:.40}.")
        return area_unit(given)
    dense = [text for text in texts if _DENSITY.search(text.lower())]
    units = [area_unit(re.split(r"/|per|dens\w*?(?=[\W_]|$)", text.lower(), maxsplit=1)[-1]) for text in dense]
    if dense and not any(units):
        raise RiskTerrainError(
            f"{what} seems to hold densities, and names no unit. Pass --population-unit /km2, /ha or count."
        )
    return next(filter(None, units), None)


def _bands(path: Path, found: About, columns: Columns, notes: Notes) -> tuple[list[Band], np.ufunc]:
    """The bands to read, and how they combine: a total alone, the highest of several years, or else their sum."""
    bands = found.bands
    if (chosen := 0 if len(bands) == 1 else columns.chosen("band", [band.name for band in bands])) is not None:
        return [bands[chosen]], np.fmax
    totals = [band for band in bands if (words := words_of(band.name.lower())) and words <= _PLAIN]
    years = [band for band in bands if re.search(r"(19|20)\d\d", band.name)]
    totals = [band for band in totals if band in years or not re.search(r"\d", band.name)]
    is_by_year = len({re.sub(r"(19|20)\d\d", "", band.name) for band in bands}) == 1 and years == bands
    own, how = (totals or bands, "highest") if totals or is_by_year else (bands, "sum")
    names = listed(band.name or band.number for band in own)
    notes.warn(f"The population is the {how} of these bands of {path.name}: {names}. --columns band=N chooses one.")
    return own, np.add if how == "sum" else np.fmax


def cell_shapes(transform: Any, rows: Array, cols: Array) -> Array:
    corners = [np.column_stack(transform @ (cols + x, rows + y)) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1))]
    return np.asarray(shapely.polygons(np.stack(corners, 1)))


def _cells(path: Path, grid: Grid, unit: str | None, columns: Columns, notes: Notes) -> tuple[Array, Array]:
    bands, combine = _bands(path, about(path), columns, notes)
    is_stated = bands[0].unit or re.search(r"count|cell|pixel", bands[0].name.lower())
    per = _per_area(path, unit, bands[0].unit, bands[0].name, *([] if is_stated else [path.stem]))
    values, transform, crs, _ = read_raster(path, grid, bands, MAX_POPULATION_CELLS)
    marked = (values > 1e7) | (np.isin(values, _MARKS) & (values == np.nanmax(values, initial=0)))
    if marked.any():
        notes.warn(f"{path.name} has {marked.sum():,} cells of {values[marked].max():g}, which is taken as no data.")
    known = (values >= 0) & ~marked
    rows, cols = np.nonzero(known.any(axis=0))
    zones = reproject(cell_shapes(transform, rows, cols), crs, grid.crs)
    counts = combine.reduce(np.where(known, values, 0), dtype=float)[rows, cols] * multiplied(bands[0].unit)[0]
    counts = counts * shapely.area(zones) / per if per else counts
    return np.append(zones, shapely.box(*grid.bounds)), np.append(counts, np.nan)


def _key(vectors: Vectors) -> str:
    """The property that holds the people.

    The first choice is a usual name. Then come a name like `pop_2020` with the latest year, `count`, and a density.
    """
    plain = [key for key in vectors.keys if (words := words_of(key)) & _WORDS and words <= _PLAIN]
    plain = [key for key in plain if all(len(digits) == 4 for digits in re.findall(r"\d+", key)) or len(plain) == 1]
    dense = [key for key in vectors.keys if "dens" in key or (words_of(key) & _WORDS and _DENSITY.search(key))]
    named = [key for key in _NAMES if key in vectors.keys]
    if not (found := named or sorted(plain, reverse=True) or ["count"] * ("count" in vectors.keys) or dense):
        raise vectors.lacks("population", "population")
    return found[0]


def _polygons(path: Path, grid: Grid, unit: str | None, columns: Columns, notes: Notes) -> tuple[Array, Array]:
    vectors = read_vectors(path, grid, columns, notes, is_one_layer=True)
    if not len(vectors.shapes):
        return vectors.shapes, np.empty(0)
    key, counts = _key(vectors), []
    if key not in (*_NAMES, "count"):
        notes.warn(f"The population is the property {key!r} of {path.name}. --columns population=NAME chooses another.")
    for index, shape in enumerate(vectors.shapes):
        value, rest = vectors.amount(index, key, whole="dens" not in key)
        stated = str(vectors.properties[index].get("unit") or "")
        per = _per_area(f"{path}, property {key!r},", unit, rest, key, stated)
        value = value and value * factor_in(stated)
        counts.append(-1 if value is None else value * (shape.area / per if per else 1))
    known = np.array(counts) >= 0
    vectors.tell(notes, np.flatnonzero(~known).tolist(), "features have no number of people")
    return vectors.shapes, np.where(known, counts, np.nan)


def read_zones_of_people(
    path: Path, unit: str | None, grid: Grid, columns: Columns, notes: Notes
) -> tuple[Array, Array]:
    """Shapes in the grid's CRS, and the people in each.

    NaN marks ground for which the file has no number. A raster's last shape is the whole grid with NaN, which stands
    for all the ground that its cells leave out.
    """
    return (_cells if is_tiff(path) else _polygons)(path, grid, unit, columns, notes)
