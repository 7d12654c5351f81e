"""Seeded falls of one failure mode, from any starts."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.flight.tracer import motion
from riskterrain.flight.tracer.scenery import Scenery
from riskterrain.grid import Array, Grid
from riskterrain.models.chain.own_impacts import GAO, OWN_IMPACTS, PHYSICAL
from riskterrain.parallel import cores, each
from riskterrain.scenario import LAYER_STEP, Scenario
from riskterrain.terrain.airspace import Airspace

DRAWS = 1 << 16
_MARGIN = 80.0  # m of scenery around the starts, until falls show that more is needed
_FALLS_A_TASK = 16_384


class Starts(NamedTuple):
    """Where failures happen. `z` is in m above the ground, `speed` and `climb` in m/s, and `heading` a grid bearing."""

    x: Array
    y: Array
    z: Array
    speed: Array
    heading: Array
    climb: Array

    def at(self, index: Array | slice | int) -> "Starts":
        return Starts(*(values[index] for values in self))


class Ends(NamedTuple):
    """Arrays of (starts, falls). `place` is easting + i northing, `energy` in J, and `angle` in degrees from level."""

    place: Array
    energy: Array
    angle: Array


class Falls(NamedTuple):
    """Where falls end, and where they would with no buildings. `met` is `GROUND`, `ROOF` or `WALL`.

    `covered` says whether the second place lies within a building.
    """

    ends: Ends
    open_ends: Ends
    met: Array
    covered: Array
    mass: float


@lru_cache(maxsize=2)
def _draws(seed: int) -> tuple[Array, Array]:
    """Seven normals and two uniform numbers a row. Any aligned run of 2^n rows is an even sample."""
    from scipy.stats import qmc

    uniform = qmc.Sobol(9, rng=np.random.default_rng([seed, 1])).random(DRAWS).clip(1e-7, 1 - 1e-7)
    return np.ascontiguousarray(ndtri(uniform[:, [0, 3, 4, 5, 6, 1, 2]])), uniform[:, 7:]


def physics_of(impact: str, scenario: Scenario, north: float) -> tuple[motion.Physics, float]:
    """The physics of an impact model, and the mass that falls. `north` is the grid bearing of true north."""
    if impact not in (known := (*GAO, *PHYSICAL, *OWN_IMPACTS)):
        raise unknown_name("impact model", impact, known)
    aircraft, descent, wind, air = scenario.aircraft, scenario.descent, scenario.wind, scenario.air
    mass, drag_area = aircraft.mass, aircraft.frontal_area * aircraft.drag_coefficient
    if impact == "drop":
        mass, drag_area = aircraft.payload_mass, aircraft.payload_drag_area
    physics = motion.Physics(
        gravity=air.gravity,
        drag=air.density * drag_area / (2 * mass),
        canopy_drag=air.gravity / aircraft.parachute_speed**2,
        opening_height=scenario.recovery.height if impact == "drift" else math.inf,
        glide_ratio=aircraft.glide_ratio * (impact == "glide"),
        cruise_speed=max(aircraft.speed, 1.0),
        min_speed=aircraft.min_speed,
        wind_speed=wind.speed * (impact not in OWN_IMPACTS),  # a user's density holds its own drift
        wind_towards=math.radians(wind.direction + north + 180),
        wind_height=wind.height,
        shear=wind.shear,
        speed_scatter=descent.speed_scatter,
        heading_scatter=math.radians(descent.heading_scatter),
        drag_scatter=descent.drag_scatter,
        gust_scatter=wind.speed_scatter,
        veer_scatter=math.radians(wind.direction_scatter),
        position_scatter=descent.position_scatter * (impact in PHYSICAL),
        path_scatter=descent.path_scatter * (impact in PHYSICAL),
    )
    return motion.Physics(*map(float, physics)), mass


def _own_slopes(impact: str, height: float, scenario: Scenario, north: float) -> Array:
    """The m sideways for each m down, drawn from a user's density on the smallest doubling square that holds it."""
    normals, uniform = _draws(scenario.descent.seed)
    for half in 2.0 ** np.arange(-1, 14):
        axis = (np.arange(240) - 119.5) * half / 120
        east, up = np.meshgrid(axis, axis)
        mass = np.broadcast_to(OWN_IMPACTS[impact].density(east, up, height, scenario), east.shape) * (half / 120) ** 2
        if abs(mass.sum() - 1) < 0.02 and mass.sum() - mass[24:-24, 24:-24].sum() < 1e-6:
            places = (east + 1j * up).ravel()[
                np.searchsorted(np.cumsum(mass), uniform[:, 0] * mass.sum()).clip(0, mass.size - 1)
            ]
            places = places + (normals[:, 5] + 1j * normals[:, 6]) * half / 400
            return np.asarray(places * np.exp(-1j * math.radians(north)) / height)
    raise RiskTerrainError(
        "The impact function does not integrate to 1 within 8 km. It must return a probability density per m2."
    )


def _slopes(impact: str, scenario: Scenario) -> Array:
    """Gao's scatter, in m sideways for each m down (Eq. 15 and 18)."""
    (normals, uniform), descent = _draws(scenario.descent.seed), scenario.descent
    if impact == "gaussian":
        return np.asarray(math.sqrt(descent.alpha) * (normals[:, 5] + 1j * normals[:, 6]))
    if impact != "rayleigh":
        return np.zeros(DRAWS, complex)
    radii = np.linspace(0, descent.beta + 6 * descent.gamma, 2000)
    mass = np.cumsum(radii * np.exp(-0.5 * ((radii - descent.beta) / descent.gamma) ** 2))
    return np.asarray(np.interp(uniform[:, 0] * mass[-1], mass, radii) * np.exp(2j * np.pi * uniform[:, 1]))


class Tracer:
    """Follows falls through an airspace. Its scenery grows to hold them, up to all that the store has."""

    def __init__(self, airspace: Airspace) -> None:
        self.airspace, self.north = airspace, airspace.store.grid.north
        self.scenery = Scenery(airspace, Grid(airspace.grid.crs, airspace.store.grid.cell, 0, 0, 0, 0))

    def _cover(self, places: Array) -> bool:
        """Whether the scenery had to grow to hold these places."""
        old, outer = self.scenery.grid, self.airspace.store.outer.grown(1)
        west, south, east, north = outer.bounds
        x, y = (
            np.clip([np.min(values), np.max(values)], low, high - 1e-6)
            for values, low, high in ((places.real, west, east), (places.imag, south, north))
        )
        if old.holds(x, y).all():
            return False
        margin = _MARGIN + 0.15 * max(np.ptp(x), np.ptp(y))
        grid = Grid.covering(old.crs, old.cell, (x[0] - margin, y[0] - margin, x[1] + margin, y[1] + margin))
        self.scenery = Scenery(self.airspace, grid.overlap(outer))
        return True

    def cover(self, places: Iterable[Array]) -> None:
        """Have the scenery hold all these arrays of places."""
        self._cover(np.array([at(each.real) + 1j * at(each.imag) for each in places for at in (np.min, np.max)]))

    def _follow(self, physics: motion.Physics, starts: Starts, firsts: Array, slopes: Array, count: int) -> Array:
        draws, elevation = (
            _draws(self.airspace.scenario.descent.seed)[0],
            self.airspace.elevation_at(starts.x, starts.y),
        )
        out, step = np.empty((len(firsts), count, motion.OUTPUTS)), max(1, _FALLS_A_TASK // count)
        self._cover(ends := starts.x + 1j * starts.y)
        while True:
            (west, south, _, _), surfaces = self.scenery.grid.bounds, self.scenery.surfaces
            table = np.column_stack(
                [
                    starts.x - west,
                    starts.y - south,
                    # On the uphill side of a cell, the ground is higher than the cell's elevation.
                    starts.z + np.maximum(elevation, self.scenery.ground_at(starts.x, starts.y)),
                    starts.speed,
                    np.radians(starts.heading),
                    starts.climb,
                    starts.z,
                ]
            )

            def work(at: slice, surfaces: motion.Surfaces = surfaces, table: Array = table) -> None:
                motion.follow(physics, surfaces, table[at], firsts[at], draws, slopes, out[at])

            each(work, [slice(first, first + step) for first in range(0, len(table), step)], cores())
            if np.isnan(out[..., 0]).any():
                raise RiskTerrainError("A fall does not reach the ground. Check the aircraft's drag and speeds.")
            out[..., [0, 5]] += west
            out[..., [1, 6]] += south
            x, y = out[..., 5], out[..., 6]
            if not self._cover(np.append(ends, [x.min() + 1j * y.min(), x.max() + 1j * y.max()])):
                return out

    def falls(self, impact: str, starts: Starts, count: int, firsts: Array | None = None) -> Falls:
        """`count` falls from each start, which take the draws from its entry in `firsts` on."""
        scenario = self.airspace.scenario
        physics, mass = physics_of(impact, scenario, self.north)
        firsts = count * np.arange(len(starts.x)) if firsts is None else firsts
        heights = LAYER_STEP * np.maximum(1, np.rint(starts.z / LAYER_STEP))
        if impact in OWN_IMPACTS:
            out = np.empty((len(firsts), count, motion.OUTPUTS))
            for height in np.unique(heights):
                own, slopes = heights == height, _own_slopes(impact, float(height), scenario, self.north)
                out[own] = self._follow(physics, starts.at(own), firsts[own], slopes, count)
        else:
            out = self._follow(physics, starts, firsts, _slopes(impact, scenario), count)
        ends, open_ends = (
            Ends(x + 1j * y, mass * (run**2 + sink**2) / 2, np.degrees(np.arctan2(sink, run)))
            for x, y, run, sink in (np.moveaxis(out[..., first : first + 4], -1, 0) for first in (0, 5))
        )
        if impact in OWN_IMPACTS and (stated := OWN_IMPACTS[impact].energy):
            levels, index = np.unique(heights, return_inverse=True)
            ends.energy[:] = open_ends.energy[:] = np.array([stated(float(h), scenario) for h in levels])[index, None]
        return Falls(ends, open_ends, out[..., 4].astype(np.int8), out[..., 9] > 0, mass)
