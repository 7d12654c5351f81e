"""The command `view`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli.console import say


def view(
    folder: flag.Folder,
    web: Annotated[bool, Option("--web", help="In the app; this is the default where there is no display.")] = False,
    host: flag.Host = "127.0.0.1",
    port: flag.Port = 8080,
    html: Annotated[Path | None, Option(metavar="FILE", help="Write one page that works offline.")] = None,
    screenshot: Annotated[Path | None, Option(metavar="FILE", help="Write a picture: .png, .jpg or .webp.")] = None,
    animate: Annotated[Path | None, Option(metavar="FILE", help="Write the 24 hours: .gif, .webp or .png.")] = None,
    compare: Annotated[
        str | None,
        Option(
            metavar="WHAT",
            help="Write panels by hour, limit, failure-rate or impact, to --screenshot or compare-WHAT.png.",
        ),
    ] = None,
    bbox: flag.Bbox = None,
    route: Annotated[Path | None, Option(metavar="MISSION", help="Show a route, coloured by its risk.")] = None,
    heights: flag.Heights = None,
    columns: flag.Columns = None,
    home: flag.Home = None,
    show: Annotated[str, Option(metavar="LAYERS", help="Add layers, between commas: people, nested, slice.")] = "",
    hide: Annotated[str, Option(metavar="LAYERS", help="Take away: ground, buildings, surface, ceiling, rim.")] = "",
    colour: Annotated[str, Option(metavar="NAME", help="Colour the surface by height or by cause.")] = "height",
    opacity: Annotated[float, Option(help="Of the surface, from 0 to 1.")] = 0.7,
    height: Annotated[float, Option(help="m above ground of the slice and of a clicked point.")] = 60.0,
    hour: flag.Hour = None,
    when: flag.When = None,
    confidence: flag.Confidence = None,
    measure: flag.Measure = None,
    limit: flag.Limit = None,
    collective_limit: flag.CollectiveLimit = None,
    failure_rate: flag.FailureRate = None,
    parachute: flag.Parachute = None,
    legal_ceiling: flag.LegalCeiling = None,
    overwrite: flag.Overwrite = False,
) -> None:
    """Look at a terrain in 3D.

    \b
    Example:
      riskterrain view helsinki
      riskterrain view helsinki --hour 22 --screenshot night.png
    """
    from riskterrain.api.screen import announce, window_problem

    terrain = riskterrain.load(folder).replace(
        bbox=bbox,
        hour=hour,
        when=when,
        confidence=confidence,
        measure=measure,
        limit=limit,
        collective_limit=collective_limit,
        failure_rate=failure_rate,
        parachute=parachute,
        legal_ceiling=legal_ceiling,
    )
    shown: dict[str, Any] = {"route": route, "heights": heights, "columns": columns, "home": home}
    shown |= {"show": show, "hide": hide, "colour": colour, "opacity": opacity, "height": height}
    files: dict[str, Any] = {"html": html, "screenshot": screenshot, "animate": animate, "compare": compare}
    if not any(files.values()) and (problem := "" if web else window_problem()) is not None:
        ready = partial(announce, before=problem)
        riskterrain.serve(terrain, host=host, port=port, ready=ready, **shown, hour=hour, when=when)
        return
    for path in terrain.view(**files, **shown, overwrite=overwrite):
        say(f"Wrote {path}.")
