"""The forms in which a caller may give a mission."""

from __future__ import annotations

import csv
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import timedelta
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from riskterrain.api.mission import Mission
from riskterrain.errors import RiskTerrainError
from riskterrain.files.names import Renames
from riskterrain.files.output import FilePath
from riskterrain.flight import mission as missions
from riskterrain.flight.flown import Flight, departing, fly
from riskterrain.flight.readings import as_flown
from riskterrain.flight.setup import Setup
from riskterrain.formats.missions import saving, table
from riskterrain.grid import Array
from riskterrain.terrain.airspace import Airspace

AnyMission = Mission | FilePath | Array | Sequence[Sequence[float]] | Sequence[Mapping[str, Any]]
_NAME = "The mission"


def _named_rows(rows: Any) -> list[Mapping[str, Any]] | None:
    """The rows of a DataFrame, a structured array or a list of dictionaries; None for anything else."""
    if hasattr(rows, "columns") and all(isinstance(name, str) for name in rows.columns):
        if (
            getattr(getattr(getattr(rows, "index", None), "dtype", None), "kind", "") in ("M", "m")
            and "time" not in rows.columns
        ):
            rows = rows.assign(time=rows.index)
        return [dict(zip(rows.columns, row, strict=True)) for row in zip(*(rows[n] for n in rows.columns), strict=True)]
    if isinstance(rows, np.ndarray) and rows.dtype.names:
        return [dict(zip(rows.dtype.names, row, strict=True)) for row in rows]
    if isinstance(rows, list | tuple) and rows and all(isinstance(row, Mapping) for row in rows):
        return list(rows)
    return None


def _plain_rows(rows: Any, heights: str | None) -> list[Mapping[str, Any]]:
    names = ("lat", "lon", "altitude" if heights else "height", "time")
    try:
        cells = [list(row) for row in (rows.to_numpy() if hasattr(rows, "to_numpy") else rows)]
    except TypeError:
        cells = []
    if {len(row) for row in cells} not in ({3}, {4}):
        raise RiskTerrainError(
            "A mission is a Mission, a file, or rows of latitude, longitude, height and perhaps a time."
        )
    return [dict(zip(names, row, strict=False)) for row in cells]


def _cell(value: Any) -> str:
    if isinstance(value, np.timedelta64 | timedelta):
        return str(value / np.timedelta64(1, "s") if isinstance(value, np.timedelta64) else value.total_seconds())
    return str(value)


def _require_same_ground(mission: Mission, airspace: Airspace) -> None:
    if mission._route.above_sea != airspace.has_elevation:
        raise RiskTerrainError(
            "The mission was planned on another terrain. One of the two has a DEM and the other has none, so its "
            "heights do not carry over. Plan it again, or save it and give the file that will be flown."
        )


@contextmanager
def as_file(mission: AnyMission | None, airspace: Airspace, heights: str | None) -> Iterator[Path | None]:
    """A file that holds the mission. A planned one becomes a `.plan`, so that a fence around it keeps its items."""
    if mission is None or isinstance(mission, str | PathLike):
        yield None if mission is None else Path(mission)
        return
    with tempfile.TemporaryDirectory(prefix="riskterrain-") as folder:
        if isinstance(mission, Mission):
            _require_same_ground(mission, airspace)
            saving.write_route(mission._flight.airspace, mission._route, path := Path(folder, "mission.plan"))
        else:
            rows = _named_rows(mission) or _plain_rows(mission, heights)
            with (path := Path(folder, "mission.csv")).open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows([rows[0], *([_cell(row.get(key)) for key in rows[0]] for row in rows)])
        try:
            yield path
        except RiskTerrainError as error:
            raise RiskTerrainError(str(error).replace(str(path), _NAME).replace(path.name, _NAME)) from None


def read_any(
    mission: AnyMission, airspace: Airspace, setup: Setup, columns: Renames | None = None
) -> tuple[missions.Mission, Setup]:
    """The mission as its file would hold it, and how it is flown. A speed replaces that of a planned mission."""
    if isinstance(mission, Mission):
        _require_same_ground(mission, airspace)
        route = replace(mission._route, speed=setup.speed or mission._route.speed)
        return route.mission(), replace(setup, turn_radius=setup.turn_radius or route.setup.turn_radius)
    with as_file(mission, airspace, setup.heights) as path:
        if path is None:
            raise RiskTerrainError("Give a mission: a Mission, a file, or rows of latitude, longitude and height.")
        read = table.read_mission(path, setup.heights, columns)
    return read if isinstance(mission, str | PathLike) else replace(read, name=_NAME), setup


def to_be_flown(
    mission: AnyMission, airspace: Airspace, setup: Setup, columns: Renames | None = None
) -> missions.Mission:
    return as_flown(airspace, *read_any(mission, airspace, setup, columns))


def flight_of(
    mission: AnyMission, airspace: Airspace, setup: Setup, columns: Renames | None, stated: Collection[str]
) -> Flight:
    """At its own departure, unless that is among the scenario keys that the user has `stated`."""
    read = to_be_flown(mission, airspace, setup, columns)
    return fly(departing(airspace, read, stated), read, setup.speed)
