"""Answers that need a scenario and no map."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from riskterrain.api.arguments import parsed
from riskterrain.files.names import Renames
from riskterrain.files.output import FilePath, plain
from riskterrain.scenario import Scenario


@parsed
def clearance(
    scenario: Scenario | None = None,
    *,
    height: float | None = None,
    plot: FilePath | None = None,
    overwrite: bool = False,
    **settings: Any,
) -> dict[str, Any]:
    """The height needed above a sidewalk and above a lane, as `riskterrain clearance --json` prints it.

    `settings` override the scenario's keys. Unless `hour` is among them, the 17, 12 and 22 h of Gao et al. stand beside
    the scenario's hour. With a `height` in metres, the answer also has the failure rate that this height needs.
    """
    from riskterrain.engine.curves import clearance_table, street_curves

    given = {key: value for key, value in settings.items() if value is not None}
    scenario = (scenario or Scenario()).replace(**given)
    times = list(dict.fromkeys([scenario.hour, *([] if "hour" in given else ["17", "12", "22"])]))
    curves = street_curves(scenario)
    result = clearance_table(curves, scenario, times, height)
    if plot is not None:
        from riskterrain.report import charts

        charts.save(charts.clearance_chart(curves, scenario, times, result["failure_rates"]), Path(plot), overwrite)
    return dict(plain(result))


@parsed
def fit_drops(
    path: FilePath, scenario: Scenario | None = None, *, impact: str | None = None, columns: Renames | None = None
) -> Scenario:
    """The scenario with Gao's alpha, beta and gamma fitted to a table of drop tests.

    Unless `impact` names a model, one that does not use these constants gives way to `rayleigh`.
    """
    from riskterrain.formats.drops import fitted

    scenario = scenario or Scenario()
    return fitted(scenario.replace(impact=impact) if impact else scenario, Path(path), impact, columns)
