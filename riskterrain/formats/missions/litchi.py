"""Litchi's CSV."""

import csv
import math
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.table import Table
from riskterrain.files.values import DATUM_WORDS, METRES, datum_of, length_unit, unit_words
from riskterrain.flight.autopilots.dji import Waylines
from riskterrain.flight.mission import Mission, Waypoint, offset
from riskterrain.flight.planned import Route
from riskterrain.formats.facts import Facts
from riskterrain.formats.missions.written import Point, WriteOptions, cruise_for_dji, leg_length

_ACTIONS, _WAIT = 15, 0
_HEADER = [
    *("latitude", "longitude", "altitude(m)", "heading(deg)", "curvesize(m)", "rotationdir"),
    *("gimbalmode", "gimbalpitchangle"),
    *(f"action{part}{number}" for number in range(1, _ACTIONS + 1) for part in ("type", "param")),
    *("altitudemode", "speed(m/s)", "poi_latitude", "poi_longitude", "poi_altitude(m)", "poi_altitudemode"),
    *("photo_timeinterval", "photo_distinterval"),
]
_OWN = re.compile(r"curvesize.*|rotationdir|gimbalmode|action(type|param)\d+")
_PARTED = re.compile(r"^(curve_size|altitude_mode|rotation_dir|gimbal_mode|action_?(type|param)_?\d+)")
_NOT_THE_PATH = re.compile(r"heading.*|rotationdir|gimbal.*|action(type|param)\d+|poi_.*|photo_.*")
# The m/s in each unit, by what follows "speed" in a column's name.
_SPEEDS = {
    **dict.fromkeys(("", "ms", "mps"), 1.0),
    **dict.fromkeys(("kmh", "kph", "kmph"), 1 / 3.6),
    **dict.fromkeys(("fts", "fps"), 0.3048),
    **dict.fromkeys(("kt", "kts", "kn", "knots"), 1852 / 3600),
    "mph": 0.44704,
}
_LEAST_CURVE = 0.2  # m, which stands for none
# What Litchi takes. The pairs are the least and the most, in m.
_MOST_POINTS, _LONGEST = 99, 30_000.0
_LEGS, _HEIGHTS = (0.6, 1990.0), (-200.0, 500.0)


def _spelled(names: list[str]) -> list[str]:
    """As Litchi writes them, where another tool has parted their words."""
    return [_PARTED.sub(lambda found: found[0].replace("_", ""), name) for name in names]


def is_litchi(table: Table) -> bool:
    names = _spelled(table.columns)
    return any(map(_OWN.fullmatch, names)) or {"altitudemode", "heading_deg"} <= set(names)


def _starting(table: Table, word: str) -> int | None:
    return table.best(lambda name: 0 if re.fullmatch(rf"{word}(_.*)?", name) else None)


def _require_unit(table: Table, height: int, curve: int | None) -> None:
    """Heights with no unit are metres, unless the file speaks of another."""
    words = set(unit_words(name := table.columns[height])) - {"altitude", *DATUM_WORDS}
    in_feet = curve is not None and length_unit(unit_words(table.columns[curve])) not in (None, 1)
    if not words & set(METRES) and (words or in_feet):
        raise RiskTerrainError(f"{table.path}: the unit of {name!r} is not clear. Name it altitude(m) or altitude(ft).")


def _numbers(table: Table, column: int | None) -> list[float]:
    """0 where there is none."""
    return [0.0] * len(table.rows) if column is None else np.nan_to_num(table.numbers(column, blanks=True)).tolist()


def _heights(table: Table, column: int) -> tuple[list[float], list[str]]:
    """The metres of each row, and their datum. Litchi goes by `altitudemode` alone, so no word may say otherwise."""
    modes = _numbers(table, mode := table.find("altitudemode"))
    if mode is not None and (wrong := [row for row, value in enumerate(modes) if value not in (0, 1)]):
        raise table.error(wrong[0], mode, "is not 0, for above the take-off, or 1, for above the ground")
    (heights, words), datums = table.lengths(column), ["ground" if value else "home" for value in modes]
    for row, datum in enumerate(datums):
        try:
            stated = datum_of(words[row] + unit_words(table.columns[column]))
        except ValueError as error:
            raise table.error(row, column, str(error)) from None
        if stated not in (None, datum):
            raise table.error(
                row,
                column,
                f"is marked with the datum {stated!r}, but Litchi flies it above {datum}. Give heights above the "
                "take-off with an altitudemode of 0, or above the ground with 1",
            )
    return heights, datums


def _speeds(table: Table) -> list[float]:
    """In m/s, and 0 where a row has none."""
    if (column := _starting(table, "speed")) is None:
        return [0.0] * len(table.rows)
    name = table.columns[column]
    if (factor := _SPEEDS.get(name.removeprefix("speed").replace("_", ""))) is None:
        raise RiskTerrainError(f"{table.path}: the unit of {name!r} is not known. Give it in m/s, as speed(m/s).")
    return [factor * abs(speed) for speed in _numbers(table, column)]


def _waits(table: Table) -> list[float]:
    seconds = np.zeros(len(table.rows))
    for number in range(1, _ACTIONS + 1):
        if (kind := table.find(f"actiontype{number}")) is not None:
            waits = np.array(table.numbers(kind, blanks=True)) == _WAIT
            seconds += waits * np.maximum(0, _numbers(table, table.find(f"actionparam{number}"))) / 1000
    return list(seconds.tolist())


def read_points(table: Table, lats: list[float], lons: list[float]) -> Mission:
    """A row's speed is that of the leg which leaves it."""
    table.columns[:] = _spelled(table.columns)
    if (height := _starting(table, "altitude")) is None:
        raise table.lacks("heights, such as altitude(m)", "altitude")
    _require_unit(table, height, curve := _starting(table, "curvesize"))
    curves = [0.0] * len(lats) if curve is None else table.lengths(curve)[0]
    (heights, datums), speeds, waits, points = _heights(table, height), _speeds(table), _waits(table), []
    for row, line in enumerate(table.lines):
        point = Waypoint(lats[row], lons[row], heights[row], datums[row], f"line {line}")
        cut = min(abs(curves[row]), 5000.0) if abs(curves[row]) > _LEAST_CURVE else 0.0
        points.append(replace(point, speed=speeds[max(0, row - 1)] or None, hold=waits[row], cut=cut))
    warnings = table.all_warnings(["", *filter(_NOT_THE_PATH.fullmatch, table.columns)])
    return Mission(table.path.name, warnings=warnings, programme=Waylines(points, None, is_litchi=True))


def _divided(rows: list[Point]) -> list[Point]:
    """With points added on legs that are too long for Litchi, and without those that end too short a one."""
    found, total = rows[:1], 0.0
    for start, end in pairwise(rows):
        total += (length := leg_length(start, end))
        if length >= _LEGS[0]:
            found += map(tuple, np.linspace(start, end, math.ceil(length / _LEGS[1]) + 1)[1:].round(7).tolist())
    heights = [row[2] for row in found]
    if (
        not 2 <= len(found) <= _MOST_POINTS
        or total > _LONGEST
        or not _HEIGHTS[0] <= min(heights) <= max(heights) <= _HEIGHTS[1]
    ):
        raise RiskTerrainError(
            f"Litchi takes 2 to {_MOST_POINTS} points over {_LONGEST / 1000:g} km, from {_HEIGHTS[0]:g} to "
            f"{_HEIGHTS[1]:g} m above the take-off. Plan the route in parts."
        )
    return found


def write_route(route: Route, path: Path, facts: Facts, options: WriteOptions) -> None:
    rows = _divided(cruise_for_dji(route))
    ways = [offset(start[:2], end[:2]) for start, end in pairwise(rows)]
    with path.open("w", encoding="ascii", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_HEADER)
        for (lat, lon, height), way in zip(rows, [*ways, ways[-1]], strict=True):
            heading = round(math.degrees(math.atan2(way.real, way.imag))) % 360
            place = f"{lat:.7f}", f"{lon:.7f}", round(height, 3)
            writer.writerow([*place, heading, 0, 0, 0, 0, *(-1, 0) * _ACTIONS, 0, route.speed, 0, 0, 0, 0, -1, -1])


def assumptions(route: Route, options: WriteOptions) -> list[str]:
    end = "Land" if route.lands else "None"
    return [f"In Litchi, set the path mode to straight lines, the heading to Auto and the finish action to {end}."]
