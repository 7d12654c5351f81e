"""The figures of a flight as text, for `route` and `check`."""

from collections.abc import Iterator
from typing import Any

from riskterrain.cli.console import clock_time, conditions, rows
from riskterrain.files.notes import listed


def _lost_link(link: dict[str, Any]) -> str:
    if link["clear"]:
        return "the straight way home is clear from everywhere"
    parts = listed(f"{part['from_m']:,.0f} to {part['to_m']:,.0f} m" for part in link["blocked"])
    lowest = link["lowest_return_height_m"]
    remedy = "no return height clears it" if lowest is None else f"a return height of {lowest:g} m clears it"
    why = ", ".join(dict.fromkeys(why for part in link["blocked"] for why in part["why"]))
    cone = ", if the autopilot's cone (a lower return near home) is switched off" * link["needs_no_cone"]
    return f"the straight way home is not clear from {parts} along the flight ({why}); {remedy}{cone}"


def _risks(result: dict[str, Any]) -> Iterator[tuple[str, str]]:
    for name in ("individual", "collective") if result["peak_individual"] is not None else ():
        limit = f"limit {result['limits'][name]:g}" if name in result["limits"] else "no limit applied"
        yield (
            f"{name} risk",
            f"peaks at {result[f'peak_{name}']:.2e} per flight hour ({limit}), take-off and landing aside",
        )
    if result["expected_harm"] is not None:
        part = "the checked parts" if result["unchecked"] else "the whole flight"
        yield "expected harm", f"{result['expected_harm']:.2e} people over {part}"
    if median := result["median"]:
        values = ", ".join(f"{key.replace('_', ' ')} {value:.2e}" for key, value in median.items() if value is not None)
        more = f"the other figures allow for more people, at a confidence of {result['confidence']:g}"
        yield "with median crowds", f"{values}; {more}"
    for column in result["columns"]:
        way = f"straight {'up to' if column['kind'] == 'take-off' else 'down from'} {column['top_m']:.0f} m"
        risks = f"individual risk up to {column['peak_individual']:.2e}, expected harm {column['expected_harm']:.2e}"
        yield column["kind"], f"{way} at {column['lat']},{column['lon']}; {risks}"


def figures(result: dict[str, Any]) -> Iterator[str]:
    flight = f"{result['length_m']:,.0f} m in {result['duration_s'] / 60:.1f} min"
    pairs = [("flight", f"{flight}, leaving {clock_time(result['hour'])}")]
    if result["readings"]:
        pairs.append(("checked as flown by", "; ".join(result["readings"])))
    if nearest := result["nearest_solid"]:
        margins = f"the margins are {result['margin_m']:g} m across and {result['vertical_margin_m']:g} m up and down"
        pairs.append(("closest approach", f"{nearest['distance_m']:g} m to {nearest['name']}; {margins}"))
    if result["lost_link"]:
        pairs.append(("if the link is lost", _lost_link(result["lost_link"])))
    yield from rows([*pairs, *_risks(result)])
    yield from conditions(result["assumes"])
