"""What a user says of a flight beyond its file."""

from dataclasses import dataclass

from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.flight.mission import DATUMS, ELLIPSOID, Place

AUTOPILOTS = ("ardupilot", "px4")
VEHICLES = ("multirotor", "fixed-wing", "vtol")


def require_within(options: object, ranges: dict[str, tuple[float, float]]) -> None:
    """Each of these attributes is None or in its range. The error names its flag."""
    for name, (low, high) in ranges.items():
        if (value := getattr(options, name)) is not None and not low <= value <= high:
            raise RiskTerrainError(
                f"--{name.replace('_', '-')} must be from {low:g} to {high:,.10g}, and not {value:g}."
            )


def require_speed(speed: float) -> None:
    if not 0.1 <= speed <= 400:
        raise RiskTerrainError(f"A speed of {speed:g} m/s is not between 0.1 and 400. Pass another --speed.")


def require_named(options: object, choices: dict[str, tuple[str, ...]]) -> None:
    """Each of these attributes is None or one of its names, and is put into lower case. The error names its flag."""
    for name, known in choices.items():
        if (value := getattr(options, name)) is not None:
            if (value := value.strip().lower()) not in known:
                raise unknown_name(f"--{name.replace('_', '-')}", value, known)
            object.__setattr__(options, name, value)


@dataclass(frozen=True)
class Setup:
    """The flags of the same names. Where one is None, the file or the autopilot's default decides."""

    heights: str | None = None
    return_height: float | None = None
    speed: float | None = None
    autopilot: str | None = None
    vehicle: str | None = None
    home: Place | None = None
    home_height: float | None = None
    turn_radius: float | None = None
    loiter_radius: float | None = None
    acceptance_radius: float | None = None

    def __post_init__(self) -> None:
        require_named(self, {"heights": (*DATUMS, ELLIPSOID), "autopilot": AUTOPILOTS, "vehicle": VEHICLES})
        heights = {"return_height": (0.0, 10_000.0), "home_height": (0.0, 1000.0)}
        radii = {"turn_radius": (1.0, 2000.0), "loiter_radius": (1.0, 2000.0), "acceptance_radius": (0.0, 2000.0)}
        require_within(self, heights | radii)
        if self.speed is not None:
            require_speed(self.speed)


@dataclass(frozen=True)
class Margins:
    """The navigation error in metres. The defaults are assumed for satellite navigation and a barometer."""

    margin: float = 3.0
    vertical_margin: float = 2.0

    def __post_init__(self) -> None:
        require_within(self, {"margin": (0, 100), "vertical_margin": (0, 100)})
