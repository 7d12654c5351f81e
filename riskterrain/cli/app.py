"""The command `app`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import riskterrain
from riskterrain.cli import options as flag


def app(
    terrain: Annotated[
        Path | None, Argument(metavar="[DIR]", help="A terrain, as generate wrote it. Without one, the page makes one.")
    ] = None,
    host: flag.Host = "127.0.0.1",
    port: flag.Port = 8080,
    base_map: Annotated[
        str | None,
        Option(metavar="URL", help="Tiles for the page's optional base map, or none.  [default: OpenStreetMap's]"),
    ] = None,
    folder: Annotated[Path, Option(metavar="DIR", help="Where the terrains that the page makes are kept.")] = Path(),
    offline: flag.Offline = False,
    overpass_url: flag.OverpassUrl = None,
    nominatim_url: flag.NominatimUrl = None,
    dem_url: flag.DemUrl = None,
    population_url: flag.PopulationUrl = None,
    buildings_url: flag.BuildingsUrl = None,
) -> None:
    """Open a map in the browser: find a street, ask about a place, plan a flight and check a mission.

    \b
    Example:
      riskterrain app
      riskterrain app helsinki
    """
    downloads = {
        "offline": offline,
        "overpass_url": overpass_url,
        "nominatim_url": nominatim_url,
        "dem_url": dem_url,
        "population_url": population_url,
        "buildings_url": buildings_url,
    }
    riskterrain.serve(terrain, host=host, port=port, base_map=base_map, folder=folder, downloads=downloads)
