"""The command `clearance`."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel
from riskterrain.cli.console import report, rows


def _clearances(result: dict[str, Any]) -> Iterator[str]:
    yield f"Clearance in m above ground for an individual risk under {result['limit']:g} per flight hour"
    yield f"  {'failures per hour':22}" + "".join(f"{rate:>9.2g}" for rate in result["failure_rates"])
    for target, by_hour in result["clearance_m"].items():
        for hour, heights in by_hour.items():
            cells = (
                f">{result['ceiling_m']:g}" if height is None or height > result["ceiling_m"] else f"{height:.1f}"
                for height in heights
            )
            yield f"  {f'{target}, {hour} h':22}" + "".join(f"{cell:>9}" for cell in cells)
    if result["height_m"] is not None:
        yield f"To fly at {result['height_m']:g} m and above, the failures per hour must stay under"
        needed = result["failure_rate_needed"]
        yield from rows(
            (f"{target}, {hour} h", f"{rate:.3g}") for target in needed for hour, rate in needed[target].items()
        )
    yield f"Counts {result['harm']}."


def clearance(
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
    report(result, json, _clearances)
