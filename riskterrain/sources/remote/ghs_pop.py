"""GHS-POP: residents in cells of 100 m, in zipped tiles of 1,000 km of the Mollweide projection."""

import io
import math
import warnings
import zipfile
import zlib
from collections.abc import Iterator

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import WGS84, Array, Bounds, Grid, reproject, transformer
from riskterrain.sources.credit import GHSL, Listed
from riskterrain.sources.population_file import MAX_POPULATION_CELLS, cell_shapes
from riskterrain.sources.remote.cache import Shelf
from riskterrain.sources.remote.network import AbsentError, Network, Reply, ServerError, Service, cut_short
from riskterrain.sources.world import land_cells

GHS_POP = Service("GHS-POP", "population", "--population-url")
GHS_POP_NAME = "GHS-POP R2023A"
MOLLWEIDE = "ESRI:54009"
_PRODUCT = "GHS_POP_E2025_GLOBE_R2023A_54009_100"
_SERVER = f"https://jeodpp.jrc.ec.europa.eu/ftp/jrc-opendata/GHSL/GHS_POP_GLOBE_R2023A/{_PRODUCT}/V1-0/tiles"
_WEST, _NORTH, _SIDE = -18_041_000, 9_000_000, 1_000_000  # m
_MAX_TILE_BYTES = 1 << 30


def tiles_at(bounds: Bounds) -> Iterator[tuple[str, Bounds]]:
    """The name and the bounds of each tile at a box in the projection."""
    west, south, east, north = bounds
    for row in range(math.floor((_NORTH - north) / _SIDE), math.floor((_NORTH - south) / _SIDE) + 1):
        for col in range(math.floor((west - _WEST) / _SIDE), math.floor((east - _WEST) / _SIDE) + 1):
            left, top = _WEST + col * _SIDE, _NORTH - row * _SIDE
            yield f"{_PRODUCT}_V1_0_R{row + 1}_C{col + 1}", (left, top - _SIDE, left + _SIDE, top)


def _unzipped(content: bytes) -> bytes:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        (member,) = (each for each in archive.infolist() if each.filename.lower().endswith(".tif"))
        if member.file_size > _MAX_TILE_BYTES:
            raise ValueError(member.file_size)
        return archive.read(member)


def _is_whole(reply: Reply) -> None:
    if reply.content[:2] in (b"PK", b"") and not zipfile.is_zipfile(io.BytesIO(reply.content)):
        raise cut_short()


def _cells(content: bytes, bounds: Bounds, crs: str) -> tuple[Array, Array]:
    """The cells of a zipped tile within some bounds, and their people. The sea has no data, and so has nobody."""
    from rasterio import MemoryFile
    from rasterio.windows import Window

    with warnings.catch_warnings(action="ignore"), MemoryFile(_unzipped(content)) as file, file.open("GTiff") as tile:
        corners = np.array([~tile.transform @ bounds[:2], ~tile.transform @ bounds[2:]])
        low = np.clip(np.floor(corners.min(axis=0)), 0, None)
        size = np.minimum(np.ceil(corners.max(axis=0)), (tile.width, tile.height)) - low
        if not (size > 0).all():
            return np.empty(0, object), np.empty(0)
        if size.prod() > MAX_POPULATION_CELLS:
            raise RiskTerrainError(f"GHS-POP has over {MAX_POPULATION_CELLS:,} cells there. Pass a smaller --bbox.")
        values = tile.read(1, window=(window := Window(*low, *size)), masked=True).astype(float).filled(0)
        rows, cols = np.indices(values.shape).reshape(2, -1)
        zones = reproject(cell_shapes(tile.window_transform(window), rows, cols), MOLLWEIDE, crs)
    on_globe = np.isfinite(shapely.bounds(zones)).all(axis=1)
    return zones[on_globe], np.fmax(values, 0).ravel()[on_globe]


def _fetched(network: Network, url: str, has_land: bool) -> bytes:
    """The bytes of a tile, which are empty for the open sea, since that has no tiles."""
    try:
        return network.ask(GHS_POP, url, _is_whole).content
    except AbsentError:
        if has_land:
            raise ServerError(
                f"The GHS-POP server has no {url.rpartition('/')[2]}, though there is land in it."
            ) from None
        return b""


def listed_population(network: Network) -> Listed:
    """The entry of GHS-POP in a terrain's sources, after a download."""
    return GHSL.listed("population", GHS_POP_NAME, "2025", network.days[GHS_POP])


def download_population(network: Network, server: str | None, grid: Grid) -> tuple[Array, Array]:
    """Cells in the grid's CRS, and the people in each."""
    from rasterio.errors import RasterioError

    bounds, found = transformer(WGS84, MOLLWEIDE).transform_bounds(*grid.box), [(np.empty(0, object), np.empty(0))]
    land = reproject(land_cells(grid.box), WGS84, MOLLWEIDE)
    for name, edges in tiles_at(bounds):
        url = f"{(server or _SERVER).rstrip('/')}/{name}.zip"
        has_land = bool(shapely.box(*edges).intersects(land).any())
        content = network.kept(GHS_POP, shelf := Shelf(GHS_POP.what, [url]), "tile")
        if is_new := content is None or (has_land and not content):
            content = _fetched(network, url, has_land)
        try:
            found += [_cells(content, bounds, grid.crs)] if content else []
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, RasterioError):
            raise ServerError(f"The GHS-POP server has a damaged {name}.zip.") from None
        if is_new:
            network.keep(GHS_POP, shelf, "tile", content or b"")
    zones, counts = zip(*found, strict=True)
    return np.concatenate(zones), np.concatenate(counts)
