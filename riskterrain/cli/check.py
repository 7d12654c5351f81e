"""The commands about one flight: `route` and `check`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

from riskterrain.cli import options as flag
from riskterrain.cli.console import report, rows, short_credit

_SHOWN = 20  # violations in the text; --json has them all


def _figures(result: dict[str, Any]) -> Iterator[str]:
    pairs = [("flight", f"{result['length_m']:,.0f} m in {result['duration_s'] / 60:.1f} min, from {result['hour']} h")]
    if result["peak_individual"] is not None:
        peaks = f"individual {result['peak_individual']:.2e}, collective {result['peak_collective']:.2e} per hour"
        pairs.append(("peak risk", f"{peaks}, take-off and landing aside"))
    if result["expected_harm"] is not None:
        pairs.append(
            (
                "expected harm",
                f"{result['expected_harm']:.2e} people{' in the checked parts' * bool(result['unchecked'])}",
            )
        )
    for column in result["columns"]:
        risks = f"peak individual {column['peak_individual']:.2e}, expected harm {column['expected_harm']:.2e}"
        pairs.append((column["kind"], f"{column['top_m']:.0f} m at {column['lat']},{column['lon']}; {risks}"))
    yield from rows(pairs)
    yield short_credit(result)


def _violation(found: dict[str, Any]) -> str:
    depth = {"legal_ceiling": "too high", "ground": "under the ground"}.get(found["cause"], "under the clearance")
    depth = f"{found['depth_m']:g} m {depth}" if found["depth_m"] < 1e9 else "with no clear height above"
    size = f"{found['times_limit']:.3g} times the limit, " if found["times_limit"] else ""
    where = f"at {found['lat']},{found['lon']},{found['height_m']:g} on the way to {found['leg_to']}"
    return f"  {found['name'] or found['cause'].replace('_', ' ')} for {found['length_m']:g} m {where}: {size}{depth}"


def _verdict(result: dict[str, Any]) -> Iterator[str]:
    violations, unchecked = result["violations"], result["unchecked"]
    counts = f"Violations: {len(violations)}. Parts that cannot be checked: {len(unchecked)}."
    yield f"{result['mission']} {'passes.' if result['passes'] else f'does not pass. {counts}'}"
    yield from map(_violation, violations[:_SHOWN])
    yield from (f"  Not checked. {line[0].upper()}{line[1:]}" for line in unchecked[:_SHOWN])
    if max(len(violations), len(unchecked)) > _SHOWN:
        yield "  ... and more, which --json lists."
    yield from _figures(result)


def _route(result: dict[str, Any]) -> Iterator[str]:
    if result["found"]:
        yield f"Wrote {result['output']}, with {len(result['waypoints'])} waypoints."
        yield from _figures(result)
    else:
        yield f"{result['reason']} What would open one:"
        yield from (f"  {remedy}" for remedy in result["remedies"])


def route(
    folder: flag.Folder,
    origin: Annotated[str, Option("--from", metavar="LAT,LON[,HEIGHT]", help="Without a height, from the ground.")],
    destination: Annotated[str, Option("--to", metavar="LAT,LON[,HEIGHT]", help="Without a height, to the ground.")],
    output: Annotated[Path, Option("--output", "-o", metavar="OUT", help=".plan, .waypoints, .geojson, .kml or .gpx.")],
    margin: Annotated[float, Option(help="m to keep from the no-fly volume.")] = 5.0,
    weight: Annotated[float, Option(help="A metre costs 1 + weight x collective risk / limit; 0 is shortest.")] = 1.0,
    climb_angle: Annotated[float, Option(help="Degrees, the steepest climb or descent.")] = 45.0,
    band: flag.Band = None,
    speed: flag.Speed = None,
    hour: flag.Hour = None,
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
    flags = dict(locals())
    from riskterrain.files.output import require_ending, require_free
    from riskterrain.flight.check import verdict
    from riskterrain.flight.route import NoRouteError, RouteOptions, plan_route
    from riskterrain.formats.missions.table import WRITERS, write_route
    from riskterrain.grid import parse_numbers

    require_ending(output, WRITERS)
    require_free(output, overwrite)
    ends = [parse_numbers(text, "LAT,LON or LAT,LON,HEIGHT", (2, 3)) for text in (origin, destination)]
    options, airspace = (
        RouteOptions(margin, weight, climb_angle, flag.band_from(band), speed),
        flag.airspace_from(flags),
    )
    try:
        found, flight = plan_route(airspace, ends[0], ends[1], options)
    except NoRouteError as error:
        report({"found": False, "reason": str(error), "remedies": error.remedies}, json, _route)
        raise Exit(1) from None
    write_route(airspace, found, output, overwrite)
    report({"found": True, "output": output, "waypoints": found.waypoints()} | verdict(flight), json, _route)


def check(
    folder: flag.Folder,
    mission: Annotated[Path, Argument(help=".plan, .waypoints, .geojson, .kml, .gpx or .csv.")],
    plot: flag.Plot = None,
    heights: flag.Heights = None,
    return_height: Annotated[float | None, Option(help="m above home at which the autopilot returns.")] = None,
    speed: flag.Speed = None,
    strict: Annotated[bool, Option("--strict", help="Hold take-off and landing to the risk limits too.")] = False,
    hour: flag.Hour = None,
    measure: flag.Measure = None,
    limit: flag.Limit = None,
    collective_limit: flag.CollectiveLimit = None,
    failure_rate: flag.FailureRate = None,
    legal_ceiling: flag.LegalCeiling = None,
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Check a mission, leg by leg, at the time each is flown.

    The hour is that of the departure. The exit status is 1 for a violation, and for any part that
    cannot be checked.

    \b
    Example:
      riskterrain check helsinki flight.plan --hour 22 --plot profile.png
    """
    flags = dict(locals())
    from riskterrain.flight.check import fly, verdict
    from riskterrain.formats.missions.table import read_mission

    read = read_mission(mission, heights, return_height)
    flight = fly(flag.airspace_from(flags | {"hour": hour or read.departure}), read, speed)
    if plot:
        from riskterrain.report import charts

        charts.save(charts.profile_chart(flight), plot, overwrite)
    result = verdict(flight, strict)
    report(result, json, _verdict)
    raise Exit(0 if result["passes"] else 1)
