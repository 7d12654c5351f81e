"""The compiled loop that follows falls. Places are metres east and north of the scenery's corner, and elevations."""

import math
from typing import NamedTuple

import numpy as np

from riskterrain.compiling import compiled
from riskterrain.grid import Array

GROUND, ROOF, WALL = range(3)
OUTPUTS = 10
SKY_BLOCK = 16.0  # m; no step is longer
_SLOW = 8.0  # m/s; a fall that settles at less follows the wind within a second, and then takes long steps
_HEAD_HEIGHT = 1.8  # m; the wind under this is taken as it is there
Vector = tuple[float, float, float]


class Physics(NamedTuple):
    """One kind of fall, in SI units and radians. Drags are deceleration / airspeed^2.

    `glide_ratio` is 0 for a fall with no lift, and `canopy_drag` holds from starts above `opening_height`.
    """

    gravity: float
    drag: float
    canopy_drag: float
    opening_height: float
    glide_ratio: float
    cruise_speed: float
    min_speed: float
    wind_speed: float
    wind_towards: float
    wind_height: float
    shear: float
    speed_scatter: float
    heading_scatter: float
    drag_scatter: float
    gust_scatter: float
    veer_scatter: float
    position_scatter: float
    path_scatter: float


class Surfaces(NamedTuple):
    """Elevations at the centres of squares of two sizes. `sky` is the highest of both around each `SKY_BLOCK`."""

    ground: Array
    ground_step: float
    roofs: Array
    roof_step: float
    sky: Array


@compiled
def _ground(surfaces: Surfaces, x: float, y: float) -> float:
    ground = surfaces.ground
    if ground.size == 1:
        return float(ground[0, 0])
    u = min(max(x / surfaces.ground_step - 0.5, 0.0), ground.shape[1] - 1.001)
    v = min(max(y / surfaces.ground_step - 0.5, 0.0), ground.shape[0] - 1.001)
    row, col = int(v), int(u)
    south = ground[row, col] + (u - col) * (ground[row, col + 1] - ground[row, col])
    north = ground[row + 1, col] + (u - col) * (ground[row + 1, col + 1] - ground[row + 1, col])
    return float(south + (v - row) * (north - south))


@compiled
def _nearest(values: Array, step: float, x: float, y: float) -> float:
    return float(
        values[int(min(max(y / step, 0.0), len(values) - 1)), int(min(max(x / step, 0.0), values.shape[1] - 1))]
    )


@compiled
def _pull(velocity: Vector, east: float, north: float, drag: float, gravity: float) -> Vector:
    u, v, w = velocity[0] - east, velocity[1] - north, velocity[2]
    braking = -drag * math.sqrt(u * u + v * v + w * w)
    return braking * u, braking * v, braking * w - gravity


@compiled
def _ahead(value: Vector, rate: Vector, time: float) -> Vector:
    return value[0] + rate[0] * time, value[1] + rate[1] * time, value[2] + rate[2] * time


@compiled
def _advance(
    place: Vector, velocity: Vector, east: float, north: float, drag: float, gravity: float, time: float
) -> tuple[Vector, Vector]:
    """One step of Kutta's third-order method."""
    first = _pull(velocity, east, north, drag, gravity)
    second = _pull(_ahead(velocity, first, time / 2), east, north, drag, gravity)
    third = _pull(_ahead(_ahead(velocity, first, -time), second, 2 * time), east, north, drag, gravity)
    place = _ahead(_ahead(_ahead(place, velocity, time), first, time * time / 6), second, time * time / 3)
    return place, _ahead(_ahead(_ahead(velocity, first, time / 6), second, 2 * time / 3), third, time / 6)


@compiled
def _meet(surfaces: Surfaces, start: Vector, end: Vector, solid: bool) -> tuple[int, float, float]:
    """What a straight step meets first, or -1; the share of the step at which it ends; and the surface under it there.

    For a wall, the step ends just in front of it. Without `solid`, there are no buildings.
    """
    east, north, up = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    count = int(math.sqrt(east**2 + north**2) * 2 / (surfaces.roof_step if solid else surfaces.ground_step)) + 1
    above = start[2] - _ground(surfaces, start[0], start[1])
    roof = _nearest(surfaces.roofs, surfaces.roof_step, start[0], start[1]) if solid else -np.inf
    for index in range(count):
        share = (index + 1) / count
        x, y, z = start[0] + east * share, start[1] + north * share, start[2] + up * share
        was_above, above = above, z - _ground(surfaces, x, y)
        was_roof, roof = roof, _nearest(surfaces.roofs, surfaces.roof_step, x, y) if solid else -np.inf
        middle, landed = z - up / count / 2, 2.0 if above > 0 else max(was_above, 0.0) / max(was_above - above, 1e-9)
        if was_roof >= middle:
            return ROOF, index / count, was_roof
        if roof >= middle and landed > 0.5:
            return WALL, index / count, max(was_roof, z - up / count - was_above)
        if roof >= z and roof > z - above:
            return ROOF, share, roof
        if landed <= 1:
            return GROUND, (index + landed) / count, z - above
    return -1, 1.0, 0.0


@compiled
def _in_the_open(surfaces: Surfaces, start: Array) -> Vector:
    """A start beside a wall may lie in a square of the roof. It moves to the nearest one that is open."""
    step, found, nearest = surfaces.roof_step, (start[0], start[1], start[2]), np.inf
    if _nearest(surfaces.roofs, step, start[0], start[1]) >= start[2]:
        for near in range(25):
            x, y = (start[0] // step + near % 5 - 1.5) * step, (start[1] // step + near // 5 - 1.5) * step
            if _nearest(surfaces.roofs, step, x, y) < start[2] and math.hypot(x - start[0], y - start[1]) < nearest:
                found, nearest = (x, y, start[2]), math.hypot(x - start[0], y - start[1])
    return found


@compiled
def _fall(physics: Physics, surfaces: Surfaces, start: Array, draws: Array, slope: complex, out: Array) -> None:
    gravity, height = physics.gravity, start[6]
    pace, heading = math.exp(physics.speed_scatter * draws[0]), start[4] + physics.heading_scatter * draws[1]
    speed, sink, roughness = start[3] * pace, -start[5], math.exp(physics.drag_scatter * draws[2])
    drag = roughness * (physics.canopy_drag if height > physics.opening_height else physics.drag)
    wind = physics.wind_speed * max(0.0, 1 + physics.gust_scatter * draws[3])
    towards, spare = physics.wind_towards + physics.veer_scatter * draws[4], 0.0
    if physics.glide_ratio:
        flown, ratio = max(start[3], physics.min_speed), physics.glide_ratio / roughness
        sink = pace * (flown if physics.min_speed else physics.cruise_speed) / math.sqrt(1 + ratio**2)
        speed = pace * flown * ratio / math.sqrt(1 + ratio**2)
        if physics.min_speed:  # a wing first flies level, for as long as the energy of its excess speed lasts
            spare = max(0.0, flown**2 - physics.cruise_speed**2) / (2 * gravity * sink)
    own = velocity = (speed * math.sin(heading), speed * math.cos(heading), -sink)
    place, seen = (start[0], start[1], start[2]), _in_the_open(surfaces, start)
    wind_east, wind_north, east, north, time, solid = (
        wind * math.sin(towards),
        wind * math.cos(towards),
        0.0,
        0.0,
        0.0,
        True,
    )
    aside = seen[0] - place[0], seen[1] - place[1]
    steady, terminal = physics.glide_ratio > 0, math.sqrt(gravity / drag)
    for _ in range(1_000_000):
        before, last = velocity, seen
        if wind:
            halfway = max(place[2] + velocity[2] * time / 2 - _ground(surfaces, seen[0], seen[1]), _HEAD_HEIGHT)
            growth = (halfway / physics.wind_height) ** physics.shear
            east, north = wind_east * growth, wind_north * growth
        if steady:
            time = min(time, spare) if spare > 0 else time
            before = velocity = (own[0] + east, own[1] + north, 0.0 if spare > 0 else own[2])
            place, spare = _ahead(place, velocity, time), spare - time
        elif time:  # the first step only adds the error of the position
            place, velocity = _advance(place, velocity, east, north, drag, gravity, time)
        drop = max(start[2] - place[2], 0.0)
        path = drop**2 + (place[0] - start[0]) ** 2 + (place[1] - start[1]) ** 2
        blur = math.sqrt(physics.position_scatter**2 + physics.path_scatter**2 * path)
        seen = (
            place[0] + aside[0] + blur * draws[5] + slope.real * drop,
            place[1] + aside[1] + blur * draws[6] + slope.imag * drop,
            place[2],
        )
        while min(last[2], seen[2]) <= _nearest(surfaces.sky, SKY_BLOCK, last[0], last[1]):
            kind, share, floor = _meet(surfaces, last, seen, solid)
            if kind < 0:
                break
            x, y = last[0] + share * (seen[0] - last[0]), last[1] + share * (seen[1] - last[1])
            u, v = before[0] + share * (velocity[0] - before[0]), before[1] + share * (velocity[1] - before[1])
            run, down = math.sqrt(u * u + v * v), -before[2] - share * (velocity[2] - before[2])
            if solid:
                if kind == WALL:  # from here it falls straight down, with no wing or canopy to carry it
                    free, rest = 2 * roughness * physics.drag, max(last[2] + share * (seen[2] - last[2]) - floor, 0.0)
                    gained = -2 * gravity * math.expm1(-free * rest) / free
                    run, down = 0.0, math.sqrt(down**2 * math.exp(-free * rest) + gained)
                out[0], out[1], out[2], out[3], out[4], solid = x, y, run, abs(down), kind, False
            if kind == GROUND:
                out[5], out[6], out[7], out[8] = x, y, run, abs(down)
                out[9] = _nearest(surfaces.roofs, surfaces.roof_step, x, y) > -np.inf
                return
        flying = math.sqrt((velocity[0] - east) ** 2 + (velocity[1] - north) ** 2 + velocity[2] ** 2)
        time = 0.6 * SKY_BLOCK / (flying * (1 + abs(slope)) + abs(east) + abs(north) + 1)
        if not steady and terminal < _SLOW and abs(velocity[2] + terminal) + abs(flying - terminal) < 0.004 * terminal:
            steady, own = True, (0.0, 0.0, -terminal)
        elif not steady:
            left = (place[2] - _ground(surfaces, seen[0], seen[1])) / (
                abs(velocity[2]) + 3
            )  # a short last step errs little
            time = min(time, 0.25, max(left, 0.08), 0.6 / (drag * flying + math.sqrt(drag * gravity) / 2))
    out[:] = np.nan


@compiled
def follow(
    physics: Physics, surfaces: Surfaces, starts: Array, firsts: Array, draws: Array, slopes: Array, out: Array
) -> None:
    """Fill `out`, of (starts, falls, `OUTPUTS`).

    A fall has its place, run and sink at its end, and what it met. Then come the same four as they would be with no
    buildings, and whether that place lies within a building.

    A start is its place, its speed over the ground, its grid bearing, its rate of climb and its height. Its falls take
    the rows of `draws`, which are standard normals, and of `slopes`, in m sideways for each m down, from `firsts` on.
    """
    for start in range(len(starts)):
        for fall in range(out.shape[1]):
            row = (firsts[start] + fall) % len(draws)
            _fall(physics, surfaces, starts[start], draws[row], slopes[row], out[start, fall])
