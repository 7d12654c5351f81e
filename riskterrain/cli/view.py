"""The command `view`."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel
from riskterrain.cli.console import say
from riskterrain.cli.next_step import next_step


def view(
    folder: flag.Folder,
    web: Annotated[
        bool,
        flag.switch(
            panel.SERVER,
            "--web",
            "Open the app in the browser instead of a window. That also happens where there is no display.",
        ),
    ] = False,
    host: flag.Host = "127.0.0.1",
    port: flag.Port = 8080,
    html: Annotated[
        Path | None, flag.option(panel.OUTPUT, "FILE", "Write the 3D view as one web page that works offline.")
    ] = None,
    screenshot: Annotated[
        Path | None, flag.option(panel.OUTPUT, "FILE", "Write a picture, as .png, .jpg or .webp.")
    ] = None,
    animate: Annotated[
        Path | None,
        flag.option(panel.OUTPUT, "FILE", "Write an animation of the 24 hours of a day, as .gif, .webp or .png."),
    ] = None,
    compare: Annotated[
        str | None,
        flag.option(
            panel.OUTPUT,
            "WHAT",
            "Write pictures side by side that differ by hour, limit, failure-rate or impact. "
            "They go to --screenshot, or else to compare-WHAT.png.",
        ),
    ] = None,
    bbox: flag.Bbox = None,
    route: Annotated[
        Path | None, flag.option(panel.MISSION, "MISSION", "Show this mission too, coloured by its risk.")
    ] = None,
    heights: flag.Heights = None,
    columns: flag.Columns = None,
    home: flag.Home = None,
    show: Annotated[
        str,
        flag.option(
            panel.DISPLAY,
            "LAYERS",
            "Layers to add, between commas: people, nested (the volumes of other limits) or slice (the risk at "
            "--height).",
        ),
    ] = "",
    hide: Annotated[
        str,
        flag.option(
            panel.DISPLAY,
            "LAYERS",
            "Layers to leave out, between commas: ground, buildings, surface (of the no-fly volume), ceiling or rim.",
        ),
    ] = "",
    colour: Annotated[
        str,
        flag.option(
            panel.DISPLAY,
            "NAME",
            "Colour the no-fly volume by its height, or by the cause that forbids it: height or cause.",
        ),
    ] = "height",
    opacity: Annotated[
        float, flag.option(panel.DISPLAY, "SHARE", "How opaque the no-fly volume is, from 0 (invisible) to 1.")
    ] = 0.7,
    height: Annotated[
        float,
        flag.option(
            panel.DISPLAY, "METRES", "The height above the ground of the slice, and of a point that you click."
        ),
    ] = 60.0,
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
    """Look at a terrain in 3D, or write a picture of it.

    It opens a window, unless you ask for a file.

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
    if written := terrain.view(**files, **shown, overwrite=overwrite):
        say(f"Wrote {', '.join(map(str, written))}.")
        say(next_step("plan a flight on the map", "app", folder))
