"""Two coarse grids of the whole Earth that come with the package: the geoid, and where there is any land."""

import math
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from riskterrain.grid import Array, Box

_LAND_CELLS = 240  # to a degree


def _opened(name: str) -> Any:
    import rasterio

    return rasterio.open(str(files("riskterrain") / "world" / name), driver="GTiff")


@cache
def _geoid_spline() -> Array:
    from scipy.ndimage import spline_filter

    with _opened("geoid.tif") as file:
        return np.asarray(spline_filter(file.read(1) / 100, mode="grid-wrap"))


def geoid_height(lat: ArrayLike, lon: ArrayLike) -> Any:
    """The metres by which sea level lies above the WGS 84 ellipsoid: EGM96, cubic between nodes 15' apart."""
    from scipy.ndimage import map_coordinates

    nodes = np.array(np.broadcast_arrays((90 - np.asarray(lat)) * 4, (np.asarray(lon) + 180) * 4), float)
    found = map_coordinates(_geoid_spline(), nodes.reshape(2, -1), mode="grid-wrap", prefilter=False)
    return found.reshape(nodes.shape[1:]) if nodes.ndim > 1 else float(found[0])


def _land(box: Box) -> tuple[Array, Array]:
    """The column and the row of each cell at a box that any land touches."""
    row, col = math.floor((90 - box.north) * _LAND_CELLS + 1e-6), math.floor((180 + box.west) * _LAND_CELLS + 1e-6)
    rows, cols = math.ceil((90 - box.south) * _LAND_CELLS - 1e-6), math.ceil((180 + box.east) * _LAND_CELLS - 1e-6)
    with _opened("land.tif") as file:
        down, across = np.nonzero(file.read(1, window=((row, max(row + 1, rows)), (col, max(col + 1, cols)))))
    return col + across, row + down


def has_land(box: Box) -> bool:
    return bool(len(_land(box)[0]))


def land_cells(box: Box) -> Array:
    """The cells of 15" at a box that any land touches, as polygons in degrees. Lakes count as land."""
    cols, rows = _land(box)
    (west, east), (south, north) = (cols, cols + 1), (rows + 1, rows)
    edges = west / _LAND_CELLS - 180, 90 - south / _LAND_CELLS, east / _LAND_CELLS - 180, 90 - north / _LAND_CELLS
    return np.asarray(shapely.box(*edges))
