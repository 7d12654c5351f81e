"""A mission, whatever file it came from."""

import math
from dataclasses import dataclass, field

from riskterrain.errors import RiskTerrainError

DATUMS = {"ground": "above ground", "home": "above home", "sea": "above sea level"}
MAX_WAYPOINTS = 200_000


@dataclass(frozen=True)
class Waypoint:
    """A point, and the leg that leads to it.

    `datum` is a key of `DATUMS`, or None where the file names none. `time` is the arrival, in seconds
    from any start. With `or_higher`, the autopilot may fly the leg at any greater height.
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

    def __post_init__(self) -> None:
        if not (abs(self.lat) <= 90 and abs(self.lon) <= 180):
            raise RiskTerrainError(
                f"{self.label}: latitude {self.lat:g} and longitude {self.lon:g} are off the globe. Check their order."
            )
        if abs(self.height) > 20_000 or not 0 <= self.hold <= 1e6 or not math.isfinite(self.time or 0):
            raise RiskTerrainError(f"{self.label}: its height or its time is beyond any flight. Check the units.")
        if self.speed is not None and not 0.05 <= self.speed <= 400:
            raise RiskTerrainError(
                f"{self.label}: a speed of {self.speed:g} m/s is beyond any flight. Check the units."
            )


@dataclass
class Mission:
    """`home` is a latitude and a longitude. `departure` is a local time that the file states.

    `datum` is the likely one of heights that state none, which holds unless the user names another.

    `unchecked` names what the reader did not understand. An `endless` mission may be aloft at any hour.
    """

    name: str
    waypoints: list[Waypoint] = field(default_factory=list)
    home: tuple[float, float] | None = None
    departure: str | None = None
    datum: str | None = None
    endless: bool = False
    unchecked: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
