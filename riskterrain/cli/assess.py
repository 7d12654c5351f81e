"""The command `assess`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Exit

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel
from riskterrain.cli.console import conditions, report, rows, short_credit, warned
from riskterrain.cli.next_step import again, given, next_step
from riskterrain.errors import RiskTerrainError

_VERDICTS = {
    "meets": "{name} meets its safety target: the risk of a death is {reason}",
    "exceeds": "{name} does not meet its safety target: the risk of a death is {reason}",
    "not determined": "{name} is not shown to meet its safety target (not determined): {reason}",
}
_SIDES = {"ground": "on the ground", "air": "in the air"}
_STEPS = {
    "mitigations": "final ground risk class",
    "air": "air risk class",
    "tactical": "tactical mitigation",
    "sail": "SAIL (how much you must prove)",
    "containment": "containment",
}


def _sora(result: dict[str, Any]) -> Iterator[str]:
    from riskterrain.assessment.sora.step import spoken

    risk, volumes, steps = result["ground_risk"], result["volumes"], result["steps"]
    why = f": {risk['not_determined']}" if "not_determined" in risk else ""
    at = f", at {risk['people_per_km2']:,.0f} people per km2" if risk.get("people_per_km2") is not None else ""
    pairs = [("ground risk class before mitigations", f"{risk['class']}{why}{at}")]
    pairs += [(words, spoken(steps[name])) for name, words in _STEPS.items() if "value" in steps[name]]
    if "not_determined" not in volumes:
        width, top, buffer = volumes.values()
        pairs.append(
            ("contingency volume", f"{width:,.1f} m wide, {top:,.1f} m high; ground risk buffer {buffer:,.1f} m")
        )
    pairs += [
        ("would lower the SAIL", f"{row['change']}: {spoken(row['sail'])}; containment {spoken(row['containment'])}")
        for row in result["options"]
        if row["lowers"]
    ]
    yield "The steps of SORA, the risk assessment that authorities ask for:"
    yield from rows(pairs)
    if result["missing"]:
        yield "The dossier still lacks these points, each named by its key in the operation file:"
        yield from (f"  {point['key']}: {point['text']}" for point in result["missing"])


def _risk(result: dict[str, Any]) -> Iterator[str]:
    verdict, lum = result["verdict"], result["lum"]
    name = "The operation" if result["name"] == "Operation" else f"The operation '{result['name']}'"
    answer = _VERDICTS[verdict["answer"]].format(name=name, **verdict)
    only = f", counting only deaths {_SIDES[verdict['covers'][0]]}" if len(verdict["covers"]) == 1 else ""
    only += ", and nobody indoors" * verdict["omits_indoors"]
    fails = verdict["answer"] == "exceeds" and result["check"] and not result["check"]["passes"]
    either = ", and the mission does not pass its check" if fails else ""
    yield f"{answer}{only * (verdict['answer'] == 'meets')}{either}{warned(result)}."
    yield "{answer} This follows {standard}, and is only indicative.".format(**result["sora"])
    yield f"Deaths per flight hour of one aircraft, by each method, against a target of {verdict['target']:g}:"
    sides = result["deaths_per_hour"]
    pairs = [
        (f"{_SIDES[side]}: {name}", f"{rate:.2e}") for side, rates in sides.items() for name, rate in rates.items()
    ]
    pairs += [(_SIDES[side], "not determined") for side, rates in sides.items() if not rates]
    if result["median"]:
        pairs.append(("the highest of these, with median crowds", f"{result['median']['deaths_per_hour']:.2e}"))
    pairs += [("would help", f"{row['change']}: {row['deaths_per_hour']:.2e}") for row in result["advice"]]
    yield from rows(pairs)
    others = [
        (label, f"{value:.3g}")
        for label, value in (
            ("failures per hour that the target allows", verdict["failure_rate_needed"]),
            ("hours needed between failures (Zhang)", result["zhang"].get("hours_between_failures_needed")),
            ("collisions per hour (la Cour-Harbo)", result["la_cour"].get("collisions_per_hour")),
            ("expected deaths in the operation (Lum)", (lum.get("per_mission") or {}).get("deaths")),
            ("insurance cost per hour (Lum)", lum.get("insurance_per_hour")),
        )
        if value is not None
    ]
    others += [
        (f"FAA severity and likelihood, {_SIDES[side]}", "{severity}, {likelihood}".format(**result["faa"][side]))
        for side in sides
        if result["faa"][side]
    ]
    if others:
        yield "Other figures:"
        yield from rows(others)


def _lines(context: Context, result: dict[str, Any]) -> Iterator[str]:
    if "verdict" in result:
        yield from _risk(result)
        yield from _sora(result["sora"])
        if (check := result["check"]) and not check["passes"]:
            yield "To see why the mission does not pass its check, run riskterrain check on it."
        yield from conditions(check["assumes"]) if check else ()
    yield from (f"Wrote {path}." for path in result["files"])
    if result.get("terrain"):
        yield short_credit(result | {"credit": result["terrain"]["credit"]})
    yield _next(context, result)


def _next(context: Context, result: dict[str, Any]) -> str:
    flags, operation = given(context), context.params["operation"]
    if "template" in flags:
        outputs = {"report": flags.get("report", "dossier.pdf"), "buffers": flags.get("buffers")}
        replaces = True if "report" in flags or "buffers" in flags else None
        purpose = "fill in the operation file, and assess that"
        return next_step(purpose, "assess", flags["template"], **outputs, overwrite=replaces)
    has_file = bool(operation) and not Path(operation).is_dir()
    if result["sora"]["missing"] and not has_file:
        purpose = "write an operation file in which to answer what is missing"
        return again(purpose, context, report=None, buffers=None, overwrite=None, template="operation.toml")
    replaces = True if result["files"] else None
    if result["sora"]["missing"]:
        return again("add what is missing to the operation file, and assess it again", context, overwrite=replaces)
    if result["verdict"]["answer"] != "meets":
        return again("change the operation, and assess it again", context, overwrite=replaces)
    if "report" in flags:
        return again("read the dossier, and write it again after any change", context, overwrite=replaces)
    return again("write the dossier", context, buffers=None, overwrite=None, report="dossier.pdf")


def assess(
    context: Context,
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
    legal_ceiling: flag.LegalCeiling = None,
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
        raise RiskTerrainError("The mission is given twice. Give it once: either after the terrain, or by --mission.")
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
        legal_ceiling=legal_ceiling,
    )
    report(result, json, partial(_lines, context))
    if exit_code and result.get("verdict", {}).get("answer") != "meets":
        raise Exit(1)
