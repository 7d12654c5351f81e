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
    """The aircraft. A key that is left out comes from the generic class in `name`, or from the terrain's aircraft."""

    name: Text = Field(
        "", description="a label; the name of a generic class, such as multirotor-4kg, fills in the keys left out"
    )
    kind: Annotated[Literal["multirotor", "fixed-wing"], Lower] | None = Field(
        None, description="how the aircraft flies"
    )
    mass: unit.Mass | None = Field(None, description="mass at take-off")
    span: unit.Size | None = Field(None, description="width from tip to tip, rotors included")
    length: unit.Size | None = Field(
        None, description="length from nose to tail; the larger of span and length is the aircraft's size"
    )
    height: unit.Size | None = Field(None, description="height of the airframe, for collisions with general aviation")
    speed: unit.Speed | None = Field(None, description="cruise speed")
    top_speed: unit.Speed | None = Field(
        None, description="highest speed that the design allows, even if you never fly it"
    )
    frontal_area: unit.Area | None = Field(None, description="area seen from the front, for drag and for collisions")
    drag_coefficient: Number | None = Field(None, gt=0, le=10, description="drag coefficient while falling")
    glide_angle: unit.Angle | None = Field(
        None, description="angle of descent after a failure, for Lum and Waggoner; that of Zhang's crash if left out"
    )
    glide_ratio: Number | None = Field(
        None, ge=1, le=60, description="metres forward for each metre down, at best and with the motor cut"
    )
    exposed_area: unit.Area | None = Field(
        None, description="ground on which one crash hits people, in place of the computed area; not with a mission"
    )
    avoids_traffic: Share = Field(
        0.0, description="share of the collisions with other traffic that this aircraft avoids"
    )
    avoids_fleet: Share = Field(0.0, description="share of the collisions within the fleet that each aircraft avoids")

    @property
    def size(self) -> float | None:
        return max(self.span or 0, self.length or 0) or None


class Altitudes(Settings):
    """Heights that are normally distributed with this mean and spread, or else spread evenly."""

    mean: unit.Length | None = Field(
        None, description="mean of the heights flown, if they are normally distributed; give it with spread"
    )
    spread: unit.Size | None = Field(None, description="standard deviation of the heights flown; give it with mean")

    @model_validator(mode="after")
    def _both(self) -> Self:
        _together(self, "mean", "spread")
        return self


class Volume(Altitudes):
    """Where the fleet flies. Heights are above the ground.

    Without a mission, the heights flown are spread evenly from `floor` to `ceiling`, unless you give `mean` and
    `spread`.
    """

    floor: unit.Length = Field(0.0, description="lowest height flown")
    ceiling: unit.Size | None = Field(None, description="greatest height flown; a mission brings its own")
    area: unit.Area | None = Field(None, description="area that the fleet shares, for collisions within the fleet")
    centre: Text | None = Field(
        None, description='centre of a circle in which you fly, as "LAT,LON"; give it with radius'
    )
    radius: unit.Size | None = Field(None, description="radius of that circle")
    outline: Path | None = Field(
        None, description="GeoJSON, KML, GeoPackage or Shapefile with polygons to fly in, or lines to fly along"
    )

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
    """What shelters the people of an area, as shares that add up to 1. Without this table, all is open."""

    buildings: Share = Field(0.0, description="share that buildings shelter, with Zhang's shelter factor of 40")
    trees: Share = Field(0.0, description="share that trees shelter, with a factor of 20")
    sparse_trees: Share = Field(0.0, description="share that sparse trees shelter, with a factor of 10")
    open: Share = Field(0.0, description="share with no shelter")

    @property
    def shelter(self) -> float:
        """The shelter factor by Eq. 12 of Zhang et al."""
        return 40 * self.buildings + 20 * self.trees + 10 * self.sparse_trees


class Area(Settings):
    """A kind of ground that the operation flies over. An operation with a mission has no areas.

    If only one of `pedestrians` and `population` is given, the methods take it for the other too.
    """

    name: Text = Field(description="name of the area, which no other area may have")
    hours: unit.Duration | None = Field(
        None, description="time flown over this area; give it for every area, or for none to share the time equally"
    )
    pedestrians: unit.PerArea | None = Field(None, description="density of the people outdoors")
    population: unit.PerArea | None = Field(None, description="density of all the people, indoors and outdoors")
    controlled: bool = Field(
        False, description="whether only your own people can be there, for SORA's ground risk class"
    )
    cover: Cover = Cover(open=1)
    buildings: unit.PerArea = Field(0.0, description="density of the buildings, for the strikes by Lum and Waggoner")
    building_area: unit.Area = Field(200.0, description="footprint of a typical building")
    building_height: unit.Length = Field(5.0, description="height of a typical building")
    deaths_per_building_strike: NonNegative | None = Field(
        None, description="deaths that one strike on a building causes; needed with buildings"
    )
    deaths_per_strike: Share = Field(
        1.0, description="chance that a pedestrian who is struck dies, for Lum and Waggoner"
    )
    person_height: unit.Size = Field(1.75, description="height of a pedestrian, for Lum and Waggoner")
    person_radius: unit.Size = Field(0.25, description="radius of a pedestrian, for Lum and Waggoner")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.buildings and self.deaths_per_building_strike is None:
            raise ValueError("buildings need deaths_per_building_strike")
        return self

    @property
    def everybody(self) -> float:
        """All the people per m2, who are no fewer than those outdoors."""
        return max(self.population or 0, self.pedestrians or 0)


class Traffic(Settings):
    """A kind of other aircraft, for the collisions by Lum and Waggoner and by Zhang et al."""

    name: Text = Field(description="name of this kind of traffic")
    density: unit.PerVolume = Field(description="number of these aircraft in a volume of air")
    speed: unit.Speed = Field(description="their speed")
    frontal_area: unit.Area = Field(description="area of one of them, seen from the front")
    people: NonNegative = Field(description="people on board one of them")
    avoids: Share = Field(0.0, description="share of the collisions that the other aircraft avoids")
    areas: tuple[Text, ...] = Field((), description="names of the areas over which they fly; all areas if left out")


class Kind(Altitudes):
    """One kind of general aviation, such as gliders. Without `mean` and `spread`, its heights are spread evenly."""

    name: Name = Field(description="name of this kind, by which general_aviation.mitigation refers to it")
    number: NonNegative = Field(description="number of these aircraft in the region")
    hours_a_year: NonNegative = Field(le=8760, description="hours that one of them flies in a year")
    speed: unit.Speed = Field(description="their speed")
    radius: unit.Size = Field(description="radius of a cylinder around one of them")
    height: unit.Size = Field(description="height of that cylinder")
    below: Share = Field(description="share of their flying time that they spend under general_aviation.ceiling")


class GeneralAviation(Settings):
    """The crewed aircraft of a whole region, for the collisions by la Cour-Harbo and Schioler."""

    area: unit.Area = Field(description="area of the region in which these aircraft fly")
    ceiling: unit.Size = Field(100.0, description="height up to which the kinds describe the traffic")
    kinds: tuple[Kind, ...] = Field(min_length=1, max_length=100)
    mitigation: dict[str, Share] = Field(
        default_factory=dict,
        description="for the name of a kind, with _ in place of -, the share of its collisions that remain",
    )

    @model_validator(mode="after")
    def _known(self) -> Self:
        for name in self.mitigation.keys() - {kind.name.replace("-", "_") for kind in self.kinds}:
            raise ValueError(f"mitigation names {name!r}, which is no kind")
        return self


class Land(_Shares):
    """Where the people of the areas are, for Melnyk's method, as shares that add up to 1.

    The defaults are those of Fortes et al. If you give this table, the keys that you leave out keep their defaults.
    """

    residence: Share = Field(0.3, description="share of the people under the roof of a house")
    commerce: Share = Field(0.3, description="share of the people under a concrete roof")
    vehicle: Share = Field(0.2, description="share of the people in a vehicle")
    open: Share = Field(0.2, description="share of the people in the open")


class Simulation(Settings):
    """The simulation of many flights that fail, by the method of Fortes et al."""

    flights: int = Field(
        200_000, ge=1000, le=5_000_000, description="number of flights to simulate; more flights narrow the intervals"
    )
    seed: int = Field(0, ge=0, description="seed of the random draws")
    speed_scatter: Share = Field(
        0.15, description="standard deviation of the logarithm of the speed, from flight to flight"
    )
    waypoint_scatter: unit.Length = Field(
        3.0, le=5000, description="with a mission: standard deviation of each waypoint's place, east and north"
    )
    flight_time: unit.Duration = Field(1.0, le=100, description="with areas: duration of one flight")
    shelter: Share = Field(0.2, description="with areas: shelter parameter of Dalamagkidis's model")
    land: Land = Land()


class Operation(Settings):
    """An operation flies either over `areas` that you describe, or a `mission` over a `terrain`."""

    name: Text = Field("Operation", description="name of the operation, for the dossier")
    fleet: Number = Field(1, ge=1, le=1e6, description="number of aircraft that fly at the same time")
    hours: unit.Duration | None = Field(
        None, description="duration of the whole operation; if left out, the hours of the areas, or one flight"
    )
    failure_rate: unit.Rate | None = Field(
        None, description="failures per flight hour that you claim; with a terrain, its own rate if left out"
    )
    target: unit.Rate = Field(1e-7, description="deaths per flight hour of one aircraft that the verdict allows")
    liability: NonNegative | None = Field(
        None, le=1e15, description="money owed for one death, in any currency, for the cost of insurance"
    )
    terrain: Path | None = Field(None, description="folder that riskterrain generate wrote")
    mission: Path | None = Field(None, description="any mission file that riskterrain check reads; it needs a terrain")
    heights: Name | None = Field(
        None, description="what the mission's heights are above, if it does not say: ground, home, sea or ellipsoid"
    )
    columns: tuple[Text, ...] = Field(
        (), max_length=20, description='which column of the mission\'s table is which, such as ["height_ft=Z"]'
    )
    return_height: unit.Length | None = Field(None, description="height above home at which the autopilot returns")
    autopilot: Name | None = Field(
        None, description="autopilot that flies the mission: ardupilot or px4; if left out, the file's, or both"
    )
    vehicle: Name | None = Field(
        None,
        description="how the mission is flown: multirotor, fixed-wing or vtol; if left out, as for riskterrain check",
    )
    home: str | tuple[float, float] | None = Field(
        None, description='where the mission takes off, as "LAT,LON" or [LAT, LON]; as its file says if left out'
    )
    home_height: unit.Length | None = Field(
        None, description="height of the take-off above the ground; the mapped roof, or 0, if left out"
    )
    aircraft: Craft = Craft()
    flight: Volume = Volume()
    areas: tuple[Area, ...] = Field((), max_length=1000)
    traffic: tuple[Traffic, ...] = Field((), max_length=100)
    general_aviation: GeneralAviation | None = None
    simulation: Simulation = Simulation()
    sora: Sora = Sora()
    scenario: dict[str, Any] = Field(
        default_factory=dict,
        description="any keys of a scenario, such as hour or wind; they override those of the terrain",
    )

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
