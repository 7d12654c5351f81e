"""The people of the adjacent area, and the robustness of containment that they ask for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from riskterrain.assessment.case import Case, Result
from riskterrain.assessment.sora.footprint import Footprint
from riskterrain.assessment.sora.population import reach_of
from riskterrain.assessment.sora.step import OUTSIDE, OpenPoint, cited, settled
from riskterrain.exposure.layers import factors_over
from riskterrain.files.notes import listed
from riskterrain.grid import WGS84, Grid, reproject
from riskterrain.models.sora import tidy
from riskterrain.models.sora.containment import ASSEMBLY_REACH, Table, adjacent_reach, table_for
from riskterrain.models.sora.ground import LIGHT
from riskterrain.raster import mask
from riskterrain.sources.world import land_cells
from riskterrain.terrain.density import ALL_DAY, People

_DENSEST = 100_000.0  # people per km2 that ground with no data may have over kilometres (assumed)
_STEPS, _MOST_STEPS = 200, 2000  # of the raster, along the reach and along the whole area


@dataclass(frozen=True)
class Adjacent:
    """The pairs are the least and the most that the mean per km2 and the largest assembly may be."""

    reach: float
    counted: float | None
    unknown_share: float
    densities: tuple[float, float]
    assemblies: tuple[float, float]
    venues: list[str]


def _counted(footprint: Footprint, people: People, reach: float) -> tuple[float, float]:
    """The residents per km2 of the whole adjacent area, and the share of it that is land with no data."""
    ring = footprint.areas.contingency.buffer(reach).difference(footprint.areas.buffer)
    grid = Grid.covering(people.crs, max(reach / _STEPS, ring.envelope.length / 4 / _MOST_STEPS), ring.bounds)
    inside, census = mask([ring], grid), people.census
    residents = census.painted(grid)
    known = (residents > 0) | mask(census.zones, grid) | people.is_complete
    if not known[inside].all():
        land = reproject(land_cells(grid.box), WGS84, grid.crs)
        known |= ~mask([*land, shapely.Polygon()], grid) | mask([census.with_holes(ring)], grid)
    return 1e6 * float(residents[inside].mean()), float(1 - known[inside].mean())


def _crowds(footprint: Footprint, people: People) -> float:
    """All the people of the user's crowds that stand near the operational volume at one time."""
    if not (airspace := people.airspace) or not any(layer.hours for layer in airspace.store.layers):
        return 0.0
    layers, near = airspace.store.layers, footprint.areas.contingency.buffer(ASSEMBLY_REACH)
    grid = people.lattice(ASSEMBLY_REACH, near.bounds)
    heads = people.heads(grid)[:, mask([near], grid, touched=True)].sum(axis=1, dtype=float) * grid.cell**2
    factors = factors_over(layers, ALL_DAY, 0.5) * [layer.hours is not None for layer in layers]
    return round(float(np.max(factors @ heads)))


def adjacent_of(case: Case, footprint: Footprint | None, people: People | None, top_speed: float) -> Adjacent:
    given, reach, counted, unknown, crowd, venues = case.operation.sora, adjacent_reach(top_speed), None, 1.0, 0.0, []
    if footprint and people:
        reach, crowd = reach_of(case, footprint), _crowds(footprint, people)
        counted, unknown = _counted(footprint, people, reach) if len(people.census.zones) else (None, 1.0)
        if case.airspace and (marks := case.airspace.store.landmarks):
            venues = marks.near(footprint.areas.contingency, ASSEMBLY_REACH, "venue").name.tolist()
    densities = counted or 0, (counted or 0) + unknown * _DENSEST
    if given.adjacent_density is not None:
        densities = (max(1e6 * given.adjacent_density, (counted or 0) + unknown * 1e6 * given.adjacent_density),) * 2
    assemblies = (crowd, math.inf) if given.largest_assembly is None else (max(crowd, given.largest_assembly),) * 2
    if footprint and footprint.volumes.ground_buffer_m > ASSEMBLY_REACH:
        assemblies = 0, 0
    return Adjacent(reach, counted, unknown, densities, assemblies, venues)


@dataclass(frozen=True)
class Containment:
    """`table` is None for an aircraft under 250 g, or one beyond SORA. The pairs are at best and at worst."""

    table: Table | None
    columns: tuple[int, int]
    robustness: tuple[str, str]


def containment_of(case: Case, adjacent: Adjacent, top_speed: float, sails: tuple[int, int]) -> Containment:
    """A higher SAIL asks for less containment, so the worst case is that of the lowest SAIL."""
    given = case.operation.sora
    if case.aircraft.mass and tidy(case.aircraft.mass) < LIGHT:
        return Containment(None, (0, 0), ("low", "low"))
    if not (table := table_for(case.size, top_speed, given.adjacent_shelter, given.applied_edition)) or sails[0] > 6:
        return Containment(None, (0, 0), (OUTSIDE, OUTSIDE))
    best, worst = map(table.column, adjacent.densities, adjacent.assemblies)
    levels = table.robustness(min(6, sails[1]), best), table.robustness(sails[0], worst)
    return Containment(table, (best, worst), levels)


def containment_points(case: Case, adjacent: Adjacent, found: Containment) -> Iterator[OpenPoint]:
    if not (table := found.table):
        return
    if len({table.column(density, adjacent.assemblies[0]) for density in adjacent.densities}) > 1:
        yield OpenPoint(
            "sora.population, adjacent_density",
            f"Of the adjacent area, which reaches {adjacent.reach / 1000:.3g} km, "
            f"{max(adjacent.unknown_share, 0.01):.0%} has no data on its residents. Give a --population that "
            "covers it, or state its mean density.",
        )
    if adjacent.assemblies[0] != adjacent.assemblies[1]:
        names = listed(name or "one with no name" for name in adjacent.venues)
        yield OpenPoint(
            "sora.largest_assembly",
            "How many people are in the largest outdoor assembly within 1 km while you fly?"
            + f" The map has venues there: {names}." * bool(names),
        )
    if table.name == "3 m with shelter":
        yield OpenPoint("sora.adjacent_shelter", "Show that the people of the adjacent area are sheltered.")


def column_name(table: Table, column: int) -> str:
    density, assembly = table.limits[column]
    crowd = (
        "any assembly"
        if assembly == math.inf
        else "assemblies up to 400,000"
        if assembly > 4e4
        else "assemblies under 40,000"
    )
    return f"{'any density' if density == math.inf else f'under {density:,} people per km2'}, {crowd}"


def _reason(adjacent: Adjacent, found: Containment) -> str:
    if not found.table:
        return (
            "An aircraft under 250 g needs low containment."
            if found.robustness[0] == "low"
            else "The operation is outside SORA."
        )
    columns = " and ".join(f"'{column_name(found.table, at)}'" for at in dict.fromkeys(found.columns))
    fits = "has the column" if len({*found.columns}) == 1 else "lies between the columns"
    parts = [
        f"The adjacent area reaches {adjacent.reach / 1000:.3g} km from the operational volume.",
        f"In the table for {found.table.name}, it {fits} {columns}.",
    ]
    if found.robustness[0] in ("medium", "high"):
        parts.append("Medium or high containment may call for a wider buffer, and then the density is taken again.")
    return " ".join(parts)


def containment_step(case: Case, adjacent: Adjacent, found: Containment) -> Result:
    return {
        "inputs": {
            "adjacent_reach_m": adjacent.reach,
            "counted_per_km2": adjacent.counted,
            "share_without_data": adjacent.unknown_share,
            "mean_people_per_km2": list(adjacent.densities),
            "largest_assembly": list(adjacent.assemblies),
            "aircraft": found.table and found.table.name,
        },
        **settled(*found.robustness),
        "table": cited("containment", case.operation.sora.applied_edition),
        "reason": _reason(adjacent, found),
    }
