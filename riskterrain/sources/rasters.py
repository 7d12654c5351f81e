"""Users' rasters, GeoTIFF and SRTM: what they say of themselves, and their values at a grid."""

import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.archives import is_archive
from riskterrain.files.text import require_file
from riskterrain.grid import Array, Grid, transformer
from riskterrain.sources.placing import misses, near_meridian
from riskterrain.sources.vector_files import no_crs

_TIFF = (".tif", ".tiff")


class Band(NamedTuple):
    """`number` counts from 1. `unit` is what the file states, in the band or in a tag."""

    number: int
    name: str
    unit: str


class About(NamedTuple):
    """`tags` are the file's own words about itself, in lower case."""

    bands: list[Band]
    crs: str
    kind: str
    tags: str


class Raster(NamedTuple):
    """Some bands at a grid, with NaN where they have no data. In degrees, it lies around `meridian`."""

    values: Array
    transform: Any
    crs: str
    meridian: float | None

    def indices(self, x: Any, y: Any, crs: str) -> tuple[Array, Array]:
        """The rows and the columns of points in another CRS, which are whole at the centres of the cells."""
        x, y = transformer(crs, self.crs).transform(x, y)
        cols, rows = ~self.transform @ (x if self.meridian is None else near_meridian(x, self.meridian), y)
        return rows - 0.5, cols - 0.5


def _zipped(path: Path, *endings: str) -> list[str]:
    if not is_archive(path) or not zipfile.is_zipfile(path):
        return []
    with zipfile.ZipFile(path) as archive:
        return [name for name in archive.namelist() if name.lower().endswith(endings) and "MACOSX" not in name]


def is_tiff(path: Path) -> bool:
    """Whether a file is a TIFF, or an archive that holds exactly one."""
    require_file(path)
    with path.open("rb") as file:
        return file.read(4) in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+") or len(_zipped(path, *_TIFF)) == 1


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """Open a raster with the one GDAL driver that fits it, so that the file cannot send GDAL to another source."""
    import rasterio

    inner, driver = _zipped(path, ".hgt", *_TIFF), "GTiff" if is_tiff(path) else "SRTMHGT"
    address = f"/vsizip/{{{path.resolve()}}}/{inner[0]}" if len(inner) == 1 else str(path.resolve())
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.Env(GTIFF_REPORT_COMPD_CS="YES"),
            rasterio.open(address, driver=driver) as file,
        ):
            if not file.crs or file.transform.is_identity:
                raise no_crs(path)
            yield file
    except rasterio.errors.RasterioError as error:
        raise RiskTerrainError(f"{path} is not a whole GeoTIFF or SRTM tile ({error}). Download it again.") from None


def about(path: Path) -> About:
    """What a raster says of itself. A picture is refused, since its colours are not measurements."""
    with _opened(path) as file:
        colours = [each.name for each in file.colorinterp]
        if "palette" in colours or (file.dtypes[0] == "uint8" and (len(colours) in (3, 4) or "red" in colours)):
            raise RiskTerrainError(
                f"{path} is a picture, with colours in place of values. Export the raw data instead."
            )
        bands = []
        for number, (name, unit, colour) in enumerate(zip(file.descriptions, file.units, colours, strict=True), 1):
            tags = file.tags() | file.tags(number)
            units = [value for key, value in tags.items() if "unit" in key.lower() and "resolution" not in key.lower()]
            bands += [Band(number, name or "", unit or next(iter(units), ""))] * (colour != "alpha")
        words = " ".join(f"{key} {value}" for key, value in (file.tags() | file.tags(1)).items())
        return About(bands, file.crs.to_wkt(version="WKT2_2019"), file.dtypes[0], words.lower())


def read_raster(path: Path, grid: Grid, bands: Sequence[Band], max_cells: int, marks: Sequence[float] = ()) -> Raster:
    """Read some bands around a grid. `marks` are stored values that mean no data, before any scale or offset."""
    from pyproj import CRS
    from rasterio.windows import Window

    with _opened(path) as file:
        crs, meridian = CRS(file.crs.to_wkt(version="WKT2_2019")).to_2d().to_wkt(), None
        west, south, east, north = transformer(grid.crs, crs).transform_bounds(*grid.bounds)
        if file.crs.is_geographic:
            meridian = near_meridian(grid.place[1], (file.bounds.left + file.bounds.right) / 2)
            west, east = (near_meridian(edge, meridian) for edge in (west, east))
        corners = np.array([~file.transform @ (x, y) for x in (west, east) for y in (south, north)])
        low = np.clip(np.floor(corners.min(axis=0)) - 2, 0, None)
        size = np.minimum(np.ceil(corners.max(axis=0)) + 2, (file.width, file.height)) - low
        if not (size > 0).all():
            raise misses(path, grid)
        if size.prod() > max_cells:
            raise RiskTerrainError(f"{path} has over {max_cells:,} cells in the area. Resample it to larger ones.")
        window, values = Window(*low, *size), []
        for band in bands:
            found = file.read(band.number, window=window, masked=True).astype(np.float32).filled(np.nan)
            found[np.isin(found, np.array(marks, np.float32))] = np.nan
            values.append(found * file.scales[band.number - 1] + file.offsets[band.number - 1])
        return Raster(np.array(values), file.window_transform(window), crs, meridian)
