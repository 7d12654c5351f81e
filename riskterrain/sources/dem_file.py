"""A DEM's values as metres above sea level, whatever its unit, its datum and its mark for no data."""

from pathlib import Path

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.names import Columns
from riskterrain.files.notes import Notes
from riskterrain.files.values import length_unit, unit_words
from riskterrain.grid import WGS84, Array, Grid, transformer
from riskterrain.sources.rasters import About, Band, Raster, about, read_raster
from riskterrain.sources.source import Source
from riskterrain.sources.world import geoid_height

_RANGE = (-500.0, 9000.0)  # m; beyond this a value is a mark for no data, or the bed of the sea
_VOIDS = (-999, -9999, -32768, -32767, 32767, 65535)  # what always stands for no data
_MARKS = (-1, -9, -99, 0)  # what else may stand for no data
_CLIFF = 20.0  # m by which the ground all around such a patch must lie higher
_NO_HEIGHTS = ("hillshade", "shaded", "slope", "aspect")


def void_implausible(values: Array) -> None:
    """Put NaN in place of metres that no ground has."""
    values[~((values > _RANGE[0]) & (values < _RANGE[1]))] = np.nan


def _band(path: Path, found: About, columns: Columns, notes: Notes) -> Band:
    chosen = columns.chosen("band", [band.name for band in found.bands]) if len(found.bands) > 1 else 0
    named = [band for band in found.bands if {"elevation", "height", "dem", "dtm"} & {*unit_words(band.name)}]
    band = (named or found.bands)[0] if chosen is None else found.bands[chosen]
    if chosen is None:
        notes.warn(f"Of the bands of {path.name}, only number {band.number} is read. --columns band=N chooses another.")
    if any(word in band.name.lower() or (found.kind == "uint8" and word in path.name.lower()) for word in _NO_HEIGHTS):
        raise RiskTerrainError(f"{path} is a picture of the relief, and holds no heights. Export the raw data instead.")
    if found.kind == "uint8":
        notes.warn(f"{path.name} has only values from 0 to 255, so it may be a grey picture and not heights.")
    return band


def _unit(path: Path, found: About, band: Band, given: str | None) -> float:
    """The metres in a value, which are negative for depths."""
    from pyproj import CRS

    axes = CRS(found.crs).axis_info
    sign = -1 if len(axes) > 2 and axes[2].direction == "down" else 1
    if stated := given or band.unit:
        try:
            unit = length_unit(unit_words(stated))
        except ValueError:
            unit = None
        if unit:
            return sign * unit
        if given or stated.lower() not in ("unknown", "unspecified", "none", "elevation"):
            raise RiskTerrainError(f"{stated!r:.40} is no unit for the heights of {path}. Pass --dem-unit m or ft.")
    if unit := length_unit(set(unit_words(band.name)) & {"ft", "feet", "cm"}):
        return sign * unit
    if len(axes) > 2:
        return float(sign * axes[2].unit_conversion_factor)
    if "foot" in axes[0].unit_name.lower():
        raise RiskTerrainError(
            f"{path} is laid out in feet, and names no unit for its heights. Pass --dem-unit ft or m."
        )
    return 1.0


def _is_ellipsoidal(found: About, band: Band) -> bool:
    from pyproj import CRS

    axes = CRS(found.crs).axis_info
    return (
        len(axes) > 2 and "ellipsoid" in axes[2].name.lower()
    ) or "ellipsoidal" in f"{found.tags} {band.name.lower()}"


def _geoid_on(raster: Raster) -> Array:
    """The geoid's height at each cell of a raster, interpolated between at most 16 by 16 of them."""
    from scipy.ndimage import zoom

    shape = raster.values.shape[-2:]
    rows, cols = np.meshgrid(*(np.linspace(0.5, size - 0.5, min(size, 16)) for size in shape), indexing="ij")
    lon, lat = transformer(raster.crs, WGS84).transform(*raster.transform @ (cols, rows))
    return np.asarray(zoom(geoid_height(lat, lon), np.divide(shape, rows.shape), np.float32, order=1, mode="nearest"))


def _unmarked(values: Array) -> int | None:
    """A round value that fills a patch with a cliff all around it."""
    from scipy import ndimage

    for mark in _MARKS:
        if (patch := values == mark).any():
            edge = values[ndimage.binary_dilation(patch) & ~patch & (values > _RANGE[0])]
            if len(edge) and np.quantile(edge, 0.1) > mark + _CLIFF:
                return mark
    return None


class DemFile:
    def __init__(self, source: Source, columns: Columns, notes: Notes) -> None:
        self.path, self.nodata, self.notes = Path(source.dem or ""), source.dem_nodata, notes
        found = about(self.path)
        self.band = _band(self.path, found, columns, notes)
        self.unit = _unit(self.path, found, self.band, source.dem_unit)
        self.geoid, self.takes_geoid = source.geoid or 0.0, source.geoid is None and _is_ellipsoidal(found, self.band)
        if self.takes_geoid:
            notes.warn(
                f"{self.path.name} says that it is above the ellipsoid, so the geoid is taken off its heights. "
                "If they are above sea level after all, pass --geoid 0."
            )

    def read(self, grid: Grid, max_cells: int) -> Raster:
        """The heights around a grid, in metres above sea level, with NaN for a void."""
        marks = [*_VOIDS, *([] if self.nodata is None else [self.nodata])]
        raster = read_raster(self.path, grid, [self.band], max_cells, marks)
        values = raster.values[0]
        if unmarked := _unmarked(values):
            told = f"{self.path.name} has a patch of {unmarked} with a cliff all around"
            self.notes.warn(f"{told}, which is taken as no data.")
            values[values == unmarked] = np.nan
        elif unmarked == 0 and self.nodata is None:
            self.notes.warn(
                f"{self.path.name} has a patch of 0 with a cliff all around, which is taken as the sea or the ground. "
                "If zero stands for no data, the ground there is FAR TOO LOW: pass --dem-nodata 0."
            )
        values[values == (np.nan if self.nodata is None else self.nodata)] = np.nan
        values[np.isin(values, _VOIDS)] = np.nan
        values = values * np.float32(self.unit) - (_geoid_on(raster) if self.takes_geoid else np.float32(self.geoid))
        void_implausible(values)
        return raster._replace(values=values)
