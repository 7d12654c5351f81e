"""The one PyVista scene behind every front end. A change rebuilds only the parts that depend on it."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pyvista
import shapely

from riskterrain.flight.mission import Mission
from riskterrain.grid import Array
from riskterrain.structures.solids import TREES
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.clearance import CAUSES
from riskterrain.terrain.risk_fields import levels
from riskterrain.viewer import palette, shapes
from riskterrain.viewer.detail import Detail
from riskterrain.viewer.look import Look
from riskterrain.volume.lattice import Surface

_VIEW = np.array([0.36, -0.74, 0.57])  # towards the first camera: south-south-east, 35 degrees up
_LIGHTS = (((-0.6, -0.45, 0.75), 0.95), ((0.9, -0.3, 0.25), 0.35), ((0.0, 0.9, 0.45), 0.25))
_UNLIT: dict[str, Any] = {"ambient": 1.0, "diffuse": 0.0}
_LIT: dict[str, Any] = {"ambient": 0.22, "diffuse": 0.85}


def new_plotter(size: tuple[int, int], *, window: bool = False) -> Any:
    """It draws nothing until it is shown, so a front end that renders in the browser needs no OpenGL."""
    pyvista.vtk_verbosity("off")
    plotter = pyvista.Plotter(off_screen=not window, window_size=list(size), lighting="none", title="riskterrain")
    plotter.render_window.SetMultiSamples(0)
    plotter.set_background(palette.SKY)
    plotter.renderer.SetUseDepthPeeling(True)  # PyVista's own switch would try OpenGL
    plotter.renderer.SetMaximumNumberOfPeels(4)
    for position, intensity in _LIGHTS:
        plotter.add_light(pyvista.Light(position=position, intensity=intensity, light_type="scene light"))
    return plotter


class Scene:
    def __init__(
        self,
        airspace: Airspace,
        plotter: Any,
        look: Look | None = None,
        mission: Mission | None = None,
        surface: Callable[[], Surface] | None = None,
    ) -> None:
        airspace = airspace.for_any_hour()
        self.airspace, self.plotter, self.look, self.mission = airspace, plotter, look or Look(), mission
        self.detail = Detail(airspace, surface)
        self.actors: dict[str, Any] = {}
        self.causes: list[str] = []
        self._keys: dict[str, Hashable] = {}
        self._surface: tuple[str, Surface] | None = None
        self.solids: dict[str, Array] = {}
        self.update()
        self.aim()

    def _solids_by_kind(self) -> dict[str, Array]:
        """The indices into the store's solids of those that are in the window at its hours."""
        solids = self.airspace.store.solids
        inside = np.sort(solids.tree.query(shapely.box(*self.airspace.grid.bounds), "intersects"))
        inside = inside[solids.in_force(self.airspace.scenario.hours)[inside]]
        kinds = np.where(solids.guessed & (solids.kind == "building"), "guessed", solids.kind)
        kinds = np.where((solids.kind == "obstacle") & np.isin(solids.name, TREES), "trees", kinds)[inside]
        return {kind: inside[kinds == kind] for kind in palette.SOLIDS if kind in kinds}

    def update(self, look: Look | None = None, **settings: Any) -> None:
        """Show another look, or the terrain under other scenario keys."""
        self.airspace, self.look = self.airspace.under(**settings), look or self.look
        scenario, look = self.airspace.scenario, self.look
        state, on, when = scenario.model_dump_json(), look.layers, (scenario.hour, scenario.confidence)
        self._part("compass", True, None, lambda: self._add(shapes.compass(self.detail), palette.FAINT, **_UNLIT))
        self._part("ground", "ground" in on and "people" not in on, when, self._ground)
        self._part("people", "people" in on, when, self._people)
        self.solids = self._solids_by_kind()
        for kind in palette.SOLIDS:
            shown = "buildings" in on and kind in self.solids
            self._part(kind, shown, self.solids[kind].tobytes() if shown else None, self._solids, kind)
        self._part("surface", "surface" in on and "nested" not in on, (state, look.colour), self._risk)
        for limit in palette.NESTED:
            self._part(f"nested {limit}", "nested" in on, state, self._nested, limit)
        self._part("slice", "slice" in on, (state, look.height), self._slice)
        self._part("ceiling", "ceiling" in on, scenario.legal_ceiling, self._ceiling)
        self._part("rim", "rim" in on, (scenario.impact, scenario.ceiling), self._rim)
        self._part("route", "route" in on and self.mission is not None, state, self._route)
        self._part("pin", look.point is not None, (look.point, look.height), self._pin)
        for name, actor in self.actors.items():
            if name == "surface" or name.startswith("nested"):
                actor.prop.opacity = {"nested 1e-06": 1, "nested 1e-08": 0.5 * look.opacity}.get(name, look.opacity)

    def _part(self, name: str, shown: bool, key: Hashable, make: Callable[..., Any], *arguments: Any) -> None:
        if shown and self._keys.get(name, self) != key:
            if name in self.actors:
                self.plotter.remove_actor(self.actors.pop(name), render=False)
            self._keys[name] = key
            if (actor := make(*arguments)) is not None:
                self.actors[name] = actor
        if name in self.actors:
            self.actors[name].visibility = shown

    def shows(self, name: str) -> bool:
        return name in self.actors and bool(self.actors[name].visibility)

    def _add(self, mesh: Any, colour: str | None, pickable: bool = False, **style: Any) -> Any:
        if not mesh.n_cells:
            return None
        style |= {"color": colour} if colour else {"scalars": "colour", "rgb": True}
        actor = self.plotter.add_mesh(mesh, pickable=pickable, render=False, reset_camera=False, **style)
        actor.prop.interpolation = "phong"
        return actor

    def _picture(self, colours: Array, mesh: Any, **style: Any) -> Any:
        texture = pyvista.Texture(np.ascontiguousarray(colours[::-1]))
        texture.interpolate, texture.repeat = True, False
        return self._add(mesh, "white", pickable=True, texture=texture, **style)

    def _ground(self) -> Any:
        detail, ground = self.detail, self.detail.ground
        colours = np.full((*ground.grid.shape, 3), palette.rgb(palette.GROUND))
        for target, ramp in (("vehicles", palette.VEHICLES), ("pedestrians", palette.PEOPLE)):
            density = detail.density(target, self.airspace.scenario)
            shown = density > ramp.ticks[0] / 2
            colours[shown] = ramp(density[shown])
        return self._on_ground(colours)

    def _people(self) -> Any:
        return self._on_ground(palette.CROWDS(self.detail.people_per_hectare(self.airspace.scenario)))

    def _on_ground(self, colours: Array) -> Any:
        detail, ground = self.detail, self.detail.ground
        rows, cols = np.nonzero(~ground.known)
        hatched = (rows + cols) // max(2, max(ground.grid.shape) // 200) % 3 == 0
        colours[rows[hatched], cols[hatched]] = palette.rgb(palette.NO_DATA)
        light = {"ambient": 0.35, "diffuse": 0.95} if self.airspace.has_elevation else _UNLIT
        return self._picture(colours, shapes.sheet(detail, 0, ground.grid), **light)

    def _solids(self, kind: str) -> Any:
        mesh, opacity = shapes.prisms(self.detail, self.solids[kind]), 1.0 if kind in ("building", "guessed") else 0.45
        return self._add(mesh, palette.SOLIDS[kind][0], pickable=opacity == 1, opacity=opacity, **_LIT)

    def _cause_colours(self, vertices: Array) -> Array:
        """What sets the clearance under each vertex, or nearest to it where a solid does."""
        from scipy.ndimage import distance_transform_edt

        cause, grid = self.detail.clearance_maps(self.airspace.scenario).cause, self.detail.grid
        other = ~np.isin(cause, [CAUSES.index(name) for name in palette.CAUSES])
        nearest = distance_transform_edt(other, return_distances=False, return_indices=True)
        codes = cause[tuple(nearest)][grid.nearest(*vertices.T[:2])]
        self.causes = [CAUSES[code] for code in np.unique(codes) if CAUSES[code] in palette.CAUSES]
        return np.asarray(
            np.array([palette.rgb(palette.CAUSES.get(name, (palette.UNKNOWN,))[0]) for name in CAUSES])[codes]
        )

    def _risk(self) -> Any:
        scenario = self.airspace.scenario
        if not self._surface or self._surface[0] != scenario.model_dump_json():
            self._surface = scenario.model_dump_json(), self.detail.risk_surface(scenario)
        vertices, mesh = self._surface[1].vertices, shapes.surface_mesh(self._surface[1], self.detail)
        if mesh.n_cells:
            by_cause = self.look.colour == "cause"
            colours = (
                self._cause_colours(vertices) if by_cause else palette.height_ramp(scenario.ceiling)(vertices[:, 3])
            )
            mesh.point_data["colour"] = colours
        return self._add(mesh, None, culling="back", specular=0.3, specular_power=20, **_LIT)

    def _nested(self, limit: float) -> Any:
        alone = self.airspace.scenario.replace(measure="individual", limit=limit, noise_limit=None, vehicle_limit=None)
        mesh = shapes.surface_mesh(self.detail.risk_surface(alone), self.detail)
        return self._add(mesh, palette.NESTED[limit], culling="back", **_LIT)

    def _slice(self) -> Any:
        colours = palette.RISK(self.detail.ratio_at(self.airspace.scenario, self.look.height))
        colours[self.detail.unknown] = palette.rgb(palette.NO_DATA)
        return self._picture(colours, shapes.sheet(self.detail, self.look.height, self.detail.grid), **_UNLIT)

    def _ceiling(self) -> Any:
        frame = shapes.ceiling_frame(self.detail, self.airspace.scenario.legal_ceiling)
        return self._add(frame, palette.CEILING, line_width=1.5, **_UNLIT)

    def _rim(self) -> Any:
        mesh = shapes.surface_mesh(self.detail.rim_surface(self.airspace.scenario), self.detail)
        return self._add(mesh, palette.UNKNOWN, opacity=0.13, culling="back", **_LIT)

    def _route(self) -> Any:
        from riskterrain.flight.flown import fly

        assert self.mission is not None
        flight = fly(self.airspace, self.mission)
        track, values = (
            flight.track,
            flight.samples.values | {name: flight.risk(name) for name in self.airspace.scenario.limits},
        )
        if len(track.x) < 2:
            return None
        ratio = np.max([values[name] / level for name, level in levels(self.airspace.scenario).items()], axis=0)
        lines = np.cumsum([point.detached for point in self.mission.waypoints])[track.leg]
        starts = np.unique(track.distance // (shapes.size_of(self.detail) / 400) + lines, return_index=True)[1]
        points = np.column_stack([track.x, track.y, track.z + self.airspace.elevation_at(track.x, track.y)])
        colours = palette.RISK(np.maximum.reduceat(ratio, starts))
        return self._add(
            shapes.tube(points[starts], self.detail, colours, lines[starts]), None, ambient=0.7, diffuse=0.4
        )

    def _pin(self) -> Any:
        assert self.look.point is not None
        x, y = self.airspace.locate(*self.look.point)
        ground = float(self.airspace.elevation_at(np.array([x]), np.array([y]))[0])
        return self._add(
            shapes.pin(np.array([x, y, ground + self.look.height]), ground, self.detail), palette.MARKER, **_LIT
        )

    def pick(self, position: Any) -> None:
        """Put the pin at a point of the scene, or take it away if that is outside the area."""
        x, y = np.add(position[:2], self.airspace.origin)
        lon, lat = (round(value, 6) for value in self.airspace.grid.to_degrees(x, y))
        inside = self.airspace.grid.holds(*self.airspace.grid.from_degrees(lon, lat))
        self.update(replace(self.look, point=(lat, lon) if inside else None))

    def aim(self, aspect: float | None = None) -> None:
        """The first camera: as near as shows the whole area."""
        (width, height), camera = self.plotter.window_size, self.plotter.camera
        sheets = (
            shapes.sheet(self.detail, lift, self.detail.grid).points for lift in (0, self.airspace.scenario.ceiling)
        )
        roofs = [self.actors[kind].mapper.dataset.points for kind in self.solids if self.shows(kind) and kind != "zone"]
        points = np.vstack([*sheets, *roofs, self.actors["compass"].mapper.dataset.points])
        back = _VIEW / np.linalg.norm(_VIEW)
        right = np.cross((0, 0, 1), back) / np.hypot(*back[:2])
        axes, centre = np.array([right, np.cross(back, right)]), (points.min(axis=0) + points.max(axis=0)) / 2
        reach = 0.96 * math.tan(math.radians(camera.view_angle / 2)) * np.array([aspect or width / height, 1])
        for _ in range(4):  # perspective shifts the middle of the picture
            across, depth = (points - centre) @ axes.T, (points - centre) @ back
            distance = float((np.abs(across) / reach + depth[:, None]).max())
            seen = across / (distance - depth[:, None])
            centre = centre + 0.8 * distance * (seen.min(axis=0) + seen.max(axis=0)) / 2 @ axes
        self.plotter.camera_position = [centre + distance * back, centre, (0, 0, 1)]
        self.plotter.reset_camera_clipping_range()
