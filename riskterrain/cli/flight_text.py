"""The figures of a flight as text, for `route` and `check`."""

from collections.abc import Iterator
from typing import Any

from riskterrain.cli.console import rows, short_credit
from riskterrain.files.notes import listed


def _lost_link(link: dict[str, Any]) -> str:
    if link["clear"]:
        return "the straight way home is clear from everywhere"
    parts = listed(f"{part['from_m']:,.0f} to {part['to_m']:,.0f} m" for part in link["blocked"])
    lowest = link["lowest_return_height_m"]
    remedy = "no return height clears it" if lowest is None else f"a return height of {lowest:g} m clears it"
    why = ", ".join(dict.fromkeys(why for part in link["blocked"] for why in part["why"]))
    cone = ", if the autopilot's cone is switched off" * link["needs_no_cone"]
    return f"the straight way home is not clear from {parts} ({why}); {remedy}{cone}"


def figures(result: dict[str, Any]) -> Iterator[str]:
    pairs = [("flight", f"{result['length_m']:,.0f} m in {result['duration_s'] / 60:.1f} min, from {result['hour']} h")]
    if result["readings"]:
        pairs.append(("flown as", "; ".join(result["readings"])))
    if nearest := result["nearest_solid"]:
        margins = f"the margins are {result['margin_m']:g} m across and {result['vertical_margin_m']:g} m up and down"
        pairs.append(("nearest solid", f"{nearest['distance_m']:g} m, {nearest['name']}; {margins}"))
    if result["lost_link"]:
        pairs.append(("lost link", _lost_link(result["lost_link"])))
    if result["peak_individual"] is not None:
        peaks = f"individual {result['peak_individual']:.2e}, collective {result['peak_collective']:.2e} per hour"
        pairs.append(("peak risk", f"{peaks}, take-off and landing aside"))
    if result["expected_harm"] is not None:
        pairs.append(
            (
                "expected harm",
                f"{result['expected_harm']:.2e} people{' in the checked parts' * bool(result['unchecked'])}",
            )
        )
    if median := result["median"]:
        values = ", ".join(f"{key.replace('_', ' ')} {value:.2e}" for key, value in median.items() if value is not None)
        pairs.append(("median", f"{values}; the figures above are at a confidence of {result['confidence']:g}"))
    for column in result["columns"]:
        risks = f"peak individual {column['peak_individual']:.2e}, expected harm {column['expected_harm']:.2e}"
        pairs.append((column["kind"], f"{column['top_m']:.0f} m at {column['lat']},{column['lon']}; {risks}"))
    yield from rows(pairs)
    if result["assumes"]:
        yield "This assumes:"
        yield from (f"  {text}" for text in result["assumes"])
    yield short_credit(result)
