"""The command `assess`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Exit

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel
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
        Path | None,
        flag.argument(
            "[OPERATION.toml|DIR]",
            "An operation file, which --template writes; or a terrain's folder, followed by a mission.",
        ),
    ] = None,
    flown: Annotated[
        Path | None,
        flag.argument("[MISSION]", "The mission that is flown, in any format that riskterrain check reads."),
    ] = None,
    pages: Annotated[
        list[Path] | None,
        flag.option(panel.OUTPUT, "FILE", "Write the dossier, as .html or .pdf. Can be repeated.", "--report"),
    ] = None,
    buffers: Annotated[
        list[Path] | None,
        flag.option(
            panel.OUTPUT,
            "FILE",
            "Write the areas that SORA draws around the flight, as .kml, .gpkg or .geojson. Can be repeated.",
        ),
    ] = None,
    template: Annotated[
        Path | None,
        flag.option(panel.OUTPUT, "FILE.toml", "Write an operation file to fill in, with a comment on each key."),
    ] = None,
    terrain: Annotated[
        Path | None,
        flag.option(panel.WHERE, "DIR", "The terrain to use.", default="the one that the operation file names"),
    ] = None,
    mission: Annotated[
        Path | None,
        flag.option(panel.WHERE, "FILE", "The mission to use.", default="the one that the operation file names"),
    ] = None,
    aircraft: Annotated[
        str | None, flag.option(panel.AIRCRAFT, "NAME", flag.AIRCRAFT, default="the operation's, or else the terrain's")
    ] = None,
    edition: Annotated[
        str | None,
        flag.option(
            panel.SORA, "NAME", "The text of SORA that your authority applies: jarus or easa.", default="jarus"
        ),
    ] = None,
    population: Annotated[
        str | None,
        flag.option(
            panel.SORA,
            "FILE",
            "The residents around the flight, to 5 km away or more. Pass auto to download GHS-POP.",
            default="the operation's, or else the terrain's",
        ),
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
    failure_rate: Annotated[
        float | None,
        flag.option(panel.AIRCRAFT, "RATE", flag.FAILURES, default="the operation's, or else the terrain's"),
    ] = None,
    exit_code: Annotated[
        bool,
        flag.switch(panel.OUTPUT, "--exit-code", "Exit with status 1 unless the operation meets its safety target."),
    ] = False,
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Assess an operation, and write a dossier for an authority.

    It estimates the deaths per flight hour and compares them with a target. It also works through SORA, the Specific
    Operations Risk Assessment that authorities ask for. Start with a terrain and a mission, and let --template write
    an operation file for the questions that only you can answer.

    Flags override the operation file. Without --exit-code, the exit status is 0 whatever the verdict.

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
