"""The command `reach`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Exit

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel
from riskterrain.cli.console import clock_time, conditions, counted, progress_bars, report, rows, short_credit, warned
from riskterrain.cli.next_step import SETTINGS, given, next_step
from riskterrain.cli.no_route import leaving_at, look_at_the_terrain, refusal
from riskterrain.errors import NoRouteError

_SHOWN = 30  # destinations


def _destination(number: int, row: dict[str, Any]) -> tuple[str, str]:
    name = " ".join([str(number), *row["name"].split()])[:32]
    if not row["reachable"]:
        return name, row["why_not"]
    flight = f"{row['length_m']:,.0f} m in {row['duration_s'] / 60:.1f} min, leaving {clock_time(row['hour'])}"
    return name, f"{flight}, expected harm {row['expected_harm']:.2e} people"


def _reach(context: Context, result: dict[str, Any]) -> Iterator[str]:
    hours, places = result["hours"], result["destinations"]
    count = sum(row["reachable"] for row in places)
    when = clock_time(result["hour"]) if len(hours) == 1 else f"at one of {len(hours)} hours"
    reaches = f"reaches {count} of {counted(len(places), 'destination')}, and it " * bool(places)
    lands = f"on {result['area_km2']:.3g} km2" if result["area_km2"] else "nowhere"
    yield (
        f"If the aircraft leaves {when}, it {reaches}can land {lands} "
        f"within {result['range_m']:,.0f} m of flight{warned(result)}."
    )
    yield f"Wrote {result['output']}, with the map reach.tif and its picture reach.png."
    if len(hours) > 1:
        yield from rows((f"hour {each['hour']}", f"can fly over {each['overflown_km2']:.3g} km2") for each in hours)
    if not result["area_km2"]:
        yield "To learn what would open the air, run riskterrain route from the depot to a place nearby."
    if places:
        yield "destinations.csv in that folder lists all the destinations, with their missions:"
        yield from rows(_destination(*pair) for pair in enumerate(places[:_SHOWN], 1))
        if count:
            yield "The .json beside each mission lists what it assumes of the aircraft, such as for a lost link."
    yield from conditions(result["assumes"])
    yield short_credit(result)
    yield _next(context, result)


def _next(context: Context, result: dict[str, Any]) -> str:
    folder = context.params["folder"]
    if first := next((row for row in result["destinations"] if row["mission"]), None):
        flags = given(context, (*SETTINGS, "legal_ceiling", "speed", "home_height"))
        flags |= leaving_at(context, first["hour"]) if context.params["best_hour"] else {}
        purpose = "check each mission as its autopilot will fly it, such as the first"
        return next_step(purpose, "check", folder, result["output"] / first["mission"], **flags)
    if not result["area_km2"]:
        return look_at_the_terrain(context)
    return next_step("look at reach.png, and plan a flight to one of those places on the map", "app", folder)


def reach(
    context: Context,
    folder: flag.Folder,
    depot: Annotated[
        str,
        flag.option(
            panel.WHERE,
            "LAT,LON",
            "The depot from which the aircraft takes off, on the ground or a roof, in degrees.",
            "--from",
        ),
    ],
    farthest: Annotated[
        str,
        flag.option(
            panel.WHERE, "METRES", "The longest flight one way, its climbs included, such as 3000 or 3km.", "--range"
        ),
    ],
    output: Annotated[
        Path, flag.option(panel.OUTPUT, "DIR", "The folder to write the map and the missions to.", "--output", "-o")
    ],
    destinations: Annotated[
        Path | None,
        flag.option(
            panel.WHERE, "FILE", "Also plan a mission to each place in this table, which has lat, lon and perhaps name."
        ),
    ] = None,
    columns: flag.Columns = None,
    best_hour: flag.BestHour = None,
    margin: flag.RouteMargin = 5.0,
    weight: flag.Weight = 1.0,
    climb_angle: flag.ClimbAngle = 45.0,
    band: flag.Band = None,
    speed: flag.PlannedSpeed = None,
    home_height: flag.HomeHeight = None,
    missions: Annotated[
        str,
        flag.option(
            panel.OUTPUT,
            "ENDING",
            "The format of those missions: plan, waypoints, kmz (DJI), csv (Litchi), geojson, kml or gpx.",
        ),
    ] = "plan",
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
    """Map where a multirotor can deliver from a depot.

    It finds every place at which the aircraft can land after a flight that keeps out of the no-fly volume. The hour
    is that of the departure. If it can land nowhere, or not at every destination, the exit status is 1.

    \b
    Example:
      riskterrain reach helsinki --from 60.1675,24.9480 --range 2km --best-hour 8-20 -o depot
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
            found = terrain.reach(
                depot,
                farthest,
                destinations=destinations,
                columns=columns,
                best_hour=best_hour,
                margin=margin,
                weight=weight,
                climb_angle=climb_angle,
                band=band,
                speed=speed,
                home_height=home_height,
                missions=missions,
                autopilot=autopilot,
                dji_model=dji_model,
                lost_link=lost_link,
                hour=hour,
                when=when,
                output=output,
                overwrite=overwrite,
                progress=progress,
            )
    except NoRouteError as error:
        report({"found": False, "reason": str(error), "remedies": error.remedies}, json, partial(refusal, context))
        raise Exit(1) from None
    report(result := {"found": True, "output": output} | found.summary(), json, partial(_reach, context))
    if not (all(found.missions) if found.missions else result["area_km2"]):
        raise Exit(1)
