"""The command `assess`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli.console import report, rows, short_credit


def _sora(result: dict[str, Any]) -> Iterator[tuple[str, str]]:
    risk, volumes = result["ground_risk"], result["volumes"]
    yield (
        "SORA class, indicative",
        f"{risk['class']}{': ' + risk['not_determined'] if 'not_determined' in risk else ''}",
    )
    if "not_determined" not in volumes:
        size = (
            "{contingency_width_m:.1f} m wide, {contingency_height_m:.1f} m high; ground buffer {ground_buffer_m:.1f} m"
        )
        yield "contingency volume", size.format(**volumes)


def _lines(result: dict[str, Any]) -> Iterator[str]:
    verdict, lum = result["verdict"], result["lum"]
    yield f"{result['name']}: {verdict['answer']} ({verdict['reason']})."
    yield f"Deaths per flight hour of one aircraft, against a target of {verdict['target']:g}:"
    sides = result["deaths_per_hour"]
    pairs = [(f"{side}, {name}", f"{rate:.2e}") for side, rates in sides.items() for name, rate in rates.items()]
    pairs += [(side, "not determined") for side, rates in sides.items() if not rates]
    if result["median"]:
        pairs.append(("highest, with the median of people", f"{result['median']['deaths_per_hour']:.2e}"))
    for name, value in (
        ("failure rate needed", verdict["failure_rate_needed"]),
        ("hours between failures (Zhang)", result["zhang"].get("hours_between_failures_needed")),
        ("collisions per hour (la Cour-Harbo)", result["la_cour"].get("collisions_per_hour")),
        ("deaths in the operation (Lum)", (lum.get("per_mission") or {}).get("deaths")),
        ("insurance per hour (Lum)", lum.get("insurance_per_hour")),
    ):
        pairs += [(name, f"{value:.3g}")] if value is not None else []
    pairs += [
        (f"FAA, {side}", "{severity}, {likelihood}".format(**result["faa"][side]))
        for side in sides
        if result["faa"][side]
    ]
    pairs += [
        *_sora(result["sora"]),
        *(("would help", f"{row['change']}: {row['deaths_per_hour']:.2e}") for row in result["advice"]),
    ]
    yield from rows(pairs)
    yield from (f"Wrote {path}." for path in result["files"])
    if result["terrain"]:
        yield short_credit(result | {"credit": result["terrain"]["credit"]})


def assess(
    operation: Annotated[
        Path, Argument(metavar="OPERATION.toml", help="The aircraft, the fleet, and areas or a mission.")
    ],
    page: Annotated[Path | None, Option("--report", metavar="FILE.html", help="Write the report as one page.")] = None,
    buffers: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Write SORA's areas as .kml or .geojson. Repeatable.")
    ] = None,
    terrain: Annotated[Path | None, Option(metavar="DIR", help="In place of the operation's terrain.")] = None,
    mission: Annotated[Path | None, Option(metavar="FILE", help="In place of the operation's mission.")] = None,
    hour: flag.Hour = None,
    when: flag.When = None,
    confidence: flag.Confidence = None,
    measure: flag.Measure = None,
    limit: flag.Limit = None,
    collective_limit: flag.CollectiveLimit = None,
    failure_rate: Annotated[float | None, Option(metavar="RATE", help="Failures per flight hour.")] = None,
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Assess a whole operation, on the ground and in the air.

    The exit status is 0 whatever the verdict; --json has it as verdict.answer.

    \b
    Example:
      riskterrain assess data/operations/wildfire-watch.toml --report wildfire.html
    """
    result = riskterrain.assess(
        operation,
        mission,
        terrain=terrain,
        report=page,
        buffers=buffers or (),
        overwrite=overwrite,
        hour=hour,
        when=when,
        confidence=confidence,
        measure=measure,
        limit=limit,
        collective_limit=collective_limit,
        failure_rate=failure_rate,
    )
    report(result, json, _lines)
