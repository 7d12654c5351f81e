"""The open data that a run takes: what was asked for must arrive, and what comes by default may fail with a caution."""

from collections.abc import Callable
from typing import TypeVar

from riskterrain.errors import RiskTerrainError
from riskterrain.files.notes import Notes
from riskterrain.grid import Array, Grid
from riskterrain.sources.credit import OVERTURE_MAPS, WORLD_DEM, Listed
from riskterrain.sources.remote.copernicus import COPERNICUS, CopernicusDem
from riskterrain.sources.remote.ghs_pop import download_population, listed_population
from riskterrain.sources.remote.network import Network
from riskterrain.sources.remote.overture import OVERTURE, Footprint, download_buildings
from riskterrain.sources.source import Choice, Source, choice

Found = TypeVar("Found")
_WITHOUT = {
    "dem": "THE GROUND IS TAKEN AS FLAT, since there is no elevation.",
    "population": "RESIDENTS ARE LEFT OUT, since there is no population.",
    "buildings": "BUILDINGS ARE THE MAP'S ALONE, so some may be missing or too low.",
}


class OpenData:
    """Downloads the open data of one run, and lists in `sources` what arrived.

    Each method returns None if its data are not wanted, or if they came by default and the download failed.
    """

    def __init__(self, source: Source, network: Network, notes: Notes) -> None:
        self.source, self.network, self.notes, self.sources = source, network, notes, list[Listed]()

    def _tried(self, role: str, fetch: Callable[[], Found]) -> Found | None:
        if (chosen := choice(self.source, role)) not in (Choice.ASKED, Choice.DEFAULT):
            return None
        try:
            return fetch()
        except RiskTerrainError as error:
            if chosen is Choice.ASKED:
                raise RiskTerrainError(f"--{role} auto failed. {error}") from None
            self.notes.cautions.append(f"{_WITHOUT[role]} {error} Pass --{role} none to do without it.")
            return None

    def elevation(self, read: Callable[[CopernicusDem], Found]) -> Found | None:
        dem = CopernicusDem(self.network, self.source.dem_url)
        if (found := self._tried("dem", lambda: read(dem))) is not None:
            day = self.network.days[COPERNICUS]
            self.sources += [
                WORLD_DEM[size].listed("dem", f"Copernicus DEM GLO-{size}", "2011-2015", day)
                for size in sorted(dem.cells)
            ]
        return found

    def population(self, grid: Grid) -> tuple[Array, Array] | None:
        if found := self._tried(
            "population", lambda: download_population(self.network, self.source.population_url, grid)
        ):
            self.sources.append(listed_population(self.network))
        return found

    def buildings(self, grid: Grid) -> list[Footprint] | None:
        found = self._tried(
            "buildings", lambda: download_buildings(self.network, self.source.buildings_url, grid.box, grid.crs)
        )
        if found:
            self.sources.append(
                OVERTURE_MAPS.listed("buildings", "Overture Maps", found[1], self.network.days[OVERTURE])
            )
        return found[0] if found else None
