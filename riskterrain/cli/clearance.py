"""The command `clearance`."""

import math
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Context

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel
from riskterrain.cli.console import clock_time, report, rows, warned
from riskterrain.cli.next_step import given, next_step


def _clearances(context: Context, result: dict[str, Any]) -> Iterator[str]:
    yield _answer(result)
    yield f"The clearance, in m above the ground, for an individual risk under {result['limit']:g} per flight hour:"
    yield f"  {'failures per flight hour':26}" + "".join(f"{rate:>9.2g}" for rate in result["failure_rates"])
    for target, by_hour in result["clearance_m"].items():
        for hour, heights in by_hour.items():
            cells = (
                f">{result['ceiling_m']:g}" if height is None or height > result["ceiling_m"] else f"{height:.1f}"
                for height in heights
            )
            yield f"  {f'{target}, hour {hour}':26}" + "".join(f"{cell:>9}" for cell in cells)
    if result["height_m"] is not None:
        yield f"To fly at {result['height_m']:g} m and above, the failures per flight hour must stay under:"
        needed = result["failure_rate_needed"]
        yield from rows(
            (f"{target}, hour {hour}", f"{rate:.3g}") for target in needed for hour, rate in needed[target].items()
        )
    if context.params["plot"]:
        yield f"Wrote the chart {context.params['plot']}."
    yield f"The risk counts {result['harm']}. The collective risk and buildings are not considered here."
    flags = given(context) | dict.fromkeys(("height", "plot", "overwrite"))
    yield next_step("try the same settings on a real map", "generate", sample=True, **flags, output="trial")


def _answer(result: dict[str, Any]) -> str:
    """For the scenario's own hour and failure rate, which come first in the table."""
    tables, ceiling = list(result["clearance_m"].values()), result["ceiling_m"]
    hour = next(iter(tables[0]))
    needed = max(math.inf if table[hour][0] is None else table[hour][0] for table in tables)
    height = (
        f"at least {math.ceil(round(10 * needed, 6)) / 10:g} m" if needed <= ceiling else f"more than {ceiling:g} m"
    )
    return (
        f"To keep the individual risk under its limit, fly {height} above a downtown street {clock_time(hour)}"
        f"{warned(result)}."
    )


def clearance(
    context: Context,
    height: Annotated[
        float | None,
        flag.option(
            panel.WHERE, "METRES", "Also say how rarely the aircraft must fail to fly at this height above the ground."
        ),
    ] = None,
    plot: Annotated[
        Path | None,
        flag.option(panel.OUTPUT, "FILE", "Draw the height needed against the failure rate, as .png, .svg or .pdf."),
    ] = None,
    scenario_file: flag.ScenarioFile = None,
    hour: flag.NewHour = None,
    day: flag.Day = None,
    limit: flag.NewLimit = None,
    failure_rate: flag.NewFailureRate = None,
    aircraft: flag.Aircraft = None,
    impact: flag.Impact = None,
    harm: flag.Harm = None,
    wind: flag.Wind = None,
    parachute: flag.NewParachute = None,
    window: flag.Window = None,
    ceiling: flag.Ceiling = None,
    overwrite: flag.Overwrite = False,
    json: flag.Json = False,
) -> None:
    """Say how high to fly above a busy street, without a map.

    It gives the clearance: the height from which the individual risk to the pedestrians and the vehicles of a
    downtown street stays under its limit. It does so for several failure rates and, without --hour, for several hours.
    It does not consider the collective risk or buildings, which need a terrain.

    \b
    Example:
      riskterrain clearance --height 40 --plot clearance.png
    """
    scenario = riskterrain.Scenario.load(
        scenario_file,
        hour=hour,
        day=day,
        limit=limit,
        failure_rate=failure_rate,
        aircraft=aircraft,
        impact=impact,
        harm=harm,
        wind=wind,
        parachute=parachute,
        window=window,
        ceiling=ceiling,
    )
    result = riskterrain.clearance(scenario, hour=hour, height=height, plot=plot, overwrite=overwrite)
    report(result, json, partial(_clearances, context))
