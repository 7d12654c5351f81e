"""A store, seen under one scenario and through one window. All that reads a terrain goes through this."""

from __future__ import annotations

import datetime
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely

from riskterrain.engine.choice import choose_device, tile_side
from riskterrain.engine.cube import Cube, build_cube, share_a_cube
from riskterrain.engine.site import Site
from riskterrain.errors import RiskTerrainError
from riskterrain.exposure.layers import factors_over
from riskterrain.exposure.maps import ExposureMaps, known_mask
from riskterrain.files.output import FilePath
from riskterrain.grid import Array, Box, Grid
from riskterrain.models.chain.gale import gale_warnings
from riskterrain.models.chain.harms import counted
from riskterrain.parallel import Memo, streamed
from riskterrain.scenario import LAYER_STEP, Hours, Scenario
from riskterrain.scenario.hours import DAYS
from riskterrain.sources.credit import full_credit
from riskterrain.structures.solids import Solids
from riskterrain.terrain.clearance import ClearanceMaps, find_clearance, find_heights, solid_tops
from riskterrain.terrain.risk_fields import Keep, RiskFields
from riskterrain.terrain.site import site_of
from riskterrain.terrain.store import MAPS, STORE_NAME, Store

FLAT = (
    "The ground is flat. The terrain has no elevation data, so on a slope its heights are wrong, and a flight may hit "
    "the ground or a building. For a hilly place, generate it again with --dem."
)
OUTDOOR_TARGETS = ("pedestrians", "vehicles")
DISTRICT_VOXELS = 110_000_000  # up to this size a window keeps what it has computed
_BAKED = ("day", "exposure", "cell", "assumptions")  # settings that the stored exposure depends on
Result = TypeVar("Result")


@dataclass(frozen=True)
class Airspace:
    """A view that is cheap to make. Views made from one another share what is kept.

    grid: the window. Its cells may be a whole multiple of the store's.
    keeps: how much `kept_fields` holds on to.
    threads: how many cores the fields use; None for all.
    reuses: whether voxels come from `kept_fields` too, and not from new fields.
    spaces: the search spaces of routes, kept for later calls on the same terrain.
    sheets: the sheets of the overview that have been read.
    """

    store: Store
    scenario: Scenario
    grid: Grid
    device: str = "auto"
    keeps: Keep = Keep.PREPARED
    threads: int | None = None
    reuses: bool = False
    spaces: Memo[Any] | None = field(default=None, repr=False, compare=False)
    sheets: Memo[Array] | None = field(default=None, repr=False, compare=False)
    _kept: dict[Any, Any] = field(default_factory=dict, repr=False, compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets none of what is kept."""
        return Airspace, (self.store, self.scenario, self.grid, self.device, self.keeps, self.threads, self.reuses)

    def under(self, **settings: Any) -> Airspace:
        """The same ground under other settings; one that is None stays as it is."""
        given = {key: value for key, value in settings.items() if value is not None}
        return self.under_scenario(self.scenario.replace(**given))

    def under_scenario(self, scenario: Scenario) -> Airspace:
        """The same ground under another scenario. One that the store cannot answer for is refused."""
        for key in _BAKED:
            if getattr(scenario, key) != getattr(self.scenario, key):
                by_date = key == "day" and scenario.date
                why = f" This one is for a {self.scenario.day}, and not for {scenario.date}." if by_date else ""
                raise RiskTerrainError(
                    f"The people and vehicles stored in this terrain depend on {key}. "
                    f"Generate a new terrain to change it.{why}"
                )
        stored = self.store.scenario.scheduled_day
        if scenario.date and not self.has_schedules_of(datetime.date.fromisoformat(scenario.date)):
            raise RiskTerrainError(
                f"The terrain lacks the zones and crowds of {scenario.date}, since it was made for {stored}. "
                f"Generate a new one with --when {scenario.date}."
            )
        if scenario.hours.end > stored.until and self.store.header["summary"]["notes"].get("schedules_by_day"):
            raise RiskTerrainError(
                f"The terrain has the zones and crowds of {stored} until {stored.until - 24:g} h the next morning. "
                f"Generate a new one with --hour {scenario.hour}."
            )
        if scenario.confidence != self.scenario.confidence and scenario.stated_confidence is None:
            raise RiskTerrainError(
                f"The exposure {scenario.exposure} states no doubt about how many people there are, so a confidence "
                "would change nothing. Generate the terrain with --exposure activity."
            )
        return replace(self, scenario=scenario)

    def has_schedules_of(self, date: datetime.date) -> bool:
        """Whether the store holds all the zones and crowds of a date. Those of other days were left out of it."""
        day, notes = self.store.scenario.scheduled_day.which, self.store.header["summary"]["notes"]
        if date == day:
            return True
        if notes.get("schedules_ended") and date < datetime.date.today():
            return False
        return not notes.get("schedules_by_day") or (isinstance(day, str) and date.weekday() in DAYS[day])

    @property
    def median(self) -> Airspace | None:
        """The view with the median number of people; None if the exposure states no doubt."""
        return self.under(confidence=0.5) if self.scenario.stated_confidence else None

    def during(self, seconds: float) -> Airspace:
        """The view over all hours that a flight of this length meets, if it departs at the scenario's hour."""
        start, end = self.scenario.hours
        return self.under(hour=str(Hours.spanning(start, end + (seconds + 60) / 3600)))

    def for_any_hour(self) -> Airspace:
        """A view that changes the hour quickly, as the viewer needs. Its kept fields may forbid a little more."""
        return replace(self, keeps=Keep.LAYERS, _kept={})

    def window(self, grid: Grid) -> Airspace:
        return replace(self, grid=grid)

    def cropped(self, bbox: str | Sequence[float] | None) -> Airspace:
        """The part within a box of degrees."""
        if bbox is None:
            return self
        box = Box.parse(bbox)
        near = self.grid.box.touches(box)
        grid = (
            self.grid.overlap(Grid.around(self.grid.crs, self.grid.cell, box.within(self.grid.box.grown(100))))
            if near
            else None
        )
        if not grid or not grid.size:
            raise RiskTerrainError(f"The box {box} misses the terrain, {self.grid.box}. The order is W,S,E,N.")
        return self.window(grid)

    def coarsened(self, factor: int) -> Airspace:
        """On larger cells, which keep the mean and the peak density of the small ones."""
        grid = self.grid.coarsened(factor)
        return replace(self, grid=grid, scenario=self.scenario.model_copy(update={"cell": grid.cell}))

    @cached_property
    def cube(self) -> Cube:
        return build_cube(self.scenario, self.store.grid.north, relief=self.store.relief)

    @property
    def solids(self) -> Solids:
        """The solids that hold during the scenario's hours. The store has those of all hours."""
        in_force = self.store.solids.in_force(self.scenario.hours)
        if in_force.all():
            return self.store.solids
        if (key := ("in force", in_force.tobytes())) not in self._kept:
            self._kept[key] = self.store.solids[in_force]
        solids: Solids = self._kept[key]
        return solids

    @property
    def cautions(self) -> list[str]:
        """What every answer and output must warn of."""
        return [*self.store.header["summary"].get("cautions", ()), *gale_warnings(self.scenario)]

    @property
    def waters_cut(self) -> int:
        """How many lakes and rivers the map has only a part of."""
        return int(self.store.header["summary"]["notes"].get("waters_cut", 0))

    @property
    def assumes(self) -> list[str]:
        """What must be true of the place and the weather for any answer to hold."""
        wind = self.scenario.wind
        blows = f"The wind is {wind.speed:g} m/s from {wind.direction:g} degrees, at a height of {wind.height:g} m."
        return [FLAT] * (not self.has_elevation) + [blows if wind.speed else "The air is still, with no wind."]

    @property
    def has_elevation(self) -> bool:
        return bool(self.store.header["has_elevation"])

    @property
    def origin(self) -> tuple[float, float]:
        """The easting and northing from which local frames count; the same for every window."""
        return self.store.grid.centre

    def tiles(self, side: int | None = None) -> Iterator[Airspace]:
        side = side or tile_side(choose_device(self.device)[0], self.cube.halo)
        return (self.window(tile) for tile in self.grid.tiles(side))

    def over(self, work: Callable[[Airspace], Result], grids: Iterable[Grid]) -> Iterator[Result]:
        """Work on some windows, in order and on all cores. A GPU takes one at a time."""
        grids, device = list(grids), choose_device(self.device, self.threads)[0]
        workers = min(device.threads, len(grids)) or 1
        threads = self.threads if len(grids) < 2 * workers or device.name == "gpu" else 1
        return streamed(lambda grid: work(replace(self, grid=grid, threads=threads)), grids, workers)

    def exposure(self, grid: Grid) -> ExposureMaps:
        mean, peak = self.store.reduced("mean", grid, np.add), self.store.reduced("peak", grid, np.maximum)
        canopy = self.store.reduced("canopy", grid, np.minimum).view(bool)
        return ExposureMaps(grid, self.store.layers, mean, peak, canopy, known_mask(self.store.known, grid))

    def outdoors(self) -> Array:
        """The pedestrians and the vehicles per m2 of the window at the scenario's hours, and 1 where it is known."""
        exposure, scenario = self.exposure(self.grid), self.scenario
        times = factors_over(exposure.layers, scenario.hours, scenario.confidence)
        return np.array([*(exposure.outdoors(target, times) for target in OUTDOOR_TARGETS), exposure.known], np.float32)

    def elevation(self, grid: Grid | None = None) -> Array:
        """The ground at the cell centres: above sea level with a DEM, and 0 without."""
        grid = grid or self.grid
        if not self.has_elevation:
            return np.zeros(grid.shape, np.float32)
        return self.store.elevation(grid)

    def elevation_at(self, x: Array, y: Array) -> Array:
        """The ground in the cell of each point."""
        out = np.zeros(len(x))
        if self.has_elevation:
            for members, grid in groups(self.store.grid, x, y, 512):
                out[members] = self.store.elevation(grid)[grid.index(x[members], y[members])]
        return out

    def site(self, grid: Grid, centred: bool = False) -> Site:
        return site_of(grid, self.solids, self.elevation(grid) if self.has_elevation else None, centred)

    def fields(self, cube: Cube | None = None, *, centred: bool = False, keep: Keep = Keep.NOTHING) -> RiskFields:
        """The engine's view of the window. With `centred`, sums on coarse cells are not the worst within each."""
        cube = cube or self.cube
        haloed, device = self.grid.grown(cube.halo), choose_device(self.device, self.threads)[0]
        fields = RiskFields(self.exposure(haloed), self.site(haloed, centred), self.grid, cube, device, keep)
        if cube is self.cube and self._has_stored_rim:
            fields.known_rim = partial(self.store.read, "rim", self.grid)
        return fields

    @property
    def _has_stored_rim(self) -> bool:
        return self.store.is_current and share_a_cube(self.scenario, self.store.scenario)

    @property
    def is_as_stored(self) -> bool:
        """Whether the store's clearance holds."""
        return self.store.has_clearance and self.scenario == self.store.scenario

    @property
    def is_district(self) -> bool:
        """Whether the window is small enough to keep its fields in memory."""
        return self.grid.size * math.ceil(self.scenario.ceiling / LAYER_STEP) <= DISTRICT_VOXELS

    def kept_fields(self) -> RiskFields:
        """Fields that are kept once computed, shared with every view of this window under the same physics."""
        fields: RiskFields | None = self._kept.get("fields")
        if fields is None or fields.grid != self.grid or fields.cube is not self.cube:
            if fields and fields.grid == self.grid and fields.cube.halo == self.cube.halo:
                fields = RiskFields(fields.exposure, fields.site, self.grid, self.cube, fields.device, self.keeps)
            else:
                fields = self.fields(keep=self.keeps)
            self._kept["fields"] = fields
        return fields

    def reusing(self, fields: RiskFields) -> Airspace:
        """A view whose next `voxel_fields` are these, which were prepared for this window. It then lets them go."""
        return replace(self, _kept={"once": fields})

    def voxel_fields(self) -> RiskFields:
        """The fields that the window's voxels come from."""
        once: RiskFields | None = self._kept.pop("once", None)
        if once and once.grid == self.grid and once.cube is self.cube:
            return once
        return self.kept_fields() if self.reuses else self.fields()

    def solid_tops(self) -> list[tuple[str, Array]]:
        grid, solids, tops = self._kept.get("solids", (None, None, []))
        if grid != self.grid or solids is not self.solids:
            tops = solid_tops(self.solids, self.grid, self.elevation())
            self._kept["solids"] = self.grid, self.solids, tops
        return list(tops)

    def _computed(self, names: Sequence[str]) -> list[Array]:
        if not self.store.known.intersects(shapely.box(*self.grid.bounds)):
            return [getattr(ClearanceMaps.unknown(self.grid), name) for name in names]
        fields = self.fields()
        maps = dict(zip(ClearanceMaps._fields, find_heights(fields, self.scenario, self.solid_tops()), strict=False))
        return [fields.rim if name == "rim" else maps[name] for name in names]

    def maps(self, *names: str, keep: bool = False) -> list[Array]:
        """Some of the window's `ClearanceMaps`: as stored, if the scenario is the store's."""
        if self.is_as_stored:
            return [self.store.read(name, self.grid) for name in names]
        if keep and self.is_district:
            found = find_clearance(self.kept_fields(), self.scenario, self.solid_tops())
            return [getattr(found, name) for name in names]
        whole = [np.empty(self.grid.shape, MAPS[name][0]) for name in names]

        def work(tile: Airspace) -> None:
            for out, part in zip(whole, tile._computed(names), strict=True):
                out[tile.grid.within(self.grid)] = part

        list(self.over(work, (tile.grid for tile in self.tiles())))
        return whole

    def clearance_maps(self, keep: bool = False) -> ClearanceMaps:
        return ClearanceMaps(*self.maps(*ClearanceMaps._fields, keep=keep))

    def locate(self, lat: float, lon: float) -> tuple[float, float]:
        """The easting and northing of a point of the area."""

        def inside(lat: float, lon: float) -> bool:
            return self.grid.box.touches((lon, lat, lon, lat)) and self.grid.holds(*self.grid.from_degrees(lon, lat))

        if not inside(lat, lon):
            hint = "Latitude comes first." if inside(lon, lat) else "Generate a terrain that covers it."
            if self.grid != self.store.grid and self.store.grid.box.touches((lon, lat, lon, lat)):
                hint = "Pass a --bbox that holds it."
            raise RiskTerrainError(
                f"{lat},{lon} is outside the terrain (W,S,E,N: {self.grid.box}), so nothing is known there. {hint}"
            )
        return self.grid.from_degrees(lon, lat)

    @property
    def credit(self) -> str:
        return full_credit(self.sources)

    @property
    def sources(self) -> list[dict[str, Any]]:
        return [dict(source) for source in self.store.header["sources"]]

    def facts(self) -> dict[str, Any]:
        """What every output states about itself."""
        lon, lat = self.grid.to_degrees(*self.origin)
        scenario = self.scenario
        return {
            "crs": self.grid.crs,
            "origin": {"easting": self.origin[0], "northing": self.origin[1], "lat": lat, "lon": lon},
            "bbox": [round(edge, 7) for edge in self.grid.box],
            "hour": scenario.hour,
            "day": scenario.day,
            "date": scenario.date,
            "exposure": scenario.exposure,
            "confidence": scenario.stated_confidence,
            "ceiling_m": scenario.ceiling,
            "limits": scenario.limits | ({"noise_db": scenario.noise_limit} if scenario.noise_limit else {}),
            "failure_rate": scenario.failure_rate,
            "harm": counted(scenario.harm, scenario.vehicle_harm),
            "assumes": self.assumes,
            "credit": self.credit,
            "sources": self.sources,
        }


def groups(grid: Grid, x: Array, y: Array, side: int) -> Iterator[tuple[Array, Grid]]:
    """Points sorted into squares of `side` cells: their indices, and the smallest grid that holds them."""
    rows, cols = grid.index(x, y)
    square = (rows // side << 32) + cols // side
    order = np.argsort(square, kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(square[order])) + 1) if len(x) else ():
        bounds = (x[members].min(), y[members].min(), x[members].max(), y[members].max())
        yield members, Grid.covering(grid.crs, grid.cell, bounds)


def open_airspace(path: FilePath, device: str = "auto") -> Airspace:
    """Open an output folder of `generate`, or the store in it."""
    folder = Path(path)
    found = folder / STORE_NAME if (folder / STORE_NAME).is_dir() else folder
    if not found.is_dir() or not (found.name == STORE_NAME or (found / "zarr.json").is_file()):
        why = f"it has no {STORE_NAME}" if folder.exists() else "there is no such folder"
        raise RiskTerrainError(f"{folder} is not a terrain: {why}. Make one with riskterrain generate.")
    store = Store(found.resolve())
    return Airspace(store, store.scenario, store.grid, device)
