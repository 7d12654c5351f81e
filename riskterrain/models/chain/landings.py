"""Where seeded quasi-random falls land on level ground, for any speed and heading.

Vectors are complex numbers, east + i north, on the map's grid. Seen from the moving air, a fall stays in one plane and
depends on airspeed and drag alone, so one small table of integrated falls serves every heading and wind.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from riskterrain.compiling import compiled
from riskterrain.errors import RiskTerrainError
from riskterrain.grid import Array
from riskterrain.models.descent import ballistic_fall, drag_constant, fall_energy
from riskterrain.models.special import ndtri
from riskterrain.models.wind import felt_wind, speed_at
from riskterrain.scenario import Scenario

FALLS = 4096
CANOPY = "Canopy"  # the part of `drift` that starts high enough to open; a user's names are in lower case
_LAST_METRES = 5.0  # a wing or a canopy arrives with the wind of this height, or a weaker one
_WIDEST = float(-ndtri(0.5 / FALLS))  # standard deviations
_SPEEDS, _DRAGS = 40, 13  # in the table


class Landings(NamedTuple):
    """Arrays of (states, falls): the offset, and the horizontal and downward speed. `blur` has one value a state."""

    offsets: Array
    run: Array
    sink: Array
    blur: Array


def bearing(degrees: ArrayLike) -> Array:
    """The unit vector of a bearing."""
    unit: Array = 1j * np.exp(-1j * np.radians(degrees))
    return unit


@lru_cache(maxsize=4)
def _normals(seed: int) -> Array:
    """For speed, drag, gust, veer and yaw. The first 2^n columns are an even sample too."""
    from scipy.stats import qmc

    return np.asarray(ndtri(np.clip(qmc.Sobol(5, rng=seed).random(FALLS), 0.5 / FALLS, 1 - 0.5 / FALLS)).T)


@lru_cache(maxsize=16)
def _table(depths: tuple[float, ...], fastest: float, drag: float, scatter: float, gravity: float) -> Array:
    """Distance, time, forward speed and sink, over depth, log(1 + airspeed) and the drag's normal."""
    speeds = np.expm1(np.linspace(0, math.log1p(fastest), _SPEEDS))
    drags = drag * np.exp(scatter * np.linspace(-_WIDEST, _WIDEST, _DRAGS))
    return np.stack(ballistic_fall(depths, speeds[:, None], drags, gravity), -1).reshape(-1, _SPEEDS, _DRAGS, 4)


@compiled
def _land(table: Array, fastest: float, velocity: Array, wind: Array, drag: Array) -> tuple[Array, Array, Array]:
    offsets, run, sink = np.empty_like(velocity), np.empty(velocity.shape), np.empty(velocity.shape)
    found, scale = np.empty(4), (table.shape[0] - 1) / math.log1p(fastest)
    for state in range(len(velocity)):
        for fall in range(len(wind)):
            relative = velocity[state, fall] - wind[fall]
            airspeed = math.sqrt(relative.real**2 + relative.imag**2)
            u, v = scale * math.log1p(airspeed), (table.shape[1] - 1) * drag[fall]
            i, j = min(int(u), table.shape[0] - 2), min(int(v), table.shape[1] - 2)
            for column in range(4):
                slow = table[i, j, column] + (v - j) * (table[i, j + 1, column] - table[i, j, column])
                fast = table[i + 1, j, column] + (v - j) * (table[i + 1, j + 1, column] - table[i + 1, j, column])
                found[column] = slow + (u - i) * (fast - slow)
            along = relative * (1 / max(airspeed, 1e-9))
            last = along * found[2] + wind[fall]
            offsets[state, fall] = along * found[0] + wind[fall] * found[1]
            run[state, fall], sink[state, fall] = math.sqrt(last.real**2 + last.imag**2), found[3]
    return offsets, run, sink


class Lander:
    """The falls of one impact model from each of the `depths`, at speeds up to `fastest`.

    `north` is the grid bearing of true north. All states share their draws, so none is luckier.
    """

    def __init__(self, impact: str, scenario: Scenario, north: float, depths: Array, fastest: float) -> None:
        aircraft, air, wind = scenario.aircraft, scenario.air, scenario.wind
        if impact == "glide" and aircraft.speed < 1:
            raise RiskTerrainError(
                "A glide needs an aircraft.speed of at least 1 m/s. Set it, or choose another impact model."
            )
        self.impact, self.scenario, self.north, self.depths, self.fastest = impact, scenario, north, depths, fastest
        self.mass, self.drag_area = aircraft.mass, aircraft.frontal_area * aircraft.drag_coefficient
        if impact == "drop":
            self.mass, self.drag_area = aircraft.payload_mass, aircraft.payload_drag_area
        self.drag = drag_constant(self.mass, self.drag_area, air.density)
        if impact == CANOPY:
            self.drag = air.gravity / aircraft.parachute_speed**2
        self.winds = wind.speed * felt_wind(depths, wind.height, wind.shear, None if impact == "glide" else self.drag)

    def _glide(
        self, depth: float, speeds: Array, direction: Array, wind: Array, calmer: float, normals: Array
    ) -> tuple[Array, ...]:
        """A fixed wing keeps its ratio, and gains range from excess speed. A multirotor keeps its rate of descent."""
        aircraft, descent = self.scenario.aircraft, self.scenario.descent
        pace, ratio = (
            np.exp(descent.speed_scatter * normals[0]),
            aircraft.glide_ratio / np.exp(descent.drag_scatter * normals[1]),
        )
        speeds = np.maximum(speeds, aircraft.min_speed)
        sink = (speeds if aircraft.min_speed else aircraft.speed) * pace / np.hypot(1, ratio)
        velocity = direction * speeds * pace * ratio / np.hypot(1, ratio) + wind
        spare = (
            np.maximum(speeds**2 - aircraft.speed**2, 0) / (2 * self.scenario.air.gravity) * bool(aircraft.min_speed)
        )
        return (
            velocity * (depth + spare) / sink,
            np.abs(velocity - (1 - calmer) * wind),
            np.broadcast_to(sink, velocity.shape),
        )

    def __call__(
        self, index: int, speeds: ArrayLike, headings: ArrayLike, falls: int, top: int | None = None
    ) -> Landings:
        """From `depths[index]`, for pairs of a speed and a grid bearing. One fall is the median fall.

        With `top`, these are the first metres of a fall from `depths[top]`, and feel its wind.
        """
        descent, wind, depth = self.scenario.descent, self.scenario.wind, float(self.depths[index])
        normals = _normals(descent.seed)[:, :falls] if falls > 1 else np.zeros((5, 1))
        speeds, headings = (np.reshape(values, (-1, 1)) for values in np.broadcast_arrays(speeds, headings))
        direction = bearing(headings) * np.exp(-1j * np.radians(descent.heading_scatter * normals[4]))
        gusts = self.winds[index if top is None else top] * np.maximum(0, 1 + wind.speed_scatter * normals[2])
        air = gusts * bearing(wind.direction + self.north + 180 + wind.direction_scatter * normals[3])
        low_wind = float(speed_at(_LAST_METRES, wind.speed, wind.height, wind.shear))
        calmer = min(1.0, low_wind / (self.winds[index] or 1))
        if self.impact == "glide":
            offsets, run, sink = self._glide(depth, speeds, direction, air, calmer, normals)
        else:
            most = (
                self.fastest * math.exp(descent.speed_scatter * _WIDEST)
                + 2 * math.ceil(self.winds.max() * (0.5 + 2 * wind.speed_scatter))
                + 1
            )
            table = _table(tuple(self.depths), most, self.drag, descent.drag_scatter, self.scenario.air.gravity)
            velocity = direction * speeds * np.exp(descent.speed_scatter * normals[0])
            offsets, run, sink = _land(table[index], most, velocity, air, (normals[1] / _WIDEST + 1) / 2)
            run = run * calmer if self.impact == CANOPY and wind.speed else run
        if self.impact == "rayleigh":  # the ring's radius grows with the speed, so that all of them fill a disc
            offsets = offsets + descent.beta * depth * bearing(headings) * (
                speeds / self.fastest if self.fastest else 1
            )
        width = {"gaussian": math.sqrt(descent.alpha), "rayleigh": descent.gamma}.get(self.impact)
        path = np.hypot(depth, np.abs(offsets[:, :64]).mean(axis=1))
        blur = (
            np.full(len(path), width * depth)
            if width
            else np.hypot(descent.position_scatter, descent.path_scatter * path)
        )
        return Landings(offsets, run, sink, blur)

    def energy_at_foot(self, index: int, sink: float) -> float:
        """The most with which a fall that meets a wall can reach its foot. A wing or a canopy carries no longer."""
        air, lifted = self.scenario.air, self.impact in ("glide", CANOPY)
        dropped = float(fall_energy(self.depths[index], self.mass, self.drag_area, air.density, air.gravity))
        return dropped + self.mass * sink**2 / 2 * lifted
