"""The command `query`."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Context

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel
from riskterrain.cli.console import (
    clock_time,
    conditions,
    counted,
    plain_cause,
    report,
    rows,
    say,
    short_credit,
    warned,
)
from riskterrain.cli.next_step import SETTINGS, given, next_step
from riskterrain.errors import RiskTerrainError

_MEASURES = {
    "individual": "the chance of harm on the worst-placed patch of ground",
    "collective": "the expected number of people harmed",
}
_DOUBTS = {
    "above_legal_ceiling": "Above the legal ceiling",
    "on_rim": "Too near the edge of the map",
    "too_windy": "Too windy for the aircraft",
}


def _traced(traced: dict[str, Any]) -> Iterator[tuple[str, str]]:
    (low, high), landing = traced["collective_interval"], traced["landing"]
    yield "simulated falls", f"at {traced['speed_m_s']:g} m/s, on a heading of {traced['heading_deg']:g} degrees"
    yield "  individual risk", f"{traced['individual']:.2e} per flight hour"
    yield (
        "  collective risk",
        f"{traced['collective']:.2e} per flight hour (95 % sampling interval {low:.2e} to {high:.2e})",
    )
    yield (
        "  falls land",
        f"around {landing['lat']},{landing['lon']}, and 95 % within {landing['reach_m']:.0f} m of here",
    )
    yield "  falls end", f"{traced['on_roofs']:.0%} on roofs and {traced['against_walls']:.0%} at the foot of a wall"


def _median(result: dict[str, Any]) -> str:
    values = ", ".join(f"{name} {result['median'][name]:.2e}" for name in _MEASURES)
    return f"{values}; the figures above allow for more people, at a confidence of {result['confidence']:g}"


def _answer(context: Context, legal_ceiling: float, result: dict[str, Any]) -> Iterator[str]:
    where = f"{round(result['lat'], 7)},{round(result['lon'], 7)} at {result['height_m']:g} m above the ground"
    answer, side = ("No-fly", "inside") if result["no_fly"] else ("Allowed", "outside")
    if not result["no_fly"] and result["above_legal_ceiling"]:
        answer = f"Above the legal ceiling of {legal_ceiling:g} m"
    elif not result["no_fly"] and result["too_windy"]:
        answer = "Too windy for the aircraft"
    elif not result["no_fly"] and result["on_rim"]:
        answer = "Not known to be open, since falls would land beyond the map"
    yield f"{answer}: {where} is {side} the no-fly volume {clock_time(result['hour'])}{warned(result)}."
    limits = {name: f"limit {limit:g}" for name, limit in result["limits"].items()}
    yield from rows(
        [
            *(("because", line) for line in result["explanations"]),
            *(
                (
                    f"{name} risk",
                    f"{result[name]:.2e} per flight hour ({limits.get(name, 'no limit applied')}): {meaning}",
                )
                for name, meaning in _MEASURES.items()
            ),
            *([("with median crowds", _median(result))] if result["median"] else []),
            *([("noise", f"{result['noise_db']:.1f} dB")] if result["noise_db"] else []),
            ("clearance", _clearance(result)),
            *(_traced(result["traced"]) if result["traced"] else ()),
            *(
                [("ground", f"{result['ground_above_sea_m']:.1f} m above sea level")]
                if result["ground_above_sea_m"]
                else []
            ),
        ]
    )
    yield from conditions(result["assumes"])
    yield short_credit(result)
    yield _after_one(context, result, legal_ceiling)


def _counted(context: Context, output: Path | None, result: dict[str, Any]) -> Iterator[str]:
    no_fly, folder, flags = result["no_fly"], context.params["folder"], given(context, SETTINGS)
    points = counted(no_fly.size, "point")
    yield f"No-fly: {no_fly.sum():,} of {points}, {clock_time(result['hour'])}{warned(result)}."
    for key, words in _DOUBTS.items():
        if count := (result[key] & ~no_fly).sum():
            yield f"{words}, and so not open either: {count:,} of the others."
    if output:
        yield f"Wrote {output}, with a row for each point."
    yield from conditions(result["assumes"])
    yield short_credit(result)
    if no_fly.any():
        at = ",".join(str(result[key].flat[no_fly.argmax()]) for key in ("lat", "lon", "height_m"))
        yield next_step("see why the first of them is no-fly", "query", folder, at=at, **flags)
    else:
        yield next_step("see the no-fly volume around them", "view", folder, **flags)


def _table(context: Context, result: dict[str, Any]) -> list[str]:
    """Only the table goes to stdout, so that it can be piped."""
    from riskterrain.formats.point_table import table_text

    say("\n".join(_counted(context, None, result)), error=True)
    return [table_text(result).removesuffix("\n")]


def _clearance(result: dict[str, Any]) -> str:
    height, top, cause = result["clearance_m"], result["clearance_holds_to_m"], result["clearance_cause"]
    why = f" (set by {plain_cause(cause)})" * (cause != "none")
    if not math.isfinite(height):
        return f"none up to {top:g} m, since no height here has only allowed air above it{why}"
    if height >= top:
        return f"{height:.1f} m above the ground{why}, but no air above {top:g} m is known to be open"
    return f"allowed from {height:.1f} m above the ground{why}; that holds up to {top:g} m"


def _after_one(context: Context, result: dict[str, Any], legal_ceiling: float) -> str:
    folder, clearance = context.params["folder"], result["clearance_m"]
    if result["no_fly"] and result["height_m"] < clearance + 1 < min(legal_ceiling, result["clearance_holds_to_m"]):
        at = f"{result['lat']},{result['lon']},{math.floor(clearance + 1)}"
        flags = given(context, (*SETTINGS, "speed", "heading"))
        return next_step("ask about the air above the clearance", "query", folder, at=at, **flags)
    return next_step("see the no-fly volume around it", "view", folder, **given(context, SETTINGS))


def query(
    context: Context,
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
        raise RiskTerrainError("Pass either --at LAT,LON,HEIGHT for one point, or --points FILE for a table of them.")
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
    if output:
        report(result, json, partial(_counted, context, output))
    elif points:
        report(result, json, partial(_table, context))
    else:
        report(result, json, partial(_answer, context, terrain.scenario.legal_ceiling))
