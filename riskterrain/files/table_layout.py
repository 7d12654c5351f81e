"""Finding the table in a file as spreadsheets save it: under titles, with a row of units, totals and footnotes."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from riskterrain.errors import RiskTerrainError
from riskterrain.files.names import Columns, column_name, words_of
from riskterrain.files.notes import listed
from riskterrain.files.sheets import Sheet, read_sheets
from riskterrain.files.table import Table
from riskterrain.files.values import DATUM_WORDS, METRES

Keys = Callable[[Sequence[str]], Sequence[int]]
_HEADER_SEARCH_ROWS = 30
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]?$|#+$)")  # but not a spreadsheet's error, such as #N/A or #REF!
_TOTALS = words_of("total totals subtotal sum mean average avg median max maximum min minimum all daily")
_TOTALS |= words_of("summe gesamt mittelwert totale totaal somme suma moyenne yhteensä")
# Spelt out, because the module `calendar` has them in the language of the host program's locale.
_DAYS = words_of("monday tuesday wednesday thursday friday saturday sunday")
_MONTHS = words_of("january february march april may june july august september october november december")
_CALENDAR = {name[:size] for name in (*_DAYS, *_MONTHS) for size in (3, None)}
_CALENDAR |= {"weekday", "weekdays", "weekend", "weekends", "sept"}
_IN_VALUES = {
    *_CALENDAR,
    *METRES,
    *DATUM_WORDS,
    *words_of("deg utc gmt uhr n s e w o t z h a p am pm st nd rd th to"),
}
_UNITS = {
    *METRES,
    *DATUM_WORDS,
    *words_of("deg degrees degree s sec seconds ms h hh hour utc local people persons count"),
}


def _is_value(cell: str) -> bool:
    """Whether it may be a number, an angle, a time, a date or a day."""
    words = words_of(cell.lower())
    stamped = re.search(r"\d:\d\d", cell) and cell[0].isdigit()
    plain = re.search(r"\d", cell) or words & _CALENDAR
    return bool(stamped or (plain and words <= _IN_VALUES))


def _is_units(cells: list[str], keys: Sequence[int]) -> bool:
    words = set().union(*(words_of(cell.lower()) for cell in cells))
    is_marked = (
        words & _UNITS or "\u00b0" in cells or all(re.fullmatch(r"[-\u2013]?|[(\[].*[)\]]", cell) for cell in cells)
    )
    return bool(is_marked) and not any(_is_value(cells[key]) for key in keys)


def _is_comment(cells: list[str], keys: Sequence[int]) -> bool:
    """A row whose name starts with # is no comment, and one with a # before its first number is."""
    is_named = 0 not in keys and all(_is_value(cells[key]) for key in keys)
    return bool(_COMMENT.match(cells[0])) and not is_named


def _adds_up(cells: list[str], above: list[list[str]]) -> bool:
    """Whether a row has the sum of a column, which tells a total from a place of that name."""
    for column, cell in enumerate(cells if len(above) > 1 else ()):
        with suppress(ValueError, IndexError):
            total, *parts = (float(text.replace(",", ".")) for text in (cell, *(row[column] for row in above)))
            if total and math.isclose(total, sum(parts), rel_tol=1e-5) and total not in parts:
                return True
    return False


def _body(path: Path, header: list[str], names: list[str], keys: Sequence[int], sheet: Sheet, above: str) -> Table:
    found, skipped = [], []
    for line, raw in sheet.lines:
        cells = [(cell if cell.isascii() else unicodedata.normalize("NFKC", cell)).strip() for cell in raw]
        if any(cells) and not (column_name(cells[0]) == header[0] and list(map(column_name, cells)) == header):
            found.append((line, cells + [""] * (len(names) - len(cells))))
    if found and _is_units(found[0][1], keys):
        names = [column_name(f"{name} {unit}") for name, unit in zip(names, found.pop(0)[1], strict=False)]
    holds_data = [any(_is_value(cells[key]) for key in keys) for _, cells in found]
    end = max((index for index, holds in enumerate(holds_data) if holds), default=len(found))
    rows: list[list[str]] = []
    lines = []
    for index, (line, cells) in enumerate(found):
        is_total = any(words_of(cells[key].lower()) & _TOTALS for key in (keys if holds_data[index] else (0, *keys)))
        is_total = is_total or bool(words_of(cells[0].lower()) & _TOTALS and index == end and _adds_up(cells, rows))
        is_remark = not holds_data[index] and (index > end or sum(map(bool, cells)) == 1)
        if is_total or is_remark or _is_comment(cells, keys):
            skipped.append((line, " ".join(filter(None, cells))))
        elif any(cells[len(names) :]):
            raise RiskTerrainError(
                f"{path}, line {line}, has more cells than the header. Quote numbers with a decimal comma."
            )
        else:
            rows.append(cells[: len(names)])
            lines.append(line)
    if not rows:
        raise RiskTerrainError(f"{path} has a header and no rows.")
    left = listed(f"line {line} ({text:.30})" for line, text in skipped)
    warnings = [f"Totals and remarks in {path.name} that are left out: {left}."] * bool(skipped)
    return Table(path, names, rows, lines, sheet.separator, " ".join([above, *(text for _, text in skipped)]), warnings)


def _table(path: Path, sheet: Sheet, keys_of: Keys, columns: Columns, seen: list[list[str]]) -> Table | None:
    above: list[str] = []
    for _, cells in islice(sheet.lines, _HEADER_SEARCH_ROWS):
        header = [column_name(cell) for cell in cells]
        seen.append(header)
        is_title = sheet.separator == " " and len(header) > 1 and re.search(r"[,;:\t|]", "".join(cells))
        if sum(map(bool, header)) > 1 and not is_title and (keys := keys_of(names := columns.renamed(header))):
            return _body(path, header, names, keys, sheet, " ".join(above))
        above += cells
    return None


def read_table(path: Path, keys_of: Keys, wanted: str, columns: Columns | None = None) -> Table:
    """The table under the first header in which `keys_of` finds the columns that every row of data fills.

    `wanted` describes that header in an error.
    """
    columns, sheets = columns or Columns(), read_sheets(path)
    if sheets and sheets[0].name and (index := columns.chosen("sheet", [sheet.name for sheet in sheets])) is not None:
        sheets = [sheets[index]]
    seen: list[list[str]] = []
    for sheet in sheets:
        if table := _table(path, sheet, keys_of, columns, seen):
            if others := [other.name for other in sheets if other.name and other is not sheet]:
                table.warnings.append(
                    f"Only the sheet {sheet.name!r} of {path.name} is read, and not {listed(others)}. "
                    "--columns sheet=NAME chooses another."
                )
            return table
    likely = ", ".join(filter(None, max(seen, key=lambda header: sum(map(bool, header)), default=[])))
    raise RiskTerrainError(
        f"{path} has no header row with {wanted}. It has: {likely:.300}. Say which is which with --columns ROLE=NAME."
    )
