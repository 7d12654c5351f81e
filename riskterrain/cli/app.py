"""The command `app`."""

from pathlib import Path
from typing import Annotated

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel


def app(
    terrain: Annotated[
        Path | None,
        flag.argument(
            "[DIR]", "The terrain: a folder that riskterrain generate wrote. Without one, the app offers to make one."
        ),
    ] = None,
    host: flag.Host = "127.0.0.1",
    port: flag.Port = 8080,
    base_map: Annotated[
        str | None,
        flag.option(
            panel.DISPLAY,
            "URL",
            "The address of the tiles for the background map that the app can show, or none.",
            default="OpenStreetMap's",
        ),
    ] = None,
    folder: Annotated[
        Path, flag.option(panel.OUTPUT, "DIR", "The folder in which the app keeps the terrains that it makes.")
    ] = Path(),
    offline: flag.Offline = False,
    overpass_url: flag.OverpassUrl = None,
    nominatim_url: flag.NominatimUrl = None,
    dem_url: flag.DemUrl = None,
    population_url: flag.PopulationUrl = None,
    buildings_url: flag.BuildingsUrl = None,
) -> None:
    """Plan and check flights on a map in the browser.

    In the app you can find a street, ask about a place, plan a flight and check a mission.
    It runs until you press Ctrl-C.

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
