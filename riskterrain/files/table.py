"""CSV files as spreadsheets save them: any separator, decimal commas, titles, empty rows."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import read_text

_BLANKS = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-"}
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$|#+$)")  # but not a spreadsheet's error, such as #N/A or #REF!
_HEADER_SEARCH_ROWS = 30
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}


@dataclass(frozen=True)
class Table:
    """The rows under a header, as text. Column names are lower case, with `_` between words."""

    path: Path
    columns: list[str]
    rows: list[list[str]]
    lines: list[int]
    separator: str

    def find(self, *names: str) -> int | None:
        """The index of the first of these columns that the table has."""
        name = next((name for name in names if name in self.columns), None)
        if name is not None and self.columns.count(name) > 1:
            raise RiskTerrainError(f"{self.path} has two columns named {name!r}. Remove or rename one.")
        return None if name is None else self.columns.index(name)

    def error(self, row: int, column: int, problem: str) -> RiskTerrainError:
        """An error that names the line, the column and the value."""
        value, name = self.rows[row][column], self.columns[column]
        return RiskTerrainError(f"{self.path}, line {self.lines[row]}, column {name!r}: {value!r} {problem}.")

    def numbers(self, column: int, *, blanks: bool = False, whole: bool = False) -> list[float]:
        """A column as numbers; an empty cell is NaN where `blanks` allows it.

        `whole` marks counts, in which a lone `1.234` may as well have a thousands separator.
        """
        cells = [re.sub(r"[\s'’]", "", row[column]).replace("−", "-") for row in self.rows]  # noqa: RUF001
        decimal = self._decimal_mark(cells, column, whole)
        values = []
        for index, cell in enumerate(cells):
            if blanks and cell.lower() in _BLANKS:
                values.append(math.nan)
                continue
            grouping = "." if decimal == "," else ","
            if _GROUPED[grouping].fullmatch(cell.partition(decimal)[0]):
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
            if marks and not _GROUPED[marks[-1]].fullmatch(cell):
                return marks[-1]
        marked = next((i for i, cell in enumerate(cells) if "," in cell or "." in cell), None)
        if marked is None:
            return "."
        mark = "," if "," in cells[marked] else "."
        if whole and any(cell.isdigit() for cell in cells):
            return "." if mark == "," else ","  # the small counts have no mark, so this one groups
        if (mark == "." and self.separator != ";") or (mark == "," and self.separator == ";"):
            return mark
        raise self.error(marked, column, "may have a decimal mark or a thousands separator; write it without")


def column_name(cell: str) -> str:
    """`Height (m)` becomes `height_m`."""
    return re.sub(r"\W+", "_", cell.strip().lower()).strip("_")


def read_table(path: Path, is_header: Callable[[Sequence[str]], bool], wanted: str) -> Table:
    """Read the table whose header `is_header` accepts; `wanted` describes that header in an error."""
    text = read_text(path)
    for separator in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
        try:
            for cells in reader:
                columns = [column_name(cell) for cell in cells]
                if sum(map(bool, columns)) > 1 and is_header(columns):
                    return _body(path, columns, [(reader.line_num, row) for row in reader], separator)
                if reader.line_num > _HEADER_SEARCH_ROWS:
                    break
        except csv.Error as error:
            raise RiskTerrainError(f"{path}, line {reader.line_num}, is not CSV: {error}.") from None
    raise RiskTerrainError(f"{path} has no header row with {wanted}. Name the columns so.")


def _body(path: Path, columns: list[str], numbered: list[tuple[int, list[str]]], separator: str) -> Table:
    rows, lines = [], []
    for line, raw in numbered:
        cells = [unicodedata.normalize("NFKC", cell).strip() for cell in raw]
        if not any(cells) or _COMMENT.match(cells[0]) or list(map(column_name, cells)) == columns:
            continue
        if any(cells[len(columns) :]):
            raise RiskTerrainError(
                f"{path}, line {line}, has more cells than the header. Quote numbers with a decimal comma."
            )
        rows.append((cells + [""] * len(columns))[: len(columns)])
        lines.append(line)
    if not rows:
        raise RiskTerrainError(f"{path} has a header and no rows.")
    return Table(path, columns, rows, lines, separator)
