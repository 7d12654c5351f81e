"""The operation file. Quantities are held in SI units, but for hours and rates per hour."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from riskterrain.assessment.sora.settings import Sora
from riskterrain.errors import RiskTerrainError
from riskterrain.files import quantities as unit
from riskterrain.files.text import read_toml
from riskterrain.scenario.base import Lower, Name, NonNegative, Number, Settings, Share, Text, merged

_MOST_BASES = 8
_PATHS = (("base",), ("terrain",), ("mission",), ("flight", "outline"), ("sora", "population"))


def _together(table: Settings, *keys: str) -> None:
    if len({getattr(table, key) is None for key in keys}) > 1:
        raise ValueError(f"{' and '.join(keys)} go together")


class Craft(Settings):
    """What is left out comes from the generic class that `name` names, or from the terrain's scenario."""

    name: Text = ""
    kind: Annotated[Literal["multirotor", "fixed-wing"], Lower] | None = None
    mass: unit.Mass | None = None
    span: unit.Size | None = None
    length: unit.Size | None = None
    height: unit.Size | None = None
    speed: unit.Speed | None = None
    top_speed: unit.Speed | None = None
    frontal_area: unit.Area | None = None
    drag_coefficient: Number | None = Field(None, gt=0, le=10)
    glide_angle: unit.Angle | None = None
    glide_ratio: Number | None = Field(None, ge=1, le=60)
    exposed_area: unit.Area | None = None
    avoids_traffic: Share = 0.0
    avoids_fleet: Share = 0.0

    @property
    def size(self) -> float | None:
        return max(self.span or 0, self.length or 0) or None


class Altitudes(Settings):
    """Normal with this mean and spread, or else uniform."""

    mean: unit.Length | None = None
    spread: unit.Size | None = None

    @model_validator(mode="after")
    def _both(self) -> Self:
        _together(self, "mean", "spread")
        return self


class Volume(Altitudes):
    """Where the fleet flies. Heights are above the ground."""

    floor: unit.Length = 0.0
    ceiling: unit.Size | None = None
    area: unit.Area | None = None
    centre: Text | None = None
    radius: unit.Size | None = None
    outline: Path | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        _together(self, "centre", "radius")
        if self.ceiling is not None and self.floor >= self.ceiling:
            raise ValueError("its floor should be under its ceiling")
        return self


class _Shares(Settings):
    """A table whose every key is a share of one whole."""

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        if abs(sum(getattr(self, key) for key in type(self).model_fields) - 1) > 0.005:
            raise ValueError("its shares should add up to 1")
        return self


class Cover(_Shares):
    """The shares of a zone that Zhang et al. give the shelter factors 40, 20, 10 and 0."""

    buildings: Share = 0.0
    trees: Share = 0.0
    sparse_trees: Share = 0.0
    open: Share = 0.0

    @property
    def shelter(self) -> float:
        """Their Eq. 12."""
        return 40 * self.buildings + 20 * self.trees + 10 * self.sparse_trees


class Area(Settings):
    """`pedestrians` are the people outdoors, and `population` is everybody."""

    name: Text
    hours: unit.Duration | None = None
    pedestrians: unit.PerArea | None = None
    population: unit.PerArea | None = None
    controlled: bool = False
    cover: Cover = Cover(open=1)
    buildings: unit.PerArea = 0.0
    building_area: unit.Area = 200.0
    building_height: unit.Length = 5.0
    deaths_per_building_strike: NonNegative | None = None
    deaths_per_strike: Share = 1.0
    person_height: unit.Size = 1.75
    person_radius: unit.Size = 0.25

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.buildings and self.deaths_per_building_strike is None:
            raise ValueError("buildings need deaths_per_building_strike")
        return self

    @property
    def everybody(self) -> float:
        """Per m2, and no fewer than those outdoors."""
        return max(self.population or 0, self.pedestrians or 0)


class Traffic(Settings):
    """Other aircraft, over the named areas or over all."""

    name: Text
    density: unit.PerVolume
    speed: unit.Speed
    frontal_area: unit.Area
    people: NonNegative
    avoids: Share = 0.0
    areas: tuple[Text, ...] = ()


class Kind(Altitudes):
    """One kind of general aviation. `below` is the share of its time under the table's ceiling."""

    name: Name
    number: NonNegative
    hours_a_year: NonNegative = Field(le=8760)
    speed: unit.Speed
    radius: unit.Size
    height: unit.Size
    below: Share


class GeneralAviation(Settings):
    """`mitigation` has, for a kind's name, the share of its collisions that remain."""

    area: unit.Area
    ceiling: unit.Size = 100.0
    kinds: tuple[Kind, ...] = Field(min_length=1, max_length=100)
    mitigation: dict[str, Share] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _known(self) -> Self:
        for name in self.mitigation.keys() - {kind.name.replace("-", "_") for kind in self.kinds}:
            raise ValueError(f"mitigation names {name!r}, which is no kind")
        return self


class Land(_Shares):
    """Where people are, for Melnyk's method. The defaults are those of Fortes et al."""

    residence: Share = 0.3
    commerce: Share = 0.3
    vehicle: Share = 0.2
    open: Share = 0.2


class Simulation(Settings):
    """`flight_time`, `shelter` and `land` are for areas, and `waypoint_scatter` is for a mission."""

    flights: int = Field(200_000, ge=1000, le=5_000_000)
    seed: int = Field(0, ge=0)
    speed_scatter: Share = 0.15
    waypoint_scatter: unit.Length = Field(3.0, le=5000)
    flight_time: unit.Duration = Field(1.0, le=100)
    shelter: Share = 0.2
    land: Land = Land()


class Operation(Settings):
    """Either `areas`, or a `mission` over a `terrain`. `target` is in deaths per flight hour of one aircraft."""

    name: Text = "Operation"
    fleet: Number = Field(1, ge=1, le=1e6)
    hours: unit.Duration | None = None
    failure_rate: unit.Rate | None = None
    target: unit.Rate = 1e-7
    liability: NonNegative | None = Field(None, le=1e15)
    terrain: Path | None = None
    mission: Path | None = None
    heights: Name | None = None
    columns: tuple[Text, ...] = Field((), max_length=20)
    return_height: unit.Length | None = None
    autopilot: Name | None = None
    vehicle: Name | None = None
    home: str | tuple[float, float] | None = None
    home_height: unit.Length | None = None
    aircraft: Craft = Craft()
    flight: Volume = Volume()
    areas: tuple[Area, ...] = Field((), max_length=1000)
    traffic: tuple[Traffic, ...] = Field((), max_length=100)
    general_aviation: GeneralAviation | None = None
    simulation: Simulation = Simulation()
    sora: Sora = Sora()
    scenario: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        has_place = self.mission or self.flight.centre or self.flight.outline
        if (self.mission and not self.terrain) or (self.terrain and not has_place):
            raise ValueError("a mission and a terrain go together; set both keys, or pass --terrain or --mission")
        names = [area.name for area in self.areas]
        if self.mission and (names or self.aircraft.exposed_area):
            raise ValueError(
                "a mission takes its areas from the terrain, and its exposed_area from scenario.critical_area"
            )
        if len(set(names)) < len(names):
            raise ValueError("two areas have the same name")
        for name in {name for traffic in self.traffic for name in traffic.areas} - set(names):
            raise ValueError(f"traffic.areas names {name!r}, which is no area")
        stated = [area.hours for area in self.areas if area.hours]
        if stated and (len(stated) < len(names) or abs((self.hours or sum(stated)) / sum(stated) - 1) > 0.01):
            raise ValueError("give hours for every area or for none, and let them add up to the operation's hours")
        return self


def read_values(path: Path, depth: int = 0) -> dict[str, Any]:
    """The keys of a file over those of the file that its `base` names. Paths are relative to their own file."""
    values = read_toml(path)
    for *tables, key in _PATHS:
        table = values.get(tables[0]) if tables else values
        if not isinstance(table, dict) or key not in table or (key, table[key]) == ("population", "auto"):
            continue
        if not isinstance(table[key], str):
            raise RiskTerrainError(f"{path}: {key} should be a path in quotes.")
        table[key] = path.parent / table[key].replace("\\", "/")
    if "base" in values and depth >= _MOST_BASES:
        raise RiskTerrainError(f"{path}: base leads through over {_MOST_BASES} files, perhaps in a circle.")
    return merged(read_values(values.pop("base"), depth + 1), values) if "base" in values else values
