"""More than one route for a journey: the way back, the best hour to leave, and shorter or safer ways."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from riskterrain.errors import NoRouteError, RiskTerrainError, setting_of
from riskterrain.files.notes import Progress
from riskterrain.flight.flown import during
from riskterrain.flight.journey import Journey, way_back
from riskterrain.flight.paths import path_cost, paths
from riskterrain.flight.remedies import busyness
from riskterrain.flight.route import Planned, attempt, plan
from riskterrain.flight.setup import require_within
from riskterrain.flight.windows import windows
from riskterrain.scenario import Hours
from riskterrain.terrain.airspace import Airspace

STAY = 15.0  # minutes on the ground at the goal (assumed)
_EMPHASES = 1.0, 16.0  # the least and the most that the risk weighs in an alternative, in lengths of the shortest way
_ALIKE = 0.01, 0.03  # shares of the length and of the harm within which two routes are no choice


@dataclass(frozen=True)
class Wishes:
    """The flags of `riskterrain route` that ask for more than one route. `hours` are the departures to choose from."""

    round_trip: bool = False
    stay: float | None = None
    hours: Sequence[str] = ()
    alternatives: int = 0

    def __post_init__(self) -> None:
        require_within(self, {"stay": (0, 1440), "alternatives": (0, 8)})
        if self.stay is not None and not self.round_trip:
            raise RiskTerrainError("--stay is for a --round-trip. Leave it out.")


class Trip(NamedTuple):
    """`back` is a flight of its own, after a landing at the goal."""

    out: Planned
    back: Planned | None
    weight: float

    @property
    def length(self) -> float:
        return sum(way.flight.track.length for way in (self.out, self.back) if way)

    @property
    def harm(self) -> float:
        return sum(way.flight.harm() for way in (self.out, self.back) if way)


class Choice(NamedTuple):
    """The trip and its alternatives. `costs` has the search's cost for each hour, or infinity if it is closed."""

    trip: Trip
    alternatives: list[Trip]
    costs: dict[str, float]


def _trip(journey: Journey, wishes: Wishes, planner: Callable[[Journey], Planned]) -> Trip:
    if not wishes.round_trip or not journey.stops[-1].column:
        return Trip(planner(journey.and_back if wishes.round_trip else journey), None, journey.options.weight)
    way_back(journey, journey.airspace)  # its refusal comes before the long work
    flight, stay = (out := planner(journey)).flight, STAY if wishes.stay is None else wishes.stay
    hours = during(journey.airspace, flight.mission, flight.track.duration, flight.track.duration + 60 * stay)
    try:
        back = planner(way_back(journey, journey.airspace.under(hour=str(hours))))
    except NoRouteError as error:
        remedies = ["another --hour" if setting_of(remedy) == "hour" else remedy for remedy in error.remedies]
        remedies += ["perhaps a shorter --stay"] * (stay > 0)
        raise NoRouteError(f"There is a way out, but none back. {error}", remedies) from None
    back.flight.mission.assumes.append(f"It leaves within {stay:g} min of the landing at the goal.")
    return Trip(out, back, journey.options.weight)


def _without_advice(journey: Journey) -> Planned:
    if not (found := attempt(journey)[0]):
        raise NoRouteError("No route passes.")
    return found


def _tried(journey: Journey, wishes: Wishes) -> Trip | None:
    try:
        return _trip(journey, wishes, _without_advice)
    except NoRouteError:
        return None


def _likely_cost(journey: Journey, wishes: Wishes) -> float:
    """The cost of a path near the stops, which is not flown and traced. It is infinite if there is none."""
    journey = journey.and_back if wishes.round_trip else journey
    space = next(windows(journey)).space(journey, journey.likely_seconds)
    path = next(paths(space, journey, False), None) if space else None
    return math.inf if space is None or path is None else path_cost(space, path, journey)


def _at_best_hour(
    airspace: Airspace, journey_in: Callable[[Airspace], Journey], wishes: Wishes, progress: Progress
) -> tuple[Journey, Trip, dict[str, float]]:
    """The cheapest hour whose route passes. If no hour has one, the error is that of the quietest hour."""
    costs, journeys, kept = dict.fromkeys(wishes.hours, math.inf), dict[str, Journey](), list[object]()
    for done, hour in enumerate(wishes.hours):
        progress("Trying the hours", done, len(wishes.hours))
        with suppress(NoRouteError):
            journeys[hour] = replace(journey_in(airspace.under(hour=hour)), kept=kept)
            costs[hour] = _likely_cost(journeys[hour], wishes)
    progress("Trying the hours", len(costs), len(costs))
    for hour in sorted((hour for hour in costs if costs[hour] < math.inf), key=costs.__getitem__):
        if trip := _tried(journeys[hour], wishes):
            return journeys[hour], trip, costs
        costs[hour] = math.inf
    quietest = min(journeys or costs, key=lambda hour: busyness(airspace, Hours.parse(hour)))
    try:
        trip = _trip(journey := journey_in(airspace.under(hour=quietest)), wishes, plan)
    except NoRouteError as error:
        raise NoRouteError(f"None of the hours has a route. At the quietest hour: {error}", error.remedies) from None
    return journey, trip, costs | {quietest: trip.out.flight.cost(trip.weight)}


def _others(journey: Journey, wishes: Wishes, chosen: Trip) -> Iterator[Trip | None]:
    """The shortest trip, and then trips with a falling weight on the risk. None is one that failed."""
    yield (shortest := _tried(journey.changed(weight=0.0), wishes) if chosen.weight else chosen)
    flight = (shortest or chosen).out.flight
    cruise = flight.samples.values["collective"][flight.track.column < 0] / flight.airspace.scenario.collective_limit
    if cruise.any():
        for emphasis in np.geomspace(*_EMPHASES[::-1], wishes.alternatives - bool(chosen.weight)):
            yield _tried(journey.changed(weight=float(f"{min(1e6, emphasis / cruise.mean()):.2g}")), wishes)


def _is_no_worse(one: Trip, other: Trip) -> bool:
    return one.length <= (1 + _ALIKE[0]) * other.length and one.harm <= (1 + _ALIKE[1]) * other.harm


def _alternatives(journey: Journey, wishes: Wishes, chosen: Trip) -> list[Trip]:
    """The trips that are clearly shorter or safer than the chosen one and than each other, the shortest first."""
    kept: list[Trip] = []
    for trip in filter(None, _others(journey, wishes, chosen)):
        if not any(_is_no_worse(other, trip) for other in (chosen, *kept)):
            kept = [*(other for other in kept if not _is_no_worse(trip, other)), trip]
    return sorted(kept, key=lambda trip: trip.length)


def choose(airspace: Airspace, journey_in: Callable[[Airspace], Journey], wishes: Wishes, progress: Progress) -> Choice:
    """Plan all that is wished for. `journey_in` gives the journey at an hour, since some hours may close a stop."""
    if wishes.hours:
        journey, trip, costs = _at_best_hour(airspace, journey_in, wishes, progress)
    else:
        trip, costs = _trip(journey := journey_in(airspace), wishes, plan), {}
    return Choice(trip, _alternatives(journey, wishes, trip) if wishes.alternatives else [], costs)
