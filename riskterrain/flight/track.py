"""A mission as points along its legs, so close that no cell, layer or solid is stepped over."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.fixes import COLUMN_WIDTH, Fixes, fix
from riskterrain.flight.headway import is_on_the_wing, leg_speed
from riskterrain.flight.mission import Mission, Waypoint
from riskterrain.grid import Array
from riskterrain.terrain.airspace import Airspace

CLIMB_SPEED = 3.0  # m/s up and down (assumed)
MAX_SAMPLES = 5_000_000
_SAME_POINT = 0.005  # m; an autopilot's item that is so near to the last adds nothing to the flight


@dataclass(frozen=True)
class Track:
    """One value a sample, for the parts of the mission that can be checked.

    `z` is above the ground. `seconds` is the time that a sample stands for, `leg` the index of the waypoint
    ahead, and `column` the index of the waypoint on the ground for a take-off or landing, else -1.
    `velocity` is east + i north: over the ground, but for a fixed wing as in still air. `climb` is upwards.
    `commanded` is the speed that the leg asks for, which a steep climb or a headwind may keep it under.

    `fixes`, `arrivals` and `distances` have one value a waypoint; the first is None if there is no leg.
    `delay` is the seconds that the wind adds to the flight.
    """

    x: Array
    y: Array
    z: Array
    time: Array
    seconds: Array
    distance: Array
    leg: Array
    column: Array
    velocity: Array
    climb: Array
    commanded: Array
    length: float
    duration: float
    unchecked: list[str]
    fixes: Fixes | None
    arrivals: Array
    distances: Array
    delay: float = 0.0


def runs_of(mask: Array) -> list[Array]:
    """The indices of each stretch that is set."""
    found = np.flatnonzero(mask)
    return np.split(found, np.flatnonzero(np.diff(found) > 1) + 1) if len(found) else []


def _why_unknown(airspace: Airspace, point: Waypoint) -> str:
    if math.isnan(point.height):
        return "the file gives no height that can be used"
    if point.datum is None:
        return "the file does not say what the heights are above; pass --heights ground, home or sea"
    if not airspace.has_elevation:
        return "heights above sea level need a terrain that was generated with --dem"
    return "the ground under it or under home is outside the terrain"


def _crossings(start: float, end: float, step: float, low: float = -math.inf, high: float = math.inf) -> Array:
    """The shares of the way from `start` to `end` at which a multiple of `step` is passed."""
    first, last = max(low, min(start, end)), min(high, max(start, end))
    if start == end or first > last:
        return np.empty(0)
    return (np.arange(math.ceil(first / step), math.floor(last / step) + 1) * step - start) / (end - start)


def _solid_crossings(airspace: Airspace, start: Array, end: Array) -> Array:
    level = (start[:2] != end[:2]).any()
    line = shapely.LineString([start[:2], end[:2]]) if level else shapely.Point(start[:2])
    met, found = airspace.store.solids[airspace.store.solids.tree.query(line, "intersects")], [np.empty(0)]
    if level:
        edges = shapely.get_coordinates(shapely.intersection(line, met.shapes))
        found.append(np.linalg.norm(edges - start[:2], axis=1) / line.length)
    if start[2] != end[2]:
        found.append((np.append(met.bottom, met.top) - start[2]) / (end[2] - start[2]))
    return np.concatenate(found)


def _shares(airspace: Airspace, start: Array, end: Array) -> tuple[Array, Array]:
    """Where to sample a leg between two rows of x, y, height and time; and the share that each sample stands for."""
    west, south, east, north = airspace.grid.bounds
    cuts = np.concatenate(
        [
            [0, 1],
            _crossings(start[0], end[0], airspace.grid.cell, west, east),
            _crossings(start[1], end[1], airspace.grid.cell, south, north),
            _crossings(start[2], end[2], 1),
            _crossings(start[3], end[3], 60),
            _solid_crossings(airspace, start, end),
        ]
    )
    cuts = np.unique(np.clip(cuts, 0, 1).round(10))
    widths = np.diff(cuts)[:, None]
    return (cuts[:-1, None] + widths * (0.001, 0.999)).ravel(), np.repeat(widths / 2, 2)


def _seconds(before: Waypoint, point: Waypoint, level: float, rise: float, speed: float) -> float:
    if before.time is not None and point.time is not None:
        if not 0 <= point.time - before.time <= 1e6:
            raise RiskTerrainError(
                f"{point.label}: its time is before that of the point before, or days after it. "
                "Sort the points by time."
            )
        if level > 50 + 400 * (point.time - before.time):
            raise RiskTerrainError(
                f"{point.label}: it is reached at over 400 m/s. Give times in seconds, or as 17:30:05."
            )
        return point.time - before.time
    return max(level / speed, abs(rise) / CLIMB_SPEED if math.isfinite(rise) else 0)


def _least_speeds(points: list[Waypoint], levels: Array) -> Array:
    """For each leg between fixes of one time, the speed that they show if times are rounded to a second; else 0."""
    steps, found = np.diff(np.array([point.time for point in points], float)), np.zeros(len(levels))
    steps[[point.detached for point in points[1:]]] = np.nan
    for run in runs_of(steps == 0):
        with_next = slice(run[0], run[-1] + 2)
        found[run] = np.fmax(levels[run].sum(), levels[with_next].sum() / np.maximum(1, steps[with_next].sum()))
    return found


def _velocity(start: Array, end: Array, speed: float) -> Array:
    """East, north and up. A move that takes no time, as between two fixes of one second, is taken at `speed`."""
    step = end - start
    return np.asarray(step[:3] / max(step[3] or np.linalg.norm(step[:3]) / speed, np.linalg.norm(step[:3]) / 400, 1e-9))


def _ground_climb(airspace: Airspace, x: Array, y: Array, velocity: Array) -> Array:
    """The rate at which the ground rises under the aircraft."""
    step = 2 * airspace.grid.cell * np.exp(1j * np.angle(velocity))
    ahead, behind = (airspace.elevation_at(x + sign * step.real, y + sign * step.imag) for sign in (1, -1))
    return np.asarray((ahead - behind) / (4 * airspace.grid.cell) * np.abs(velocity))


def _named(problems: dict[str, list[int]], points: list[Waypoint]) -> list[str]:
    named = []
    for why, legs in problems.items():
        for run in np.split(legs, np.flatnonzero(np.diff(legs) > 1) + 1):
            named.append(f"From {points[run[0] - 1].label} to {points[run[-1]].label}: {why}.")
    return named


def follow(airspace: Airspace, mission: Mission, speed: float) -> Track:
    """Sample a mission's path. `speed` is for the legs that have none.

    A leg follows the ground or is straight. A detached line with times of its own starts at its time.
    """
    from pyproj import Geod

    if len(mission.waypoints) < 2:
        nothing, none = np.empty(0), np.empty(0, int)
        places, motion = (nothing,) * 6, (nothing,) * 3
        return Track(*places, none, none, *motion, 0.0, 0.0, ["There is no leg."], None, nothing, nothing)
    points, fixes = mission.waypoints, fix(airspace, mission)
    levels = Geod(ellps="WGS84").line_lengths([p.lon for p in points], [p.lat for p in points])
    columns, rows, least = fixes.column, [np.empty((13, 0))], _least_speeds(points, np.array(levels))
    problems: dict[str, list[int]] = {}
    clock, length, delay, count, reached = points[0].hold, 0.0, 0.0, 0, [(0.0, 0.0)]
    first_time = next((point.time for point in points if point.time is not None), 0.0)
    for leg, level in enumerate(levels, 1):
        pair, point = slice(leg - 1, leg + 1), points[leg]
        if point.detached:
            clock = clock if point.time is None else max(0.0, point.time - first_time)
            reached.append((clock, length))
            continue
        follows = bool(fixes.follows[leg])
        heights = (fixes.above_ground if follows else fixes.elevation)[pair]
        wanted, ends = point.speed or speed, np.column_stack([fixes.x[pair], fixes.y[pair], heights])
        is_winged = is_on_the_wing(airspace.scenario, mission, point)
        held = leg_speed(airspace, ends, follows, wanted, is_winged) if point.time is None and level else wanted
        seconds, calm = (
            _seconds(points[leg - 1], point, level, heights[1] - heights[0], each) for each in (held, wanted)
        )
        # A wing's glide starts from its speed through the air, which the wind does not change.
        pace = seconds / calm if calm and is_winged else 1.0
        metres = math.hypot(level, np.nan_to_num(heights[1] - heights[0]))
        start, end = np.column_stack([ends, [clock, clock + seconds]])
        if not airspace.grid.holds(fixes.x[pair], fixes.y[pair]).all():
            problems.setdefault("it leaves the terrain, where nothing is known", []).append(leg)
        elif np.isnan(heights).any():
            why = _why_unknown(airspace, points[leg - 1] if np.isnan(heights[0]) else point)
            problems.setdefault(why, []).append(leg)
        stands = leg if leg in fixes.feet else -1
        is_repeated = bool(mission.reading) and leg > 1 and metres < _SAME_POINT
        moves = [] if is_repeated else [(start, end, length, metres, columns[leg])]
        moves += [(end, np.add(end, (0, 0, 0, point.hold)), length + metres, 0.0, stands)] if point.hold else []
        for first, last, before, span, column in moves if np.isfinite([start, end]).all() else ():
            shares, weights = _shares(airspace, first, last)
            places = first[:, None] + (last - first)[:, None] * shares
            asked = wanted * (first is start and point.time is None and level > COLUMN_WIDTH)
            moving = pace * _velocity(first, last, max(speed, least[leg - 1]))
            tags = np.repeat([[leg], [column], [follows], *moving[:, None], [asked]], len(shares), axis=1)
            rows.append(np.vstack([places, weights * (last[3] - first[3]), before + span * shares, tags]))
            count += len(shares)
        if count > MAX_SAMPLES:
            raise RiskTerrainError(
                f"{mission.name} is too long, since its check needs over {MAX_SAMPLES:,} samples. Check it in parts."
            )
        reached.append((clock + seconds, length + metres))
        clock, length, delay = clock + seconds + point.hold, length + metres, delay + seconds - calm
    table = np.hstack(rows)
    x, y, z, time, spans, distance, legs, column, follows, east, north, climb, asked = table[
        :, airspace.grid.holds(table[0], table[1])
    ]
    z = z - airspace.elevation_at(x, y) * (1 - follows)
    velocity = east + 1j * north
    climb = climb + follows * _ground_climb(airspace, x, y, velocity)
    labels, unchecked = (legs.astype(int), column.astype(int)), _named(problems, points)
    arrivals, distances = np.transpose(reached)
    duration, motion = max(clock, float(arrivals.max())), (velocity, climb, asked)
    return Track(
        x, y, z, time, spans, distance, *labels, *motion, length, duration, unchecked, fixes, arrivals, distances, delay
    )
