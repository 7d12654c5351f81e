"""Simulated flights, each with one failure at a random time, and the people at the place of its crash.

A flight is weighted by the chance of that failure afterwards, so a rate of 1e-5 is resolved as well as one of 1.
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtri

from riskterrain.assessment.case import Case, MissingError, needed
from riskterrain.exposure.layers import factors_over
from riskterrain.flight.flown import Flight, by_minute
from riskterrain.flight.tracer import tally
from riskterrain.flight.tracer.falls import DRAWS, Ends, Starts, Tracer
from riskterrain.grid import Array
from riskterrain.models.area import zhang_area
from riskterrain.models.chain.targets import TARGETS, crash_share, harm_areas, summed_targets
from riskterrain.models.descent import fall_energy
from riskterrain.models.harm import dalamagkidis, melnyk, weibel
from riskterrain.terrain.airspace import groups
from riskterrain.terrain.points import MAX_HEIGHT

METHODS = ("weibel", "dalamagkidis", "melnyk")
TERRAIN = "terrain"  # the harm that the terrain's own scenario counts
_TARGET = {target: number for number, target in enumerate(TARGETS)}
_CONCRETE_ROOF = 13_558.0  # J (Melnyk)


@dataclass(frozen=True)
class Crashes:
    """One value a flight. `when` is the share of its `hours` after which it fails; `harm` is by method.

    Over a terrain, `density` has the people per m2 of each target at the crash, and `shares` the mean harm of
    each method by target; `places` has where it ends, and `along` the m of the route at which it begins.
    Over areas, `analytic` has each method's exact harm for one failure.
    """

    hours: Array
    when: Array
    harm: dict[str, Array]
    density: dict[str, Array] = field(default_factory=dict)
    shares: dict[str, dict[str, float]] = field(default_factory=dict)
    analytic: dict[str, float] = field(default_factory=dict)
    places: Array = field(default_factory=lambda: np.empty(0, complex))
    along: Array = field(default_factory=lambda: np.empty(0))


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
    """The place of each flight, with the ends of its leg moved at random."""
    track = flight.track
    first, last = np.searchsorted(track.leg, track.leg[at]), np.searchsorted(track.leg, track.leg[at], "right") - 1
    ends = track.distance[first], track.distance[last]
    share = (track.distance[at] - ends[0]) / np.maximum(ends[1] - ends[0], 1e-9)
    offsets = scatter * np.hypot(share, 1 - share) * (track.column[at] < 0) * rng.standard_normal((2, len(at)))
    x, y = np.array([track.x[at], track.y[at]]) + offsets
    return x, y


def _traced(
    flight: Flight, impact: str, at: Array, starts: Starts, rng: np.random.Generator
) -> tuple[Array, Ends, float]:
    """One fall for each start: the density of each target where it ends, as (targets, falls); how it ends; its mass."""
    airspace, layers, mass = flight.airspace, flight.airspace.store.layers, 0.0
    factors = np.empty((len(flight.track.time), len(layers)))
    for members, then in by_minute(airspace, flight.mission, flight.track.time):
        factors[members] = factors_over(layers, then.scenario.hours, then.scenario.confidence).max(axis=0)
    found, ends = np.zeros((len(TARGETS), len(at))), Ends(np.empty(len(at), complex), *np.empty((2, len(at))))
    for members, _ in groups(airspace.store.grid, starts.x, starts.y, 1024):
        tracer = Tracer(airspace)
        falls = tracer.falls(impact, starts.at(members), 1, rng.integers(DRAWS, size=len(members)))
        hits, mass = tally.hits_of(falls), falls.mass
        densities, shaded = tally.densities(tracer.scenery.exposure, hits)
        for layer, density in zip(layers, densities[..., 0] * factors[at[members]].T, strict=True):
            under_trees = shaded[:, 0] & (layer.target == "pedestrians")
            found[np.where(under_trees, _TARGET["shaded"], _TARGET[layer.target]), members] += density
        for whole, part in zip(ends, hits.ends, strict=True):
            whole[members] = part[:, 0]
    return found, ends, mass


def over_terrain(case: Case, count: int, rng: np.random.Generator) -> Crashes:
    """Each flight's fall is traced from its own speed and heading."""
    flight, scenario, settings = needed(case.flight, "a mission"), case.scenario, case.operation.simulation
    track, when, modes = flight.track, _even(count, rng), scenario.failure_modes
    clock = np.cumsum(track.seconds)
    at = np.searchsorted(clock, when * clock[-1])
    velocity, z = track.velocity[at], np.clip(track.z[at], 0, MAX_HEIGHT)
    heading = np.degrees(np.arctan2(velocity.real, velocity.imag))
    starts = Starts(
        *_scattered(flight, at, settings.waypoint_scatter, rng), z, np.abs(velocity), heading, track.climb[at]
    )
    kind = rng.choice(len(modes), count, p=[mode.rate for mode in modes])
    models = {name: scenario.replace(harm=name, vehicle_harm="occupants") for name in METHODS} | {TERRAIN: scenario}
    density, parts = np.zeros((len(TARGETS), count)), {name: np.zeros((len(TARGETS), count)) for name in models}
    places = np.empty(count, complex)
    for number in np.unique(kind):
        mode, own = modes[number], np.flatnonzero(kind == number)
        density[:, own], ends, mass = _traced(flight, str(mode.impact), at[own], starts.at(own), rng)
        places[own] = ends.place
        weighted = density[:, own] * crash_share(z[own], mode, scenario.recovery) / mode.rate
        for name, model in models.items():
            parts[name][:, own] = weighted * list(harm_areas(ends.energy, ends.angle, mass, model).values())
    harm, shares = {}, {}
    for name, model in models.items():
        counted = {target: parts[name][_TARGET[target]] for target in summed_targets(model.vehicle_harm)["collective"]}
        harm[name], shares[name] = (
            np.sum(list(counted.values()), axis=0),
            {key: float(part.mean()) for key, part in counted.items()},
        )
    pace = np.exp(settings.speed_scatter * rng.standard_normal(count))
    met = dict(zip(TARGETS, density, strict=True))
    return Crashes(clock[-1] / 3600 / pace, when, harm, met, shares, places=places, along=track.distance[at])


def simulate(case: Case) -> Crashes:
    settings = case.operation.simulation
    return (over_terrain if case.flight else over_areas)(case, settings.flights, np.random.default_rng(settings.seed))
