"""The residents around an operation, which reach far beyond its terrain."""

from contextlib import suppress
from typing import NamedTuple

from riskterrain.assessment.case import Case
from riskterrain.assessment.sora.footprint import Footprint
from riskterrain.errors import RiskTerrainError
from riskterrain.exposure.census import Census
from riskterrain.files.names import Columns
from riskterrain.files.notes import Notes
from riskterrain.grid import Grid
from riskterrain.models.sora.containment import ASSEMBLY_REACH, adjacent_reach
from riskterrain.sources.credit import OWN, Listed
from riskterrain.sources.placing import misses
from riskterrain.sources.population_file import read_zones_of_people
from riskterrain.sources.remote.ghs_pop import GHS_POP_NAME, download_population, listed_population
from riskterrain.sources.remote.network import Network
from riskterrain.terrain.density import People

_BEYOND = 2000.0  # m that are read beyond the adjacent area, to see where a census ends


class Population(NamedTuple):
    """`source` is what was read beside the terrain. It `is_new` if the terrain was not made from it."""

    people: People
    source: Listed | None
    is_new: bool
    warnings: list[str]


def reach_of(case: Case, footprint: Footprint) -> float:
    """The m that the adjacent area reaches from the operational volume. It always reaches beyond the buffer."""
    speed = max(case.aircraft.top_speed or 0, footprint.sizing.speed)
    return max(adjacent_reach(speed), footprint.volumes.ground_buffer_m + ASSEMBLY_REACH)


def _read(case: Case, grid: Grid, stored: list[str], notes: Notes) -> tuple[Census, Listed] | None:
    """A terrain that was made with GHS-POP has left that in the cache, so nothing is downloaded unasked."""
    given = case.operation.sora
    if (path := given.population) and str(path) != "auto":
        columns = Columns(given.population_columns)
        census = Census.of(*read_zones_of_people(path, given.population_unit, grid, columns, notes))
        columns.require_used()
        if not len(census.zones):
            raise misses(path, grid)
        return census, OWN.listed("population", path.name, None)
    if path or GHS_POP_NAME in stored:
        with suppress(*(() if path else (RiskTerrainError,))):
            network = Network(offline=not path, refresh=False)
            return Census.of(*download_population(network, given.population_url, grid)), listed_population(network)
    return None


def population_of(case: Case, footprint: Footprint | None) -> Population | None:
    """None for an operation that has no place."""
    given, airspace, notes = case.operation.sora, case.airspace, Notes()
    if not footprint or not footprint.pieces:
        if given.population:
            raise RiskTerrainError(
                "A population needs the flight's place, and the aircraft's kind, span and speed. Give a mission, "
                "flight.outline, or flight.centre and flight.radius."
            )
        return None
    bounds = footprint.areas.contingency.envelope.buffer(reach_of(case, footprint) + _BEYOND).bounds
    stored = [source["name"] for source in airspace.sources if source["role"] == "population"] if airspace else []
    own = airspace.store.census if airspace else Census.empty()
    census, source = _read(case, Grid.covering(footprint.crs, 100, bounds), stored, notes) or (own, None)
    people = People(footprint.crs, census, airspace, given.population_complete)
    return Population(people, source, bool(source and source["name"] not in stored), notes.warnings)
