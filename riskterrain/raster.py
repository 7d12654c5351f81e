"""Painting polygons on a grid, as runs of samples along its rows.

GDAL would do the same, but it holds Python's lock, takes each polygon as a dictionary and is slow to import.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.compiling import compiled, is_worth_loading
from riskterrain.grid import Array, Grid
from riskterrain.polygons import polygons_by_source


class Runs(NamedTuple):
    """Stretches of a row, in the order of the shapes that they belong to. Each ends before its `stops`."""

    shapes: Array
    rows: Array
    starts: Array
    stops: Array


def _edges(polygons: Array, grid: Grid) -> tuple[Array, Array, Array]:
    """The polygon of each edge, and its southern and its northern end, as rows of x and of y in cells."""
    holed = shapely.get_num_interior_rings(polygons) > 0
    rings, owners = shapely.get_rings(polygons[holed], return_index=True)
    owners = np.concatenate([np.flatnonzero(~holed), np.flatnonzero(holed)[owners]])
    points, ring = shapely.get_coordinates(np.concatenate([polygons[~holed], rings]), return_index=True)
    points = points.T / grid.cell - [[grid.col], [grid.row]]
    first = np.flatnonzero(ring[1:] == ring[:-1])
    falls = points[1, first] > points[1, first + 1]
    return owners[ring[first]], points[:, first + falls], points[:, first + ~falls]


def _by_row(first: Array, stop: Array, rows: int) -> tuple[Array, Array]:
    """How many rows of the grid each edge spans, and those rows, edge by edge."""
    first, stop = (values.clip(0, rows).astype(np.int64) for values in (first, stop))
    counts = stop - first
    return counts, np.arange(counts.sum()) + np.repeat(stop - np.cumsum(counts), counts)


def _inside(owners: Array, low: Array, high: Array, grid: Grid) -> Runs:
    """The cells whose centre lies in a polygon."""
    counts, rows = _by_row(np.ceil(low[1] - 0.5), np.ceil(high[1] - 0.5), grid.rows)
    slopes = (high[0] - low[0]) / np.where(counts, high[1] - low[1], 1)
    places = (rows - np.repeat(low[1] - 0.5, counts)) * np.repeat(slopes, counts) + np.repeat(low[0] + 0.5, counts)
    across, up = grid.cols.bit_length(), grid.rows.bit_length()
    keys = (np.repeat(owners << up, counts) + rows << across) + places.clip(0, grid.cols).astype(np.int64)
    keys.sort()
    starts, stops = keys.reshape(-1, 2)[keys[::2] < keys[1::2]].T
    return Runs(starts >> across + up, starts >> across & (1 << up) - 1, *np.array([starts, stops]) & (1 << across) - 1)


def _outlines(owners: Array, low: Array, high: Array, grid: Grid) -> Runs:
    """The cells that hold a point of an edge."""
    counts, rows = _by_row(np.floor(low[1]), np.floor(high[1]) + 1, grid.rows)
    (x, y), (east, north) = np.repeat(low, counts, axis=1), np.repeat(high - low, counts, axis=1)
    shares = np.divide([rows - y, rows + 1 - y], north, out=np.repeat([[0.0], [1.0]], len(y), axis=1), where=north > 0)
    ends = np.floor(x + shares.clip(0, 1) * east)
    starts, stops = (
        values.clip(0, grid.cols).astype(np.int64) for values in (np.minimum(*ends), np.maximum(*ends) + 1)
    )
    return Runs(*(values[starts < stops] for values in (np.repeat(owners, counts), rows, starts, stops)))


def runs_of(shapes: Any, grid: Grid, touched: bool = False) -> Runs:
    """The cells whose centre lies in a shape; with `touched`, all that hold a point of it, some more than once."""
    polygons, source = polygons_by_source(np.array(shapes, object))
    edges = _edges(polygons, grid)
    runs = _inside(*edges, grid)
    if touched:
        both = np.hstack([runs, _outlines(*edges, grid)])
        runs = Runs(*both.take(np.argsort(both[0], kind="stable"), axis=1))
    return runs._replace(shapes=source[runs.shapes])


@compiled
def _fill(rows: Array, starts: Array, stops: Array, values: Array, add: bool, out: Array) -> None:
    for index in range(len(rows)):
        run = out[rows[index], starts[index] : stops[index]]
        if add:
            run += values[index]
        else:
            run[:] = values[index]


def fill(runs: Runs, values: Array, out: Array, add: bool = False) -> Array:
    """Give each run the value of its shape."""
    loop = _fill if is_worth_loading(2e-6 * len(runs.rows)) else _fill.plain
    loop(*map(np.ascontiguousarray, runs[1:]), values.astype(out.dtype)[runs.shapes], add, out)
    return out


def burn(shapes: Any, values: Any, grid: Grid, dtype: Any, *, touched: bool = False, add: bool = False) -> Array:
    """Paint shapes in order, or `add` them up. A cell is painted by its centre, unless it is enough to be `touched`."""
    return fill(runs_of(shapes, grid, touched), np.broadcast_to(values, len(shapes)), np.zeros(grid.shape, dtype), add)


def mask(shapes: Any, grid: Grid, *, touched: bool = False) -> Array:
    return burn(shapes, 1, grid, np.uint8, touched=touched).view(bool)
