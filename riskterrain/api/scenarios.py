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
    """Return the height that the aircraft needs above a sidewalk and above a lane. It needs no map.

    The keys are those of `riskterrain clearance --json`. `settings` override keys of the scenario. Unless you pass
    `hour`, the result covers the scenario's hour and the hours 17, 12 and 22 that Gao et al. use. With a `height` in
    metres, it also has the failure rate that would allow flying at that height.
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
    """Fit the scatter of impacts to your drop tests, and return the scenario with the fitted constants.

    `path` is a table with the columns `height` and `distance`, or `height`, `x` and `y`. The constants are `alpha`,
    `beta` and `gamma` of the table `descent`. If the scenario's impact model does not use them, it is changed to
    `rayleigh`, unless you pass `impact`.
    """
    from riskterrain.formats.drops import fitted

    scenario = scenario or Scenario()
    return fitted(scenario.replace(impact=impact) if impact else scenario, Path(path), impact, columns)
