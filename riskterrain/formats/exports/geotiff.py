"""The clearance, or the exposure, as a cloud-optimised GeoTIFF. It has no overviews, which would hide thin things."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import Affine
from rasterio.windows import Window

from riskterrain.files.guarded import guarded
from riskterrain.files.output import to_json
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.exports.qgis import Class, clearance_classes, exposure_classes, raster_style, style_file
from riskterrain.formats.facts import ABOVE_GROUND, Facts, describe
from riskterrain.grid import Array, Grid
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.voxels import margin_cells, slope_within, spread_across

_BANDS = (
    "clearance: all is allowed from it up to the ceiling; infinite where not reached",
    "rim: the data end for heights above it",
)
_EXPOSURE_BANDS = ("pedestrians outdoors", "vehicles", "known: 0 where the map has no data, and people are missing")
_STATISTICS, _DIGITS = ("MINIMUM", "MAXIMUM", "MEAN", "STDDEV"), 9
_HEAD = 1 << 24  # bytes within which the tags lie
_BLOCK, _PIECE = 512, 2048  # cells to the side of a block of the file, and in a row that is written at once


def _bands(airspace: Airspace, margin: float) -> Array:
    grid = airspace.grid
    cells = margin_cells(airspace, margin)
    wider = grid.grown(cells).overlap(airspace.store.grid)
    bands = np.array(airspace.window(wider).maps("clearance", "rim"))
    if airspace.scenario.ceiling < airspace.scenario.legal_ceiling:  # the rim is not known any higher
        np.minimum(bands[1], airspace.cube.heights[-1], out=bands[1])
    if cells:
        bands[1] *= -1
        bands = spread_across(bands, cells) + np.float32(margin + slope_within(airspace, wider, cells))
        bands[1] *= -1
    return bands[:, *grid.within(wider)]


def _pieces(grid: Grid) -> Iterator[Grid]:
    """The parts in which the grid is written: from the north, as the file's own blocks lie."""
    for top in range(0, grid.rows, _BLOCK):
        rows = min(_BLOCK, grid.rows - top)
        yield from replace(grid, row=grid.row + grid.rows - top - rows, rows=rows).tiles(_PIECE)


class _Tally:
    """The statistics of each band's finite values.

    They are known only after the last block, but belong at the start of the file. So they replace stand-ins there.
    """

    def __init__(self, bands: int) -> None:
        self._least, self._most, self._sums = np.full(bands, np.inf), np.full(bands, -np.inf), np.zeros((bands, 3))

    @staticmethod
    def of(values: Array) -> Array:
        """For each band of a piece its least and its greatest value, and the sums of their powers 0, 1 and 2."""
        finite = [band[np.isfinite(band)] for band in values]
        return np.array(
            [
                (
                    band.min(initial=np.inf),
                    band.max(initial=-np.inf),
                    len(band),
                    band.sum(dtype=float),
                    np.square(band).sum(dtype=float),
                )
                for band in finite
            ]
        )

    def add(self, piece: Array) -> None:
        self._least, self._most = np.minimum(self._least, piece[:, 0]), np.maximum(self._most, piece[:, 1])
        self._sums += piece[:, 2:]

    @staticmethod
    def stand_ins(band: int) -> dict[str, str]:
        return {f"STATISTICS_{name}": f"#{band}{name}".ljust(_DIGITS + 7, "#") for name in _STATISTICS}

    def put_into(self, path: Path) -> None:
        """A band with no finite value has 0 for each."""
        with path.open("r+b") as file:
            start = file.read(_HEAD)
            for band, (count, total, squares) in enumerate(self._sums):
                mean = total / max(1, count)
                spread = math.sqrt(max(0, squares / max(1, count) - mean**2))
                values = (self._least[band], self._most[band], mean, spread) if count else (0.0,) * 4
                for stand_in, value in zip(self.stand_ins(band).values(), values, strict=True):
                    file.seek(start.rindex(f">{stand_in}<".encode()) + 1)
                    file.write(f"{value:+.{_DIGITS}e}".encode())


def write_raster(
    path: Path,
    airspace: Airspace,
    bands: Callable[[Airspace], Array],
    units: Sequence[str],
    facts: Facts,
    classes: Sequence[Class],
) -> Facts:
    """Write the raster, and its style beside it. The tags are set before the first block, so that they lie first."""
    grid, (west, _, _, north), tally = airspace.grid, airspace.grid.bounds, _Tally(len(units))
    layout = {"width": grid.cols, "height": grid.rows, "count": len(units), "dtype": "float32", "crs": grid.crs}
    layout["transform"] = Affine(grid.cell, 0, west, 0, -grid.cell, north)
    packing = {"compress": "deflate", "zlevel": 1, "bigtiff": "if_safer"}
    blocks = {"tiled": True, "blockxsize": _BLOCK, "blockysize": _BLOCK, "interleave": "pixel"}

    def piece(part: Airspace) -> tuple[Grid, Array, Array]:
        values = bands(part)[:, ::-1].copy()
        return part.grid, values, _Tally.of(values)

    # GDAL keeps a failed write to itself, so it writes through Python. Its pool of threads would hang a forked child.
    with (
        guarded() as guard,
        rasterio.Env(GDAL_CACHEMAX=64 << 20, GDAL_PAM_ENABLED="NO", GDAL_NUM_THREADS="1"),
        rasterio.open(path, "w", "GTiff", opener=guard.open, **layout, **packing, **blocks) as file,
    ):
        file.descriptions, file.units = facts["bands"], units
        file.update_tags(TIFFTAG_COPYRIGHT=facts["credit"], riskterrain=to_json(facts, None))
        for band in range(len(units)):
            file.update_tags(band + 1, **_Tally.stand_ins(band))
        for part, values, figures in airspace.over(piece, _pieces(grid)):
            top = grid.row + grid.rows - part.row - part.rows
            file.write(values, window=Window(part.col - grid.col, top, part.cols, part.rows))
            tally.add(figures)
            guard.check()
    tally.put_into(path)
    if style_file(path) != path:
        style_file(path).write_bytes(raster_style(classes))
    return facts


def write_geotiff(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    facts = describe(airspace, ABOVE_GROUND, margin_m=options.margin, bands=_BANDS)
    bands = partial(_bands, margin=options.margin)
    return write_raster(path, airspace, bands, ("m", "m"), facts, clearance_classes(airspace.scenario))


def write_exposure(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    facts = describe(airspace, ABOVE_GROUND, bands=_EXPOSURE_BANDS)
    return write_raster(path, airspace, Airspace.outdoors, ("m-2", "m-2", "1"), facts, exposure_classes())
