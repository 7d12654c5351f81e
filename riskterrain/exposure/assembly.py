"""Everybody on the ground, put together from the map and the user's files."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from riskterrain.exposure.activity.clues import read_clues
from riskterrain.exposure.activity.completeness import completeness
from riskterrain.exposure.activity.corrections import apply_counts
from riskterrain.exposure.activity.densities import ActivityDensities
from riskterrain.exposure.activity.painting import ActivityPainter
from riskterrain.exposure.activity.surroundings import MAP_REACH, SMOOTHING_REACH
from riskterrain.exposure.census import Census
from riskterrain.exposure.crowds import read_crowds
from riskterrain.exposure.landuse import Densities
from riskterrain.exposure.mapped import MapPainter, MappedPeople
from riskterrain.exposure.people import read_population
from riskterrain.exposure.transects import Ways
from riskterrain.files.names import Columns
from riskterrain.files.notes import Notes
from riskterrain.grid import Array, Grid
from riskterrain.polygons import polygons_of
from riskterrain.scenario import Scenario
from riskterrain.sources.area import Area
from riskterrain.sources.count_sites import Counts, read_counts
from riskterrain.sources.open_data import OpenData
from riskterrain.sources.population_file import read_zones_of_people
from riskterrain.sources.source import Source


class Built(NamedTuple):
    """The footprints of the buildings on the ground, and the shapes of all their parts with the storeys of each."""

    footprints: list[Any]
    parts: Array
    storeys: Array


class Exposed(NamedTuple):
    """`populated` is the ground that a population file covers, and `facts` go into the summary."""

    painter: MapPainter
    populated: Any
    census: Census
    facts: dict[str, Any]


def map_reach(exposure: str) -> float:
    """The metres beyond a place within which the map bears on its people."""
    return MAP_REACH if exposure == "activity" else 0.0


def _ignored(scenario: Scenario, sites: Sequence[Any]) -> list[str]:
    """Warnings for what the scenario's exposure does not read."""
    if scenario.exposure == "activity":
        keys = ", ".join(scenario.assumptions.uniform_keys)
        return [
            f"The exposure activity does not read {keys}, so setting that has no effect. "
            "Pass --exposure downtown, or set [assumptions.activity] in the scenario."
        ] * bool(keys)
    unread = ["the positions of the counts"] * bool(sites) + ["the confidence"] * (
        scenario.confidence != Scenario().confidence
    )
    return [
        f"Only --exposure activity uses {what}, and {scenario.exposure} does not. "
        "Pass --exposure activity for that to count."
        for what in unread
    ]


def read_exposure(
    source: Source,
    open_data: OpenData,
    scenario: Scenario,
    area: Area,
    wider: Grid,
    built: Built,
    columns: Columns,
    notes: Notes,
) -> Exposed:
    """`wider` is the area's grid with all the ground that impacts reach."""
    assumed, window, counts = scenario.assumptions, shapely.box(*area.grid.bounds), Counts({}, [], [])
    if source.counts:
        counts = read_counts(
            Path(source.counts), scenario.day, scenario.exposure == "activity", area.grid.place, columns
        )
    notes.warn(*counts.warnings, *_ignored(scenario, counts.sites))
    activity = ActivityDensities(scenario.day, assumed, counts) if scenario.exposure == "activity" else None
    densities = activity or Densities(scenario.exposure, scenario.day, assumed, counts.profiles)
    mapped, shapes = MappedPeople.of(area.features, area.grid, wider, densities, built.footprints), []
    if source.crowd:
        shapes += read_crowds(Path(source.crowd), wider, scenario.scheduled_day, columns, notes)
    populated, zones = None, (np.empty(0, object), np.empty(0))
    around = wider.grown(math.ceil(SMOOTHING_REACH / wider.cell) if activity else 0)
    found = (
        read_zones_of_people(Path(source.population), source.population_unit, around, columns, notes)
        if source.population
        else open_data.population(around)
    )
    census = Census.of(*found) if found else Census.empty()
    if found and (source.population or len(census.zones)):
        population = read_population(
            (census.zones, census.counts),
            source.population or "GHS-POP",
            wider,
            area,
            built.footprints,
            assumed.outdoor_share,
        )
        shapes += activity.residents(population.exposed) if activity else population.exposed
        populated, zones = population.covered, (population.zones, population.densities)
        notes["population"] = round(population.people)
        if not source.population and not population.people and built.footprints:
            notes.cautions.append(
                "GHS-POP has nobody living here, though the map has buildings. Residents are left out."
            )
        if (share := window.difference(populated).difference(area.water).area / window.area) > 0.001:
            notes.warn(f"The population has no number for {share:.0%} of the area; only the map counts there.")
    if not activity:
        return Exposed(MapPainter(mapped, shapes), populated, census, {})
    clues = read_clues(area, (built.parts, built.storeys), zones, assumed)
    painter = ActivityPainter(
        mapped, shapes, activity, clues, np.array([*built.footprints, *polygons_of(area.water)], object)
    )
    figures, lacks = completeness(clues, area.grid, assumed.activity)
    rows, doubts = apply_counts(counts, Ways(area.features if counts.sites else [], assumed), painter, activity, wider)
    notes.warn(*lacks, *doubts, *activity.warnings())
    return Exposed(painter, populated, census, {"completeness": figures, "counts": rows})
