"""The user's own buildings: CityJSON, footprints with heights, or a mesh."""

from pathlib import Path

from riskterrain.files.names import Columns
from riskterrain.files.notes import Notes
from riskterrain.grid import Grid
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.sources.source import Source
from riskterrain.sources.tags import MAX_HEIGHT
from riskterrain.sources.vector_heights import Level, keys_of, level_of
from riskterrain.sources.vectors import Vectors, is_blank, name_of, read_vectors
from riskterrain.sources.world import geoid_height
from riskterrain.structures.buildings import LOWEST_STOREY
from riskterrain.structures.cityjson import read_cityjson, read_documents
from riskterrain.structures.meshes import MESH_ENDINGS, read_mesh
from riskterrain.structures.solids import Solid

_LEVELS = ("levels", "building_levels", "num_floors", "floors", "storeys", "stories")
_STATISTICS = ("max", "avg", "mean", "median")  # beside these, a minimum is that of the roof and no underside


def _footprint(vectors: Vectors, index: int, has_dem: bool, geoid: float, assumed: Assumptions) -> Solid:
    """The solid of one polygon. A height of 0 or less counts as missing."""
    row = vectors.properties[index]
    try:
        top = level_of(row, "upper", geoid, sorted(keys_of(row, "upper"), key=lambda key: "elev" in key)) or Level(0.0)
        bottom = level_of(row, "lower", geoid, [key for key in keys_of(row, "lower") if "min" in key]) or Level(0.0)
    except ValueError as error:
        raise vectors.error(index, str(error)) from None
    if top.above_sea and not has_dem:
        raise vectors.error(index, "its height is above sea level, which needs --dem")
    levels = max(vectors.amount(index, key)[0] or 0 for key in _LEVELS)
    is_guess = top.metres <= 0 or (not top.above_sea and top.metres < LOWEST_STOREY * levels)
    guess = levels * assumed.storey_height + assumed.roof_height if levels > 0 else assumed.unknown_height
    stated = [key for key in keys_of(row, "upper") if not is_blank(row[key])]
    if "height" in vectors.keys and stated == ["roof_height"] and not top.above_sea:  # that of the roof alone
        is_guess, guess = True, guess + max(0.0, top.metres)
    is_statistic = any(key.startswith(_STATISTICS) or key.endswith(_STATISTICS) for key in row)
    height, underside = (
        guess if is_guess else top.metres,
        0.0 if bottom.above_sea or is_statistic else max(0.0, bottom.metres),
    )
    if not underside < height <= MAX_HEIGHT + 9000 * top.above_sea:
        raise vectors.error(index, f"its height of {height:g} m must be above min_height and at most {MAX_HEIGHT:g} m")
    solid = Solid(vectors.shapes[index], underside, height, name=name_of(row), guessed=is_guess)
    return solid._replace(top_above_sea=top.above_sea and top.metres > 0)


def read_own_buildings(
    source: Source, grid: Grid, has_dem: bool, assumed: Assumptions, columns: Columns, notes: Notes
) -> list[Solid]:
    """The solids in the file `source.buildings`. `grid` has all the ground on which a building matters."""
    path = Path(source.buildings or "")
    if path.suffix.lower() in MESH_ENDINGS:
        return read_mesh(path, source, grid, "building", notes)
    if documents := read_documents(path):
        return read_cityjson(documents, path, grid, has_dem, assumed, notes)
    vectors = read_vectors(path, grid, columns, notes)
    if len(vectors.shapes) and not keys_of(vectors.keys, "upper") and not {*_LEVELS} & {*vectors.keys}:
        raise vectors.lacks("height", "height")
    geoid = geoid_height(*grid.place)
    return [_footprint(vectors, index, has_dem, geoid, assumed) for index in range(len(vectors.shapes))]
