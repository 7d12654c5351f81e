"""The Copernicus DEM, a surface model in tiles of one degree. Only the windows that are needed are downloaded."""

import io
import math
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import WGS84, Array, Box, Grid, transformer
from riskterrain.sources.dem_file import void_implausible
from riskterrain.sources.placing import near_meridian
from riskterrain.sources.rasters import Raster
from riskterrain.sources.remote.network import AbsentError, Network, ServerError, Service
from riskterrain.sources.remote.remote_file import RemoteFile, forget_absence
from riskterrain.sources.world import has_land

COPERNICUS = Service("Copernicus DEM", "elevation", "--dem-url")
# By the metres of their cells: the servers, and the tenths of an arc second in the names of their files.
# A few countries are left out of the finer one.
_PRODUCTS = {
    30: ("https://copernicus-dem-30m.s3.amazonaws.com", 10),
    90: ("https://copernicus-dem-90m.s3.amazonaws.com", 30),
}
_STEP = 3600  # nodes to a degree


class _ForGdal(io.RawIOBase):
    """GDAL cannot pass an error on, so this keeps it and reads as if the file had ended."""

    def __init__(self, file: RemoteFile, errors: list[BaseException]) -> None:
        self.file, self.errors = file, errors
        file.seek(0)

    def read(self, size: int | None = -1) -> bytes:
        try:
            return b"" if self.errors else self.file.read(size)
        except BaseException as error:
            self.errors.append(error)
            return b""

    def seek(self, offset: int, whence: int = 0) -> int:
        return self.file.seek(offset, whence)

    def tell(self) -> int:
        return self.file.tell()


class _Part(NamedTuple):
    """The last rows and columns of the `values`, as many as are `beyond`, lie past the last node of their tile."""

    values: Array
    beyond: tuple[int, int]


def _sampled(tile: Any, lats: Array, lons: Array) -> _Part:
    """Linear between the tile's own nodes, which lie farther apart towards the poles."""
    from rasterio.windows import Window
    from scipy.ndimage import map_coordinates

    cols, rows = (~tile.transform @ (lons, lats[0]))[0] - 0.5, (~tile.transform @ (lons[0], lats))[1] - 0.5
    if min(rows.min(), cols.min()) < -1.5 or rows.max() > tile.height + 0.5 or cols.max() > tile.width + 0.5:
        raise ValueError("it lies elsewhere")
    beyond = int((rows.round(6) > tile.height - 1).sum()), int((cols.round(6) > tile.width - 1).sum())
    rows, cols = rows.round(6).clip(0, tile.height - 1), cols.round(6).clip(0, tile.width - 1)
    spans = [(math.floor(each.min()), math.ceil(each.max()) + 1) for each in (rows, cols)]
    values = tile.read(1, window=Window.from_slices(*spans), masked=True).astype(np.float32).filled(np.nan)
    void_implausible(values)
    places = np.meshgrid(rows - spans[0][0], cols - spans[1][0], indexing="ij")
    return _Part(map_coordinates(values, places, order=1, mode="nearest"), beyond)


def _join(values: Array, stop: int, count: int) -> None:
    """Make the last rows of a tile, which end at `stop`, lead on to the first of the next."""
    if count and count < stop < len(values):
        values[stop - count : stop] = np.linspace(values[stop - count - 1], values[stop], count + 2)[1:-1]


def _read(file: RemoteFile, lats: Array, lons: Array) -> _Part:
    import rasterio

    errors: list[BaseException] = []

    def opener(path: str, mode: str = "rb") -> _ForGdal:
        if path != "tile.tif":
            raise FileNotFoundError(path)
        return _ForGdal(file, errors)

    try:
        with warnings.catch_warnings(action="ignore"), rasterio.open("tile.tif", driver="GTiff", opener=opener) as tile:
            part = _sampled(tile, lats, lons)
    except (rasterio.errors.RasterioError, ValueError):
        if not errors:
            file.forget()
            errors.append(ServerError(f"{file.url.rpartition('/')[2]} on the Copernicus DEM server is damaged."))
    if errors:
        raise errors[0]
    return part


class CopernicusDem:
    """It is read like a `DemFile`. `cells` has the sizes in metres of the products that were used."""

    path = "The Copernicus DEM"

    def __init__(self, network: Network, server: str | None) -> None:
        self.network, self.server, self.cells = network, server, set[int]()
        self._tile = cache(self._find)

    def _addresses(self, south: int, west: int) -> Iterator[tuple[int, str]]:
        corner = f"{'NS'[south < 0]}{abs(south):02d}_00_{'EW'[west < 0]}{abs(west):03d}_00"
        for metres, (server, tenths) in _PRODUCTS.items():
            name = f"Copernicus_DSM_COG_{tenths}_{corner}_DEM"
            yield metres, f"{(self.server or server).rstrip('/')}/{name}/{name}.tif"

    def _find(self, south: int, west: int) -> RemoteFile | None:
        for metres, url in self._addresses(south, west):
            try:
                file = RemoteFile(self.network, COPERNICUS, url)
            except AbsentError:
                continue
            self.cells.add(metres)
            return file
        return None

    def read(self, grid: Grid, max_cells: int) -> Raster:
        """The heights around a grid. The open sea has no tiles, and is at 0."""
        from rasterio.transform import Affine

        edges = transformer(grid.crs, WGS84).transform_bounds(*grid.grown(math.ceil(100 / grid.cell)).bounds)
        left, right = (near_meridian(edge, grid.place[1]) for edge in edges[::2])  # which may lie beyond 180 degrees
        box = Box(left, edges[1], right, edges[3])
        rows = np.arange(math.ceil(box.north * _STEP), math.floor(box.south * _STEP) - 1, -1)
        cols = np.arange(math.floor(box.west * _STEP), math.ceil(box.east * _STEP) + 1)
        if len(rows) * len(cols) > max_cells:
            raise RiskTerrainError(f"{self.path} has over {max_cells:,} cells in the area. Pass a smaller --bbox.")
        values, seams = np.zeros((len(rows), len(cols)), np.float32), []
        souths, wests = (rows - 1) // _STEP, cols // _STEP  # a tile has its northern and its western edge
        for south in np.unique(souths).tolist():
            for number in np.unique(wests).tolist():
                west = (number + 180) % 360 - 180
                lats, lons = rows[souths == south] / _STEP, cols[wests == number] / _STEP + west - number
                if file := self._tile(south, west):
                    own = [slice(at[0], at[-1] + 1) for at in map(np.flatnonzero, (souths == south, wests == number))]
                    values[*own], beyond = _read(file, lats, lons)
                    seams.append((own, beyond))
                elif has_land(Box(lons[0], lats[-1], lons[-1], lats[0]).within(Box(west, south, west + 1, south + 1))):
                    for _, url in self._addresses(south, west):
                        forget_absence(COPERNICUS, url)
                    raise ServerError(f"The Copernicus DEM server has no tile for the land at {south},{west}.")
        for (down, across), beyond in seams:
            _join(values[down].T, across.stop, beyond[1])
        for (down, across), beyond in seams:
            _join(values[:, across], down.stop, beyond[0])
        place = Affine(1 / _STEP, 0, (cols[0] - 0.5) / _STEP, 0, -1 / _STEP, (rows[0] + 0.5) / _STEP)
        return Raster(values, place, WGS84, grid.place[1])
