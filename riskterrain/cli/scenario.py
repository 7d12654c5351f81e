"""The command `scenario`."""

from pathlib import Path
from typing import Annotated

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli import panels as panel
from riskterrain.cli.console import say
from riskterrain.cli.next_step import next_step
from riskterrain.files.output import staged


def scenario(
    output: Annotated[
        Path | None,
        flag.option(
            panel.OUTPUT, "FILE.toml", "The file to write the scenario to.", "--output", "-o", default="print it"
        ),
    ] = None,
    scenario_file: flag.ScenarioFile = None,
    aircraft: flag.Aircraft = None,
    impact: flag.Impact = None,
    harm: flag.Harm = None,
    wind: flag.Wind = None,
    drops: Annotated[
        Path | None,
        flag.option(
            panel.DATA,
            "FILE",
            "A table of drop tests of your aircraft. "
            "The spread of its impacts (alpha, beta and gamma of Gao et al.) is fitted to them.",
        ),
    ] = None,
    columns: flag.Columns = None,
    overwrite: flag.Overwrite = False,
) -> None:
    """Write a settings file for your own aircraft.

    A scenario holds every setting that a terrain depends on: the aircraft, the hour, the wind, the models and the
    limits. The file explains its keys in comments. Edit it, and pass it to generate with --scenario.

    \b
    Example:
      riskterrain scenario --aircraft multirotor-4kg -o mine.toml
    """
    settings = riskterrain.Scenario.load(scenario_file, aircraft=aircraft, impact=impact, harm=harm, wind=wind)
    if drops:
        settings = riskterrain.fit_drops(drops, settings, impact=impact, columns=columns)
    if output is None:
        say(settings.to_toml().rstrip())
        return
    with staged(output, overwrite=overwrite) as new:
        new.write_text(settings.to_toml(), encoding="utf-8")
    say(f"Wrote the scenario to {output}, with comments that explain its settings.")
    say(next_step("edit it, and try it on the sample map", "generate", sample=True, scenario=output, output="trial"))
