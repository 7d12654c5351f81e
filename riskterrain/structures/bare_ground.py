"""The ground under a surface model, which has roofs and the tops of woods in it."""

import numpy as np
import shapely

from riskterrain.grid import Array, reproject
from riskterrain.polygons import mappings_of
from riskterrain.structures.elevation import Elevation
from riskterrain.structures.solids import TREES, Solid

_SAMPLES = 4  # to the side of a cell
_OPEN = 0.5  # m of mean height under which a cell shows the ground
_LIKENESS = 0.5  # the share of the surface's bumps that must be explained for all of it to count, assumed
_ROUGH, _AROUND = 0.7, 5.0  # cells: the scale of what counts as a bump, and that over which bumps are compared
_LEAST_BUMPS = 0.02  # m2; where the mapped heights vary by less, nothing can be told from them
_CURVED = 2.0  # cells over which the ground is smoothed to see whether it bulges
_TOP = 3.0  # how many times as high as that bulge a hidden hilltop may be, assumed
_DOUBT = 4.0  # m by which lowered ground may be too low, assumed
_BAND = 512  # rows


def _mean_heights(elevation: Elevation, solids: list[Solid]) -> Array:
    """The mean height of the solids in each cell of the DEM, with open ground as 0."""
    from rasterio.features import rasterize
    from rasterio.transform import Affine

    raster, solids = elevation.raster, sorted(solids, key=lambda solid: solid.top)
    mappings, source = mappings_of(reproject([solid.shape for solid in solids], elevation.grid_crs, raster.crs))
    pairs = [(mapping, solids[index].top) for mapping, index in zip(mappings, source, strict=True)]
    heights = np.zeros(raster.values.shape, np.float32)
    for row in range(0, len(heights) if pairs else 0, _BAND):
        rows, cols = heights[row : row + _BAND].shape
        place = raster.transform @ Affine.translation(0, row) @ Affine.scale(1 / _SAMPLES)
        fine = rasterize(pairs, (rows * _SAMPLES, cols * _SAMPLES), transform=place, dtype="float32")
        heights[row : row + _BAND] = fine.reshape(rows, _SAMPLES, cols, _SAMPLES).mean(axis=(1, 3))
    return heights


def _shown_share(surface: Array, heights: Array) -> Array:
    """How much of the mapped heights the surface really has around each cell: the slope between their bumps.

    It is less where they explain little of the surface's bumps, as where those are a hill's.
    """
    from scipy.ndimage import gaussian_filter

    seen, mapped = (values - gaussian_filter(values, _ROUGH, mode="nearest") for values in (surface, heights))
    together, alone, rough = (gaussian_filter(values, _AROUND) for values in (seen * mapped, mapped**2, seen**2))
    share = np.clip(together / (alone + _LEAST_BUMPS), 0, 1)
    return np.asarray(share * np.clip(share * together / (rough + 1e-6) / _LIKENESS, 0, 1))


def _between_open_cells(surface: Array, is_covered: Array) -> Array:
    """Linear across what is covered, and the surface itself where that has no open ground all around.

    Where the ground around bulges, the cover may hide the top of a hill, so this is higher.
    """
    from scipy.interpolate import LinearNDInterpolator
    from scipy.ndimage import binary_dilation, gaussian_filter
    from scipy.spatial import QhullError

    edge, ground = binary_dilation(is_covered, np.ones((3, 3))) & ~is_covered, surface.copy()
    try:
        ground[is_covered] = LinearNDInterpolator(np.argwhere(edge), surface[edge])(np.argwhere(is_covered))
    except (QhullError, ValueError):
        return surface
    ground = np.where(np.isnan(ground), surface, ground)
    bulge = np.subtract(*(gaussian_filter(ground, scale, mode="nearest") for scale in (_CURVED, 2 * _CURVED)))
    return np.asarray(ground + _TOP * np.maximum(0, bulge))


def lower_to_ground(elevation: Elevation, solids: list[Solid]) -> None:
    """Take mapped buildings and woods out of the surface.

    Ground that is too low would free air inside a building. So a cell sinks no farther than to the open ground
    around it, and by no more of its mapped height than the surface shows. A town on a hill keeps its hill.
    """
    standing = [
        solid
        for solid in solids
        if (solid.kind == "building" or solid.name in TREES) and not solid.top_above_sea and shapely.area(solid.shape)
    ]
    surface, heights = elevation.raster.values, _mean_heights(elevation, standing)
    if (is_covered := heights > _OPEN).any():
        lowest = surface - _shown_share(surface, heights) * heights
        ground = np.minimum(surface, np.maximum(lowest, _between_open_cells(surface, is_covered)))
        elevation.highest = np.minimum(surface, ground + _DOUBT)
        surface[:] = ground
