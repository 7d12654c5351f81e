"""What would help most: single changes, each assessed again."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from riskterrain.assessment.case import Case, Result
from riskterrain.assessment.estimates import Estimates, estimates
from riskterrain.exposure.layers import factors_over
from riskterrain.scenario import Hours

_FLIGHTS = 20_000  # the same flights are simulated before and after a change, so few are enough
_WORTH_NAMING = 0.98


class _Change(NamedTuple):
    """`moves_crashes` says whether it alters where crashes fall or whom they meet."""

    words: str
    case: Case
    moves_crashes: bool = False


def _with_operation_keys(case: Case, **changes: Any) -> Case:
    return replace(case, operation=case.operation.model_copy(update=changes))


def _changes(case: Case, found: Estimates) -> Iterator[_Change]:
    operation, craft = case.operation, case.aircraft
    if case.flight:
        yield _Change("A tenth of the failure rate", case.under(failure_rate=case.failure_rate / 10))
        layers = case.flight.airspace.store.layers
        hour = min(
            range(24), key=lambda hour: factors_over(layers, Hours(hour, hour + 1), case.scenario.confidence).sum()
        )
        yield _Change(f"Flying at {hour} h", case.under(hour=hour), moves_crashes=True)
    elif operation.failure_rate:
        yield _Change(
            "A tenth of the failure rate", _with_operation_keys(case, failure_rate=operation.failure_rate / 10)
        )
    if len(rows := found.methods["lum"].get("areas", ())) > 1:
        worst = max(rows, key=lambda row: row["deaths"])["name"]
        yield _Change(
            f"Keeping out of {worst}",
            _with_operation_keys(case, areas=tuple(area for area in operation.areas if area.name != worst)),
            moves_crashes=True,
        )
    for key, what in (("avoids_traffic", "other traffic"), ("avoids_fleet", "the own fleet")):
        better = craft.model_copy(update={key: (1 + getattr(craft, key)) / 2})
        yield _Change(f"Avoiding half of the remaining conflicts with {what}", replace(case, aircraft=better))
    if (table := operation.general_aviation) and (kinds := found.methods["la_cour"].get("kinds")):
        worst = max(kinds, key=lambda kind: kind["collisions_per_hour"])
        mitigation = table.mitigation | {worst["name"].replace("-", "_"): worst["mitigation"] / 10}
        yield _Change(
            f"A tenth of the conflicts with the kind {worst['name']}",
            _with_operation_keys(case, general_aviation=table.model_copy(update={"mitigation": mitigation})),
        )


def advice(case: Case, found: Estimates) -> list[Result]:
    """The changes that lower the verdict's figure, the best first."""
    small = _with_operation_keys(case, simulation=case.operation.simulation.model_copy(update={"flights": _FLIGHTS}))
    if not (before := estimates(small)).worst:
        return []
    factors = sorted(
        (estimates(changed, None if moves_crashes else before.crashes).worst / before.worst, words)
        for words, changed, moves_crashes in _changes(small, found)
    )
    return [
        {"change": words, "factor": factor, "deaths_per_hour": factor * found.worst}
        for factor, words in factors
        if factor < _WORTH_NAMING
    ]
