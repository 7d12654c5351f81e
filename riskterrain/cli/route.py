"""The command `route`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Exit

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel
from riskterrain.cli.console import progress_bars, report, rows, say, short_credit, warned
from riskterrain.cli.flight_text import figures
from riskterrain.cli.next_step import SETTINGS, given, next_step
from riskterrain.cli.no_route import leaving_at, refusal
from riskterrain.errors import NoRouteError
from riskterrain.files.ownership import companion


def _hours(result: dict[str, Any]) -> Iterator[str]:
    least = min(each["cost"] for each in result["hours"] if each["cost"] is not None)
    yield f"The best hour to leave is {result['hour']}. Each hour's cost is its route's length, weighted by the risk:"
    yield from rows(
        (
            f"hour {each['hour']}",
            "no route found" if each["cost"] is None else f"{each['cost']:,.0f} ({each['cost'] / least - 1:+.1%})",
        )
        for each in result["hours"]
    )


def _alternatives(result: dict[str, Any], path: Path) -> Iterator[str]:
    def line(route: dict[str, Any]) -> str:
        ways = [route, *filter(None, [route["back"]])]
        length, seconds, harm = (sum(way[key] for way in ways) for key in ("length_m", "duration_s", "expected_harm"))
        return (
            f"{length:,.0f} m in {seconds / 60:.1f} min, expected harm {harm:.2e} people, --weight {route['weight']:g}"
        )

    named = [(companion(path, f"option-{at}"), route) for at, route in enumerate(result["alternatives"], 1)]
    yield (
        "From short to safe, the routes that were written are:"
        if named
        else "No other route was found that is clearly shorter or safer."
    )
    ordered = sorted(
        [(path, result), *named], key=lambda pair: pair[1]["length_m"] + (pair[1]["back"] or {}).get("length_m", 0)
    )
    yield from rows((str(file), line(route)) for file, route in ordered) if named else ()
    if named:
        yield "The .json file beside each route lists what that route assumes."


def _companions(result: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, dict[str, Any]]]:
    """The other missions, each with the label of its file."""
    if result["back"]:
        yield f"{prefix}back", result["back"]
    for number, other in enumerate(result["alternatives"], 1):
        yield f"option-{number}", other
        yield from _companions(other, f"option-{number}-")


def _route(context: Context, result: dict[str, Any]) -> Iterator[str]:
    path, back = result["output"], result["back"]
    yield f"Found a route and wrote it to {path}: {_size(result)}{warned(result)}."
    yield from figures(result)
    if back:
        yield f"Wrote the way back to {companion(path, 'back')}: {_size(back)}{warned(back)}."
        yield from figures(back)
    yield from _hours(result) if result["hours"] else ()
    yield from _alternatives(result, path) if context.params["alternatives"] else ()
    yield short_credit(result)
    flags = given(context, (*SETTINGS, "legal_ceiling", "speed", "turn_radius", "home_height"))
    flags |= leaving_at(context, result["hour"]) if result["hours"] else {}
    purpose = "check each file as its autopilot will fly it, such as the first"
    purpose = purpose if any(_companions(result)) else "check the file as its autopilot will fly it"
    yield next_step(purpose, "check", context.params["folder"], path, **flags)


def _size(result: dict[str, Any]) -> str:
    return f"{len(result['waypoints'])} waypoints over {result['length_m']:,.0f} m"


def route(
    context: Context,
    folder: flag.Folder,
    origin: Annotated[
        str,
        flag.option(
            panel.WHERE,
            "LAT,LON[,HEIGHT]",
            "The start, in degrees and in metres above the ground. "
            "Without a height, the aircraft takes off from the ground or a roof.",
            "--from",
        ),
    ],
    destination: Annotated[
        str,
        flag.option(
            panel.WHERE,
            "LAT,LON[,HEIGHT]",
            "The goal, in degrees and in metres above the ground. "
            "Without a height, the aircraft lands on the ground or a roof.",
            "--to",
        ),
    ],
    output: Annotated[
        Path,
        flag.option(
            panel.OUTPUT,
            "FILE",
            "The mission file to write. Its ending chooses the format: .plan (QGroundControl), .waypoints (Mission "
            "Planner), .kmz (DJI), .csv (Litchi), .geojson, .kml or .gpx.",
            "--output",
            "-o",
        ),
    ],
    via: Annotated[
        list[str] | None,
        flag.option(
            panel.WHERE,
            "LAT,LON[,HEIGHT]",
            "A point to pass on the way. Without a height, it is passed at any. Can be repeated.",
        ),
    ] = None,
    round_trip: Annotated[
        bool,
        flag.switch(
            panel.WHERE,
            "--round-trip",
            "Plan the way back too. After a landing at the goal, that is a second file with -back in its name.",
        ),
    ] = False,
    stay: Annotated[
        float | None,
        flag.option(
            panel.WHEN,
            "MINUTES",
            "On a round trip, the longest time between landing at the goal and leaving it.",
            default="15",
        ),
    ] = None,
    best_hour: flag.BestHour = None,
    alternatives: Annotated[
        int,
        flag.option(
            panel.ROUTE,
            "COUNT",
            "Also write up to this many shorter or safer routes, with -option-1 and so on in their names.",
        ),
    ] = 0,
    margin: flag.RouteMargin = 5.0,
    weight: flag.Weight = 1.0,
    climb_angle: flag.ClimbAngle = 45.0,
    band: flag.Band = None,
    max_density: Annotated[
        float | None,
        flag.option(
            panel.LIMITS,
            "PEOPLE",
            "Keep the route and its ground risk buffer, as SORA defines it, over ground with fewer people per km2 "
            "than this, such as 5000.",
            default="no limit",
        ),
    ] = None,
    speed: flag.PlannedSpeed = None,
    turn_radius: flag.TurnRadius = None,
    home_height: flag.HomeHeight = None,
    autopilot: flag.PlanFor = None,
    dji_model: flag.DjiModel = None,
    lost_link: flag.LostLink = None,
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
    """Plan a flight that keeps out of the no-fly volume.

    It writes a mission file for a ground station. The hour is that of the departure. If there is no route, it says
    what would open one, and the exit status is 1.

    \b
    Example:
      riskterrain route helsinki --from 60.1675,24.9480 --to 60.1715,24.9440 -o flight.plan
    """
    terrain = riskterrain.load(folder).replace(
        confidence=confidence,
        measure=measure,
        limit=limit,
        collective_limit=collective_limit,
        failure_rate=failure_rate,
        legal_ceiling=legal_ceiling,
    )
    try:
        with progress_bars() as progress:
            mission = terrain.route(
                origin,
                destination,
                via=via,
                round_trip=round_trip,
                stay=stay,
                best_hour=best_hour,
                alternatives=alternatives,
                hour=hour,
                when=when,
                margin=margin,
                weight=weight,
                climb_angle=climb_angle,
                band=band,
                max_density=max_density,
                speed=speed,
                turn_radius=turn_radius,
                home_height=home_height,
                autopilot=autopilot,
                dji_model=dji_model,
                lost_link=lost_link,
                output=output,
                overwrite=overwrite,
                progress=progress,
            )
    except NoRouteError as error:
        report({"found": False, "reason": str(error), "remedies": error.remedies}, json, partial(refusal, context))
        raise Exit(1) from None
    result: dict[str, Any] = {"found": True, "output": output} | mission.summary()
    for name, other in _companions(result):
        for warning in (text for text in other["warnings"] if text not in result["warnings"]):
            say(f"Warning: {companion(output, name)}: {warning}", error=True)
    report(result, json, partial(_route, context))
