"""The clearance, or the exposure, as a cloud-optimised GeoTIFF. It has no overviews, which would hide thin things."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import rasterio
import rasterio.shutil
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
_PIECE = 1024


def _bands(airspace: Airspace, grid: Grid, margin: float) -> Array:
    cells = math.ceil(margin / grid.cell - 1e-9)
    wider = grid.grown(cells).overlap(airspace.store.grid)
    maps, lift = airspace.window(wider).clearance_maps(), margin + slope_within(airspace, wider, cells)
    bands = np.array([maps.clearance, -maps.rim])
    if cells:
        bands = spread_across(bands, cells) + np.float32(lift)
    bands[1] *= -1
    return bands[:, *grid.within(wider)]


def _write(path: Path, grid: Grid, bands: Callable[[Grid], Array], units: Sequence[str], facts: Facts) -> Facts:
    draft, (west, _, _, north) = path.with_name(f"{path.name}.draft"), grid.bounds
    layout = {
        "width": grid.cols,
        "height": grid.rows,
        "count": len(units),
        "dtype": "float32",
        "crs": grid.crs,
        "tiled": True,
    }
    packing = {"compress": "zstd", "zstd_level": 1, "interleave": "band", "bigtiff": "if_safer"}
    layout["transform"] = Affine(grid.cell, 0, west, 0, -grid.cell, north)
    # GDAL keeps a failed write to itself, so it writes through Python. Its pool of threads would hang a forked child.
    with guarded() as guard, rasterio.Env(GDAL_CACHEMAX=64 << 20, GDAL_PAM_ENABLED="NO", GDAL_NUM_THREADS="1"):
        with rasterio.open(draft, "w", "GTiff", opener=guard.open, **layout, **packing) as file:
            for top in range(0, grid.rows, _PIECE):  # from the north, as the file's own blocks lie
                rows = min(_PIECE, grid.rows - top)
                for part in Grid(
                    grid.crs, grid.cell, grid.row + grid.rows - top - rows, grid.col, rows, grid.cols
                ).tiles(_PIECE):
                    window = Window(part.col - grid.col, top, part.cols, rows)
                    file.write(bands(part)[:, ::-1], window=window)
                    guard.check()
            file.descriptions, file.units = facts["bands"], units
            file.update_tags(TIFFTAG_COPYRIGHT=facts["credit"], riskterrain=to_json(facts, None))
        guard.check()
        packing = {"compress": "deflate", "level": 1, "bigtiff": "if_safer"}
        with rasterio.open(draft, opener=guard.open) as file:  # its name has the prefix that leads to the opener
            rasterio.shutil.copy(file, file.name.removesuffix(".draft"), driver="COG", overviews="none", **packing)
    draft.unlink()
    return facts


def write_geotiff(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    facts = describe(airspace, ABOVE_GROUND, margin_m=options.margin, bands=_BANDS)
    return _write(path, airspace.grid, lambda part: _bands(airspace, part, options.margin), ("m", "m"), facts)


def write_exposure(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    facts = describe(airspace, ABOVE_GROUND, bands=_EXPOSURE_BANDS)
    return _write(path, airspace.grid, lambda part: airspace.window(part).outdoors(), ("m-2", "m-2", "1"), facts)
