"""The command `check`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli.console import report
from riskterrain.cli.flight_text import figures

_SHOWN = 20  # violations in the text; --json has them all


def _violation(found: dict[str, Any]) -> str:
    depth = {"legal_ceiling": "too high", "ground": "under the ground"}.get(found["cause"], "under the clearance")
    depth = f"{found['depth_m']:g} m {depth}" if found["depth_m"] is not None else "with no clear height above"
    if found["found_by"] == ["tracer"]:
        heading = "" if found["heading_deg"] is None else f" on a heading of {found['heading_deg']} degrees"
        depth = f"by the tracer, at {found['speed_m_s']:g} m/s{heading}"
    size = f"{found['times_limit']:.3g} times the limit, " if found["times_limit"] else ""
    where = f"at {found['lat']},{found['lon']},{found['height_m']:g} on the way to {found['leg_to']}"
    return f"  {found['name'] or found['cause'].replace('_', ' ')} for {found['length_m']:g} m {where}: {size}{depth}"


def _verdict(result: dict[str, Any]) -> Iterator[str]:
    violations, unchecked = result["violations"], result["unchecked"]
    counts = f"Violations: {len(violations)}. Parts that cannot be checked: {len(unchecked)}."
    failed = "".join(f" It fails the {name}." for name in result["failed"]).replace(". It fails", " and")
    yield f"{result['mission']} {'passes.' if result['passes'] else f'does not pass.{failed} {counts}'}"
    yield from map(_violation, violations[:_SHOWN])
    yield from (f"  Not checked. {line[0].upper()}{line[1:]}" for line in unchecked[:_SHOWN])
    if max(len(violations), len(unchecked)) > _SHOWN:
        yield "  ... and more, which --json lists."
    yield from figures(result)


def check(
    folder: flag.Folder,
    mission: Annotated[Path, Argument(help=".plan, .waypoints, .geojson, .kml, .kmz, .gpx, .csv or .xlsx.")],
    plot: flag.Plot = None,
    heights: flag.Heights = None,
    columns: flag.Columns = None,
    return_height: Annotated[float | None, Option(help="m above home at which the autopilot returns.")] = None,
    speed: flag.Speed = None,
    strict: Annotated[bool, Option("--strict", help="Hold take-off and landing to the risk limits too.")] = False,
    hour: flag.Hour = None,
    confidence: flag.Confidence = None,
    measure: flag.Measure = None,
    limit: flag.Limit = None,
    collective_limit: flag.CollectiveLimit = None,
    failure_rate: flag.FailureRate = None,
    legal_ceiling: flag.LegalCeiling = None,
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Check a mission, leg by leg, at the time each is flown.

    It must keep out of the terrain's no-fly volume, and falls traced at its own speeds and headings
    must keep the limits. The hour is that of the departure. The exit status is 1 for a violation,
    and for any part that cannot be checked.

    \b
    Example:
      riskterrain check helsinki flight.plan --hour 22 --plot profile.png
    """
    result = riskterrain.load(folder).check(
        mission,
        heights=heights,
        columns=columns,
        return_height=return_height,
        speed=speed,
        strict=strict,
        plot=plot,
        overwrite=overwrite,
        hour=hour,
        confidence=confidence,
        measure=measure,
        limit=limit,
        collective_limit=collective_limit,
        failure_rate=failure_rate,
        legal_ceiling=legal_ceiling,
    )
    report(result, json, _verdict)
    raise Exit(0 if result["passes"] else 1)
