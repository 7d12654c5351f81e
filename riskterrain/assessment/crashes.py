"""Simulated flights, each with one failure at a random time, and the people at the place of its crash.

A flight is weighted by the chance of that failure afterwards, so a rate of 1e-5 is resolved as well as one of 1.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import ndtri

from riskterrain.assessment.case import Case, MissingError, needed
from riskterrain.exposure.layers import factors_over
from riskterrain.flight.check import Flight, by_minute
from riskterrain.grid import Array
from riskterrain.models.area import zhang_area
from riskterrain.models.chain.crashes import TARGETS, crash_of, crash_share
from riskterrain.models.chain.impacts import impacts
from riskterrain.models.descent import fall_energy
from riskterrain.models.harm import dalamagkidis, melnyk, weibel
from riskterrain.scenario import LAYER_STEP
from riskterrain.terrain.airspace import groups
from riskterrain.terrain.points import MAX_HEIGHT

METHODS = ("weibel", "dalamagkidis", "melnyk")
TERRAIN = "terrain"  # the harm that the terrain's own scenario counts
_CONCRETE_ROOF = 13_558.0  # J (Melnyk)


@dataclass(frozen=True)
class Crashes:
    """One value a flight. `when` is the share of its `hours` after which it fails; `harm` is by method.

    Over a terrain, `density` has the people per m2 of each target at the crash, and `shares` the mean harm of
    each method by target. Over areas, `analytic` has each method's exact harm for one failure.
    """

    hours: Array
    when: Array
    harm: dict[str, Array]
    density: dict[str, Array] = field(default_factory=dict)
    shares: dict[str, dict[str, float]] = field(default_factory=dict)
    analytic: dict[str, float] = field(default_factory=dict)


def _even(count: int, rng: np.random.Generator) -> Array:
    """Uniform numbers in a random order, one from each of `count` equal steps. They beat plain draws on noise."""
    return (rng.permutation(count) + rng.random(count)) / count


def _lethality(case: Case, heights: Array, pace: Array) -> dict[str, tuple[Array, Array]]:
    """For each method, the chance of death of a pedestrian, and of anyone of a whole population."""
    craft, air, injury, settings = case.aircraft, case.scenario.air, case.scenario.injury, case.operation.simulation
    mass, drag_area = needed(craft.mass, "aircraft.mass"), (craft.frontal_area or 0) * (craft.drag_coefficient or 0)
    energy = (
        fall_energy(heights, mass, drag_area or 1e-9, air.density, air.gravity) + mass * (case.speed * pace) ** 2 / 2
    )
    land, outdoors = settings.land, melnyk(energy, injury.fatal_energy)
    car, house, concrete = (
        melnyk(energy, roof, injury.indoor_deaths) for roof in (injury.car_roof, injury.building_roof, _CONCRETE_ROOF)
    )
    anywhere = land.open * outdoors + land.vehicle * car + (land.residence * house + land.commerce * concrete)
    struck = [weibel(energy, injury.fatal_energy, through, injury.mitigation) for through in (1.0, injury.penetration)]
    curve = dalamagkidis(energy, settings.shelter, injury.alpha, injury.beta)
    return {
        "weibel": (struck[0], struck[1]),
        "dalamagkidis": (curve, curve),
        "melnyk": (outdoors, anywhere),
    }


def over_areas(case: Case, count: int, rng: np.random.Generator) -> Crashes:
    """The order of the areas is not known, so a crash is in each for its share of the time."""
    areas, settings = case.operation.areas, case.operation.simulation
    if not areas or any(area.population is None and area.pedestrians is None for area in areas):
        raise MissingError("areas, each with its population or its pedestrians")
    exposed = case.aircraft.exposed_area or float(
        zhang_area(case.size, case.aircraft.glide_angle or case.free_fall()[1])
    )
    outdoors = np.array([area.pedestrians or 0 for area in areas])
    struck = exposed * np.array([outdoors, np.maximum(0, [area.population or 0 for area in areas] - outdoors)])
    shares, pace = case.shares(areas), np.exp(settings.speed_scatter * rng.standard_normal(count))
    hit, chances = (
        struck[:, np.searchsorted(np.cumsum(shares)[:-1], _even(count, rng))],
        _lethality(case, case.heights_at(_even(count, rng)), pace),
    )
    paces = np.exp(settings.speed_scatter * ndtri((np.arange(400) + 0.5) / 400))
    exact = _lethality(case, case.altitudes()[0][:, None], paces)
    return Crashes(
        settings.flight_time / pace,
        _even(count, rng),
        {name: (hit * pair).sum(axis=0) for name, pair in chances.items()},
        analytic={
            name: float(struck @ shares @ np.average(np.mean(pair, axis=1), axis=1, weights=1 / paces))
            for name, pair in exact.items()
        },
    )


def _scattered(flight: Flight, at: Array, scatter: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """The centre of the cell that each flight is over, with the ends of its leg moved at random."""
    track, grid = flight.track, flight.airspace.grid
    first, last = np.searchsorted(track.leg, track.leg[at]), np.searchsorted(track.leg, track.leg[at], "right") - 1
    ends = track.distance[first], track.distance[last]
    share = (track.distance[at] - ends[0]) / np.maximum(ends[1] - ends[0], 1e-9)
    offsets = scatter * np.hypot(share, 1 - share) * (track.column[at] < 0) * rng.standard_normal((2, len(at)))
    x, y = (np.floor((np.array([track.x[at], track.y[at]]) + offsets) / grid.cell) + 0.5) * grid.cell
    return x, y


def _densities(flight: Flight, at: Array, x: Array, y: Array) -> dict[str, Array]:
    airspace, layers = flight.airspace, flight.airspace.store.layers
    factors = np.empty((len(flight.track.time), len(layers)))
    for members, then in by_minute(airspace, flight.mission, flight.track.time):
        factors[members] = factors_over(layers, then.scenario.hours).max(axis=0)
    found = {target: np.zeros(len(x)) for target in TARGETS}
    for members, grid in groups(airspace.store.grid, x, y, 512):
        cells = grid.index(x[members], y[members])
        means, shaded = (
            airspace.read("mean", grid)[:, *cells] * factors[at[members]].T,
            airspace.read("canopy", grid)[cells] > 0,
        )
        for layer, mean in zip(layers, means, strict=True):
            under_trees = shaded * (layer.target == "pedestrians")
            found[layer.target][members] += mean * ~under_trees
            found["shaded"][members] += mean * under_trees
    return found


def over_terrain(case: Case, count: int, rng: np.random.Generator) -> Crashes:
    """The aircraft comes down as the terrain's models say, from the layer under it or the one above."""
    flight, scenario, settings = needed(case.flight, "a mission"), case.scenario, case.operation.simulation
    clock, when, modes = np.cumsum(flight.track.seconds), _even(count, rng), scenario.failure_modes
    at = np.searchsorted(clock, when * clock[-1])
    x, y = _scattered(flight, at, settings.waypoint_scatter, rng)
    steps = np.floor(np.clip(flight.track.z[at], LAYER_STEP, MAX_HEIGHT) / LAYER_STEP + rng.random(count))
    steps, layer = np.unique(steps, return_inverse=True)
    kind = rng.choice(len(modes), count, p=[mode.rate for mode in modes]) * len(steps) + layer
    models = {name: scenario.replace(harm=name, vehicle_harm="occupants") for name in METHODS} | {TERRAIN: scenario}
    rows: list[Any] = []
    for mode in modes:
        falls = impacts(str(mode.impact), LAYER_STEP * steps, scenario, flight.airspace.store.grid.north)
        for height, fall in zip(LAYER_STEP * steps, falls, strict=True):
            own = np.flatnonzero(kind == len(rows))
            east, north = fall.footprint.sample(rng, len(own)).T
            x[own], y[own] = x[own] + east, y[own] + north
            share = float(crash_share(height, mode, scenario.recovery)) / mode.rate
            rows.append({name: crash_of(fall, share, model).collective for name, model in models.items()})
    density, harm, shares = _densities(flight, at, x, y), {}, {}
    for name, model in models.items():
        targets = [target for target in TARGETS if target != "vehicles" or model.vehicle_harm == "occupants"]
        parts = [density[target] * np.array([row[name][target] for row in rows])[kind] for target in targets]
        harm[name], shares[name] = (
            np.sum(parts, axis=0),
            dict(zip(targets, np.mean(parts, axis=1).tolist(), strict=True)),
        )
    pace = np.exp(settings.speed_scatter * rng.standard_normal(count))
    return Crashes(clock[-1] / 3600 / pace, when, harm, density, shares)


def simulate(case: Case) -> Crashes:
    settings = case.operation.simulation
    return (over_terrain if case.flight else over_areas)(case, settings.flights, np.random.default_rng(settings.seed))
