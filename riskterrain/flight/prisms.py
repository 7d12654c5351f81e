"""Air as many small upright prisms, each convex and between two heights."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array, Grid

PATH = "on the path"
MAX_PRISMS = 2_000_000
_RISE = 0.5  # m of climb along one prism
_WIDE_RISE = 2.0  # the same for one with a radius
_BATCH = 2_000_000  # cells that are tested at once
_ROUND = 1.005  # a circle's polygon of 32 sides lies this much inside it


@dataclass(frozen=True)
class Prisms:
    """One value a prism. `low` and `high` are elevations, or heights above the ground where it `follows` that.

    It may be flown from `start` to `end` seconds into the flight, on the way to the waypoint `leg`. `why` says how
    the aircraft comes to be there. A prism that `is_column` belongs to a take-off or landing straight up or down.
    """

    shapes: Array
    low: Array
    high: Array
    follows: Array
    start: Array
    end: Array
    leg: Array
    why: Array
    is_column: Array

    def __len__(self) -> int:
        return len(self.shapes)

    def __getitem__(self, index: Any) -> Prisms:
        return Prisms(*(getattr(self, name)[index] for name in self.__dataclass_fields__))

    @classmethod
    def joined(cls, parts: Sequence[Prisms]) -> Prisms:
        parts = [*parts, between(np.empty((0, 4, 3)), np.empty(0, int), PATH, np.empty((0, 2)))]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__dataclass_fields__))


def between(
    corners: Array,
    leg: Any,
    why: Any,
    times: Array,
    *,
    follows: Any = False,
    radii: Any = 0.0,
    is_column: Any = False,
    longest: Any = 40.0,
    in_turn: bool = True,
) -> Prisms:
    """The air between pairs of lines. `corners` has for each the start and end of one line and then of the other.

    A corner is x, y and a height, and pairs with an unknown one are left out. `times` and `radii` have a value for the
    start and for the end; unless `in_turn`, each part may be flown at any time in between. The other arguments are one
    value or one a pair.
    """
    count = len(corners)
    each = [np.broadcast_to(value, count) for value in (leg, np.asarray(why, object), follows, is_column, longest)]
    known = np.isfinite(corners).all(axis=(1, 2))
    corners, times, radii = corners[known], times[known], np.broadcast_to(radii, (count, 2))[known]
    leg, why, follows, is_column, longest = (values[known] for values in each)
    steps = corners[:, 1::2] - corners[:, ::2]
    length, rise = np.hypot(steps[..., 0], steps[..., 1]).max(axis=1), np.abs(steps[..., 2]).max(axis=1)
    widest = radii.max(axis=1)
    parts = np.ceil(np.maximum(length / np.maximum(longest, widest), rise / np.where(widest, _WIDE_RISE, _RISE)))
    parts = np.where(length > 0, np.maximum(1, parts), 1).astype(int)
    if parts.sum() > MAX_PRISMS:
        raise RiskTerrainError("The mission is too long to be checked at once. Check it in parts.")
    pair = np.repeat(np.arange(len(parts)), parts)
    shares = (np.arange(len(pair)) - np.repeat(np.cumsum(parts) - parts, parts))[:, None] + [0, 1]
    shares = shares / parts[pair, None]
    points = (corners[pair][:, ::2, None] + steps[pair][:, :, None] * shares[:, None, :, None]).reshape(-1, 4, 3)
    shapes = shapely.convex_hull(shapely.linestrings(points[..., :2]))
    reach = (radii[pair, :1] + np.diff(radii)[pair] * shares).max(axis=1)
    shapes[reach > 0] = shapely.buffer(shapes[reach > 0], _ROUND * reach[reach > 0], quad_segs=8)
    start, end = (times[pair, :1] + np.diff(times)[pair] * (shares if in_turn else [0, 1])).T
    low, high = points[..., 2].min(axis=1), points[..., 2].max(axis=1)
    return Prisms(shapes, low, high, follows[pair], start, end, leg[pair], why[pair], is_column[pair])


def touched_cells(shapes: Array, reach: float, grid: Grid) -> Iterator[tuple[Array, Array, Array]]:
    """Batches of a convex shape's index, and the x and y of the centre of a cell that is within `reach` of it."""
    if not len(shapes):
        return
    places, owner = shapely.get_coordinates(
        shapely.buffer(shapes, _ROUND * reach, quad_segs=8) if reach else shapes, return_index=True
    )
    square = (grid.cell / 2 - 1e-6) * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
    grown = shapely.convex_hull(shapely.linestrings((places[:, None] + square).reshape(-1, 2), indices=owner.repeat(4)))
    shapely.prepare(grown)
    bounds, (west, south, east, north) = shapely.bounds(grown), grid.bounds
    first = np.ceil((np.maximum(bounds[:, :2], (west, south)) - (west, south)) / grid.cell - 0.5).astype(int)
    last = np.floor((np.minimum(bounds[:, 2:], (east, north)) - (west, south)) / grid.cell - 0.5).astype(int)
    sides = np.maximum(0, last - first + 1)
    sizes = sides.prod(axis=1)
    for members in np.split(np.arange(len(shapes)), np.flatnonzero(np.diff(np.cumsum(sizes) // _BATCH)) + 1):
        index = np.repeat(members, sizes[members])
        number = np.arange(len(index)) - np.repeat(np.cumsum(sizes[members]) - sizes[members], sizes[members])
        row, col = np.divmod(number, sides[index, 0])
        x, y = west + (first[index, 0] + col + 0.5) * grid.cell, south + (first[index, 1] + row + 0.5) * grid.cell
        inside = shapely.intersects_xy(grown[index], x, y)
        yield index[inside], x[inside], y[inside]
