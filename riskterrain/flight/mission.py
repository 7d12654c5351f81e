"""A mission, whatever file it came from."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from riskterrain.errors import RiskTerrainError

if TYPE_CHECKING:
    from riskterrain.flight.ground import Ground
    from riskterrain.flight.setup import Setup

DATUMS = {"ground": "above ground", "home": "above home", "sea": "above sea level"}
ELLIPSOID = "ellipsoid"  # a datum of files alone, whose heights are taken to sea level when they are read
MAX_WAYPOINTS = 200_000
Place = tuple[float, float]  # latitude and longitude
_EQUATOR, _ECCENTRICITY2 = 6_378_137.0, 0.00669437999014  # WGS 84


class Wing(NamedTuple):
    """How a leg is flown on the wing. `radius` is that of the widest turn.

    The aircraft may leave the leg `early` metres before its end; unless that `is_stated`, less for a gentle turn.
    With `at_once` it may go to the height of the end, plus `rise`, as soon as the leg begins. `entries` are other
    ways into the leg, each a place and a direction as east + i north from the point before. It may begin the leg
    `behind` metres above that point's height.
    """

    speed: float
    radius: float
    early: float
    is_stated: bool = False
    at_once: bool = False
    rise: float = 0.0
    behind: float = 0.0
    entries: tuple[tuple[complex, complex], ...] = ()


@dataclass(frozen=True)
class Waypoint:
    """A point, and the leg that leads to it. No leg leads to a point that is `detached`.

    `datum` is a key of `DATUMS`, or None where the file names none. `time` is the arrival, in seconds from any start.
    With `or_higher`, the autopilot may fly the leg at any greater height. `follows` says whether the leg follows the
    ground; if it is None, a leg between two heights above the ground does. The corner may be `cut` from that many
    metres before the point to as many after it. An autopilot takes off or lands at a point that `is_foot`.
    """

    lat: float
    lon: float
    height: float
    datum: str | None
    label: str
    speed: float | None = None
    hold: float = 0.0
    time: float | None = None
    or_higher: bool = False
    detached: bool = False
    follows: bool | None = None
    cut: float = 0.0
    wing: Wing | None = None
    is_foot: bool = False

    def __post_init__(self) -> None:
        require_on_globe(self.place, self.label)
        if abs(self.height) > 20_000 or not 0 <= self.hold <= 1e6 or not math.isfinite(self.time or 0):
            raise RiskTerrainError(f"{self.label}: its height or its time is beyond any flight. Check the units.")
        if self.speed is not None and not 0.05 <= self.speed <= 400:
            raise RiskTerrainError(
                f"{self.label}: a speed of {self.speed:g} m/s is beyond any flight. Check the units."
            )

    @property
    def place(self) -> Place:
        return self.lat, self.lon

    def at(self, place: Place, **changes: Any) -> Waypoint:
        """Another place at the same height in the same datum, and with nothing else of this point."""
        return replace(Waypoint(*place, self.height, self.datum, self.label), **changes)


def require_on_globe(place: Place, label: str) -> None:
    if not (abs(place[0]) <= 90 and abs(place[1]) <= 180):
        raise RiskTerrainError(
            f"{label}: latitude {place[0]:g} and longitude {place[1]:g} are off the globe. Check their order."
        )


def _degree(lat: float) -> tuple[float, float]:
    """The metres to a degree eastwards and northwards."""
    flat = 1 - _ECCENTRICITY2 * math.sin(math.radians(lat)) ** 2
    across = math.radians(_EQUATOR) / math.sqrt(flat)
    return max(1.0, across * math.cos(math.radians(lat))), across * (1 - _ECCENTRICITY2) / flat


def offset(start: Place, end: Place) -> complex:
    """Metres east + i north, for places within some kilometres."""
    east, north = _degree(start[0])
    return complex(((end[1] - start[1] + 180) % 360 - 180) * east, (end[0] - start[0]) * north)


def moved(start: Place, step: complex) -> Place:
    east, north = _degree(start[0])
    return max(-90.0, min(90.0, start[0] + step.imag / north)), (start[1] + step.real / east + 180) % 360 - 180


class Swath(NamedTuple):
    """The air between two lines, and within a radius of it that changes from their starts to their ends.

    It may be flown at some time while the aircraft is bound for the waypoints `legs`. `why` names it for the user.
    """

    one: tuple[Waypoint, Waypoint]
    other: tuple[Waypoint, Waypoint]
    radii: tuple[float, float]
    why: str
    legs: tuple[int, int]


class Recall(NamedTuple):
    """How an autopilot returns when it loses its link. `height` is its default return height.

    With `from_haven` that height counts from the place to which it returns, and else from home. One that `descends`
    makes for it on the way, up or down; any other climbs to it first. The climb is at most `cone` times the
    distance, unless that is switched off, and there is none within `near` metres.
    """

    height: float = 0.0
    from_haven: bool = False
    descends: bool = False
    cone: float = math.inf
    near: float = 0.0


class FenceArea(NamedTuple):
    """A polygon, or one place and a radius in metres. It holds at every height."""

    places: tuple[Place, ...]
    radius: float
    is_inclusion: bool


class Programme(Protocol):
    """Orders to an autopilot, which make a path only once it is known who obeys them and over what ground."""

    @property
    def first_place(self) -> Place | None: ...

    def readings(self, mission: Mission, ground: Ground, setup: Setup) -> Iterator[Mission]: ...


@dataclass
class Mission:
    """A path, or as it comes from a file perhaps a `programme` in its place.

    `home` is where it takes off, `home_height` metres above the ground. `departure` is a local time that the file
    states, perhaps on a `date`. `datum` is the likely one of heights that state none, which holds unless the user
    names another. `unchecked` names what was not understood. An `endless` mission may be aloft at any hour, and one
    that `is_record` was really flown. `rally` are the places to which it may return other than home.

    A programme becomes one mission for each `reading` of it. The longest holds the `others`. Each has the `swaths`
    that it may fly beside its path, and says what it `assumes` of the aircraft.
    """

    name: str
    waypoints: list[Waypoint] = field(default_factory=list)
    home: Place | None = None
    home_height: float | None = None
    departure: str | None = None
    date: datetime.date | None = None
    datum: str | None = None
    endless: bool = False
    is_record: bool = False
    unchecked: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    programme: Programme | None = None
    rally: list[Waypoint] = field(default_factory=list)
    fence: list[FenceArea] = field(default_factory=list)
    return_height: float | None = None
    reading: str | None = None
    recall: Recall = field(default_factory=Recall)
    swaths: list[Swath] = field(default_factory=list)
    assumes: list[str] = field(default_factory=list)
    others: list[Mission] = field(default_factory=list)

    @property
    def first_place(self) -> Place | None:
        return self.programme.first_place if self.programme else next((each.place for each in self.waypoints), None)

    @property
    def home_place(self) -> Place:
        """Of a path: where it says that it takes off, or else its first point."""
        return self.home or self.waypoints[0].place

    @property
    def readings(self) -> list[Mission]:
        return [self, *self.others]
