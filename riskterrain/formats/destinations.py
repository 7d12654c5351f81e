"""A table of destinations, and the table of how each is reached."""

import csv
import io
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from riskterrain.files.names import Columns, Renames, position_columns
from riskterrain.files.output import require_ending
from riskterrain.files.sheets import TABLE_ENDINGS
from riskterrain.files.table_layout import read_table
from riskterrain.files.text import as_cell
from riskterrain.formats.missions.track_csv import LABELS, read_positions

COLUMNS = (
    "name",
    "lat",
    "lon",
    "reachable",
    "hour",
    "open_hours",
    "length_m",
    "duration_s",
    "cost",
    "expected_harm",
    "mission",
    "why_not",
    "warnings",
)
_NAMES = ("name", "destination", "customer", "address", "site", "place", *LABELS[2:])


class Destinations(NamedTuple):
    places: list[tuple[float, ...]]
    names: list[str]
    warnings: list[str]


def read_destinations(path: Path, renames: Renames | None) -> Destinations:
    require_ending(path, TABLE_ENDINGS)
    table = read_table(path, position_columns, "lat and lon", columns := Columns(renames))
    columns.require_used()
    places: list[tuple[float, ...]] = list(zip(*read_positions(table), strict=True))
    return Destinations(places, table.texts(table.find(*_NAMES)), table.all_warnings(LABELS))


def mission_name(number: int, count: int, name: str) -> str:
    """The stem of a file: the row's number, and what any disk can hold of its name."""
    words = re.findall("[a-z0-9]+", unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode().lower())
    return "-".join([str(number).zfill(len(str(count))), *words])[:60].rstrip("-")


def _cell(key: str, value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if key == "expected_harm" and value is not None:
        return f"{value:.3e}"
    if isinstance(value, str | list):
        return as_cell(value if isinstance(value, str) else " ".join(value))
    return "" if value is None else str(value)


def table_text(rows: Sequence[Mapping[str, Any]]) -> str:
    cells = ([_cell(key, row[key]) for key in COLUMNS] for row in rows)
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([COLUMNS, *cells])
    return text.getvalue()
