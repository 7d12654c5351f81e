"""Where the flown volume, with the navigation error around it, meets what it must keep out of."""

import math
from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.fences import breaches, fence_shapes
from riskterrain.flight.flown import UNDER_GROUND, during
from riskterrain.flight.flown_volume import flown_volume, ground_under, in_elevations
from riskterrain.flight.ground import roof_at, roof_shape
from riskterrain.flight.mission import Mission
from riskterrain.flight.prisms import PATH, touched_cells
from riskterrain.flight.setup import Margins
from riskterrain.flight.track import Track, runs_of
from riskterrain.grid import Array
from riskterrain.scenario import LAYER_STEP
from riskterrain.structures.solids import KINDS
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.points import MAX_HEIGHT, sample
from riskterrain.terrain.risk_fields import RIM_SHARE

_MOST_POINTS = 30_000_000
_MOST_TIMES = 12  # into which a flight is divided for the air beside its path
_SEARCHES = (10.0, 40.0, 160.0, 640.0, 1e5)  # m within which the nearest solid is sought, one after the other
_ROUNDING = 0.005  # m


class Intrusion(NamedTuple):
    """The worst place of one stretch. `height` is above the ground, and `depth` the climb or descent that clears it."""

    cause: str
    solid: int
    why: str
    legs: frozenset[int]
    leg: int
    x: float
    y: float
    height: float
    time: float
    span: tuple[float, float]
    depth: float
    times_limit: float | None = None


class Surroundings:
    """One reading of a mission as a volume in its terrain. If `is_known`, the air along its path has been judged."""

    def __init__(self, airspace: Airspace, mission: Mission, track: Track, margins: Margins, is_known: bool) -> None:
        self.is_known = is_known
        self.airspace, self.mission, self.track = airspace, mission, track
        self.margin, self.vertical = margins.margin, margins.vertical_margin
        prisms, least, greatest = in_elevations(airspace, flown_volume(airspace, mission, track))
        placed = np.isfinite(prisms.low + prisms.high)
        self.prisms, self.least, self.greatest = prisms[placed], least[placed], greatest[placed]
        self.is_path, self.unplaced = self.prisms.why == PATH, prisms[~placed]
        self.feet = track.fixes.feet if track.fixes else {}

    def _stretches(
        self, cause: str, index: Array, depth: Array, places: Array, solid: int = -1, ratio: Array | None = None
    ) -> Iterator[Intrusion]:
        """One for each run of legs. `index` names the prism of each finding, and `places` its x, y and height."""
        prisms = self.prisms
        legs = prisms.leg[index]
        for run in runs_of(np.bincount(legs) > 0) if len(legs) else ():
            own = np.flatnonzero((legs >= run[0]) & (legs <= run[-1]))
            worst = own[np.argmax((depth if ratio is None else ratio)[own])]
            at, span = index[worst], (prisms.start[index[own]].min(), prisms.end[index[own]].max())
            why = "within the margin" if self.is_path[index[own]].any() and cause != "fence" else prisms.why[at]
            (x, y, height), times = places[worst], None if ratio is None else ratio[worst]
            where = int(prisms.leg[at]), x, y, height, prisms.start[at], span
            yield Intrusion(cause, solid, why, frozenset(run.tolist()), *where, float(depth[own].max()), times)

    def _middles(self, index: Array, heights: Array) -> Array:
        return np.column_stack([shapely.get_coordinates(shapely.centroid(self.prisms.shapes[index])), heights[index]])

    @cached_property
    def _roofs(self) -> dict[int, tuple[Any, Array]]:
        """For each take-off or landing on a roof, that roof's shape and the solids that it stands on or beside."""
        found, fixes = {}, self.track.fixes
        for foot in (foot for foot, floor in self.feet.items() if floor > 0 and fixes):
            assert fixes is not None
            if (roof := roof_at(self.airspace, fixes.x[foot], fixes.y[foot])).solids:
                found[foot] = roof_shape(self.airspace, roof, fixes.x[foot], fixes.y[foot], self.margin)
        return found

    def roof_name(self, foot: int) -> str | None:
        """The name of the building on which this take-off or landing stands."""
        fixes = self.track.fixes
        roof = roof_at(self.airspace, fixes.x[foot], fixes.y[foot]) if fixes and foot in self._roofs else None
        return self.airspace.store.solids.label(roof.solids[-1]) if roof else None

    def stands_on(self, column: Array, solid: Array) -> Array:
        """Whether each solid carries the foot of that column."""
        found = np.zeros(len(solid), bool)
        for foot, (_, solids) in self._roofs.items():
            found |= (column == foot) & np.isin(solid, solids)
        return found

    def _near_solids(self, reach: float) -> tuple[Array, Array, Array, Array]:
        """Pairs of a prism and a solid that holds at its time, and the gaps between them across and up or down."""
        prisms, solids = self.prisms, self.airspace.store.solids
        index, solid = solids.tree.query(prisms.shapes, "dwithin", reach)
        gap = np.maximum(prisms.low[index] - solids.top[solid], solids.bottom[solid] - prisms.high[index])
        kept = gap <= max(reach, self.vertical)
        if self.track.fixes:
            kept &= ~self.stands_on(self.track.fixes.column[prisms.leg[index]], solid) | ~prisms.is_column[index]
        for at in np.flatnonzero(kept & (solids.hours[solid] != "")):
            then = during(self.airspace, self.mission, prisms.start[index[at]], prisms.end[index[at]])
            kept[at] = solids[solid[at : at + 1]].in_force(then)[0]
        index, solid = index[kept], solid[kept]
        return index, solid, shapely.distance(prisms.shapes[index], solids.shapes[solid]), gap[kept]

    def solids(self) -> Iterator[Intrusion]:
        prisms, solids = self.prisms, self.airspace.store.solids
        index, solid, across, gap = self._near_solids(self.margin)
        upright = np.where(prisms.is_column[index], 0, self.vertical)
        close = ((across < self.margin - _ROUNDING) | (across == 0)) & (gap < upright - _ROUNDING)
        if not self.margin and not self.vertical:
            close &= ~self.is_path[index]  # the track has tested that exactly
        for each in np.unique(solid[close]).tolist():
            own = index[close & (solid == each)]
            ways = shapely.shortest_line(prisms.shapes[own], solids.shapes[each])
            places = np.column_stack([shapely.get_coordinates(ways)[::2], self.least[own]])
            depth = solids.top[each] + self.vertical - prisms.low[own]
            yield from self._stretches(solids.kind[each], own, depth, places, each)

    def nearest_solid(self) -> tuple[float, int, float, float] | None:
        """The distance, the solid, and the x and y of the flight there. A roof that it stands on does not count."""
        for reach in _SEARCHES if len(self.airspace.store.solids) and len(self.prisms) else ():
            index, solid, across, gap = self._near_solids(reach)
            distance = np.hypot(across, np.maximum(gap, 0))
            if len(distance) and distance[best := np.argmin(distance)] <= reach:
                shapes = self.prisms.shapes[index[best]], self.airspace.store.solids.shapes[solid[best]]
                x, y = shapely.get_coordinates(shapely.shortest_line(*shapes))[0]
                return float(distance[best]), int(solid[best]), x, y
        return None

    @cached_property
    def _near_ground(self) -> tuple[Array, Array]:
        """How far each prism would have to climb to keep its margin, and whether it takes off or lands."""
        prisms = self.prisms
        depth = ground_under(self.airspace, prisms, self.margin)[1] + self.vertical - prisms.low
        at_foot = np.isin(prisms.leg, [foot + step for foot in self.feet for step in (0, 1)])
        is_ramp, path = prisms.is_column | (at_foot & ~self.is_path), np.flatnonzero(self.is_path)
        path, fixes = path[np.lexsort((prisms.start[path], prisms.leg[path]))], self.track.fixes
        if fixes and self.feet:
            feet = shapely.multipoints([(fixes.x[foot], fixes.y[foot]) for foot in self.feet])
            touches = at_foot[path] & shapely.dwithin(prisms.shapes[path], feet, 0.01)
            for run in runs_of(depth[path] > _ROUNDING):
                is_ramp[path[run]] |= (touches[run] & (self.least[path[run]] <= self.vertical + 1)).any()
        return depth, is_ramp

    def ground(self) -> Iterator[Intrusion]:
        """A take-off or landing keeps no margin from the ground, and may only not go under it."""
        depth, is_ramp = self._near_ground
        is_low = np.where(is_ramp, ~self.is_path & (self.least < 2 * UNDER_GROUND), depth > _ROUNDING)
        index = np.flatnonzero(is_low & (~self.is_path | bool(self.margin or self.vertical)))
        yield from self._stretches("ground", index, depth[index], self._middles(index, self.least))

    def ceiling(self) -> Iterator[Intrusion]:
        above = self.greatest - self.airspace.scenario.legal_ceiling
        index = np.flatnonzero(~self.is_path & (above > _ROUNDING))
        yield from self._stretches("legal_ceiling", index, above[index], self._middles(index, self.greatest))

    def fence(self) -> Iterator[Intrusion]:
        """Where the fence is breached. No margin is kept, since the autopilot tests its own idea of its position."""
        index = np.flatnonzero(breaches(fence_shapes(self.airspace, self.mission.fence), self.prisms.shapes))
        yield from self._stretches("fence", index, np.full(len(index), np.inf), self._middles(index, self.least))

    def _points(self) -> tuple[Array, Array, Array, Array]:
        """The points at which the risk is sampled, as the index of a prism, x, y and height.

        Each prism with its margin gets one for every cell and layer. Fields are linear between layers.
        """
        prisms, rows, count = self.prisms, [np.empty((4, 0))], 0
        with_path = bool(self.margin or self.vertical) and not self.is_known
        wanted = np.flatnonzero(~prisms.is_column & (~self.is_path | with_path))
        for index, x, y in touched_cells(prisms.shapes[wanted], self.margin, self.airspace.grid):
            index, ground = wanted[index], self.airspace.elevation_at(x, y)
            low = (prisms.low[index] - self.vertical - ground).clip(0, MAX_HEIGHT)
            high = (prisms.high[index] + self.vertical - ground).clip(0, MAX_HEIGHT)
            first = np.floor(low / LAYER_STEP)
            counts = (np.ceil(high / LAYER_STEP) - first + 1).astype(int)
            if (count := count + counts.sum()) > _MOST_POINTS:
                raise RiskTerrainError(f"{self.mission.name} may fly through too much air at once. Check it in parts.")
            cell = np.repeat(np.arange(len(index)), counts)
            layer = first[cell] + np.arange(len(cell)) - np.repeat(np.cumsum(counts) - counts, counts)
            rows.append(np.array([index[cell], x[cell], y[cell], (LAYER_STEP * layer).clip(low[cell], high[cell])]))
        index, x, y, z = np.hstack(rows)
        return index.astype(int), x, y, z

    @cached_property
    def _air(self) -> tuple[list[Intrusion], Array]:
        """What the risk forbids, and the prisms that are on the rim."""
        (index, x, y, z), prisms, scenario = self._points(), self.prisms, self.airspace.scenario
        step = 60 * math.ceil((self.track.duration + 1) / 60 / _MOST_TIMES)
        spans, span_of = np.unique(np.column_stack([prisms.start, prisms.end]) // step, axis=0, return_inverse=True)
        (row, col), when = self.airspace.grid.index(x, y), span_of.ravel()[index]
        key = ((when * self.airspace.grid.shape[0] + row) * self.airspace.grid.shape[1] + col) << 20
        _, chosen, point = np.unique(key + np.rint(100 * z).astype(int), return_index=True, return_inverse=True)
        times = []
        for number in np.unique(when):
            hours = during(self.airspace, self.mission, *(step * (spans[number] + (0, 1))))
            times.append((np.flatnonzero(when[chosen] == number), self.airspace.under(hour=str(hours))))
        sampled = partial(sample, self.airspace, x[chosen], y[chosen], z[chosen], times, solids=False)
        samples, found = sampled(clearance=False), list[Intrusion]()
        if any(mask.any() for mask in samples.forbids.values()):
            samples = sampled()
        for cause in (cause for cause in samples.forbids if cause not in KINDS):
            own, limit = np.flatnonzero(samples.forbids[cause][point]), scenario.limits.get(cause)
            ratio = samples.values[cause][point[own]] / limit if limit else None
            depth, places = samples.clearance[point[own]] - z[own], np.column_stack([x[own], y[own], z[own]])
            found += self._stretches(cause, index[own], depth, places, ratio=ratio)
        return found, np.unique(index[samples.values["landing"][point] > RIM_SHARE])

    def intrusions(self) -> list[Intrusion]:
        return [*self.solids(), *self.ground(), *self.ceiling(), *self.fence(), *self._air[0]]

    @cached_property
    def beyond(self) -> Array:
        """The prisms that are on the rim or leave the terrain."""
        inner = shapely.box(*self.airspace.grid.bounds).buffer(-self.margin, join_style="mitre")
        return np.union1d(self._air[1], np.flatnonzero(~shapely.covers(inner, self.prisms.shapes)))

    def unchecked(self, known: set[int]) -> Iterator[str]:
        """A sentence for each part beside the path that cannot be checked, apart from the `known` legs."""
        points, fixes = self.mission.waypoints, self.track.fixes
        legs = (set(self.prisms.leg[self.beyond].tolist()) | set(self.unplaced.leg.tolist())) - known
        for label in dict.fromkeys(points[leg].label for leg in sorted(legs)):
            yield (
                f"On the way to {label}: the aircraft may stray onto the rim, from where falls would land beyond the "
                "map, or beyond the terrain. Generate a larger area."
            )
        for foot, (shape, _) in self._roofs.items():
            assert fixes is not None
            if not shape.covers(shapely.Point(fixes.x[foot], fixes.y[foot]).buffer(max(0.01, self.margin))):
                yield f"At {points[foot].label}: it is within {self.margin:g} m of the roof's edge."
