"""What a route is asked to do."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from riskterrain.errors import NoRouteError, RiskTerrainError
from riskterrain.flight.flown import cruise_speed
from riskterrain.flight.ground import roof_at
from riskterrain.flight.lattice import End
from riskterrain.flight.planned import ACCEPTANCE
from riskterrain.flight.route_ends import route_end, via_point
from riskterrain.flight.search_space import Places
from riskterrain.flight.setup import Margins, Setup, require_within
from riskterrain.flight.track import CLIMB_SPEED
from riskterrain.models.chain.gale import gale_height, gale_in_words
from riskterrain.scenario import HEAD_HEIGHT
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.voxels import highest_flight

if TYPE_CHECKING:
    from riskterrain.flight.density_limit import DensityLimit

Place = Sequence[float]  # a latitude, a longitude and perhaps a height above the ground
MOST_VIAS = 50


@dataclass(frozen=True)
class RouteOptions:
    """The flags of `riskterrain route`."""

    margin: float = 5.0
    weight: float = 1.0
    climb_angle: float = 45.0
    band: tuple[float, float] | None = None
    speed: float | None = None
    turn_radius: float | None = None
    home_height: float | None = None

    def __post_init__(self) -> None:
        require_within(self, {"margin": (0, 100), "weight": (0, 1e6), "climb_angle": (2, 90)})
        Setup(turn_radius=self.turn_radius, home_height=self.home_height)  # it refuses values out of range

    @property
    def margins(self) -> Margins:
        """The margins of `check`, as far as the route's own margin has room for them beside a cut corner."""
        usual = Margins()
        return Margins(max(0.0, min(usual.margin, self.margin - ACCEPTANCE)), min(usual.vertical_margin, self.margin))

    @property
    def slope(self) -> float:
        return math.tan(math.radians(self.climb_angle))

    def top(self, airspace: Airspace) -> float:
        """The greatest height that a route may take."""
        return min(highest_flight(airspace), self.band[1] if self.band else math.inf)


@dataclass(frozen=True)
class Journey:
    """The stops from the start to the goal. `kept` holds the latest space, for the next trial that needs the same.

    With a `density`, the route keeps SORA's footprint under that limit.
    """

    airspace: Airspace
    stops: tuple[End, ...]
    options: RouteOptions
    density: DensityLimit | None = None
    kept: list[Any] = field(default_factory=list, repr=False, compare=False)

    def changed(self, airspace: Airspace | None = None, **options: Any) -> Journey:
        return replace(self, airspace=airspace or self.airspace, options=replace(self.options, **options))

    @property
    def and_back(self) -> Journey:
        """The journey on from the goal to the start, with no landing. A goal on the ground is passed at any height."""
        *before, goal = self.stops
        turn = goal._replace(height=math.nan, column=False) if goal.column else goal
        return replace(self, stops=(*before, turn, *before[::-1]))

    @property
    def has_wings(self) -> bool:
        return self.airspace.scenario.aircraft.min_speed > 0

    @property
    def speed(self) -> float:
        return cruise_speed(self.airspace, self.options.speed)

    @property
    def hops(self) -> list[float]:
        """The metres from each stop to the next, on the map."""
        return [math.dist(one[:2], other[:2]) for one, other in pairwise(self.stops)]

    @property
    def places(self) -> Places:
        """The places that the open air must join. A wing has none, since its ramps end far from its stops."""
        return () if self.has_wings else [stop[:2] for stop in self.stops]

    @property
    def likely_seconds(self) -> float:
        """A generous guess at the flight's duration, for which the air must stay open."""
        return 1.5 * sum(self.hops) / self.speed + 2 * self.airspace.scenario.legal_ceiling / CLIMB_SPEED


def _require_fitting(airspace: Airspace, start: End, options: RouteOptions) -> None:
    aircraft, roof = airspace.scenario.aircraft, roof_at(airspace, start.x, start.y)
    if options.home_height and aircraft.min_speed:
        raise RiskTerrainError("A fixed wing takes off from the ground. Leave out --home-height.")
    if options.turn_radius and not aircraft.min_speed:
        raise RiskTerrainError("--turn-radius is for a fixed wing, and the terrain's aircraft hovers. Leave it out.")
    if options.speed and options.speed < aircraft.min_speed:
        raise RiskTerrainError(f"The aircraft cannot fly slower than {aircraft.min_speed:g} m/s. Pass another --speed.")
    if start.column and roof.solids and airspace.store.solids.guessed[roof.solids[-1]] and options.home_height is None:
        raise NoRouteError(
            f"The start lies in {airspace.store.solids.label(roof.solids[-1])}, and heights would count from its roof, "
            "whose height is only a guess.",
            ["--home-height with the roof's real m above the ground", "a start in the open"],
        )


def _require_headway(airspace: Airspace, options: RouteOptions) -> None:
    """The aircraft must be well faster than the wind at every height that the route may take."""
    airspeed = options.speed if airspace.scenario.aircraft.min_speed else None
    if (gale := gale_height(airspace.scenario, airspeed)) <= options.top(airspace):
        raise NoRouteError(
            f"{gale_in_words(airspace.scenario, airspeed)}, so it could not hold a route there.",
            [f"perhaps a --band that ends under {int(gale)} m"] * (gale > 2 * HEAD_HEIGHT) + ["less wind"],
        )


def way_back(journey: Journey, airspace: Airspace) -> Journey:
    """The journey home from a goal on the ground or on a roof, through the same via points."""
    goal, solids = journey.stops[-1], airspace.store.solids
    if (roof := roof_at(airspace, goal.x, goal.y).solids) and solids.guessed[roof[-1]]:
        raise NoRouteError(
            f"The goal lies in {solids.label(roof[-1])}, and the heights of the way back would count from its roof.",
            ["a goal in the open", "a goal with a height, at which the aircraft turns without landing"],
        )
    return replace(journey.changed(airspace, home_height=None), stops=journey.stops[::-1])


def departure(airspace: Airspace, origin: Place, options: RouteOptions, name: str = "start") -> End:
    """The start as a stop. This raises an error if the aircraft cannot leave from it with these options."""
    start = route_end(airspace, origin, options.margin, options.margins.margin, name)
    _require_fitting(airspace, start, options)
    _require_headway(airspace, options)
    return start._replace(floor=max(start.floor, options.home_height or 0))


def journey_of(
    airspace: Airspace,
    origin: Place,
    destination: Place,
    options: RouteOptions,
    vias: Sequence[Place] = (),
    density: DensityLimit | None = None,
) -> Journey:
    """The journey through these places. An end with no height is on the ground or on a roof."""
    if len(vias) > MOST_VIAS:
        raise RiskTerrainError(f"A route takes up to {MOST_VIAS} via points. Plan it in parts.")
    for place in (origin, *vias, destination):  # a mistake in any comes before the answer that one is closed
        airspace.locate(*place[:2])
    names = ["start", *(f"via point {number}" for number in range(1, len(vias) + 1)), "goal"]
    stops = [departure(airspace, origin, options)]
    stops += [via_point(airspace, place, options.margin, name) for place, name in zip(vias, names[1:], strict=False)]
    goal = route_end(airspace, destination, options.margin, options.margins.margin, "goal")
    journey = Journey(airspace, (*stops, goal), options, density)
    for hop, (one, other) in zip(journey.hops, pairwise(names), strict=True):
        if hop < 2:
            raise RiskTerrainError(
                f"The {one} and the {other} are at the same place. Choose two that are 2 m apart or more."
            )
    return journey
