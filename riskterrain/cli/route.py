"""The command `route`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli.console import report
from riskterrain.cli.flight_text import figures
from riskterrain.errors import NoRouteError


def _route(result: dict[str, Any]) -> Iterator[str]:
    if result["found"]:
        yield f"Wrote {result['output']}, with {len(result['waypoints'])} waypoints."
        yield from figures(result)
    else:
        yield f"{result['reason']} What would open one:"
        yield from (f"  {remedy}" for remedy in result["remedies"])


def route(
    folder: flag.Folder,
    origin: Annotated[
        str, Option("--from", metavar="LAT,LON[,HEIGHT]", help="Without a height, from the ground or a roof.")
    ],
    destination: Annotated[
        str, Option("--to", metavar="LAT,LON[,HEIGHT]", help="Without a height, to the ground or a roof.")
    ],
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="OUT",
            help=".plan, .waypoints, .kmz (DJI), .csv (Litchi), .geojson, .kml or .gpx.",
        ),
    ],
    margin: Annotated[float, Option(help="m to keep from the no-fly volume.")] = 5.0,
    weight: Annotated[float, Option(help="A metre costs 1 + weight x collective risk / limit; 0 is shortest.")] = 1.0,
    climb_angle: Annotated[float, Option(help="Degrees, the steepest climb or descent.")] = 45.0,
    band: flag.Band = None,
    speed: flag.Speed = None,
    turn_radius: flag.TurnRadius = None,
    home_height: flag.HomeHeight = None,
    autopilot: Annotated[str | None, Option(metavar="NAME", help="ardupilot or px4, for a .plan to name.")] = None,
    dji_model: Annotated[
        str | None,
        Option(metavar="A,V,C", help="DJI's numbers for the aircraft, variant and camera.  [default: 77,0,66]"),
    ] = None,
    lost_link: Annotated[
        str | None, Option(metavar="ACTION", help="DJI: continue, return, hover or land.  [default: continue]")
    ] = None,
    hour: flag.Hour = None,
    when: flag.When = None,
    confidence: flag.Confidence = None,
    measure: flag.Measure = None,
    limit: flag.Limit = None,
    collective_limit: flag.CollectiveLimit = None,
    failure_rate: flag.FailureRate = None,
    legal_ceiling: flag.LegalCeiling = None,
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Plan a route that keeps out of the no-fly volume.

    The hour is that of the departure. If there is no route, the exit status is 1.

    \b
    Example:
      riskterrain route helsinki --from 60.1675,24.9480 --to 60.1715,24.9440 --hour 22 -o flight.plan
    """
    terrain = riskterrain.load(folder).replace(
        hour=hour,
        when=when,
        confidence=confidence,
        measure=measure,
        limit=limit,
        collective_limit=collective_limit,
        failure_rate=failure_rate,
        legal_ceiling=legal_ceiling,
    )
    try:
        mission = terrain.route(
            origin,
            destination,
            margin=margin,
            weight=weight,
            climb_angle=climb_angle,
            band=band,
            speed=speed,
            turn_radius=turn_radius,
            home_height=home_height,
            autopilot=autopilot,
            dji_model=dji_model,
            lost_link=lost_link,
            output=output,
            overwrite=overwrite,
        )
    except NoRouteError as error:
        report({"found": False, "reason": str(error), "remedies": error.remedies}, json, _route)
        raise Exit(1) from None
    report({"found": True, "output": output} | mission.summary(), json, _route)
