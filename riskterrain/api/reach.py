"""The public face of a depot's reach, and the folder that holds it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from riskterrain.api.arguments import Numbers, is_array, parsed
from riskterrain.api.mission import Mission, write_options
from riskterrain.api.reach_folder import digests, earlier_reach, mission_ending, require_savable
from riskterrain.errors import RiskTerrainError
from riskterrain.files.coordinates import parse_point
from riskterrain.files.names import Renames
from riskterrain.files.notes import Progress, listed, quiet
from riskterrain.files.output import FilePath, plain, staged, write_json
from riskterrain.files.ownership import is_taken
from riskterrain.files.quantities import Length
from riskterrain.flight.journey import RouteOptions
from riskterrain.flight.reach import BANDS, Found, reach_from
from riskterrain.flight.setup import Margins
from riskterrain.formats.destinations import Destinations, mission_name, read_destinations, table_text
from riskterrain.formats.exports import qgis
from riskterrain.formats.facts import ABOVE_GROUND, describe
from riskterrain.formats.missions.written import WriteOptions
from riskterrain.sources.water import CUT_WATER
from riskterrain.terrain.airspace import Airspace

if TYPE_CHECKING:
    import xarray

_ABOUT = (
    ("m", "distance: flown from the depot on the cheapest way; infinite where not reached"),
    ("m", "cost: of that way, by length and risk"),
    ("1", "expected harm: the number of people harmed on that way"),
    ("h", "hour: the departure with the lowest cost"),
    ("1", "open hours: how many of the departures reach it"),
)
_RANGE = 10.0, 200_000.0  # m


class Reach:
    """Where an aircraft can land from a depot. Get one from `Terrain.reach`.

    The attribute `missions` lists a checked `Mission` for each destination, or None for one that cannot be reached.
    """

    def __init__(self, found: Found, farthest: float, options: RouteOptions, given: Destinations) -> None:
        self._found, self._range, self._options, self._given = found, farthest, options, given
        self.missions = [Mission(*each.planned, options.weight) if each.planned else None for each in found.deliveries]
        self._files: list[str | None] = [None] * len(self.missions)

    def __repr__(self) -> str:
        reached = f", {sum(map(bool, self.missions))} of {len(self.missions)} destinations" * bool(self.missions)
        return f"<Reach of {self._area:.3g} km2{reached}>"

    @property
    def _area(self) -> float:
        return float(np.count_nonzero(self._found.map.landable) * self._found.map.window.grid.cell**2 / 1e6)

    @property
    def destinations(self) -> list[dict[str, Any]]:
        """A dictionary for each destination, in the order given, as in `riskterrain reach --json`."""
        rows = []
        for (lat, lon), name, file, mission, (_, hours, why_not) in zip(
            self._given.places, self._given.names, self._files, self.missions, self._found.deliveries, strict=True
        ):
            flight = mission._flight if mission else None
            rows.append(
                {
                    "name": name,
                    "lat": lat,
                    "lon": lon,
                    "reachable": bool(flight),
                    "hour": flight and flight.airspace.scenario.hour,
                    "open_hours": hours,
                    "length_m": flight and round(flight.track.length, 1),
                    "duration_s": flight and round(flight.track.duration, 1),
                    "cost": flight and round(flight.cost(self._options.weight), 1),
                    "expected_harm": flight and flight.harm(),
                    "mission": file,
                    "why_not": why_not or None,
                    "warnings": mission._verdict["warnings"] if mission else [],
                }
            )
        return list(plain(rows))

    def map(self) -> xarray.Dataset:
        """Return maps over y and x of the cheapest flight that lands in each cell.

        The variables are `distance_m`, `cost`, `expected_harm`, `hour` and `open_hours`. The distance is infinite where
        the aircraft cannot land.
        """
        from riskterrain.terrain.datasets import named_maps

        reached = self._found.map
        maps = zip(BANDS, reached.bands(reached.window.grid), _ABOUT, strict=True)
        return named_maps(reached.window, {name: (values, *about) for name, values, about in maps})

    def _warnings(self) -> Iterator[str]:
        """Those of the map, and those of the missions' checks, each once."""
        if cut := self._found.map.window.waters_cut:
            yield CUT_WATER.format(cut)
        met, cautions, margins = dict[str, list[int]](), self._found.map.window.cautions, self._options.margins
        for number, mission in enumerate(self.missions, 1):
            for text in mission._verdict["warnings"] if mission else ():
                met.setdefault(text, []).append(number)
        for text in (text for text in met if text not in cautions):
            yield f"To destination{'s' * (len(met[text]) > 1)} {listed(met[text])}: {text}"
        if any(self.missions) and margins != Margins():
            yield (
                f"The missions are checked with margins of only {margins.margin:g} m across and "
                f"{margins.vertical_margin:g} m up and down."
            )

    def _facts(self) -> dict[str, Any]:
        window, found = self._found.map.window, self._found
        lon, lat = window.grid.to_degrees(*found.depot[:2])
        return describe(
            window,
            ABOVE_GROUND,
            depot={"lat": round(lat, 7), "lon": round(lon, 7)},
            range_m=self._range,
            margin_m=self._options.margin,
            weight=self._options.weight,
            area_km2=round(self._area, 6),
            hours=[{"hour": hour, "overflown_km2": round(area, 4)} for hour, area in found.areas.items()],
            warnings=self._given.warnings + list(self._warnings()),
        ) | {"hour": ",".join(found.areas)}

    def summary(self) -> dict[str, Any]:
        """Return the area and the destinations that are reached, with the keys of `riskterrain reach --json`."""
        facts = {key: value for key, value in self._facts().items() if key != "scenario"}
        return dict(plain(facts | {"destinations": self.destinations}))

    def _write_missions(self, folder: Path, ending: str, options: WriteOptions) -> list[str | None]:
        files: list[str | None] = []
        for number, (mission, name) in enumerate(zip(self.missions, self._given.names, strict=True), 1):
            files.append(
                file := f"missions/{mission_name(number, len(self.missions), name)}{ending}" if mission else None
            )
            if mission and file:
                (folder / "missions").mkdir(exist_ok=True)
                try:
                    mission._saved = mission._write(folder / file, options)
                except RiskTerrainError as error:
                    raise RiskTerrainError(f"{name or f'Destination {number}'}: {error}") from None
        return files

    @parsed
    def save(
        self,
        path: FilePath,
        *,
        missions: str = "plan",
        autopilot: str | None = None,
        dji_model: Numbers | None = None,
        lost_link: str | None = None,
        overwrite: bool = False,
    ) -> None:
        """Write a folder with the map and its picture, and with the table of destinations and their missions.

        `missions` names the format of the mission files. The options are flags of `riskterrain reach`.
        """
        from riskterrain.formats.exports.geotiff import write_raster
        from riskterrain.report import charts
        from riskterrain.report.reach import reach_chart

        options, reached, facts = write_options(autopilot, dji_model, lost_link), self._found.map, self._facts()
        require_savable(folder := Path(path), missions, options, overwrite)
        units, names = zip(*_ABOUT, strict=True)
        top = min(self._range, float(reached.values[0][np.isfinite(reached.values[0])].max(initial=6)))
        classes = [
            *qgis.steps(6 * 50 * np.ceil(top / 300), qgis.BLUES, "{} to {} m of flight"),
            qgis.Class(np.inf, "#bdbdbd", "Not reached"),
        ]
        with staged(folder, overwrite=overwrite, earlier=earlier_reach) as new:
            new.mkdir()
            files = self._write_missions(new, mission_ending(missions), options)
            rows = [row | {"mission": file} for row, file in zip(self.destinations, files, strict=True)]
            write_raster(
                new / "reach.tif",
                reached.window,
                lambda part: reached.bands(part.grid),
                units,
                facts | {"bands": names},
                classes,
            )
            if is_taken(style := folder / "reach.qml") and style not in earlier_reach(folder):
                (new / "reach.qml").unlink()
            charts.save(reach_chart(self._found, facts | {"destinations": rows}), new / "reach.png", False)
            if rows:
                (new / "destinations.csv").write_text(table_text(rows), encoding="utf-8")
            write_json(new / "reach.json", facts | {"destinations": rows, "files": digests(new)})
        self._files = files


def _metres(given: Any) -> float:
    try:
        metres = float(given)
    except (TypeError, ValueError):
        try:
            metres = TypeAdapter(Length).validate_python(given)
        except ValidationError:
            raise RiskTerrainError(
                f"{given!r:.60} is no range. Write metres, like 3000, or a unit, like 3km."
            ) from None
    if not _RANGE[0] <= metres <= _RANGE[1]:
        raise RiskTerrainError(f"--range must be from {_RANGE[0]:g} to {_RANGE[1]:,.0f} m. For kilometres, write 3km.")
    return metres


def _on_the_ground(place: Numbers) -> tuple[float, ...]:
    if len(found := parse_point(place, "LAT,LON", (2, 3))) == 3:
        raise RiskTerrainError("A depot and its destinations are on the ground or a roof. Leave out the height.")
    return found


def _destinations(given: Any, columns: Renames | None) -> Destinations:
    if isinstance(given, str | PathLike):
        return read_destinations(Path(given), columns)
    if columns:
        raise RiskTerrainError("--columns is for a file of --destinations. Leave it out.")
    if given is not None and (not is_array(given) or hasattr(given, "columns")):
        raise RiskTerrainError("destinations must be a table's file, or rows of latitude and longitude.")
    places = [_on_the_ground(row) for row in (() if given is None else given)]
    return Destinations(places, [""] * len(places), [])


def find_reach(
    airspace: Airspace,
    depot: Numbers,
    farthest: Any,
    options: RouteOptions,
    hours: Sequence[str],
    destinations: Any,
    columns: Renames | None,
    progress: Progress | None,
) -> Reach:
    origin, metres, given = _on_the_ground(depot), _metres(farthest), _destinations(destinations, columns)
    found = reach_from(airspace, origin, metres, options, hours, given.places, progress or quiet)
    return Reach(found, metres, options, given)
