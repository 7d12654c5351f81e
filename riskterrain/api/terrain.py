"""The public face of a terrain. Each method imports what it needs, so that a query stays quick."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from riskterrain.api.arguments import (
    PLACE,
    Numbers,
    as_band,
    as_departures,
    as_number,
    as_path,
    as_place,
    as_vias,
    is_array,
    parsed,
)
from riskterrain.errors import RiskTerrainError
from riskterrain.files.coordinates import parse_point
from riskterrain.files.names import Renames
from riskterrain.files.notes import Progress, quiet
from riskterrain.files.output import FilePath, plain, require_free
from riskterrain.scenario import Scenario
from riskterrain.terrain.airspace import Airspace, open_airspace
from riskterrain.terrain.answers import query

if TYPE_CHECKING:
    import trimesh
    import xarray
    from numpy.typing import ArrayLike

    from riskterrain.api.mission import Mission
    from riskterrain.api.mission_input import AnyMission
    from riskterrain.api.reach import Reach
    from riskterrain.api.space import Space
    from riskterrain.grid import Array
    from riskterrain.terrain.frame import Frame


def _stated(settings: dict[str, Any]) -> tuple[str, ...]:
    return tuple(key for key, value in settings.items() if value is not None)


class Terrain:
    """The no-fly volume of an area. Get one from `generate` or `load`.

    Where a method takes `**settings`, you can pass the scenario keys that `replace` takes, such as `hour=22`. They hold
    for that call alone.
    """

    def __init__(self, airspace: Airspace, summary: dict[str, Any] | None = None) -> None:
        self._airspace, self._summary = airspace, summary

    def __repr__(self) -> str:
        grid = self._airspace.grid
        return f"<Terrain of {grid.area_km2:.2f} km2 at {grid.box}, hour {self.scenario.hour}>"

    @property
    def scenario(self) -> Scenario:
        """The settings under which this terrain answers."""
        return self._airspace.scenario

    @property
    def assumes(self) -> list[str]:
        """Sentences that say what every answer takes to be true: the wind, and flat ground if there is no elevation."""
        return self._airspace.assumes

    def replace(self, *, bbox: Numbers | None = None, **settings: Any) -> Terrain:
        """Return a part of the terrain, or the terrain under other settings, without reading the map again.

        `bbox` is west, south, east and north in degrees. `settings` are scenario keys, such as `hour`, `when`, `limit`
        or `failure_rate`. To change `cell`, `day`, `exposure` or `assumptions`, generate the terrain again.
        """
        return Terrain(self._airspace.cropped(bbox).under(**settings))

    def summary(self) -> dict[str, Any]:
        """Return how much air is open, what closes the rest and what was guessed, as `summary.json` has it."""
        from riskterrain.terrain.summary import summary_of

        self._summary = self._summary or summary_of(self._airspace)
        return dict(plain(self._summary))

    def risk(self) -> xarray.Dataset:
        """Return the risks per flight hour over z, y and x. They are computed only when you read them.

        The variables are `individual`, `collective` and `collective_vehicles`. The collective risks are those at the
        centres of the cells. To tell where flying is allowed, use `query` or `clearance`, which hold for a whole cell.
        """
        from riskterrain.terrain.datasets import lazy_risk

        return lazy_risk(self._airspace)

    def clearance(self, *, overview: bool = False) -> xarray.DataArray:
        """Return a map of the clearance: the height from which all the air up to the ceiling is allowed.

        It is in metres above the ground, and infinite where no height is allowed. With `overview`, a city's map has
        large cells, each at least as high as the highest clearance in it. That map is quick for another hour, failure
        rate or limit, because it is looked up in the stored terrain.
        """
        from riskterrain.terrain.datasets import clearance_map

        return clearance_map(self._airspace, overview)

    def exposure(self) -> xarray.Dataset:
        """Return maps of the `pedestrians` and `vehicles` outdoors, per m2, at the terrain's hour and confidence.

        For a range of hours, each cell has its fullest moment. The coordinate `known` is false where the map has no
        data.
        """
        from riskterrain.terrain.datasets import exposure_maps

        return exposure_maps(self._airspace)

    def mesh(self) -> trimesh.Trimesh:
        """Return the no-fly volume as a watertight mesh, in metres from `metadata["origin"]`, with z up."""
        from riskterrain.volume.mesh import MeshOptions, no_fly_mesh

        return no_fly_mesh(self._airspace, MeshOptions(whole_cells=True))

    @parsed
    def space(self, margin: float = 0.0, *, rim: bool = True, **settings: Any) -> Space:
        """Return the free air as a `Space`, in which your own planner can test points and segments.

        The free air keeps `margin` metres from all that is forbidden and from the ground, and ends at the legal
        ceiling. With `rim=False`, it includes the rim: the air from which a crash could land beyond the map's data.
        """
        from riskterrain.api.space import Space

        if not 0 <= margin <= 200:
            raise RiskTerrainError("margin must be from 0 to 200.")
        return Space(self.replace(**settings)._airspace, margin, rim)

    @cached_property
    def _frame(self) -> Frame:
        from riskterrain.terrain.frame import Frame

        return Frame(self._airspace)

    def to_local(self, lat: ArrayLike, lon: ArrayLike, height: ArrayLike) -> Array:
        """Convert places to rows of x, y and z in the frame of `mesh` and `space`.

        `lat` and `lon` are in degrees, and `height` is in metres above the ground.
        """
        from riskterrain.api.bulk import as_arrays

        return self._frame.to_local(*(values.ravel() for values in as_arrays((lat, lon, height))))

    def to_geo(self, points: ArrayLike) -> tuple[Any, Any, Any]:
        """Convert points in the frame of `mesh` to latitudes, longitudes and heights in metres above the ground."""
        from riskterrain.api.space import as_points, as_rows, shaped

        lat, lon, height = self._frame.to_geo(as_rows(points := as_points(points)))
        return shaped(lat, points), shaped(lon, points), shaped(height, points)

    @parsed
    def query(
        self,
        lat: ArrayLike | None = None,
        lon: ArrayLike | None = None,
        height: ArrayLike | None = None,
        *,
        speed: float | None = None,
        heading: float | None = None,
        plot: FilePath | None = None,
        points: FilePath | None = None,
        heights: str | None = None,
        columns: Renames | None = None,
        output: FilePath | None = None,
        overwrite: bool = False,
        **settings: Any,
    ) -> dict[str, Any]:
        """Return the risk at a point `height` metres above the ground, and whether flying there is forbidden.

        The keys are those of `riskterrain query --json`, and `no_fly` is the answer. If you give a `speed` in m/s, a
        `heading` in degrees from true north or a file to `plot` to, falls from the point are traced too.

        To ask about many points, give arrays or a file of `points`. The result then has arrays under the same keys, and
        `output` writes them as CSV.
        """
        airspace = self.replace(**settings)._airspace if settings else self._airspace
        if points is not None or output is not None or any(map(is_array, (lat, lon, height))):
            from riskterrain.api.bulk import query_many

            if (speed, heading, plot) != (None, None, None):
                raise RiskTerrainError("--speed, --heading and --plot are for one point. Leave them out.")
            return query_many(
                airspace, (lat, lon, height), as_path(points), heights, columns, as_path(output), overwrite
            )
        if heights or columns:
            raise RiskTerrainError("--heights and --columns are for a file of --points. Leave them out.")
        answer = query(airspace, as_number(lat, "lat"), as_number(lon, "lon"), as_number(height, "height"))
        if speed is None and heading is None and plot is None:
            return answer
        from riskterrain.flight.point import traced_answer

        answer, footprints = traced_answer(airspace, answer, speed, heading)
        if plot is not None:
            from riskterrain.report import charts, footprint

            charts.save(footprint.footprint_chart(airspace, footprints, answer), Path(plot), overwrite)
        return answer

    @parsed
    def route(
        self,
        start: Numbers,
        goal: Numbers,
        *,
        via: Sequence[Numbers] | None = None,
        round_trip: bool = False,
        stay: float | None = None,
        best_hour: Numbers | None = None,
        alternatives: int = 0,
        margin: float = 5.0,
        weight: float = 1.0,
        climb_angle: float = 45.0,
        band: Numbers | None = None,
        max_density: float | None = None,
        speed: float | None = None,
        turn_radius: float | None = None,
        home_height: float | None = None,
        autopilot: str | None = None,
        dji_model: Numbers | None = None,
        lost_link: str | None = None,
        output: FilePath | None = None,
        overwrite: bool = False,
        progress: Progress | None = None,
        **settings: Any,
    ) -> Mission:
        """Plan a mission that keeps out of the no-fly volume. The options are the flags of `riskterrain route`.

        `start`, `goal` and each `via` point are a latitude, a longitude and, if you like, a height in metres above the
        ground. An end without a height is on the ground or a roof. A `via` point without one is passed at any height.

        If there is no route, this raises `NoRouteError`, which lists changes that would open one.
        """
        from riskterrain.api.mission import mission_of, write_options
        from riskterrain.flight.choices import Wishes, choose
        from riskterrain.flight.journey import RouteOptions, journey_of
        from riskterrain.formats.missions.saving import require_options

        if output is not None:
            require_options(Path(output), write_options(autopilot, dji_model, lost_link))
            require_free(Path(output), overwrite)
        (origin, destination), vias = (parse_point(end, PLACE, (2, 3)) for end in (start, goal)), as_vias(via)
        options = RouteOptions(margin, weight, climb_angle, as_band(band), speed, turn_radius, home_height)
        wishes = Wishes(round_trip, stay, as_departures(best_hour, settings), alternatives)
        if stay is not None and len(destination) == 3:
            raise RiskTerrainError("--stay is for a landing at the goal, and this goal is in the air. Leave it out.")
        airspace, density = self.replace(**settings)._airspace, None
        if max_density is not None:
            from riskterrain.assessment.sora.sizing import density_limit

            density = density_limit(airspace, max_density, speed)
        journey_in = partial(
            journey_of, origin=origin, destination=destination, options=options, vias=vias, density=density
        )
        mission = mission_of(choose(airspace, journey_in, wishes, progress or quiet))
        if output is not None:
            mission.save(output, autopilot=autopilot, dji_model=dji_model, lost_link=lost_link, overwrite=overwrite)
        return mission

    @parsed
    def reach(
        self,
        depot: Numbers,
        range: float | str,
        *,
        destinations: FilePath | Sequence[Numbers] | None = None,
        columns: Renames | None = None,
        best_hour: Numbers | None = None,
        margin: float = 5.0,
        weight: float = 1.0,
        climb_angle: float = 45.0,
        band: Numbers | None = None,
        speed: float | None = None,
        home_height: float | None = None,
        missions: str = "plan",
        autopilot: str | None = None,
        dji_model: Numbers | None = None,
        lost_link: str | None = None,
        output: FilePath | None = None,
        overwrite: bool = False,
        progress: Progress | None = None,
        **settings: Any,
    ) -> Reach:
        """Find where the aircraft can land after flying at most `range` from a depot.

        `depot` is a latitude and a longitude. `range` is in metres, or text with a unit, such as "3km". `destinations`
        is a file with a table, or rows of latitude and longitude. The other options are the flags of `riskterrain
        reach`.
        """
        from riskterrain.api.mission import write_options
        from riskterrain.api.reach import find_reach
        from riskterrain.api.reach_folder import require_savable
        from riskterrain.flight.journey import RouteOptions

        if output is not None:
            require_savable(Path(output), missions, write_options(autopilot, dji_model, lost_link), overwrite)
        options = RouteOptions(margin, weight, climb_angle, as_band(band), speed, None, home_height)
        airspace, hours = self.replace(**settings)._airspace, as_departures(best_hour, settings)
        found = find_reach(airspace, depot, range, options, hours, destinations, columns, progress)
        if output is not None:
            found.save(
                output,
                missions=missions,
                autopilot=autopilot,
                dji_model=dji_model,
                lost_link=lost_link,
                overwrite=overwrite,
            )
        return found

    @parsed
    def check(
        self,
        mission: AnyMission,
        *,
        heights: str | None = None,
        return_height: float | None = None,
        speed: float | None = None,
        autopilot: str | None = None,
        vehicle: str | None = None,
        home: Numbers | None = None,
        home_height: float | None = None,
        turn_radius: float | None = None,
        loiter_radius: float | None = None,
        acceptance_radius: float | None = None,
        margin: float = 3.0,
        vertical_margin: float = 2.0,
        strict: bool = False,
        columns: Renames | None = None,
        plot: FilePath | None = None,
        overwrite: bool = False,
        **settings: Any,
    ) -> dict[str, Any]:
        """Check a mission against the terrain. The options are the flags of `riskterrain check`.

        The result has the keys of `riskterrain check --json`, and `passes` is the answer.

        `mission` is a `Mission`, a file, or rows of latitude, longitude, height and, if you like, a time in seconds.
        The heights of such rows are above the ground, unless `heights` says "home", "sea" or "ellipsoid". A table with
        named columns, such as a DataFrame, is read as its CSV file would be.
        """
        from riskterrain.api.mission_input import flight_of
        from riskterrain.flight.setup import Margins, Setup
        from riskterrain.flight.verdict import verdict

        radii, margins = (turn_radius, loiter_radius, acceptance_radius), Margins(margin, vertical_margin)
        setup = Setup(heights, return_height, speed, autopilot, vehicle, as_place(home), home_height, *radii)
        flight = flight_of(mission, self.replace(**settings)._airspace, setup, columns, _stated(settings))
        result = verdict(flight, strict, margins)
        if plot is not None:
            from riskterrain.report import charts

            charts.save(charts.profile_chart(flight, result["violations"]), Path(plot), overwrite)
        return dict(plain(result))

    @parsed
    def export(
        self,
        path: FilePath,
        *,
        format: str | None = None,
        margin: float = 0.0,
        rim: bool = True,
        parts: str = "all",
        max_triangles: int | None = None,
        resolution: float | None = None,
        band: Numbers | None = None,
        step: float = 10.0,
        route: AnyMission | None = None,
        heights: str | None = None,
        autopilot: str = "px4",
        vehicle: str | None = None,
        return_height: float | None = None,
        home: Numbers | None = None,
        home_height: float | None = None,
        speed: float | None = None,
        turn_radius: float | None = None,
        loiter_radius: float | None = None,
        acceptance_radius: float | None = None,
        columns: Renames | None = None,
        authority: str | None = None,
        country: str = "XXX",
        utc_offset: float | None = None,
        ellipsoid_offset: float | None = None,
        overwrite: bool = False,
        **settings: Any,
    ) -> dict[str, Any]:
        """Write the terrain to a file, in the format that `format` or the file's ending names.

        The options are the flags of `riskterrain export`, and the result has the keys of its `--json`. `route` takes a
        mission in any form that `check` takes.
        """
        from riskterrain.api.mission_input import as_file
        from riskterrain.formats.exports.options import ExportOptions
        from riskterrain.formats.exports.table import export

        options = ExportOptions(
            margin=margin,
            rim=rim,
            parts=parts,
            max_triangles=max_triangles,
            resolution=resolution,
            band=as_band(band),
            step=step,
            heights=heights,
            autopilot=autopilot,
            vehicle=vehicle,
            return_height=return_height,
            home=as_place(home),
            home_height=home_height,
            speed=speed,
            turn_radius=turn_radius,
            loiter_radius=loiter_radius,
            acceptance_radius=acceptance_radius,
            columns=columns,
            stated=_stated(settings),
            authority=authority,
            country=country,
            utc_offset=utc_offset,
            ellipsoid_offset=ellipsoid_offset,
        )
        with as_file(route, self._airspace, heights) as file:
            airspace = self.replace(**settings)._airspace
            return dict(plain(export(airspace, Path(path), replace(options, route=file), format, overwrite)))

    @parsed
    def view(
        self,
        *,
        html: FilePath | None = None,
        screenshot: FilePath | None = None,
        animate: FilePath | None = None,
        compare: str | None = None,
        route: AnyMission | None = None,
        heights: str | None = None,
        columns: Renames | None = None,
        home: Numbers | None = None,
        show: str = "",
        hide: str = "",
        colour: str = "height",
        opacity: float = 0.7,
        height: float = 60.0,
        overwrite: bool = False,
        **settings: Any,
    ) -> list[Path]:
        """Show the terrain in a window until you close it, or write pictures or a web page of it.

        With `html`, `screenshot`, `animate` or `compare`, no window opens, and the result lists the files that were
        written. The options are the flags of `riskterrain view`. To open the terrain in a browser, use `serve`.
        """
        from riskterrain.api.folder import no_fly_glb
        from riskterrain.api.mission_input import to_be_flown
        from riskterrain.api.screen import look_of
        from riskterrain.flight.setup import Setup
        from riskterrain.viewer import launch

        airspace, look = self.replace(**settings)._airspace, look_of(show, hide, colour, opacity, height)
        mission = None if route is None else to_be_flown(route, airspace, Setup(heights, home=as_place(home)), columns)
        files = launch.Files(as_path(html), as_path(screenshot), as_path(animate), compare)
        if any(files):
            return list(launch.write_files(airspace, look, mission, files, overwrite))
        launch.show(airspace, look, mission, no_fly_glb)
        return []

    def save(self, path: FilePath, *, overwrite: bool = False) -> None:
        """Write the terrain to a folder, as `riskterrain generate` does. `load` opens it again."""
        from riskterrain.api.folder import save

        save(self._airspace, Path(path), overwrite)

    def plot(self) -> Any:
        """Return an interactive 3D view, which a notebook shows."""
        from riskterrain.viewer.page import NotebookView

        return NotebookView(self._airspace)


def load(path: FilePath, *, device: str = "auto") -> Terrain:
    """Open a terrain from the folder that `generate` or `Terrain.save` wrote. `device` is auto, cpu or gpu."""
    return Terrain(open_airspace(path, device))
