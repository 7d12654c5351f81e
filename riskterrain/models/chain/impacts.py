"""The table of impact models: for each height, where the aircraft lands and how hard."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.grid import Array
from riskterrain.models.chain.scatter import bearing, draw_starts, headings, land
from riskterrain.models.descent import drag_constant, fall_energy
from riskterrain.models.footprint import Cloud, Density, Footprint, Normal, Ring
from riskterrain.scenario import Scenario


@dataclass(frozen=True)
class Impact:
    """A fall from one height. The arrays are (headings, falls); `angle` is in degrees from the ground."""

    footprint: Footprint
    mass: float
    energy: Array
    angle: Array

    @property
    def speed(self) -> Array:
        speed: Array = np.sqrt(2 * self.energy / self.mass)
        return speed


ImpactModel = Callable[[Array, Scenario, float], Iterator[Impact]]


def _drag_area(scenario: Scenario) -> float:
    return scenario.aircraft.frontal_area * scenario.aircraft.drag_coefficient


def _gao_energy(height: float, scenario: Scenario) -> float:
    return float(
        fall_energy(height, scenario.aircraft.mass, _drag_area(scenario), scenario.air.density, scenario.air.gravity)
    )


def _vertical(footprint: Footprint, energy: float, scenario: Scenario) -> Impact:
    """Gao's energy has no forward speed. The angle, which only a critical area uses, keeps the cruise speed."""
    mass = scenario.aircraft.mass
    angle = math.degrees(math.atan2(math.sqrt(2 * energy / mass), scenario.aircraft.speed))
    return Impact(footprint, mass, np.array([[energy]]), np.array([[max(angle, 1.0)]]))


def _cloud(offsets: Array, sigma: float) -> Cloud:
    return Cloud(np.stack([offsets.real, offsets.imag], -1), sigma)


def _displaced(heights: Array, scenario: Scenario, north: float, throw: Array, width: float) -> Iterator[Impact]:
    """One of Gao's footprints, carried along as far as the wind takes a fall from a hover."""
    mass, starts = scenario.aircraft.mass, draw_starts(scenario.aircraft.speed, scenario.descent, scenario.wind, north)
    drag = drag_constant(mass, _drag_area(scenario), scenario.air.density)
    drifts = land(heights, np.zeros((1, 1)), starts, drag, scenario.air.gravity)
    for height, (drift, velocity, _) in zip(heights, drifts, strict=True):
        energy = _gao_energy(height, scenario) + mass * float(np.mean(np.abs(velocity) ** 2)) / 2
        yield _vertical(_cloud(throw * height + drift, width * height), energy, scenario)


def gaussian(heights: Array, scenario: Scenario, north: float) -> Iterator[Impact]:
    """Gao et al., Eq. 15."""
    width = math.sqrt(scenario.descent.alpha)
    if scenario.wind.speed:
        return _displaced(heights, scenario, north, np.zeros((1, 1)), width)
    return (_vertical(Normal(width * h), _gao_energy(h, scenario), scenario) for h in heights)


def rayleigh(heights: Array, scenario: Scenario, north: float) -> Iterator[Impact]:
    """Gao et al., Eq. 18."""
    beta, gamma = scenario.descent.beta, scenario.descent.gamma
    if scenario.wind.speed or scenario.descent.heading is not None:
        return _displaced(heights, scenario, north, beta * bearing(headings(scenario.descent.heading, north)), gamma)
    return (_vertical(Ring(beta * h, gamma * h), _gao_energy(h, scenario), scenario) for h in heights)


def _simulated(height: float, scenario: Scenario, mass: float, offsets: Array, run: Array, sink: Array) -> Impact:
    path = math.hypot(height, float(np.abs(offsets).mean()))
    sigma = math.hypot(scenario.descent.position_scatter, scenario.descent.path_scatter * path)
    run, sink = np.abs(run[::8]), np.broadcast_to(sink, offsets.shape)[::8]
    return Impact(_cloud(offsets, sigma), mass, mass * (run**2 + sink**2) / 2, np.degrees(np.arctan2(sink, run)))


def _thrown(heights: Array, scenario: Scenario, north: float, mass: float, drag: float) -> Iterator[Impact]:
    starts = draw_starts(scenario.aircraft.speed, scenario.descent, scenario.wind, north)
    landings = land(heights, starts.direction * starts.speed, starts, drag, scenario.air.gravity)
    for height, landing in zip(heights, landings, strict=True):
        yield _simulated(height, scenario, mass, *landing)


def ballistic(heights: Array, scenario: Scenario, north: float) -> Iterator[Impact]:
    """A fall from cruise with no lift."""
    mass = scenario.aircraft.mass
    return _thrown(heights, scenario, north, mass, drag_constant(mass, _drag_area(scenario), scenario.air.density))


def drop(heights: Array, scenario: Scenario, north: float) -> Iterator[Impact]:
    """The payload falls alone."""
    mass, area = scenario.aircraft.payload_mass, scenario.aircraft.payload_drag_area
    return _thrown(heights, scenario, north, mass, drag_constant(mass, area, scenario.air.density))


def drift(heights: Array, scenario: Scenario, north: float) -> Iterator[Impact]:
    """A descent under a canopy. Below the height that it needs to open, the fall is ballistic."""
    low = heights <= scenario.recovery.height
    if low.any():
        yield from ballistic(heights[low], scenario, north)
    if not low.all():
        drag = scenario.air.gravity / scenario.aircraft.parachute_speed**2
        yield from _thrown(heights[~low], scenario, north, scenario.aircraft.mass, drag)


def glide(heights: Array, scenario: Scenario, north: float) -> Iterator[Impact]:
    """A straight descent through the air at cruise speed and the glide ratio."""
    if scenario.aircraft.speed < 1:
        raise RiskTerrainError("A glide needs an aircraft.speed of at least 1 m/s. Set it, or another impact.")
    starts = draw_starts(scenario.aircraft.speed, scenario.descent, scenario.wind, north)
    ratio = scenario.aircraft.glide_ratio / starts.drag_factor
    sink = starts.speed / np.hypot(1, ratio)
    velocity = starts.direction * ratio * sink + starts.wind
    for height in heights:
        yield _simulated(height, scenario, scenario.aircraft.mass, velocity * height / sink, velocity, sink)


IMPACTS: dict[str, ImpactModel] = {
    model.__name__: model for model in (gaussian, rayleigh, ballistic, glide, drift, drop)
}
_BUILT_IN = frozenset(IMPACTS)


def impacts(name: str, heights: Array, scenario: Scenario, north: float = 0.0) -> Iterator[Impact]:
    """The impact from each of the rising `heights`; `north` is the grid bearing of true north."""
    if name not in IMPACTS:
        raise unknown_name("impact model", name, IMPACTS)
    return IMPACTS[name](heights, scenario, north)


def register_impact(
    name: str,
    density: Callable[[Array, Array, float, Scenario], Array],
    energy: Callable[[float, Scenario], float] | None = None,
) -> None:
    """Make `Scenario(impact=name)` use your own model.

    `density(east, north, height, scenario)` gives the impacts per m2 at offsets in metres from the point
    below, and must integrate to 1. `energy(height, scenario)` gives joules; the default is a vertical fall.
    """
    if name.lower() in _BUILT_IN:
        raise RiskTerrainError(f"{name!r} is a built-in impact model. Choose another name.")

    def one(height: float, scenario: Scenario, north: float) -> Impact:
        def on_grid(x: Array, y: Array) -> Array:
            true = (x + 1j * y) * np.exp(1j * math.radians(north))
            return density(true.real, true.imag, height, scenario)

        fall = _vertical(Density(on_grid), _gao_energy(height, scenario), scenario)
        return replace(fall, energy=np.array([[energy(height, scenario)]])) if energy else fall

    IMPACTS[name.lower()] = lambda heights, scenario, north: (one(h, scenario, north) for h in heights)
