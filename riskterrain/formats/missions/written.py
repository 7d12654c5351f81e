"""What the writers of a route share: their options, and the points that DJI's and Litchi's files hold."""

import math
from dataclasses import dataclass

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.mission import offset
from riskterrain.flight.planned import Route
from riskterrain.flight.setup import AUTOPILOTS, require_named

Point = tuple[float, float, float]  # latitude, longitude and m above home
LOST_LINK = {"continue": None, "return": "goBack", "hover": "hover", "land": "landing"}
_DJI_SPEED = 15.0  # m/s at most


@dataclass(frozen=True)
class WriteOptions:
    """The flags of the same names. `dji_model` is DJI's numbers for the aircraft, its variant and its camera."""

    autopilot: str | None = None
    dji_model: tuple[int, int, int] | None = None
    lost_link: str | None = None

    def __post_init__(self) -> None:
        require_named(self, {"autopilot": AUTOPILOTS, "lost_link": tuple(LOST_LINK)})


def leg_length(start: Point, end: Point) -> float:
    return math.hypot(abs(offset(start[:2], end[:2])), end[2] - start[2])


def cruise_for_dji(route: Route) -> list[Point]:
    """The points in the air, with heights above home. The aircraft makes its own way up to the first and down."""
    if route.turn_radius:
        raise RiskTerrainError("DJI's and Litchi's files are for multirotors. Write a .plan or a .waypoints file.")
    if route.speed > _DJI_SPEED:
        raise RiskTerrainError(
            f"A DJI aircraft flies a route at {_DJI_SPEED:g} m/s at most. This one has {route.speed:g} m/s. "
            "Plan it with a lower --speed."
        )
    rows = list(zip(route.lat.tolist(), route.lon.tolist(), route.above_home.tolist(), strict=True))
    return rows[int(route.takes_off) : len(rows) - route.lands]
