"""The volume that a mission may fly: its path, its cut corners, a wing's wide turns, and what its autopilot adds."""

import cmath
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from riskterrain.flight.fixes import COLUMN_WIDTH, Fixes, ground_of
from riskterrain.flight.ground import levels_at
from riskterrain.flight.mission import Mission
from riskterrain.flight.prisms import PATH, Prisms, between, touched_cells
from riskterrain.flight.track import Track, runs_of
from riskterrain.flight.wing_turns import Stray, lagging, strays
from riskterrain.grid import Array
from riskterrain.terrain.airspace import Airspace

_ON_THE_LEG = 0.1  # m within which a wing adds nothing to its path
_SETTLED = 4  # legs after which it no longer matters how a wing entered the first


class _Volume:
    def __init__(self, airspace: Airspace, mission: Mission, track: Track, fixes: Fixes) -> None:
        self.airspace, self.mission, self.points, self.fixes = airspace, mission, mission.waypoints, fixes
        self.places, self.arrivals = fixes.x + 1j * fixes.y, track.arrivals
        self.departures = track.arrivals + [point.hold for point in self.points]
        self.is_leg = np.array([False, *(not point.detached for point in self.points[1:])])

    def longest(self, follows: Array) -> Array:
        """A prism that follows hilly ground is short, so that the ground under it is nearly level."""
        return np.where(follows & self.airspace.has_elevation, self.airspace.grid.cell, 40.0)

    def corner(self, at: Array, follows: Array) -> Array:
        fixes = self.fixes
        return np.column_stack(
            [fixes.x[at], fixes.y[at], np.where(follows, fixes.above_ground[at], fixes.elevation[at])]
        )

    def path(self) -> Iterator[Prisms]:
        legs, fixes = np.flatnonzero(self.is_leg), self.fixes
        follows, is_column = fixes.follows[legs], fixes.column[legs] >= 0
        corners = np.stack([self.corner(legs - 1, follows), self.corner(legs, follows)] * 2, axis=1)
        times = np.column_stack([self.departures[legs - 1], self.arrivals[legs]])
        yield between(corners, legs, PATH, times, follows=follows, is_column=is_column, longest=self.longest(follows))
        held = np.flatnonzero(self.departures > self.arrivals)
        held = held[~np.isin(held, list(fixes.feet))]
        corners = np.stack([self.corner(held, np.zeros(len(held), bool))] * 4, axis=1)
        yield between(corners, held, PATH, np.column_stack([self.arrivals[held], self.departures[held]]))

    def walk(self, at: int, step: int, reach: float, follows: bool) -> list[Array]:
        """The path from a waypoint, forwards or backwards, until it is `reach` away, takes off or lands."""
        flags = np.array([follows])
        found, centre = [self.corner(np.array([at]), flags)[0]], self.places[at]
        while 0 <= at + step < len(self.points) and self.is_leg[leg := max(at, at + step)]:
            way, here = self.places[at + step] - self.places[at], self.places[at] - centre
            if cmath.isnan(way) or (self.fixes.column[leg] >= 0 and {at, at + step} & self.fixes.feet.keys()):
                break
            move = self.corner(np.array([at + step]), flags)[0] - found[-1]
            if abs(way) > COLUMN_WIDTH:
                half = (here * way.conjugate()).real / abs(way) ** 2
                share = -half + math.sqrt(max(0.0, half**2 + (reach**2 - abs(here) ** 2) / abs(way) ** 2))
            else:  # straight up or down, or the same point again
                share = reach / max(abs(move[2]), 1e-9)
            found += [found[-1] + min(1.0, share) * move] * bool(np.abs(move).max() > 1e-3)
            if share < 1:
                break
            at += step
        return found

    def cuts(self) -> Prisms:
        """Triangles from the point where it may start to turn. Where two cuts meet, it may fly through both at once."""
        rows: list[tuple[list[Array], int, bool]] = []
        for at, (point, after) in enumerate(pairwise(self.points)):
            follows = bool(self.fixes.follows[at] and self.fixes.follows[at + 1])
            if not point.cut or len(back := self.walk(at, -1, point.cut, follows)) < 2:
                continue
            ahead = self.walk(at, 1, point.cut, follows)
            if len(ahead) > 1 and after.cut and abs(self.places[at + 1] - self.places[at]) < point.cut + after.cut:
                ahead = [ahead[0], *self.walk(at + 1, 1, max(after.cut, point.cut), follows)]
            line = [*back[::-1], *ahead[1:]]
            if len(ahead) > 1 and np.ptp(line, axis=0)[:2].max() > COLUMN_WIDTH:
                rows += [([one, line[0], one, other], at, follows) for one, other in pairwise(line[1:])]
        corners = np.array([row[0] for row in rows]).reshape(-1, 4, 3)
        legs, follows_ = np.array([row[1] for row in rows], int), np.array([row[2] for row in rows], bool)
        times = np.column_stack([self.arrivals[legs], self.departures[legs]])
        why, longest = "where it cuts the corner", self.longest(follows_)
        return between(corners, legs, why, times, follows=follows_, longest=longest, in_turn=False)

    def swaths(self) -> Iterator[Prisms]:
        if not (swaths := self.mission.swaths):
            return
        ends = [point for swath in swaths for point in (*swath.one, *swath.other)]
        x, y, above, elevation = (
            values.reshape(-1, 4) for values in ground_of(self.airspace, self.mission).located(ends)
        )
        follows = np.array([all(point.datum == "ground" for point in (*each.one, *each.other)) for each in swaths])
        corners = np.stack([x, y, np.where(follows[:, None], above, elevation)], axis=2)
        first, last = np.array([swath.legs for swath in swaths]).T
        times = np.column_stack([self.departures[np.maximum(0, first - 1)], self.departures[last]])
        why, radii = [swath.why for swath in swaths], [swath.radii for swath in swaths]
        longest = self.longest(follows)
        yield between(corners, last, why, times, follows=follows, radii=radii, longest=longest, in_turn=False)

    def band(self, stray: Stray, legs: Array) -> Prisms:
        """The air between one way to fly these legs and the legs themselves."""
        fixes, leg, share = self.fixes, legs[stray.leg], stray.share
        wings = [wing for at in legs if (wing := self.points[at].wing)]
        speed, at_once, rise = (
            np.array([getattr(w, key) for w in wings])[stray.leg] for key in ("speed", "at_once", "rise")
        )

        def along(values: Array) -> Array:
            return np.asarray(values[leg - 1] + share * (values[leg] - values[leg - 1]))

        ground = levels_at(self.airspace, stray.places.real, stray.places.imag)
        ground = np.where(np.isnan(ground), along(fixes.elevation - fixes.above_ground), ground)
        follows, aim = fixes.follows[leg], along(self.places)
        wanted = np.where(follows, along(fixes.above_ground) + ground, along(fixes.elevation))
        final = np.where(follows, fixes.above_ground[leg] + ground, fixes.elevation[leg]) + rise
        heights = np.array(
            [wanted, lagging(wanted, stray.places, speed, wings[0].behind), np.where(at_once, final, wanted)]
        )
        low, high = heights.min(axis=0), heights.max(axis=0)
        strayed = (np.abs(stray.places - aim) > _ON_THE_LEG) | (high - low > _ON_THE_LEG)
        at = np.flatnonzero(strayed[:-1] | strayed[1:])
        lines = [np.column_stack([line.real, line.imag, z]) for line, z in ((stray.places, low), (aim, high))]
        corners = np.stack([line[at + step] for line in lines for step in (0, 1)], axis=1)
        time = self.departures[leg - 1] + share * (self.arrivals[leg] - self.departures[leg - 1])
        why = "where the wing turns wide, or climbs early or late"
        return between(corners, leg[at + 1], why, np.column_stack([time[at], time[at + 1]]))

    def turns(self) -> Iterator[Prisms]:
        known = self.airspace.grid.holds(self.fixes.x, self.fixes.y) & np.isfinite(self.fixes.elevation)
        winged = np.array([point.wing is not None for point in self.points]) & known & np.roll(known, 1) & self.is_leg
        to_grid = cmath.rect(1, -math.radians(self.airspace.grid.north))
        for run in runs_of(winged):
            for number, leg in enumerate(run):
                wing, start = self.points[leg].wing, self.places[leg - 1]
                assert wing is not None
                before = start - self.places[leg - 2] if leg > 1 and self.is_leg[leg - 1] else 0
                way = before if abs(before) > COLUMN_WIDTH else self.places[leg] - start or 1
                entries = [(start + place * to_grid, direction * to_grid) for place, direction in wing.entries]
                for legs, ways in ((run, [(start, way / abs(way))] * (not number)), (run[number:][:_SETTLED], entries)):
                    wings = [wing for at in legs if (wing := self.points[at].wing)] if ways else []
                    corners = self.places[legs[0] - 1 : legs[-1] + 1].tolist() if ways else []
                    yield from (self.band(stray, legs) for stray in (strays(corners, wings, ways) if ways else ()))


def flown_volume(airspace: Airspace, mission: Mission, track: Track) -> Prisms:
    """The path's own prisms come first, in the order in which they are flown. What cannot be placed is left out."""
    if track.fixes is None:
        return Prisms.joined([])
    volume = _Volume(airspace, mission, track, track.fixes)
    return Prisms.joined([*volume.path(), volume.cuts(), *volume.swaths(), *volume.turns()])


def footprint(prisms: Prisms) -> Any:
    """The ground under them, as one area."""
    return shapely.union_all(shapely.buffer(prisms.shapes, 0.05, quad_segs=1)).simplify(0.02)


def ground_under(airspace: Airspace, prisms: Prisms, reach: float = 0.0) -> tuple[Array, Array]:
    """The lowest and the highest ground within reach of each prism; NaN for one beyond a terrain with a DEM."""
    if not airspace.has_elevation:
        return np.zeros(len(prisms)), np.zeros(len(prisms))
    lowest, highest = np.full(len(prisms), np.nan), np.full(len(prisms), np.nan)
    for index, x, y in touched_cells(prisms.shapes, reach + 1e-4, airspace.grid):
        ground = airspace.elevation_at(x, y)
        np.fmin.at(lowest, index, ground)
        np.fmax.at(highest, index, ground)
    return lowest, highest


def in_elevations(airspace: Airspace, prisms: Prisms) -> tuple[Prisms, Array, Array]:
    """The prisms with none that follows the ground, and the least and the greatest height of each above it."""
    lowest, highest = ground_under(airspace, prisms)
    low, high = prisms.low + lowest * prisms.follows, prisms.high + highest * prisms.follows
    least, greatest = (
        np.where(prisms.follows, *pair) for pair in ((prisms.low, low - highest), (prisms.high, high - lowest))
    )
    return replace(prisms, low=low, high=high, follows=np.zeros(len(prisms), bool)), least, greatest
