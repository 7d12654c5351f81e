"""The command `query`."""

from collections.abc import Iterator
from typing import Annotated, Any

from typer import Option

import riskterrain
from riskterrain.cli import options as flag
from riskterrain.cli.console import metres, report, rows, short_credit


def _answer(result: dict[str, Any]) -> Iterator[str]:
    where = f"{result['lat']},{result['lon']}, {result['height_m']:g} m above ground, at {result['hour']} h"
    yield f"{'No-fly' if result['no_fly'] else 'Allowed'}: {where}"
    limits = {name: f" (limit {limit:g})" for name, limit in result["limits"].items()}
    cause = f" ({result['clearance_cause'].replace('_', ' ')})" * (result["clearance_cause"] != "none")
    yield from rows(
        [
            *(("because", line) for line in result["explanations"]),
            *((name, f"{result[name]:.2e} per hour{limits.get(name, '')}") for name in ("individual", "collective")),
            *([("noise", f"{result['noise_db']:.1f} dB")] if result["noise_db"] else []),
            ("clearance", metres(result["clearance_m"], result["ceiling_m"]) + cause),
            *(
                [("ground", f"{result['ground_above_sea_m']:.1f} m above sea level")]
                if result["ground_above_sea_m"]
                else []
            ),
        ]
    )
    yield short_credit(result)


def query(
    folder: flag.Folder,
    at: Annotated[str, Option(metavar="LAT,LON,HEIGHT", help="The point, with its height in m above ground.")],
    hour: flag.Hour = None,
    measure: flag.Measure = None,
    limit: flag.Limit = None,
    collective_limit: flag.CollectiveLimit = None,
    failure_rate: flag.FailureRate = None,
    json: flag.Json = False,
) -> None:
    """The risk at a point, and why it is forbidden.

    \b
    Example:
      riskterrain query helsinki --at 60.1697,24.9452,40 --hour 22
    """
    from riskterrain.grid import parse_numbers

    lat, lon, height = parse_numbers(at, "LAT,LON,HEIGHT", (3,))
    terrain = riskterrain.load(folder).replace(
        hour=hour, measure=measure, limit=limit, collective_limit=collective_limit, failure_rate=failure_rate
    )
    report(terrain.query(lat, lon, height), json, _answer)
