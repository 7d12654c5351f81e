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
from riskterrain.formats.facts import ABOVE_GROUND, Facts, describe
from riskterrain.grid import Array, Grid
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.voxels import slope_within, spread_across

_BANDS = (
    "clearance: all is allowed from it up to the ceiling; infinite where not reached",
    "rim: the data end for heights above it",
)
_EXPOSURE_BANDS = ("pedestrians outdoors", "vehicles", "known: 0 where the map has no data, and people are missing")
_BLOCK, _PIECE = 512, 2048  # cells to the side of a block of the file, and in a row that is written at once


def _bands(airspace: Airspace, margin: float) -> Array:
    grid = airspace.grid
    cells = math.ceil(margin / grid.cell - 1e-9)
    wider = grid.grown(cells).overlap(airspace.store.grid)
    bands = np.array(airspace.window(wider).maps("clearance", "rim"))
    if cells:
        bands[1] *= -1
        bands = spread_across(bands, cells) + np.float32(margin + slope_within(airspace, wider, cells))
        bands[1] *= -1
    return bands[:, *grid.within(wider)]


def _pieces(grid: Grid) -> Iterator[Grid]:
    """From the north, as the file's own blocks lie."""
    for top in range(0, grid.rows, _BLOCK):
        rows = min(_BLOCK, grid.rows - top)
        yield from replace(grid, row=grid.row + grid.rows - top - rows, rows=rows).tiles(_PIECE)


def _write(
    path: Path, airspace: Airspace, bands: Callable[[Airspace], Array], units: Sequence[str], facts: Facts
) -> Facts:
    """All that describes the file is given before its first block, so that it lies at the start."""
    grid, (west, _, _, north) = airspace.grid, airspace.grid.bounds
    layout = {"width": grid.cols, "height": grid.rows, "count": len(units), "dtype": "float32", "crs": grid.crs}
    layout["transform"] = Affine(grid.cell, 0, west, 0, -grid.cell, north)
    packing = {"compress": "deflate", "zlevel": 1, "bigtiff": "if_safer"}
    blocks = {"tiled": True, "blockxsize": _BLOCK, "blockysize": _BLOCK, "interleave": "pixel"}
    # GDAL keeps a failed write to itself, so it writes through Python. Its pool of threads would hang a forked child.
    with (
        guarded() as guard,
        rasterio.Env(GDAL_CACHEMAX=64 << 20, GDAL_PAM_ENABLED="NO", GDAL_NUM_THREADS="1"),
        rasterio.open(path, "w", "GTiff", opener=guard.open, **layout, **packing, **blocks) as file,
    ):
        file.descriptions, file.units = facts["bands"], units
        file.update_tags(TIFFTAG_COPYRIGHT=facts["credit"], riskterrain=to_json(facts, None))
        for part, values in airspace.over(lambda part: (part.grid, bands(part)[:, ::-1].copy()), _pieces(grid)):
            top = grid.row + grid.rows - part.row - part.rows
            file.write(values, window=Window(part.col - grid.col, top, part.cols, part.rows))
            guard.check()
    return facts


def write_geotiff(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    facts = describe(airspace, ABOVE_GROUND, margin_m=options.margin, bands=_BANDS)
    return _write(path, airspace, partial(_bands, margin=options.margin), ("m", "m"), facts)


def write_exposure(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    facts = describe(airspace, ABOVE_GROUND, bands=_EXPOSURE_BANDS)
    return _write(path, airspace, Airspace.outdoors, ("m-2", "m-2", "1"), facts)
