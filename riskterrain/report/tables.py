"""SORA's tables for the dossier, with the cells that an operation may fall in marked."""

from typing import NamedTuple

from riskterrain.assessment.sora.containment import column_name
from riskterrain.assessment.sora.density import row_name
from riskterrain.assessment.sora.determination import Determination
from riskterrain.assessment.sora.ground import MITIGATIONS
from riskterrain.models.sora import air, assurance, ground


class Row(NamedTuple):
    """`marked` has the indices of the cells that hold."""

    name: str
    cells: list[object]
    marked: list[int]


class Table(NamedTuple):
    heads: list[str]
    rows: list[Row]


def _between(ends: tuple[int, int], value: int) -> bool:
    return min(ends) <= value <= max(ends)


def intrinsic(found: Determination) -> Table:
    columns, own = range(len(ground.COLUMNS)), found.ground
    rows = [
        Row(
            row_name(row),
            [ground.intrinsic_class(column, row) or "outside" for column in columns],
            [
                column
                for column in columns
                if column == own.column and _between(found.density.rows, row) and not own.is_exempt
            ],
        )
        for row in range(ground.CONTROLLED, ground.ASSEMBLIES + 1)
    ]
    return Table(["People per km2", *(f"{size} m, {speed} m/s" for size, speed in ground.COLUMNS)], rows)


def credits(found: Determination) -> Table:
    levels, claims = ("low", "medium", "high"), found.case.operation.sora.claims
    rows = [
        Row(
            MITIGATIONS[name],
            [f"\u2212{own[level]}" if level in own else "not offered" for level in levels],
            [levels.index(claims[name])] if name in claims else [],
        )
        for name, own in ground.CREDITS.items()
    ]
    return Table(["Change of the class, by robustness", *levels], rows)


def encounters(found: Determination) -> Table:
    rows = [
        Row(each.words, [each.number, each.risk_class, each.rating], [0, 1] if each in found.air.encounters else [])
        for each in air.ENCOUNTERS.values()
    ]
    return Table(["The first that fits", "Category", "Air risk class", "Traffic rating"], rows)


def tactical(found: Determination) -> Table:
    ends = air.CLASSES.index(found.air.residual[0]), air.CLASSES.index(found.air.residual[1])
    marked = [at for at in range(len(air.CLASSES)) if _between(ends, at) and not found.air.is_seen]
    levels, ratios = zip(*air.TACTICAL.values(), strict=True)
    rows = [
        Row("Robustness", list(levels), marked),
        Row("Share of the risk that may remain", [each or 1 for each in ratios], marked),
    ]
    return Table(["Beyond sight, by air risk class", *air.CLASSES], rows)


def sails(found: Determination) -> Table:
    best, worst = found.air.residual
    rows = [
        Row(
            str(final),
            [assurance.NUMERALS[(assurance.sail(final, each) or 0) - 1] for each in air.CLASSES],
            [
                at
                for at, each in enumerate(air.CLASSES)
                if best <= each <= worst and _between(found.ground.final, final)
            ],
        )
        for final in range(1, ground.HIGHEST_CLASS + 1)
    ]
    return Table(["Final ground risk class", *(f"Air risk class {each}" for each in air.CLASSES)], rows)


def containment(found: Determination) -> Table | None:
    if not (table := found.containment.table):
        return None
    columns = range(len(table.limits))
    rows = [
        Row(
            numeral,
            [table.robustness(level, column) for column in columns],
            [at for at in columns if _between(found.containment.columns, at) and _between(found.sails, level)],
        )
        for level, numeral in enumerate(assurance.NUMERALS, 1)
    ]
    return Table([f"SAIL, for {table.name}", *(column_name(table, column) for column in columns)], rows)
