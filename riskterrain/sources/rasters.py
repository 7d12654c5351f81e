"""Users' rasters: GeoTIFF and SRTM."""

import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import require_file
from riskterrain.grid import Array, Grid, transformer
from riskterrain.sources.vectors import misses, no_crs


class Raster(NamedTuple):
    """The part of a file's first band at a grid; NaN where it has no data."""

    values: Array
    transform: Any
    crs: str


def is_tiff(path: Path) -> bool:
    require_file(path)
    with path.open("rb") as file:
        return file.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def _address(path: Path) -> tuple[str, str]:
    """What GDAL is to open, and the one driver that it may use."""
    if is_tiff(path):
        return str(path.resolve()), "GTiff"
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as archive:
            tiles = [name for name in archive.namelist() if name.lower().endswith(".hgt")]
        if len(tiles) == 1:
            return f"/vsizip/{{{path.resolve()}}}/{tiles[0]}", "SRTMHGT"
    return str(path.resolve()), "SRTMHGT"


def read_raster(path: Path, grid: Grid, max_cells: int) -> Raster:
    import rasterio
    from rasterio.windows import Window

    address, driver = _address(path)
    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open(address, driver=driver) as file:
            if not file.crs or file.transform.is_identity:
                raise no_crs(path)
            crs = file.crs.to_wkt()
            west, south, east, north = transformer(grid.crs, crs).transform_bounds(*grid.bounds)
            corners = np.array([~file.transform @ (x, y) for x in (west, east) for y in (south, north)])
            low = np.clip(np.floor(corners.min(axis=0)) - 2, 0, None)
            size = np.minimum(np.ceil(corners.max(axis=0)) + 2, (file.width, file.height)) - low
            if not (size > 0).all():
                raise misses(path, grid)
            if size.prod() > max_cells:
                raise RiskTerrainError(f"{path} has over {max_cells:,} cells in the area. Resample it to larger ones.")
            window = Window(*low, *size)
            values = file.read(1, window=window, masked=True).astype(np.float32).filled(np.nan)
            return Raster(values * file.scales[0] + file.offsets[0], file.window_transform(window), crs)
    except rasterio.errors.RasterioError as error:
        raise RiskTerrainError(f"{path} is not a whole GeoTIFF or SRTM tile ({error}). Download it again.") from None
