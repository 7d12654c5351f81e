"""The figures of a flight as text, for `route` and `check`."""

from collections.abc import Iterator
from typing import Any

from riskterrain.cli.console import rows, short_credit


def figures(result: dict[str, Any]) -> Iterator[str]:
    pairs = [("flight", f"{result['length_m']:,.0f} m in {result['duration_s'] / 60:.1f} min, from {result['hour']} h")]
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
    yield short_credit(result)
