"""From the surroundings to people and vehicles. Each is a median at 17 to 18 h on a weekday."""

import numpy as np

from riskterrain.exposure.activity.surroundings import Surroundings
from riskterrain.grid import Array
from riskterrain.scenario.activity import Activity

USUAL_WALKERS = 0.02  # people per m of street at which `Activity.traffic` holds
_ALWAYS = 0.5  # of `floor_per_street`, since a few scattered buildings make every street look lined


def missing_floor(around: Surroundings, numbers: Activity) -> Array:
    """The fewest m2 per ha that a town's streets stand for, and more if they lack their buildings.

    Footways are dense only in a centre.
    """
    along = numbers.floor_per_street * around.streets * around.town * np.maximum(around.gap, _ALWAYS)
    return np.asarray(along + numbers.floor_per_footway * around.footways * around.gap)


def expected_shops(floor: Array, numbers: Activity) -> Array:
    """The fewest per ha that a place with this much floor really has. A suburb need have none."""
    return np.asarray(np.maximum(0, floor - numbers.suburb_floor) / numbers.floor_per_missing_shop)


def _walkers_for(shops: Array, around: Surroundings, numbers: Activity) -> Array:
    return np.asarray(numbers.per_shop * shops * around.centrality**numbers.centrality_power)


def walkers(around: Surroundings, numbers: Activity) -> Array:
    """People per m of street, both sides together."""
    floor = np.max(
        [around.floor, around.residents * numbers.floor_per_resident, missing_floor(around, numbers)], axis=0
    )
    shops = np.maximum(around.shops, expected_shops(floor, numbers))
    shops += floor / numbers.floor_per_shop + numbers.station_shops * around.stations
    mapped = _walkers_for(shops + numbers.least_shops, around, numbers)
    return np.asarray(np.maximum(mapped, numbers.unmapped * around.blank * around.town**2))


def night_walkers(around: Surroundings, numbers: Activity) -> Array:
    """The people per m of street that the bars add, at a factor of 1 in their profile."""
    return _walkers_for(numbers.bar_shops * around.bars, around, numbers)


def yard_users(around: Surroundings, numbers: Activity) -> Array:
    """People per m2 of the ground between the buildings."""
    return np.asarray(
        np.maximum(around.close_floor, missing_floor(around, numbers)) / numbers.floor_per_yard_user / 1e4
    )


def traffic_factor(around: Surroundings, numbers: Activity) -> Array:
    """The factor on the vehicles that a lane has by its class of road."""
    return np.asarray((walkers(around, numbers) / USUAL_WALKERS) ** numbers.traffic_power)
