"""The cells of a CSV file or of a workbook, as text."""

import csv
import datetime
import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from riskterrain.errors import RiskTerrainError
from riskterrain.files.archives import is_archive, members
from riskterrain.files.text import read_text
from riskterrain.files.values import GROUPED

TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
Lines = Iterator[tuple[int, list[str]]]


class Sheet(NamedTuple):
    """A sheet of a workbook, which has a `name`, or a text file as one `separator` divides it."""

    name: str
    separator: str
    lines: Lines


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    text = "" if value is None else f"{value:.15g}" if isinstance(value, float) else str(value)
    return text + "0" * bool(isinstance(value, float) and GROUPED["."].fullmatch(text))  # so that it is no thousand


def _workbook(path: Path) -> list[Sheet]:
    import openpyxl

    members(path, ())  # refuses an archive that is broken or too large once unpacked
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs state them wrongly
            cells = {sheet.title: [list(map(_text, row)) for row in sheet.values] for sheet in book.worksheets}
    except Exception as error:  # openpyxl raises whatever the bytes lead it to
        raise RiskTerrainError(f"{path} is not a readable workbook ({error!r:.80}). Save it as .xlsx or CSV.") from None
    return [Sheet(name, ",", enumerate(rows, 1)) for name, rows in cells.items()]


def _lines(text: str, separator: str, path: Path) -> Lines:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=separator != "\t")
    try:
        yield from ((reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        raise RiskTerrainError(f"{path}, line {reader.line_num}, is not CSV: {error}.") from None


def read_sheets(path: Path) -> list[Sheet]:
    if is_archive(path):
        return _workbook(path)
    with path.open("rb") as file:
        if file.read(4) == b"\xd0\xcf\x11\xe0":
            raise RiskTerrainError(f"{path} is in Excel's old format, or has a password. Save it as .xlsx or CSV.")
    text = read_text(path)
    return [Sheet("", separator, _lines(text, separator, path)) for separator in ",;\t| "]
