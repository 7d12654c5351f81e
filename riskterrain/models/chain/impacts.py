"""The impact models by name: for each height, where the aircraft lands on level ground, and how hard."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from riskterrain.errors import unknown_name
from riskterrain.grid import Array
from riskterrain.models.chain.landings import CANOPY, FALLS, Lander
from riskterrain.models.chain.own_impacts import GAO, OWN_IMPACTS, PHYSICAL, OwnImpact
from riskterrain.models.cloud import Cloud, Envelope, narrowest
from riskterrain.models.descent import fall_energy
from riskterrain.models.footprint import Density, Footprint, Normal, Ring
from riskterrain.scenario import Scenario

_HEADINGS = 96  # of Gao's ring in a wind


@dataclass(frozen=True)
class Impact:
    """A fall from one height. The arrays are (states, falls); `angle` is in degrees from the ground."""

    footprint: Footprint
    mass: float
    energy: Array
    angle: Array


def speed_range(impact: str, scenario: Scenario) -> tuple[float, float] | None:
    """The speeds in m/s for which the terrain of this model is an envelope; None if it knows no speed."""
    low, high, aircraft = scenario.descent.min_speed, scenario.descent.max_speed, scenario.aircraft
    if impact not in (*PHYSICAL, CANOPY) and not (impact in GAO and (low or high)):
        return None
    high = max(aircraft.speed, low or 0) if high is None else high
    return min(aircraft.min_speed if low is None else low, high), high


def energy_and_angle(run: Array, sink: Array, mass: float) -> tuple[Array, Array]:
    return mass * (run**2 + sink**2) / 2, np.degrees(np.arctan2(sink, run))


def _vertical(footprint: Footprint, height: float, scenario: Scenario, more: float = 0.0) -> Impact:
    """Gao's energy has no forward speed. The angle, which only a critical area uses, keeps the cruise speed."""
    aircraft, air = scenario.aircraft, scenario.air
    drag_area = aircraft.frontal_area * aircraft.drag_coefficient
    energy = float(fall_energy(height, aircraft.mass, drag_area, air.density, air.gravity)) + more
    angle = math.degrees(math.atan2(math.sqrt(2 * energy / aircraft.mass), aircraft.speed))
    return Impact(footprint, aircraft.mass, np.array([[energy]]), np.array([[max(angle, 1.0)]]))


@dataclass(frozen=True)
class _Turning(Envelope):
    """Gao's ring as displaced normals, one for each heading. Unlike the speeds of an envelope, these have a mean."""

    def mean(self, offsets: Array, size: float) -> Array:
        return Cloud(self.points.ravel(), float(self.blurs[0])).mean(offsets, size)


def _gao(name: str, heights: Array, scenario: Scenario, north: float) -> Iterator[Impact]:
    """Eq. 15 or 18 of Gao et al., carried along as far as the wind takes a fall from a hover."""
    descent, stated = scenario.descent, scenario.descent.heading
    if not scenario.wind.speed and (name == "gaussian" or stated is None):
        for h in heights:
            still = (
                Normal(math.sqrt(descent.alpha) * h)
                if name == "gaussian"
                else Ring(descent.beta * h, descent.gamma * h)
            )
            yield _vertical(still, h, scenario)
        return
    lander, turning = Lander(name, scenario, north, heights, 0.0), name == "rayleigh" and stated is None
    headings = np.arange(_HEADINGS) * 360 / _HEADINGS if turning else (stated or 0) + north
    for index, height in enumerate(heights):
        offsets, run, _, blur = lander(index, 0.0, headings, 512 if turning else FALLS)
        footprint = _Turning(offsets, blur, False, 1.0) if turning else Cloud(offsets[0], float(blur[0]))
        yield _vertical(footprint, height, scenario, lander.mass * float(np.mean(run**2)) / 2)


def survey(lander: Lander, index: int, speeds: tuple[float, float]) -> tuple[Array, Array, Array, Array]:
    """Some speeds of a range, and three figures in m for each.

    They are the radius on which its footprint moves as the heading turns, how far it has moved since the first speed,
    and its narrowest width.
    """
    tried = np.unique(np.linspace(*speeds, 13))
    towards = lander.scenario.wind.direction + lander.north + np.array([[0], [90], [180]])
    found = lander(index, tried, towards, 64)
    centres = found.offsets.mean(axis=1).reshape(3, -1)
    radii = np.abs(centres[0] - centres[2]) / 2
    moved = np.append(0, np.cumsum(np.abs(np.diff(centres)).max(axis=0)))
    return tried, radii, moved, narrowest(found.offsets, found.blur).reshape(3, -1).min(axis=0)


def _enveloped(name: str, heights: Array, scenario: Scenario, north: float) -> Iterator[Impact]:
    """States of speed and heading lie so close that their footprints are `gap` of their width apart."""
    speeds, stated = speed_range(name, scenario) or (0.0, 0.0), scenario.descent.heading
    lander = Lander(name, scenario, north, heights, speeds[1])
    turned = stated is None and not scenario.wind.speed
    gap = 0.7 if stated is None and not turned else 0.3
    for index in range(len(heights)):
        tried, radii, moved, widths = survey(lander, index, speeds)
        apart = np.append(0, np.cumsum(np.diff(moved) / widths[:-1] + 1e-9))
        chosen = np.interp(np.linspace(0, apart[-1], math.ceil(apart[-1] / gap) + 1), apart, tried)
        counts = np.ceil(2 * np.pi * np.interp(chosen, tried, radii / widths) / gap).astype(int).clip(1, 200)
        if stated is None and not turned:
            headings = np.concatenate([np.arange(count) * 360 / count for count in counts])
            chosen = np.repeat(chosen, counts)
        else:
            headings = np.array(0.0 if stated is None else stated + north)
        found = lander(index, chosen, headings, FALLS if len(chosen) <= 16 else 1024 if len(chosen) <= 64 else 512)
        footprint = Envelope(found.offsets, found.blur, turned, math.exp(gap**2 / 4))
        few = np.unique(np.linspace(0, len(chosen) - 1, 24).astype(int))
        yield Impact(
            footprint, lander.mass, *energy_and_angle(found.run[few, :256], found.sink[few, :256], lander.mass)
        )


def _registered_impact(model: OwnImpact, height: float, scenario: Scenario, north: float) -> Impact:
    def on_grid(x: Array, y: Array) -> Array:
        true = (x + 1j * y) * np.exp(1j * math.radians(north))
        return model.density(true.real, true.imag, height, scenario)

    fall = _vertical(Density(on_grid), height, scenario)
    return replace(fall, energy=np.array([[model.energy(height, scenario)]])) if model.energy else fall


def impacts(name: str, heights: Array, scenario: Scenario, north: float = 0.0) -> Iterator[Impact]:
    """The impact from each of the rising `heights`; `north` is the grid bearing of true north."""
    if name in OWN_IMPACTS:
        yield from (_registered_impact(OWN_IMPACTS[name], height, scenario, north) for height in heights)
    elif name == "drift":  # from under the height that a canopy needs to open, the fall is ballistic
        low = heights <= scenario.recovery.height
        for part, own in (("ballistic", heights[low]), (CANOPY, heights[~low])):
            yield from _enveloped(part, own, scenario, north) if len(own) else ()
    elif name not in (*GAO, *PHYSICAL, CANOPY):
        raise unknown_name("impact model", name, (*GAO, *PHYSICAL, *OWN_IMPACTS))
    else:
        yield from (_enveloped if speed_range(name, scenario) else _gao)(name, heights, scenario, north)
