"""The sea, from a map's coastline. The land lies to the left of that line."""

from typing import Any

import numpy as np
import shapely

from riskterrain.grid import WGS84, Array, Box, reproject
from riskterrain.polygons import polygons_of
from riskterrain.sources.features import Feature
from riskterrain.sources.tags import has
from riskterrain.sources.world import land_cells

_PIECE = 10.0  # m of coastline
_BESIDE = 500.0  # m within which buildings and roads show which side of a coast is dry
_SHIFT = 100.0  # m by which the map's coast may differ from that of the world's land
_UNSURE = 800.0  # m: that, and the diagonal of one of the world's cells
_AFLOAT = ("no", "ship", "boat", "houseboat")
_OVER_WATER = {"bridge", "tunnel", "floating", "ford", "ice_road", "tidal"}
_ON_PIERS = ("footway", "path", "steps", "pedestrian", "service", "cycleway", "platform", "proposed")


class Coast:
    """The ways of a coastline, joined into `lines` wherever one begins at the end of another."""

    def __init__(self, lines: Array) -> None:
        from scipy.spatial import KDTree

        self.lines = lines
        points, line = shapely.get_coordinates(shapely.segmentize(lines, _PIECE), return_index=True)
        places, joined = points @ (1, 1j), (line[1:] == line[:-1]) & (points[1:] != points[:-1]).any(axis=1)
        self._middles, self._along, self._line = (
            values[joined] for values in ((places[1:] + places[:-1]) / 2, np.diff(places), line[1:])
        )
        is_outermost = (np.diff(self._line, prepend=-1) != 0) | (np.diff(self._line, append=-1) != 0)
        self._is_end = is_outermost & ~shapely.is_closed(lines)[self._line]
        self._tree = KDTree(np.column_stack([self._middles.real, self._middles.imag]))

    @classmethod
    def of(cls, features: list[Feature]) -> "Coast | None":
        """The coast of a map, if it has one. A line with the town on its wet side is drawn backwards, and left out."""
        ways = shapely.get_parts([shape for tags, shape in features if tags.get("natural") == "coastline"])
        ways = [shapely.LineString(way.exterior) if way.area else way for way in ways if way.length]
        if not ways:
            return None
        lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings([*dict.fromkeys(ways)]), directed=True))
        is_backwards = shapely.is_closed(lines) & ~shapely.is_ccw(lines)  # a ring is an island, however it is drawn
        whole = cls(np.where(is_backwards, shapely.reverse(lines), lines))
        is_wet, is_end, line, distance = whole.nearest(
            shapely.get_coordinates(shapely.point_on_surface(dry_shapes(features)))
        )
        counts = (distance < _BESIDE) & ~is_end
        is_sound = np.bincount(line[counts], 2 * is_wet[counts] - 1, len(whole.lines)) <= 0
        return whole if is_sound.all() else cls(whole.lines[is_sound]) if is_sound.any() else None

    def nearest(self, points: Array) -> tuple[Array, Array, Array, Array]:
        """Of the coast nearest to each point: whether the point is on its wet side, whether it ends there, which of
        the lines it is, and how far away."""
        distance, near = self._tree.query(points, [1, 2][: len(self._middles)])
        along = self._along[near] / np.abs(self._along[near])
        is_wet = (((points @ (1, 1j))[:, None] - self._middles[near]) * np.conj(along)).imag.sum(axis=1) < 0
        return is_wet, self._is_end[near[:, 0]], self._line[near[:, 0]], distance[:, 0]

    @property
    def loose_ends(self) -> Array:
        cut = self.lines[~shapely.is_closed(self.lines)]
        return np.append(shapely.get_point(cut, 0), shapely.get_point(cut, -1))

    def wet_faces(self, frame: Any) -> Any:
        """The parts into which the coast cuts a frame that lie on its wet side alone. At a gap none does."""
        rings = shapely.union_all([frame.boundary, *self.lines])
        faces = polygons_of(shapely.polygonize([rings]))
        faces = faces[shapely.intersects(frame, shapely.point_on_surface(faces))]
        right, sides = -0.01j * self._along / np.abs(self._along), []
        for beside in (self._middles + right, self._middles - right):
            found = shapely.STRtree(shapely.points(beside.real, beside.imag)).query(faces, "contains")[0]
            sides.append(np.bincount(found, minlength=len(faces)))
        return shapely.union_all(faces[(sides[0] > 0) & (sides[1] == 0)])


def dry_shapes(features: list[Feature]) -> Array:
    """The buildings and the roads that stand on land."""
    found = [
        shape
        for tags, shape in features
        if (tags.get("highway", "path") not in _ON_PIERS or ("building" in tags and tags["building"] not in _AFLOAT))
        and not any(has(tags, key) for key in _OVER_WATER & tags.keys())
    ]
    return np.asarray(np.array(found, object)[shapely.length(found) > 0])


def sea_of_extract(coast: Coast, frame: Any, crs: str) -> Any:
    """The sea in a frame that the map does not fill, so that another shore or an island may be missing from it.

    The world's coarse grid of land shows those. It also closes the coast where that breaks off.
    """
    if frame.is_empty:
        return frame
    around = Box(*reproject(frame.envelope.buffer(_UNSURE).segmentize(500), crs, WGS84).bounds)
    cells = reproject(land_cells(around), WGS84, crs)
    inland = np.delete(cells, shapely.STRtree(cells).query(coast.lines, "dwithin", _SHIFT)[1])
    land, ends = shapely.union_all(cells).buffer(_SHIFT, quad_segs=2), coast.loose_ends
    broken = land.intersection(shapely.union_all(shapely.buffer(ends[frame.buffer(-1).intersects(ends)], _UNSURE)))
    sea = coast.wet_faces(frame.difference(shapely.union_all([*inland, broken])))
    shapely.prepare(sea)
    is_wet, _, _, distance = coast.nearest(shapely.get_coordinates(centres := shapely.centroid(inland)))
    goes_on = shapely.dwithin(shapely.multipoints(ends), centres, distance + _UNSURE / 2)  # from where this shore ends
    foreign = inland[(is_wet & ~goes_on) | shapely.dwithin(sea, inland, 1.0)]
    return sea.difference(shapely.union_all(foreign).buffer(_UNSURE).intersection(land))
