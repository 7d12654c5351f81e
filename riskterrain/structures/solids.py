"""Buildings, obstacles and zones as vertical prisms."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.grid import Array, Bounds
from riskterrain.polygons import polygons_by_source
from riskterrain.scenario.hours import Hours

KINDS = ("building", "obstacle", "zone")
TREES = ("tree", "trees", "wood")  # the names of the obstacles that grow


class Solid(NamedTuple):
    """A prism. Its heights are above the ground, unless marked as above sea level.

    With a DEM it reaches `least_top` above sea level at least, and one that `follows_ground` is cut into steps.
    A zone with `hours` holds only in those spans, which have commas between them.
    """

    shape: Any
    bottom: float
    top: float
    kind: str = "building"
    name: str = ""
    guessed: bool = False
    hours: str = ""
    bottom_above_sea: bool = False
    top_above_sea: bool = False
    least_top: float = -np.inf
    follows_ground: bool = False


@dataclass(frozen=True)
class Solids:
    """Single polygons with elevations: above sea level with a DEM, and over a flat ground at 0 without.

    A solid that stands on the ground has a `bottom` of minus infinity.
    """

    shapes: Array
    bottom: Array
    top: Array
    kind: Array
    name: Array = field(repr=False)
    guessed: Array
    hours: Array

    @classmethod
    def of(cls, solids: Iterable[Solid]) -> Solids:
        columns = list(zip(*solids, strict=True))[:7] or [()] * 7
        kinds = (object, float, float, object, object, bool, object)
        shapes, *others = (np.fromiter(column, kind, len(column)) for column, kind in zip(columns, kinds, strict=True))
        polygons, source = polygons_by_source(shapes)
        return cls(polygons, *(column[source] for column in others))

    def __len__(self) -> int:
        return len(self.shapes)

    def __getitem__(self, index: Any) -> Solids:
        return Solids(*(getattr(self, name)[index] for name in self.__dataclass_fields__))

    def joined(self, others: Solids) -> Solids:
        return Solids(*(np.append(getattr(self, name), getattr(others, name)) for name in self.__dataclass_fields__))

    @cached_property
    def tree(self) -> Any:
        return shapely.STRtree(self.shapes)

    @cached_property
    def _scheduled(self) -> Array:
        return np.flatnonzero(self.hours != "")

    def near(self, bounds: Bounds, margin: float = 0.0) -> Solids:
        """Those within `margin` of a box."""
        shape = shapely.box(*bounds).convex_hull  # GEOS finds nothing near a polygon of no size, but does near a point
        return self[np.sort(self.tree.query(shape, "dwithin", margin))]

    def around(self, bounds: Bounds, margin: float = 0.0) -> Solids:
        """Those that are `near`, and some more, which are quicker to find."""
        return self[np.sort(self.tree.query(shapely.box(*np.add(bounds, (-margin, -margin, margin, margin)))))]

    def in_force(self, hours: Hours) -> Array:
        """Whether each holds at any moment of these hours."""
        found = np.ones(len(self), bool)
        for index in self._scheduled:
            spans = map(Hours.parse, self.hours[index].split(","))
            found[index] = any(span.holds(hours.start) or hours.holds(span.start) for span in spans)
        return found

    def during(self, hours: Hours) -> Solids:
        return self if (kept := self.in_force(hours)).all() else self[kept]

    def grown(self, margin: float) -> Solids:
        """Each one larger by at least `margin` in every direction."""
        shapes = shapely.buffer(self.shapes, margin, join_style="mitre", mitre_limit=1.5)
        return replace(self, shapes=shapes, bottom=self.bottom - margin, top=self.top + margin)

    def label(self, index: int) -> str:
        """Such as `building 'Willis Tower'` or `obstacle 'mast' (height guessed)`."""
        name = f" {self.name[index]!r}" if self.name[index] else ""
        return f"{self.kind[index]}{name}{' (height guessed)' if self.guessed[index] else ''}"
