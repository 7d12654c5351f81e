"""Answers that need a scenario and no map."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from riskterrain.files.output import FilePath, plain
from riskterrain.scenario import Hours, Scenario


def clearance(
    scenario: Scenario | None = None,
    *,
    hours: Sequence[str | float] | None = None,
    height: float | None = None,
    plot: FilePath | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """The height needed above a sidewalk and above a lane, as `riskterrain clearance --json` prints it.

    `hours` are by default the scenario's, and the 17, 12 and 22 h of Gao et al. With a `height` in metres, the
    answer also has the failure rate that this height needs.
    """
    from riskterrain.engine.curves import clearance_table, street_curves

    scenario = scenario or Scenario()
    asked = [hours] if isinstance(hours, str | int | float) else hours or (scenario.hour, 17, 12, 22)
    times = list(dict.fromkeys(str(Hours.parse(hour)) for hour in asked))
    curves = street_curves(scenario)
    result = clearance_table(curves, scenario, times, height)
    if plot is not None:
        from riskterrain.report import charts

        charts.save(charts.clearance_chart(curves, scenario, times, result["failure_rates"]), Path(plot), overwrite)
    return dict(plain(result))


def fit_drops(path: FilePath, scenario: Scenario | None = None, *, impact: str | None = None) -> Scenario:
    """The scenario with Gao's alpha, beta and gamma fitted to a CSV file of drop tests.

    Unless `impact` names a model, one that does not use these constants gives way to `rayleigh`.
    """
    from riskterrain.formats.drops import fitted

    scenario = scenario or Scenario()
    return fitted(scenario.replace(impact=impact) if impact else scenario, Path(path), impact)
