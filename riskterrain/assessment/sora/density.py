"""The density that sets the intrinsic class: the highest in the footprint, whatever the hour of the flight."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from riskterrain.assessment.case import Case, Result
from riskterrain.assessment.sora.footprint import Footprint
from riskterrain.assessment.sora.step import OpenPoint, cited
from riskterrain.exposure.census import Census
from riskterrain.files.notes import listed
from riskterrain.models.sora.ground import ASSEMBLIES, CONTROLLED, DENSITIES, LANDS, map_cell, row_of
from riskterrain.scenario import Hours
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.density import Peak, People, moving_mean, tiles_over

READINGS = {
    "residents": "the residents, in a moving square",
    "census_zone": "the residents of a census zone that is larger than the square",
    "busiest_hour": "the residents and everybody outdoors or in a vehicle, at the busiest hour",
    "assembly": "a crowd, which counts as an assembly",
    "areas": "the densest of the stated areas",
}
_FLOOR_EACH = 50.0  # m2 of floor for a person at work, assumed


def row_name(row: int) -> str:
    if row in (CONTROLLED, ASSEMBLIES):
        return "controlled ground" if row == CONTROLLED else f"{DENSITIES[-1]:,} or more, or an assembly"
    return f"under {DENSITIES[row]:,}"


@dataclass(frozen=True)
class Density:
    """`rows` are the lowest and the highest of the table that the ground may have. `lack` says why they differ.

    `shares` has those of the footprint that are `unknown`, a census's `holes`, and `beyond_terrain`.
    """

    rows: tuple[int, int]
    lack: OpenPoint | None
    stated: float | None
    side: float
    peaks: dict[str, Peak]
    shares: dict[str, float]

    @property
    def readings(self) -> dict[str, float]:
        measured = {name: self.peaks[name].density for name in READINGS if name in self.peaks}
        return measured | ({} if self.stated is None else {"areas": self.stated})

    @property
    def highest(self) -> float | None:
        return max(self.readings.values(), default=None)

    @property
    def peak(self) -> Peak | None:
        return max(self.peaks.values(), default=None, key=lambda peak: peak.density)


def _shares(people: People, ground: Any) -> dict[str, float]:
    mapped = people.airspace.store.known if people.airspace else shapely.Polygon()
    coverage = people.coverage(ground.bounds)
    areas = {
        "unknown": coverage.unknown(ground),
        "holes": ground.intersection(coverage.holes).area,
        "beyond_terrain": ground.difference(mapped).area,
    }
    return {name: area / ground.area for name, area in areas.items()}


def _lack(case: Case, people: People | None, shares: dict[str, float]) -> OpenPoint | None:
    """Why the residents of some of the ground are not known."""
    areas = case.operation.areas
    if unstated := [area.name for area in areas if area.population is None and not area.controlled]:
        if not (people and people.has_residents):
            return OpenPoint("areas.population", f"the population of {listed(unstated)}")
    elif areas:
        return None
    if not people:
        return OpenPoint("areas", "areas with their population")
    if not people.has_residents:
        return OpenPoint("sora.population", "a population, by --population, or a description of the land in sora.land")
    if share := shares["unknown"]:
        return OpenPoint(
            "sora.population",
            f"a --population for the {max(share, 0.001):.1%} of the footprint that has none, or sora.land "
            "for it, or sora.population_complete if nobody lives there",
        )
    return None


def _may_miss_a_crowd(airspace: Airspace | None, footprint: Footprint) -> bool:
    if not airspace or not any(source["role"] == "crowd" for source in airspace.sources):
        return False
    return not shapely.box(*airspace.store.outer.bounds).covers(footprint.areas.buffer)


def density_of(case: Case, footprint: Footprint | None, people: People | None) -> Density:
    given, areas = case.operation.sora, case.operation.areas
    counts = [1e6 * area.everybody for area in areas if area.population is not None and not area.controlled]
    side = min(given.cell or np.inf, map_cell(footprint.volumes.contingency_height_m if footprint else 0))
    peaks, shares = dict[str, Peak](), dict[str, float]()
    if footprint and people:
        peaks, shares = people.peaks(footprint.areas.buffer, side)[0], _shares(people, footprint.areas.buffer)
    stated = max(counts, default=None)
    if given.controlled or (areas and all(area.controlled for area in areas) and not given.over_assemblies):
        return Density((CONTROLLED, CONTROLLED), None, None, side, peaks, shares)
    least = max(
        row_of(max([stated or 0, *(peak.density for peak in peaks.values())])),
        LANDS.index(given.land) if given.land else 0,
        ASSEMBLIES * bool(given.over_assemblies),
    )
    lack = None if given.land else _lack(case, people, shares)
    if footprint and given.over_assemblies is None and _may_miss_a_crowd(case.airspace, footprint):
        lack = lack or OpenPoint(
            "sora.over_assemblies", "an answer on crowds beyond the terrain, since the terrain has no data on them"
        )
    if case.flight and not (footprint and footprint.flown and footprint.flown.is_whole):
        lack = OpenPoint("mission", "a mission of which every place and height is known")
    lack = lack if least < ASSEMBLIES else None
    return Density((least, ASSEMBLIES if lack else least), lack, stated, side, peaks, shares)


def _at_work(people: People, airspace: Airspace, ground: Any, side: float) -> float:
    """The people per km2 in the fullest square, if all floors were in use. A guessed height counts for half."""
    solids = airspace.store.solids.near(ground.bounds, side)
    solids = solids[solids.kind == "building"]
    foot = airspace.elevation_at(*shapely.get_coordinates(shapely.point_on_surface(solids.shapes)).T)
    heights = (solids.top - np.maximum(foot, solids.bottom)) / (1 + solids.guessed)
    floors = shapely.area(solids.shapes) * np.maximum(1, heights / airspace.scenario.assumptions.storey_height)
    staff, most = Census.of(solids.shapes, floors / _FLOOR_EACH), 0.0
    for tile, inside in tiles_over(people.lattice(side, ground.bounds), ground):
        wider = tile.grown(round(side / tile.cell))
        means = moving_mean(staff.painted(wider), side, wider)[tile.within(wider)]
        most = max(most, 1e6 * means[inside].max())
    return most


def density_points(
    case: Case, found: Density, footprint: Footprint | None, people: People | None
) -> Iterator[OpenPoint]:
    if found.lack:
        yield OpenPoint(found.lack.key, f"The density needs {found.lack.text}.")
    if not (footprint and people):
        return
    ground, row, airspace = footprint.areas.buffer, found.rows[0], case.airspace
    if row == CONTROLLED:
        if found.peak and row_of(found.peak.density):
            people_there = f"Up to {found.peak.density:,.0f} people per km2 are usually in the footprint."
            yield OpenPoint("sora.controlled", f"{people_there} Show how all of it is cleared and kept clear.")
        return
    if row < ASSEMBLIES and (share := found.shares["beyond_terrain"]) > 0.001 and people.has_residents:
        where = f"On the {share:.1%} of the footprint beyond the terrain" if airspace else "Without a terrain"
        yield OpenPoint("terrain", f"{where}, only residents are counted. Show that no more people come there by day.")
    if not airspace:
        return
    if row < ASSEMBLIES - 1 and row_of(staff := _at_work(people, airspace, ground, found.side)) > row:
        yield OpenPoint(
            "sora.land",
            f"People at work indoors are not counted. At an assumed {_FLOOR_EACH:g} m2 of floor each, the buildings "
            f"would hold {staff:,.0f} per km2, which is a higher row. Describe the land, or show that they do not.",
        )
    marks = airspace.store.landmarks
    if row < ASSEMBLIES and marks and len(venues := marks.near(ground, 0, "venue")):
        names = listed(name or "one with no name" for name in venues.name)
        yield OpenPoint(
            "sora.over_assemblies", f"The footprint holds venues ({names}). Show that you avoid their events."
        )


def _reason(case: Case, found: Density) -> str:
    if found.rows[0] == CONTROLLED:
        return "The operation states that all its ground is controlled, so that only its own people are on it."
    given, readings, parts = case.operation.sora, found.readings, []
    if readings:
        name = max(readings, key=readings.__getitem__)
        parts.append(f"The highest reading is {readings[name]:,.0f} people per km2: {READINGS[name]}.")
    parts += [f"The operation describes the land as {given.land}."] * bool(given.land)
    parts += ["The operation states that it flies over assemblies."] * bool(given.over_assemblies)
    if found.lack:
        return " ".join([*parts, f"The row is not determined, since it needs {found.lack.text}."])
    return " ".join([*parts, f"So the row is: {row_name(found.rows[0])}."])


def density_step(case: Case, found: Density, footprint: Footprint | None) -> Result:
    readings: Result = {name: {"people_per_km2": density} for name, density in found.readings.items()}
    for name, peak in found.peaks.items() if footprint else ():
        assert footprint
        hour = {} if peak.time is None else {"hour": str(Hours(peak.time, peak.time))}
        readings[name] |= footprint.place(peak.x, peak.y) | hour
    return {
        "inputs": {"square_m": found.side, "land": case.operation.sora.land, "readings": readings},
        "shares_of_footprint": found.shares,
        "people_per_km2": found.highest,
        "row": None if found.lack else row_name(found.rows[0]),
        "table": cited("density", case.operation.sora.applied_edition),
        "reason": _reason(case, found),
    }
