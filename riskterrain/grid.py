"""The georeferenced grid. Arrays are indexed (row, column); row 0 is the southern edge."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from riskterrain.errors import RiskTerrainError
from riskterrain.files.coordinates import parse_numbers

Array: TypeAlias = NDArray[Any]
Bounds: TypeAlias = tuple[float, float, float, float]
WGS84 = "EPSG:4326"


class Box(NamedTuple):
    """A box in degrees."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def parse(cls, value: str | Sequence[float]) -> Box:
        """A checked box from `W,S,E,N` or four numbers."""
        box = cls(*parse_numbers(value, "WEST,SOUTH,EAST,NORTH", (4,)))
        if max(abs(box.south), abs(box.north)) > 90 or max(abs(box.west), abs(box.east)) > 180:
            raise RiskTerrainError(
                f"The box {box} is off the globe. Latitude and longitude may be swapped: "
                "the order is WEST,SOUTH,EAST,NORTH, so longitude comes first."
            )
        if box.west > 90 and box.east < -90:
            raise RiskTerrainError(f"The box {box} crosses the antimeridian. Generate each side on its own.")
        if box.west >= box.east or box.south >= box.north:
            raise RiskTerrainError(f"The box {box} is empty. The order is WEST,SOUTH,EAST,NORTH.")
        return box

    def __str__(self) -> str:
        return ",".join(f"{value:.5f}" for value in self)

    def grown(self, metres: float) -> Box:
        """The box with at least this margin on every side."""
        north_south = metres / 110_000
        widest = min(89.0, max(abs(self.south), abs(self.north)) + north_south)
        east_west = north_south / math.cos(math.radians(widest))
        return Box(
            max(-180.0, self.west - east_west),
            max(-90.0, self.south - north_south),
            min(180.0, self.east + east_west),
            min(90.0, self.north + north_south),
        )

    def touches(self, other: Bounds) -> bool:
        """Whether two boxes share a point."""
        west, south, east, north = other
        return west <= self.east and east >= self.west and south <= self.north and north >= self.south

    def within(self, other: Box) -> Box:
        """The part of the box in another that it touches."""
        return Box(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def swapped(self) -> Box:
        """What the user meant, if latitude and longitude were mixed up."""
        return Box(self.south, self.west, self.north, self.east)

    @property
    def area_km2(self) -> float:
        """The area on a sphere."""
        band = math.sin(math.radians(self.north)) - math.sin(math.radians(self.south))
        return 6371.0**2 * math.radians(self.east - self.west) * band

    @property
    def crs(self) -> str:
        """The UTM zone of the centre. It serves the whole box, also beyond the zone's border."""
        if self.south < -80 or self.north > 84:
            raise RiskTerrainError(
                f"The box {self} lies beyond 80 S or 84 N, where UTM ends. "
                "Latitude and longitude may be swapped: longitude comes first."
            )
        zone = min(60, int(((self.west + self.east) / 2 + 180) // 6) + 1)
        return f"EPSG:{(32600 if self.south + self.north >= 0 else 32700) + zone}"


@lru_cache(maxsize=32)
def transformer(source: str, target: str) -> Any:
    """A pyproj transformer that takes and gives x (or longitude) first."""
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True)


def reproject(geometry: Any, source: str, target: str) -> Any:
    """Shapely geometry, one or an array, in another CRS."""
    import shapely

    return shapely.transform(geometry, transformer(source, target).transform, interleaved=False)


@dataclass(frozen=True)
class Grid:
    """A rectangle of square cells that are snapped to whole multiples of `cell` in `crs`.

    `row` and `col` count cells from the CRS origin, so a tile or a window is a Grid too.
    """

    crs: str
    cell: float
    row: int
    col: int
    rows: int
    cols: int

    @classmethod
    def covering(cls, crs: str, cell: float, bounds: Bounds) -> Grid:
        """The smallest grid that holds every point of the projected bounds."""
        col, row, last_col, last_row = (math.floor(value / cell) for value in bounds)
        return cls(crs, cell, row, col, last_row - row + 1, last_col - col + 1)

    @classmethod
    def around(cls, crs: str, cell: float, box: Box) -> Grid:
        """The smallest grid that holds a box of degrees."""
        return cls.covering(crs, cell, transformer(WGS84, crs).transform_bounds(*box))

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.cols

    @property
    def size(self) -> int:
        return self.rows * self.cols

    @property
    def area_km2(self) -> float:
        return self.size * self.cell**2 / 1e6

    @property
    def bounds(self) -> Bounds:
        """West, south, east and north edges in the CRS."""
        cell = self.cell
        return self.col * cell, self.row * cell, (self.col + self.cols) * cell, (self.row + self.rows) * cell

    @property
    def box(self) -> Box:
        """The box of degrees around the grid. One that reaches over the antimeridian ends there."""
        box = Box(*transformer(self.crs, WGS84).transform_bounds(*self.bounds))
        if box.west > box.east:
            return box._replace(east=180.0) if self.to_degrees(*self.centre)[0] > 0 else box._replace(west=-180.0)
        return box

    @property
    def centre(self) -> tuple[float, float]:
        """The cell corner nearest to the middle: the origin of local frames."""
        return (self.col + self.cols // 2) * self.cell, (self.row + self.rows // 2) * self.cell

    @property
    def place(self) -> tuple[float, float]:
        """The latitude and the longitude of the centre."""
        return self.to_degrees(*self.centre)[::-1]

    @property
    def x(self) -> Array:
        """Eastings of the cell centres."""
        return (self.col + np.arange(self.cols) + 0.5) * self.cell

    @property
    def y(self) -> Array:
        """Northings of the cell centres."""
        return (self.row + np.arange(self.rows) + 0.5) * self.cell

    @property
    def north(self) -> float:
        """The bearing of true north on the grid, in degrees clockwise from the y axis."""
        lon, lat = self.to_degrees(*self.centre)
        (x0, x1), (y0, y1) = self.from_degrees([lon, lon], [lat, lat + 1e-3])
        return round(math.degrees(math.atan2(x1 - x0, y1 - y0)), 2)

    def affine(self) -> Any:
        """The transform from (column, row) to the CRS, for rasterio."""
        from rasterio.transform import Affine

        return Affine(self.cell, 0, self.bounds[0], 0, self.cell, self.bounds[1])

    def from_degrees(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Any, Any]:
        x, y = transformer(WGS84, self.crs).transform(lon, lat)
        return x, y

    def to_degrees(self, x: ArrayLike, y: ArrayLike) -> tuple[Any, Any]:
        """Longitude and latitude."""
        lon, lat = transformer(self.crs, WGS84).transform(x, y)
        return lon, lat

    def holds(self, x: Any, y: Any) -> Any:
        """Whether each point lies in a cell."""
        west, south, east, north = self.bounds
        return (x >= west) & (x < east) & (y >= south) & (y < north)

    def index(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """The row and the column of each point."""
        rows, cols = (np.floor(np.asarray(value) / self.cell).astype(np.int64) for value in (y, x))
        return rows - self.row, cols - self.col

    def nearest(self, x: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        """The row and the column of each point, or of the nearest cell for a point beyond the grid."""
        rows, cols = self.index(x, y)
        return rows.clip(0, self.rows - 1), cols.clip(0, self.cols - 1)

    def grown(self, cells: int) -> Grid:
        return Grid(
            self.crs, self.cell, self.row - cells, self.col - cells, self.rows + 2 * cells, self.cols + 2 * cells
        )

    def coarsened(self, factor: int) -> Grid:
        """The grid of `factor` times larger cells that covers this one."""
        row, col = self.row // factor, self.col // factor
        rows, cols = -(-(self.row + self.rows) // factor) - row, -(-(self.col + self.cols) // factor) - col
        return Grid(self.crs, self.cell * factor, row, col, rows, cols)

    def refined(self, factor: int) -> Grid:
        """The same ground in `factor` times smaller cells."""
        return Grid(self.crs, self.cell / factor, *(factor * count for count in (self.row, self.col, *self.shape)))

    def overlap(self, other: Grid) -> Grid:
        """The cells that both have; its size may be 0."""
        row, col = max(self.row, other.row), max(self.col, other.col)
        rows = min(self.row + self.rows, other.row + other.rows) - row
        cols = min(self.col + self.cols, other.col + other.cols) - col
        return replace(self, row=row, col=col, rows=max(0, rows), cols=max(0, cols))

    def within(self, outer: Grid) -> tuple[slice, slice]:
        """Where this grid lies in the arrays of one that contains it."""
        row, col = self.row - outer.row, self.col - outer.col
        return slice(row, row + self.rows), slice(col, col + self.cols)

    def tiles(self, size: int) -> Iterator[Grid]:
        """Tiles of at most `size` cells a side, from the south-west."""
        for row in range(self.row, self.row + self.rows, size):
            for col in range(self.col, self.col + self.cols, size):
                yield self.overlap(replace(self, row=row, col=col, rows=size, cols=size))


def spread_over(values: Array, fine: Grid, factor: int) -> Array:
    """The last two axes are on `fine.coarsened(factor)`, and each value goes to its cells of `fine`."""
    rows, cols = fine.within(fine.coarsened(factor).refined(factor))
    return values.repeat(factor, -1)[..., cols].repeat(factor, -2)[..., rows, :]


def pool(values: Array, fine: Grid, factor: int, reduce: Any, fill: float) -> Array:
    """Reduce the last two axes onto `fine.coarsened(factor)`; cells beyond `fine` count as `fill`."""
    if factor == 1:
        return values.copy()
    if (whole := fine.coarsened(factor).refined(factor)).shape != fine.shape:
        values, inner = np.full((*values.shape[:-2], *whole.shape), fill, values.dtype), values
        values[..., *fine.within(whole)] = inner
    for axis in (-2, -1):
        lines = values.swapaxes(axis, -1)
        pooled = lines[..., ::factor].copy("K")
        for step in range(1, factor):
            reduce(pooled, lines[..., step::factor], out=pooled)
        values = pooled.swapaxes(axis, -1)
    return values
