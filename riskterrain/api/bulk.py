"""Asking a terrain about many points at once."""

from pathlib import Path
from typing import Any

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.names import Renames
from riskterrain.files.output import require_ending, require_free
from riskterrain.grid import Array
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.answers import answers


def as_arrays(given: tuple[Any, ...]) -> list[Array]:
    """Of one shape, with no value missing or masked."""
    try:
        if any(np.asarray(each).dtype.kind in "cmM" for each in given):  # which NumPy would turn into floats
            raise TypeError
        arrays = np.broadcast_arrays(*(np.ma.filled(np.ma.asarray(each, float), np.nan) for each in given))
    except (TypeError, ValueError, OverflowError):
        raise RiskTerrainError("lat, lon and height must be numbers, or arrays of numbers with one shape.") from None
    arrays = tuple(np.array(each, ndmin=1) for each in arrays)
    for index in np.argwhere(np.isnan(arrays).any(axis=0))[:1]:
        raise RiskTerrainError(f"Point {', '.join(map(str, index))} has a missing value. Leave the point out.")
    return list(arrays)


def query_many(
    airspace: Airspace,
    given: tuple[Any, ...],
    points: Path | None,
    heights: str | None,
    columns: Renames | None,
    output: Path | None,
    overwrite: bool,
) -> dict[str, Any]:
    """`given` has the latitudes, the longitudes and the heights, unless they are in the file `points`."""
    if any((each is None) == (points is None) for each in given):
        raise RiskTerrainError("Give either lat, lon and height, or a file of points.")
    if output:
        require_ending(output, (".csv",))
        if points and points.exists() and output.exists() and output.samefile(points):
            raise RiskTerrainError(f"The answers would replace the points in {points}. Choose another name.")
        require_free(output, overwrite)
    if points:
        from riskterrain.formats.point_table import answer_file

        found = answer_file(airspace, points, heights, columns)
    elif heights or columns:
        raise RiskTerrainError("heights and columns are for a file of points. Arrays are in metres above the ground.")
    else:
        lat, lon, height = as_arrays(given)
        found = answers(
            airspace, lat, lon, height, lambda at: f"Point {', '.join(map(str, np.unravel_index(at, lat.shape)))}"
        )
    if output:
        from riskterrain.formats.point_table import write_answers

        write_answers(airspace, found, output, overwrite)
    return found
