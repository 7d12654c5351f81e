"""Seeded quasi-random starts of a fall: heading, speed, drag and wind, and where each one lands."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from riskterrain.grid import Array
from riskterrain.models.descent import ballistic_fall
from riskterrain.scenario.physics import Descent, Wind

FALLS = 512
HEADINGS = 96


@dataclass(frozen=True)
class Starts:
    """Vectors are complex numbers, east + i north, on the map's grid; arrays are (headings, falls)."""

    direction: Array
    speed: Array
    wind: Array
    drag_factor: Array


def bearing(degrees: Array) -> Array:
    """The unit vector of a bearing."""
    unit: Array = 1j * np.exp(-1j * np.radians(degrees))
    return unit


def headings(stated: float | None, north: float) -> Array:
    """The stated heading or a full circle of them, as a column of grid bearings."""
    return (np.arange(HEADINGS) * 360 / HEADINGS if stated is None else np.array([stated + north]))[:, None]


def draw_starts(cruise: float, descent: Descent, wind: Wind, north: float) -> Starts:
    """`north` is the grid bearing of true north. All headings share the draws, so none is luckier."""
    from scipy.stats import qmc

    count = FALLS if descent.heading is None else 8 * FALLS
    uniform = qmc.Sobol(5, rng=descent.seed).random(count)
    speed, drag, gust, veer, yaw = ndtri(np.clip(uniform, 0.5 / count, 1 - 0.5 / count)).T[:, None]
    towards = bearing(wind.direction + north + 180 + wind.direction_scatter * veer)
    return Starts(
        direction=bearing(headings(descent.heading, north) + descent.heading_scatter * yaw),
        speed=cruise * np.exp(descent.speed_scatter * speed),
        wind=wind.speed * np.maximum(0, 1 + wind.speed_scatter * gust) * towards,
        drag_factor=np.exp(descent.drag_scatter * drag),
    )


def land(
    heights: Array, velocity: Array, starts: Starts, drag: float, gravity: float
) -> Iterator[tuple[Array, Array, Array]]:
    """For each height: the offsets of the impacts, their horizontal velocities and their sink speeds.

    Seen from the moving air a fall stays in one plane and depends on airspeed and drag alone, so a
    small table of integrated falls serves every heading and wind.
    """
    from scipy.interpolate import NdBSpline

    relative = velocity - starts.wind
    airspeed = np.abs(relative)
    along = relative / np.maximum(airspeed, 1e-9)
    samples = np.stack(np.broadcast_arrays(np.log1p(airspeed), np.log(starts.drag_factor)), -1).reshape(-1, 2)
    speeds, factors = (
        np.linspace(values.min(), values.max() + 1e-6, count) for values, count in zip(samples.T, (40, 13), strict=True)
    )
    table = ballistic_fall(heights, np.expm1(speeds)[:, None], drag * np.exp(factors), gravity)
    knots = tuple(np.pad(axis, 1, "edge") for axis in (speeds, factors))
    bilinear = NdBSpline.design_matrix(samples, knots, 1)
    bilinear.resize(len(samples), len(speeds) * len(factors))
    for layer in np.stack(table, -1):
        distance, time, forward, sink = (bilinear @ layer).T.reshape(4, *relative.shape)
        yield along * distance + starts.wind * time, along * forward + starts.wind, sink
