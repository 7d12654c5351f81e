"""A table under its header, and its columns as numbers, lengths and angles."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from riskterrain.errors import RiskTerrainError
from riskterrain.files.coordinates import angle
from riskterrain.files.names import words_of
from riskterrain.files.notes import listed
from riskterrain.files.values import AMBIGUOUS_MARK, DATUM_WORDS, GROUPED, METRES, length_unit, split_unit, unit_words

BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
_UNIT_WORDS = {"unit", "units", "uom"}


@dataclass(frozen=True)
class Table:
    """The rows as text. Column names are lower case, with `_` between words. `remarks` are its titles and footnotes.

    It keeps track of the columns that were `read`, and gathers the `warnings` of whoever reads it.
    """

    path: Path
    columns: list[str]
    rows: list[list[str]]
    lines: list[int]
    separator: str
    remarks: str = ""
    warnings: list[str] = field(default_factory=list)
    read: set[int] = field(default_factory=set)

    def find(self, *names: str) -> int | None:
        """The index of the first of these columns that the table has."""
        name = next((name for name in names if name in self.columns), None)
        return None if name is None else self.unique(self.columns.index(name))

    def unique(self, column: int) -> int:
        """This column, unless another has the same name."""
        name = self.columns[column]
        if self.columns.count(name) > 1:
            raise RiskTerrainError(f"{self.path} has two columns named {name!r}. Remove or rename one.")
        return column

    def best(self, rank: Callable[[str], int | None]) -> int | None:
        """The first column of those whose name has the lowest rank."""
        ranked = [(found, index) for index, name in enumerate(self.columns) if (found := rank(name)) is not None]
        return self.unique(min(ranked)[1]) if ranked else None

    def texts(self, column: int | None) -> list[str]:
        self.read.update([] if column is None else [column])
        return ["" if column is None else row[column] for row in self.rows]

    def error(self, row: int, column: int, problem: str) -> RiskTerrainError:
        """An error that names the line, the column and the value."""
        value, name = self.rows[row][column], self.columns[column]
        return RiskTerrainError(f"{self.path}, line {self.lines[row]}, column {name!r}: {value!r:.80} {problem}.")

    def lacks(self, what: str, role: str) -> RiskTerrainError:
        names = ", ".join(filter(None, self.columns))
        return RiskTerrainError(
            f"{self.path} has no column of {what}. It has: {names:.300}. Name one with --columns {role}=NAME."
        )

    def all_warnings(self, labels: Iterable[str] = ()) -> list[str]:
        """The warnings, with one more for the columns that hold something and were not read, except the `labels`."""
        unread = [
            name or f"column {index + 1}"
            for index, name in enumerate(self.columns)
            if index not in self.read and name not in labels and any(row[index] for row in self.rows)
        ]
        return self.warnings + [f"Columns of {self.path.name} that are not read: {listed(unread)}."] * bool(unread)

    def numbers(self, column: int, *, blanks: bool = False, whole: bool = False) -> list[float]:
        """A column as numbers; an empty cell is NaN where `blanks` allows it.

        `whole` marks counts, in which a lone `1.234` may as well have a thousands separator.
        """
        cells = ["".join(split_unit(cell)) if not cell.isdigit() else cell for cell in self.texts(column)]
        return self._numbers(cells, column, blanks, whole)

    def _numbers(self, cells: list[str], column: int, blanks: bool, whole: bool) -> list[float]:
        decimal = self._decimal_mark(cells, column, whole)
        grouping, values = "." if decimal == "," else ",", []
        for index, cell in enumerate(cells):
            if blanks and cell in BLANKS:
                values.append(math.nan)
                continue
            if GROUPED[grouping].fullmatch(cell.partition(decimal)[0]):
                cell = cell.replace(grouping, "")
            elif grouping in cell:
                raise self.error(index, column, "has another decimal mark than the rest of its column")
            try:
                values.append(float(cell.replace(",", ".")))
            except ValueError:
                values.append(math.nan)
            if not math.isfinite(values[-1]):
                raise self.error(index, column, "is not a number")
        return values

    def _decimal_mark(self, cells: list[str], column: int, whole: bool) -> str:
        for cell in cells:
            marks = [char for char in cell if char in ",."]
            if marks and not GROUPED[marks[-1]].fullmatch(cell):
                return marks[-1]
        marked = next((i for i, cell in enumerate(cells) if "," in cell or "." in cell), None)
        if marked is None:
            return "."
        mark = "," if "," in cells[marked] else "."
        if whole and any(cell.isdigit() for cell in cells):
            return "." if mark == "," else ","  # the small counts have no mark, so this one groups
        if not whole and (mark == ".") != (self.separator == ";"):
            return mark
        raise self.error(marked, column, AMBIGUOUS_MARK)

    def degrees(self, column: int, axis: str, *, blanks: bool = False) -> list[float]:
        """Latitudes or longitudes, by the `axis`, as decimals or with minutes and seconds."""
        values = []
        for index, cell in enumerate(self.texts(column)):
            try:
                value, named = (math.nan, axis) if blanks and cell.lower() in BLANKS else _angle(cell)
            except ValueError as error:
                raise self.error(index, column, str(error)) from None
            if named not in (axis, None) or abs(value) > (90 if axis == "lat" else 180):
                raise self.error(index, column, "is off the globe; give degrees, and mind the order")
            values.append(value)
        return values

    def says_utc(self) -> bool:
        """Whether a remark, or a column of time zones, says that the times are in UTC."""
        zones = {text.upper() for text in self.texts(self.find("timezone", "time_zone", "tz"))} - {""}
        return bool(zones and zones <= {"UTC", "GMT", "Z"}) or bool(
            re.search(r"\b(UTC|GMT)\b(?!\s*[-+]\s*\d)", self.remarks)
        )

    def unit_column(self, column: int) -> int | None:
        """The column that holds the units of another: `unit`, or one with its name in it, like `height_unit`."""
        own = words_of(self.columns[column]) | {"alt", "height", "altitude", "vertical"} | _UNIT_WORDS
        found = [
            index
            for index, words in enumerate(map(words_of, self.columns))
            if words & _UNIT_WORDS and words <= own and index != column
        ]
        return min(found, key=lambda index: (index < column, abs(index - column)), default=None)

    def lengths(self, column: int) -> tuple[list[float], list[list[str]]]:
        """Metres, and the words that go with each. The unit is in the cell, in a column of units or in the name."""
        digits, rests = zip(*map(split_unit, self.texts(column)), strict=True)
        beside, named = self.texts(self.unit_column(column)), unit_words(self.columns[column])
        words = [unit_words(f"{rest} {unit}") for rest, unit in zip(rests, beside, strict=True)]
        units = []
        for index, own in enumerate(words):
            try:
                if set(own) - {*METRES, *DATUM_WORDS, "above", "level"} or any(map(str.isdigit, rests[index])):
                    raise ValueError("is not a length in a known unit, like 120 m or 400 ft")
                units.append(length_unit(own + named))
            except ValueError as error:
                raise self.error(index, column, str(error)) from None
        if None in units and set(units) - {None, 1.0}:
            raise self.error(units.index(None), column, "has no unit, and others in its column are not in metres")
        remarks = unit_words(self.remarks.lower().replace("imperial", "ft"))
        remarked = {METRES[word] for word in remarks if word in METRES and word.isalpha()}
        usual = METRES["ft"] if None in units and remarked == {METRES["ft"]} else 1.0
        if usual != 1:
            self.warnings.append(f"The {self.columns[column]} of {self.path.name} is read in feet, as a remark says.")
        values = self._numbers(list(digits), column, False, False)
        return [value * (unit or usual) for value, unit in zip(values, units, strict=True)], words


def _angle(cell: str) -> tuple[float, str | None]:
    try:
        value = float(cell.replace(",", "."))
    except ValueError:
        return angle(cell)
    if not math.isfinite(value):
        raise ValueError("is not a number")
    return value, None
