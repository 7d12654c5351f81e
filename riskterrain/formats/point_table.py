"""A table of points to ask about, and the table of their answers."""

import csv
import io
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.files.names import Columns, Renames, position_columns
from riskterrain.files.output import require_ending, staged, write_json
from riskterrain.files.ownership import side_file
from riskterrain.files.sheets import TABLE_ENDINGS
from riskterrain.files.table_layout import read_table
from riskterrain.files.text import as_cell
from riskterrain.formats.facts import ABOVE_GROUND, describe
from riskterrain.formats.missions.track_csv import LABELS, read_heights, read_positions
from riskterrain.grid import Array
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.answers import answers, located

_DATUMS = ("ground", "sea")


class Points(NamedTuple):
    """`names` are the user's own for the rows, and `lines` where those are in the file."""

    lat: Array
    lon: Array
    height: Array
    is_above_sea: Array
    names: list[str] | None
    lines: list[int]
    warnings: list[str]


def read_points(path: Path, heights: str | None, renames: Renames | None) -> Points:
    """`heights` is the datum of those that name none."""
    require_ending(path, TABLE_ENDINGS)
    if heights not in (None, *_DATUMS):
        raise unknown_name("datum for points", str(heights), _DATUMS)
    table = read_table(path, position_columns, "lat, lon and height", columns := Columns(renames))
    columns.require_used()
    lat, lon = map(np.array, read_positions(table))
    values, stated, usual = read_heights(table)
    for line, datum in zip(table.lines, datums := [own or heights or usual for own in stated], strict=True):
        if datum not in _DATUMS:
            raise RiskTerrainError(
                f"{path}, line {line}: the height is above {'the ' * (datum != 'home')}{datum}. Give heights above "
                "the ground or the sea."
                if datum
                else f"{path} does not say what its heights are above. Pass --heights ground or --heights sea."
            )
    names = None if (label := table.find(*LABELS[1:])) is None else table.texts(label)
    return Points(lat, lon, np.array(values), np.array(datums) == "sea", names, table.lines, table.all_warnings(LABELS))


def answer_file(airspace: Airspace, path: Path, heights: str | None, renames: Renames | None) -> dict[str, Any]:
    points = read_points(path, heights, renames)

    def name(index: int) -> str:
        return f"{path}, line {points.lines[index]}"

    if points.is_above_sea.any() and not airspace.has_elevation:
        raise RiskTerrainError(
            f"{path} has heights above the sea, and the terrain has no elevation. Generate it with --dem."
        )
    ground = airspace.elevation_at(*located(airspace, points.lat, points.lon, name))
    for index in np.flatnonzero(points.is_above_sea & (points.height < ground))[:1].tolist():
        raise RiskTerrainError(
            f"{name(index)}: {points.height[index]:g} m above the sea is under the ground, at {ground[index]:.1f} m."
        )
    found = answers(airspace, points.lat, points.lon, points.height - ground * points.is_above_sea, name)
    return found | {"name": points.names, "warnings": found["warnings"] + points.warnings}


def table_text(found: dict[str, Any]) -> str:
    """The answers as CSV. A clearance is rounded up, and is `inf` where none is reached."""

    def column(key: str, form: str = "") -> list[str]:
        return [format(value, form) for value in np.ravel(found[key]).tolist()]

    clearances = np.ceil(np.ravel(found["clearance_m"]) * 100 - 1e-3) / 100 + 0.0
    columns = {
        **({"name": list(map(as_cell, found["name"]))} if found["name"] else {}),
        **{key: column(key) for key in ("lat", "lon")},
        "height_m": column("height_m", ".10g"),
        "no_fly": [text.lower() for text in column("no_fly")],
        "reasons": list(map(" ".join, np.ravel(found["reasons"]))),
        **{key: column(key, ".4e") for key in ("individual", "collective", "collective_vehicles")},
        "clearance_m": [f"{value:.2f}" for value in clearances.tolist()],
        "clearance_cause": column("clearance_cause"),
        "on_rim": [text.lower() for text in column("on_rim")],
    }
    if found["noise_db"] is not None:
        columns["noise_db"] = ["" if math.isnan(level) else f"{level:.1f}" for level in np.ravel(found["noise_db"])]
    columns |= {key: [text.lower() for text in column(key)] for key in ("above_legal_ceiling", "too_windy", "open")}
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    return text.getvalue()


def write_answers(airspace: Airspace, found: dict[str, Any], path: Path, overwrite: bool) -> None:
    with staged(path, overwrite=overwrite) as new:
        new.write_text(table_text(found), encoding="utf-8")
        write_json(side_file(new), describe(airspace, ABOVE_GROUND) | {"warnings": found["warnings"]})
