"""The command `check`."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Context, Exit

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel
from riskterrain.cli.console import clock_time, counted, plain_cause, report, short_credit, warned
from riskterrain.cli.flight_text import figures
from riskterrain.cli.next_step import SETTINGS, again, given, next_step

_TESTS = {
    "terrain": "the test against the terrain's no-fly volume",
    "tracer": "the test by simulated falls (the tracer)",
}
_NOT_IN_ASSESS = ("margin", "vertical_margin", "speed", "strict", "turn_radius", "loiter_radius", "acceptance_radius")
_SHOWN = 20  # violations in the text; --json has them all


def _depth(found: dict[str, Any]) -> str:
    if found["cause"] == "fence":
        return "the mission leaves its own fence"
    if found["found_by"] == ["tracer"]:
        heading = "" if found["heading_deg"] is None else f" on a heading of {found['heading_deg']} degrees"
        return f"found by simulated falls at {found['speed_m_s']:g} m/s{heading}"
    if found["depth_m"] is None:
        return "with no clear height above"
    under = "under the ground" if found["where"] == "on the path" else "too low"
    return f"{found['depth_m']:g} m " + {"legal_ceiling": "too high", "ground": under}.get(
        found["cause"], "under the clearance"
    )


def _violation(found: dict[str, Any], readings: list[str]) -> str:
    size = f"{found['times_limit']:.3g} times the limit, " if found["times_limit"] else ""
    where = f"at {found['lat']},{found['lon']}, {found['height_m']:g} m up, on the way to {found['leg_to']}"
    where += "" if found["where"] == "on the path" else f", {found['where']}"
    whose = f" ({'; '.join(found['readings'])})" if 0 < len(found["readings"]) < len(readings) else ""
    length = f" for {found['length_m']:g} m" * bool(found["length_m"])
    return f"  {found['name'] or plain_cause(found['cause'])}{length} {where}: {size}{_depth(found)}{whose}"


def _verdict(context: Context, result: dict[str, Any]) -> Iterator[str]:
    violations, unchecked = result["violations"], result["unchecked"]
    faults = [counted(len(violations), "violation")] * bool(violations)
    faults += [f"{counted(len(unchecked), 'part')} that cannot be checked"] * bool(unchecked)
    if result["passes"]:
        yield f"{result['mission']} passes the check for a departure {clock_time(result['hour'])}{warned(result)}."
    else:
        yield f"{result['mission']} does not pass the check: it has {' and '.join(faults)}."
    if result["failed"]:
        yield f"It fails {' and '.join(_TESTS.get(name, f'the {name}') for name in result['failed'])}."
    yield from (_violation(found, result["readings"]) for found in violations[:_SHOWN])
    yield from (f"  Not checked. {line[0].upper()}{line[1:]}" for line in unchecked[:_SHOWN])
    if max(len(violations), len(unchecked)) > _SHOWN:
        yield "  ... and more, which --json lists."
    if not result["passes"]:
        yield "The flight as it stands:"
    yield from figures(result)
    if context.params["plot"]:
        yield f"Wrote the chart {context.params['plot']}."
    if result["passes"] and (own := given(context, _NOT_IN_ASSESS)):
        names = ", ".join(f"--{name.replace('_', '-')}" for name in own)
        yield f"The dossier checks the mission again, and does so without your {names}."
    yield short_credit(result)
    yield _next(context, result)


def _next(context: Context, result: dict[str, Any]) -> str:
    folder, mission = context.params["folder"], context.params["mission"]
    reading = (*SETTINGS, "heights", "columns", "home")
    if result["violations"]:
        flags = given(context, (*reading, "legal_ceiling"))
        purpose = "change the mission or its hour, or plan another with route. To see it in the terrain"
        return next_step(purpose, "view", folder, route=mission, **flags)
    if not result["passes"]:
        return again("put right what could not be checked, and check again", context, plot=None)
    flags = given(context, (*reading, "legal_ceiling", "autopilot", "vehicle", "home_height", "return_height"))
    if "failure_rate" in flags:  # assess takes only a number
        flags["failure_rate"] = result["failure_rate"]
    purpose = "write a dossier, if an authority needs one"
    return next_step(purpose, "assess", folder, mission, **flags, report="dossier.pdf", template="operation.toml")


def check(
    context: Context,
    folder: flag.Folder,
    mission: Annotated[
        Path,
        flag.argument(
            "MISSION",
            "The file to check: a mission (.plan, .waypoints, DJI .kmz, Litchi .csv), a path (.geojson, .kml, .kmz, "
            ".gpx, .csv, .xlsx) or a flight log (.ulg, .bin, .tlog).",
        ),
    ],
    plot: Annotated[
        Path | None,
        flag.option(panel.OUTPUT, "FILE", "Draw the height and the risk along the flight, as .png, .svg or .pdf."),
    ] = None,
    heights: flag.Heights = None,
    columns: flag.Columns = None,
    autopilot: flag.Autopilot = None,
    vehicle: flag.Vehicle = None,
    home: flag.Home = None,
    home_height: flag.HomeHeight = None,
    return_height: flag.ReturnHeight = None,
    turn_radius: flag.TurnRadius = None,
    loiter_radius: flag.LoiterRadius = None,
    acceptance_radius: flag.AcceptanceRadius = None,
    margin: Annotated[
        float, flag.option(panel.MARGINS, "METRES", "How far the aircraft may stray to each side of its path.")
    ] = 3.0,
    vertical_margin: Annotated[
        float, flag.option(panel.MARGINS, "METRES", "How far the aircraft may stray above and below its path.")
    ] = 2.0,
    speed: flag.Speed = None,
    strict: Annotated[
        bool,
        flag.switch(
            panel.LIMITS,
            "--strict",
            "Apply the risk limits to take-off and landing too. Without this, they only give a warning there.",
        ),
    ] = False,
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
    """Say whether a mission keeps out of the no-fly volume.

    The mission is followed as its autopilot flies it, with each part at the time when it is flown. It must pass two
    tests. All the air that it may fly must keep a margin from the terrain's no-fly volume. And single falls,
    simulated at its own speeds and headings (the tracer), must keep within the risk limits.

    The hour is that of the departure; a flight log gives its own. The exit status is 1 for a violation, and for any
    part that cannot be checked.

    \b
    Example:
      riskterrain check helsinki flight.plan --hour 22 --plot profile.png
    """
    result = riskterrain.load(folder).check(
        mission,
        heights=heights,
        columns=columns,
        autopilot=autopilot,
        vehicle=vehicle,
        home=home,
        home_height=home_height,
        return_height=return_height,
        turn_radius=turn_radius,
        loiter_radius=loiter_radius,
        acceptance_radius=acceptance_radius,
        margin=margin,
        vertical_margin=vertical_margin,
        speed=speed,
        strict=strict,
        plot=plot,
        overwrite=overwrite,
        hour=hour,
        when=when,
        confidence=confidence,
        measure=measure,
        limit=limit,
        collective_limit=collective_limit,
        failure_rate=failure_rate,
        legal_ceiling=legal_ceiling,
    )
    report(result, json, partial(_verdict, context))
    raise Exit(0 if result["passes"] else 1)
