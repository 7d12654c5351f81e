"""The command `query`."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel
from riskterrain.cli.console import metres, report, rows, say, short_credit
from riskterrain.errors import RiskTerrainError


def _traced(traced: dict[str, Any]) -> Iterator[tuple[str, str]]:
    (low, high), landing = traced["collective_interval"], traced["landing"]
    yield "traced", f"at {traced['speed_m_s']:g} m/s, on a heading of {traced['heading_deg']:g} degrees"
    yield "  individual", f"{traced['individual']:.2e} per hour"
    yield "  collective", f"{traced['collective']:.2e} per hour (95 % interval {low:.2e} to {high:.2e})"
    yield (
        "  falls land",
        f"around {landing['lat']},{landing['lon']}, and 95 % within {landing['reach_m']:.0f} m of here",
    )
    yield "  and end", f"{traced['on_roofs']:.0%} on roofs and {traced['against_walls']:.0%} at the foot of a wall"


def _median(result: dict[str, Any]) -> str:
    values = ", ".join(f"{name} {result['median'][name]:.2e}" for name in ("individual", "collective"))
    return f"{values}; the figures above allow for more people, at a confidence of {result['confidence']:g}"


def _answer(result: dict[str, Any]) -> Iterator[str]:
    where = f"{result['lat']},{result['lon']}, {result['height_m']:g} m above ground, at {result['hour']} h"
    yield f"{'No-fly' if result['no_fly'] else 'Allowed'}: {where}"
    limits = {name: f" (limit {limit:g})" for name, limit in result["limits"].items()}
    cause = f" ({result['clearance_cause'].replace('_', ' ')})" * (result["clearance_cause"] != "none")
    above = f"; the air above {result['clearance_holds_to_m']:g} m is not examined" * math.isfinite(
        result["clearance_m"]
    )
    yield from rows(
        [
            *(("because", line) for line in result["explanations"]),
            *((name, f"{result[name]:.2e} per hour{limits.get(name, '')}") for name in ("individual", "collective")),
            *([("median", _median(result))] if result["median"] else []),
            *([("noise", f"{result['noise_db']:.1f} dB")] if result["noise_db"] else []),
            ("clearance", metres(result["clearance_m"], result["clearance_holds_to_m"]) + cause + above),
            *(_traced(result["traced"]) if result["traced"] else ()),
            *(
                [("ground", f"{result['ground_above_sea_m']:.1f} m above sea level")]
                if result["ground_above_sea_m"]
                else []
            ),
        ]
    )
    yield short_credit(result)


def _counted(result: dict[str, Any]) -> str:
    return f"No-fly: {result['no_fly'].sum():,} of {result['no_fly'].size:,} points, at {result['hour']} h."


def _written(output: Path, result: dict[str, Any]) -> list[str]:
    return [f"Wrote {output}. {_counted(result)}", short_credit(result)]


def _table(result: dict[str, Any]) -> list[str]:
    """Only the table goes to stdout, so that it can be piped."""
    from riskterrain.formats.point_table import table_text

    say(f"{_counted(result)}\n{short_credit(result)}", error=True)
    return [table_text(result).removesuffix("\n")]


def query(
    folder: flag.Folder,
    at: Annotated[
        str | None,
        flag.option(
            panel.WHERE, "LAT,LON,HEIGHT", "The point to ask about, in degrees and in metres above the ground."
        ),
    ] = None,
    points: Annotated[
        Path | None,
        flag.option(
            panel.WHERE, "FILE", "Ask about many points instead: a .csv or .xlsx table with lat, lon and height."
        ),
    ] = None,
    heights: Annotated[
        str | None,
        flag.option(
            panel.READING,
            "DATUM",
            "What the heights in --points are measured from, if the table does not say: ground or sea.",
        ),
    ] = None,
    columns: flag.Columns = None,
    output: Annotated[
        Path | None,
        flag.option(
            panel.OUTPUT,
            "FILE.csv",
            "Write the answers to this file, as a table.",
            "--output",
            "-o",
            default="print them",
        ),
    ] = None,
    speed: Annotated[
        float | None,
        flag.option(
            panel.AIRCRAFT,
            "M/S",
            "Also simulate single falls from the point, for an aircraft at this speed.",
            default="its cruise speed",
        ),
    ] = None,
    heading: Annotated[
        float | None,
        flag.option(
            panel.AIRCRAFT,
            "DEGREES",
            "Also simulate single falls from the point, for an aircraft on this heading from true north.",
            default="the worst heading",
        ),
    ] = None,
    plot: Annotated[
        Path | None, flag.option(panel.OUTPUT, "FILE", "Draw where falls from the point land, as .png, .svg or .pdf.")
    ] = None,
    hour: flag.Hour = None,
    when: flag.When = None,
    confidence: flag.Confidence = None,
    measure: flag.Measure = None,
    limit: flag.Limit = None,
    collective_limit: flag.CollectiveLimit = None,
    failure_rate: flag.FailureRate = None,
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Say whether a point is no-fly, and why.

    It gives the risk to people on the ground from a flight at that point, and the height from which the air above
    the place is allowed. Pass either --at or --points. The exit status is 0 whether or not the point is no-fly.

    \b
    Example:
      riskterrain query helsinki --at 60.1697,24.9452,40 --hour 22
      riskterrain query helsinki --at 60.1697,24.9452,40 --speed 15 --heading 90 --plot falls.png
      riskterrain query helsinki --points sites.csv -o answers.csv
    """
    from riskterrain.files.coordinates import parse_point

    if (at is None) == (points is None):
        raise RiskTerrainError("Pass either --at LAT,LON,HEIGHT or --points FILE.")
    lat, lon, height = (None,) * 3 if at is None else parse_point(at, "LAT,LON,HEIGHT", (3,))
    terrain = riskterrain.load(folder).replace(
        hour=hour,
        when=when,
        confidence=confidence,
        measure=measure,
        limit=limit,
        collective_limit=collective_limit,
        failure_rate=failure_rate,
    )
    result = terrain.query(
        lat,
        lon,
        height,
        speed=speed,
        heading=heading,
        plot=plot,
        points=points,
        heights=heights,
        columns=columns,
        output=output,
        overwrite=overwrite,
    )
    report(result, json, partial(_written, output) if output else _table if points else _answer)
