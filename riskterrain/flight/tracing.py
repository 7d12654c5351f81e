"""The tracer along a track: the falls from each place, at the speed and heading flown there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskterrain.flight.tracer.falls import Starts, Tracer
from riskterrain.flight.tracer.risk import Z95, Risks, risks
from riskterrain.flight.track import Track
from riskterrain.grid import Array
from riskterrain.models.chain.impacts import speed_range
from riskterrain.parallel import cores, each
from riskterrain.scenario import Scenario
from riskterrain.terrain.airspace import Airspace, groups
from riskterrain.terrain.points import MAX_HEIGHT

STILL = 0.3  # m/s under which an aircraft has no heading
_TURN_STEP = math.radians(12)
_SQUARE = 2000.0  # m to the side of the ground whose starts share a scenery
_FEW_TIMES = 8  # up to which the worst start of each gets the most falls, and not just the worst of all
_MOST_AT_ONCE = 2  # sceneries in memory


@dataclass(frozen=True)
class Traced:
    """`risks` is for `starts`. Each sample has the start that it flies, and in a turn some more that it passes through.

    `samples` and `states` list these pairs; the first of them are the flown ones, one a sample. A sample that cannot
    be traced has the state -1.
    """

    starts: Starts
    risks: Risks
    samples: Array
    states: Array
    count: int

    def worst(self, values: Array) -> Array:
        """For each sample, the highest of a value of its starts."""
        out = np.zeros(self.count, values.dtype)
        np.maximum.at(out, self.samples[self.states >= 0], values[self.states[self.states >= 0]])
        return out

    def worst_start(self, sample: int, measure: str) -> int:
        own = self.states[(self.samples == sample) & (self.states >= 0)]
        return int(own[np.argmax(self.risks.values[measure][own])])

    def harm(self, seconds: Array) -> tuple[float, float]:
        """The people harmed in this time at each sample, and half the width of its 95 % interval."""
        flown = self.states[: self.count]
        hours = np.bincount(flown[flown >= 0], seconds[flown >= 0], len(self.starts.x)) / 3600
        return float(hours @ self.risks.values["collective"]), Z95 * float(
            np.linalg.norm(hours * self.risks.errors["collective"])
        )


def _turn(before: complex, after: complex) -> Array:
    """The velocities between two legs. An aircraft may slow down for a corner or keep its speed, so both count."""
    if min(abs(before), abs(after)) < STILL:
        return np.outer([before + after], [0.25, 0.5, 0.75]).ravel()
    angle = float(np.angle(after / before))
    ways = [angle, angle - math.copysign(2 * math.pi, angle)][: 1 + (abs(angle) > math.radians(170))]
    turned = np.concatenate([np.linspace(0, way, math.ceil(abs(way) / _TURN_STEP) + 1) for way in ways])
    shares = [0.25, 0.5, 0.75, 1] if abs(angle) > 2 * _TURN_STEP else [1]
    return np.outer(
        before / abs(before) * np.exp(1j * turned), np.multiply(shares, max(abs(before), abs(after)))
    ).ravel()


def _velocities(track: Track, scenario: Scenario) -> tuple[Array, Array]:
    """Pairs of a sample and a velocity, the flown ones first."""
    velocity, speed = track.velocity, np.abs(track.velocity)
    hurried = np.flatnonzero((track.commanded > 1.1 * speed) & (speed > 0))
    pairs = [(np.arange(len(speed)), velocity), (hurried, (velocity * track.commanded)[hurried] / speed[hurried])]
    for at in np.flatnonzero(np.abs(np.diff(velocity)) > _TURN_STEP * np.maximum(speed[1:], STILL)) + 1:
        between = _turn(velocity[at - 1], velocity[at])
        is_landing = track.column[at] >= 0 > track.column[at - 1]  # it brakes before the column, which is excused
        pairs.append((np.full(len(between), at - int(is_landing)), between))
    if scenario.aircraft.min_speed:  # a fixed wing that stays in one place is circling
        still, around = np.flatnonzero(speed < STILL), np.exp(1j * np.arange(0, 2 * np.pi, _TURN_STEP))
        pairs.append((np.repeat(still, len(around)), np.tile(scenario.aircraft.speed * around, len(still))))
    samples, velocities = map(np.concatenate, zip(*pairs, strict=True))
    return samples, velocities


def trace(airspace: Airspace, track: Track, times: Sequence[tuple[Array, Airspace]], open_air: Array) -> Traced:
    """`times` divides the samples among hours. Those that are not in `open_air` are left out.

    Samples so close that their footprints differ by a small part of their width share one start.
    """
    samples, velocity = _velocities(track, airspace.scenario)
    x, y, z, climb = track.x[samples], track.y[samples], track.z[samples].clip(0, MAX_HEIGHT), track.climb[samples]
    time_of = np.zeros(len(track.x), int)
    for number, (members, _) in enumerate(times):
        time_of[members] = number
    apart = 2 ** np.floor(np.log2(np.maximum(0.06 * z, np.where(np.abs(velocity) > 5, 2, 0.5))))
    rounded = [x / apart, y / apart, 20 * np.log(z + 5), velocity.real * 4, velocity.imag * 4, climb * 2]
    keys = np.array([time_of[samples], z > airspace.scenario.recovery.height, *np.rint(rounded)], np.int64).T
    kept, states = np.flatnonzero(open_air[samples]), np.full(len(samples), -1)
    _, chosen, states[kept] = np.unique(keys[kept], axis=0, return_index=True, return_inverse=True)
    chosen = kept[chosen]
    heading = np.degrees(np.arctan2(velocity.real, velocity.imag))
    starts = Starts(x, y, z, np.abs(velocity), heading, climb).at(chosen)
    flown, found = states[: len(track.x)], Risks.empty(len(chosen))
    seconds = np.bincount(flown[flown >= 0], track.seconds[flown >= 0], len(chosen))

    def work(members: Array, worst: bool = len(times) <= _FEW_TIMES) -> None:
        tracer, when = Tracer(airspace), time_of[samples[chosen[members]]]
        tracer.cover([starts.x[members] + 1j * starts.y[members]])
        for number in np.unique(when):
            own = members[when == number]
            found.put(own, risks(tracer, starts.at(own), times[number][1].scenario, seconds[own], worst=worst))

    squares = groups(airspace.grid, starts.x, starts.y, math.ceil(_SQUARE / airspace.grid.cell))
    each(work, [members for members, _ in squares], min(_MOST_AT_ONCE, airspace.threads or cores()))
    for start in found.worst() if len(times) > _FEW_TIMES else ():
        work(np.array([start]), worst=True)
    return Traced(starts, found, samples, states, len(track.x))


def outside_envelope(airspace: Airspace, velocity: Array) -> list[str]:
    """How these velocities on the grid leave the speeds and the heading for which the terrain holds."""
    scenario, speed, found = airspace.scenario, np.abs(velocity), []
    ranges = {speed_range(str(mode.impact), scenario) for mode in scenario.failure_modes} - {None}
    for low, high in sorted(filter(None, ranges)):
        if (beyond := (speed > 1.02 * high + 0.01) | (speed < 0.98 * low)).any():
            flown = speed[beyond][np.argmax(np.abs(speed[beyond] - (low + high) / 2))]
            found.append(f"the terrain holds from {low:g} to {high:g} m/s, and {flown:.1f} m/s is flown")
    if (stated := scenario.descent.heading) is not None and (moving := velocity[speed >= STILL]).size:
        off = (np.degrees(np.arctan2(moving.real, moving.imag)) - airspace.store.grid.north - stated + 180) % 360 - 180
        if np.abs(off).max() > 2:
            flown = (stated + off[np.argmax(np.abs(off))]) % 360
            found.append(f"the terrain holds for a heading of {stated:g} degrees, and {flown:.0f} is flown")
    return found
