"""The command `scenario`."""

from pathlib import Path
from typing import Annotated

from typer import Option

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli.console import say
from riskterrain.files.output import staged


def scenario(
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE.toml", help="[default: stdout]")] = None,
    scenario_file: flag.ScenarioFile = None,
    aircraft: flag.Aircraft = None,
    impact: flag.Impact = None,
    harm: flag.Harm = None,
    wind: flag.Wind = None,
    drops: Annotated[
        Path | None, flag.file("A table of drop tests, to which Gao's alpha, beta and gamma are fitted.")
    ] = None,
    columns: flag.Columns = None,
    overwrite: flag.Overwrite = False,
) -> None:
    """Write a commented scenario file to start from.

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
    say(f"Wrote {output}. Use it with --scenario {output}.")
