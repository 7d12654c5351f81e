"""The command `assess`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli.console import report, rows, short_credit
from riskterrain.errors import RiskTerrainError

_STEPS = {
    "mitigations": "final ground risk class",
    "air": "air risk class",
    "tactical": "tactical mitigation",
    "sail": "SAIL",
    "containment": "containment",
}


def _sora(result: dict[str, Any]) -> Iterator[str]:
    from riskterrain.assessment.sora.step import spoken

    risk, volumes, steps = result["ground_risk"], result["volumes"], result["steps"]
    why = f": {risk['not_determined']}" if "not_determined" in risk else ""
    at = f", at {risk['people_per_km2']:,.0f} people per km2" if risk.get("people_per_km2") is not None else ""
    pairs = [("intrinsic ground risk class", f"{risk['class']}{why}{at}")]
    pairs += [(words, spoken(steps[name])) for name, words in _STEPS.items() if "value" in steps[name]]
    if "not_determined" not in volumes:
        width, top, buffer = volumes.values()
        pairs.append(("contingency volume", f"{width:,.1f} m wide, {top:,.1f} m high; ground buffer {buffer:,.1f} m"))
    pairs += [
        ("would lower the SAIL", f"{row['change']}: {spoken(row['sail'])}; containment {spoken(row['containment'])}")
        for row in result["options"]
        if row["lowers"]
    ]
    yield f"{result['answer']} That is by {result['standard']}, and indicative."
    yield from rows(pairs)
    if result["missing"]:
        yield "Still missing (--template writes an operation file for the answers):"
        yield from (f"  {point['key']}: {point['text']}" for point in result["missing"])


def _risk(result: dict[str, Any]) -> Iterator[str]:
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
    pairs += [("would help", f"{row['change']}: {row['deaths_per_hour']:.2e}") for row in result["advice"]]
    yield from rows(pairs)


def _lines(result: dict[str, Any]) -> Iterator[str]:
    if "verdict" in result:
        yield from _risk(result)
        yield from _sora(result["sora"])
    yield from (f"Wrote {path}." for path in result["files"])
    if result.get("terrain"):
        yield short_credit(result | {"credit": result["terrain"]["credit"]})


def assess(
    operation: Annotated[
        Path | None, Argument(metavar="OPERATION.toml|DIR", help="An operation file, or a terrain.", show_default=False)
    ] = None,
    flown: Annotated[
        Path | None, Argument(metavar="MISSION", help="Any file that check reads.", show_default=False)
    ] = None,
    pages: Annotated[
        list[Path] | None, Option("--report", metavar="FILE", help="Write the dossier as .html or .pdf. Repeatable.")
    ] = None,
    buffers: Annotated[
        list[Path] | None, Option(metavar="FILE", help="Write SORA's areas as .kml, .gpkg or .geojson. Repeatable.")
    ] = None,
    template: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Write an operation file to fill in, with comments.")
    ] = None,
    terrain: Annotated[Path | None, Option(metavar="DIR", help="In place of the operation's terrain.")] = None,
    mission: Annotated[Path | None, Option(metavar="FILE", help="In place of the operation's mission.")] = None,
    aircraft: flag.Aircraft = None,
    edition: Annotated[str | None, Option(metavar="NAME", help="SORA's text: jarus or easa.  [default: jarus]")] = None,
    population: Annotated[
        str | None, Option(metavar="FILE", help="Residents up to 5 km away or more, or auto to download GHS-POP.")
    ] = None,
    heights: flag.Heights = None,
    columns: flag.Columns = None,
    autopilot: flag.Autopilot = None,
    vehicle: flag.Vehicle = None,
    home: flag.Home = None,
    home_height: flag.HomeHeight = None,
    return_height: flag.ReturnHeight = None,
    hour: flag.Hour = None,
    when: flag.When = None,
    confidence: flag.Confidence = None,
    measure: flag.Measure = None,
    limit: flag.Limit = None,
    collective_limit: flag.CollectiveLimit = None,
    failure_rate: Annotated[float | None, Option(metavar="RATE", help="Failures per flight hour.")] = None,
    exit_code: Annotated[bool, Option("--exit-code", help="Exit with 1 unless the verdict is 'meets'.")] = False,
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Assess a whole operation, and write its SORA dossier.

    Without --exit-code, the exit status is 0 whatever the verdict.

    \b
    Example:
      riskterrain assess helsinki flight.plan --report dossier.pdf --template operation.toml
      riskterrain assess operation.toml --report dossier.pdf --buffers areas.kml --overwrite
    """
    if flown and mission:
        raise RiskTerrainError("Give the mission once: after the terrain, or by --mission.")
    result = riskterrain.assess(
        operation,
        flown or mission,
        terrain=terrain,
        report=pages,
        buffers=buffers or (),
        template=template,
        edition=edition,
        population=population,
        overwrite=overwrite,
        aircraft=aircraft,
        heights=heights,
        columns=columns or None,
        autopilot=autopilot,
        vehicle=vehicle,
        home=home,
        home_height=home_height and f"{home_height} m",
        return_height=return_height and f"{return_height} m",
        hour=hour,
        when=when,
        confidence=confidence,
        measure=measure,
        limit=limit,
        collective_limit=collective_limit,
        failure_rate=failure_rate,
    )
    report(result, json, _lines)
    if exit_code and result.get("verdict", {}).get("answer") != "meets":
        raise Exit(1)
