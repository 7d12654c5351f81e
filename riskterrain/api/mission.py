"""The public face of a mission, and the forms in which a caller may give one."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import FilePath, plain
from riskterrain.flight import mission as missions
from riskterrain.flight.check import Flight, verdict
from riskterrain.flight.route import Route
from riskterrain.formats.missions import table
from riskterrain.formats.missions.track_csv import write_track
from riskterrain.grid import Array


class Mission:
    """A planned flight. Get one from `Terrain.route`."""

    def __init__(self, route: Route, flight: Flight) -> None:
        self._route, self._flight = route, flight

    def __repr__(self) -> str:
        return f"<Mission of {self._flight.track.length:,.0f} m with {len(self._route.lat)} waypoints>"

    @property
    def waypoints(self) -> list[dict[str, float]]:
        """The `lat`, `lon` and `height_m` above the ground of each."""
        return list(plain(self._route.waypoints()))

    def summary(self) -> dict[str, Any]:
        """Its length, time and risk under the settings that it was planned for, as `route --json` prints them."""
        return dict(plain({"found": True, "waypoints": self.waypoints} | verdict(self._flight)))

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write it as .plan, .waypoints, .geojson, .kml or .gpx, with its facts beside it."""
        table.write_route(self._flight.airspace, self._route, Path(path), overwrite)


AnyMission = Mission | FilePath | Array | Sequence[Sequence[float]]


def _rows(rows: Any) -> Array:
    try:
        array: Array = np.ma.filled(np.ma.asarray(rows, float), np.nan)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != 2 or array.shape[1] not in (3, 4) or not np.isfinite(array).all():
        raise RiskTerrainError(
            "A mission is a Mission, a file, or rows of numbers: latitude, longitude, height and perhaps seconds."
        )
    return np.asarray(array)


def to_be_flown(mission: AnyMission, heights: str | None, return_height: float | None = None) -> missions.Mission:
    """`heights` is the datum of heights that name none; `return_height` is above home."""
    if isinstance(mission, str | PathLike):
        return table.read_mission(Path(mission), heights, return_height)
    if isinstance(mission, Mission):
        return table.completed(mission._route.mission(), heights)
    points = [
        missions.Waypoint(lat, lon, height, None, f"row {number}", time=time[0] if time else None)
        for number, (lat, lon, height, *time) in enumerate(_rows(mission).tolist(), 1)
    ]
    return table.completed(missions.Mission("The mission", points), heights or "ground")


@contextmanager
def as_file(mission: AnyMission | None, heights: str | None) -> Iterator[Path | None]:
    """A file that holds the mission. A planned one becomes a `.plan`, so that a fence around it keeps its items."""
    if mission is None or isinstance(mission, str | PathLike):
        yield None if mission is None else Path(mission)
        return
    with tempfile.TemporaryDirectory(prefix="riskterrain-") as folder:
        if isinstance(mission, Mission):
            mission.save(path := Path(folder, "route.plan"))
        else:
            write_track(to_be_flown(mission, heights), path := Path(folder, "rows.csv"))
        yield path
