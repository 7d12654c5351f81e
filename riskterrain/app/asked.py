"""What a request may ask. None of it is a path, and a key that is not listed here is refused."""

import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, field_validator

from riskterrain.app.limits import REACH_M

Latitude = Annotated[float, Field(ge=-90, le=90, description="degrees north")]
Longitude = Annotated[float, Field(ge=-180, le=180, description="degrees east")]
Height = Annotated[float, Field(ge=0, le=1000, description="m above the ground")]
Place = Annotated[str, Field(max_length=100, description="LAT,LON, or LAT,LON,HEIGHT for a point in the air")]
Chance = Annotated[float, Field(ge=1e-15, le=1)]
Word = Annotated[str, Field(max_length=40)]
Label = Annotated[str, Field(min_length=1, max_length=255, description="the file's name, whose ending says its format")]


def file_name(label: str) -> str:
    """A name for an upload in a folder of our own, with nothing left that could lead out of it."""
    name = re.sub(r"[^\w.-]+", "_", re.split(r"[/\\]", label)[-1])[-60:].strip(".")
    return f"file_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d|)(\.|$)|-", name) else name


class Asked(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    def given(self, model: type[BaseModel]) -> dict[str, Any]:
        """The keys that a model adds to those that it inherits, as far as the request has them."""
        inherited = {key for base in model.__bases__ for key in getattr(base, "model_fields", ())}
        return self.model_dump(include=model.model_fields.keys() - inherited, exclude_none=True)


class Shape(Asked):
    """A crowd or a closed zone. `points` are its corners, each with the longitude first."""

    kind: Literal["crowd", "zone"]
    points: list[tuple[Longitude, Latitude]] = Field(min_length=3, max_length=40)
    density: float = Field(1.0, ge=0.001, le=10, description="people per m2 of a crowd")
    top: float | None = Field(None, gt=0, le=10_000, description="m above the ground of a zone; by default any height")
    hours: Word = Field("all", description="like 18-23 or 9-12,19-23; a lone hour lasts for one")


_SHAPES = TypeAdapter[list[Shape]](Annotated[list[Shape], Field(max_length=12)])


class OfTerrain(Asked):
    terrain: int = Field(1, ge=1, description="number of the terrain, as /api/app lists them")


class Settings(OfTerrain):
    """Those that are left out stay as the terrain has them."""

    hour: Word | None = Field(None, description="local time, such as 17, 17:30, 9-17 or all")
    day: Literal["weekday", "saturday", "sunday", "weekend"] | None = None
    aircraft: str | None = Field(None, max_length=200, description="name of an aircraft that /api/terrain lists")
    wind: Word | None = Field(
        None, description="wind as SPEED,FROM: its speed in m/s, and the degrees from true north that it comes from"
    )
    parachute: bool | None = None
    measure: Literal["both", "individual", "collective"] | None = None
    limit: Chance | None = Field(
        None, description="highest individual risk allowed: harm per flight hour in the worst 2 m x 2 m patch of ground"
    )
    collective_limit: Chance | None = Field(
        None, description="highest collective risk allowed: people harmed per flight hour"
    )
    failure_rate: Chance | None = Field(None, description="failures per flight hour")
    legal_ceiling: float | None = Field(
        None, ge=10, le=1000, description="height that flights must stay under, in m above the ground"
    )
    drawn: str | None = Field(
        None, max_length=20_000, description='crowds and zones as JSON, like [{"kind":"zone","points":[[LON,LAT],...]}]'
    )

    @field_validator("drawn")
    @classmethod
    def _holds_shapes(cls, text: str | None) -> str | None:
        _SHAPES.validate_json(text or "[]")
        return text

    @property
    def changes(self) -> dict[str, Any]:
        shapes = [shape.model_dump() for shape in _SHAPES.validate_json(self.drawn or "[]")]
        return {key: value for key, value in (self.given(Settings) | {"drawn": shapes}).items() if value != []}


class OfTile(Settings):
    height: Height = Field(60.0, description="height that the layer risk shows, in m above the ground")


class Search(OfTerrain):
    text: str = Field(min_length=1, max_length=500, description="a name, coordinates or the address of a web map")


class OnGround(Settings):
    lat: Latitude
    lon: Longitude


class InAir(OnGround):
    height: Height
    speed: float | None = Field(None, ge=0, le=400, description="speed at which falls are traced, in m/s")
    heading: float | None = Field(
        None,
        ge=0,
        le=360,
        description="heading at which falls are traced, in degrees from true north; by default the worst",
    )


class Journey(Settings):
    start: Place
    goal: Place
    via: list[Place] = Field([], max_length=20, description="a point to pass, as LAT,LON or LAT,LON,HEIGHT")
    margin: float = Field(5.0, ge=0, le=100, description="distance to keep from the no-fly volume, in m")
    weight: float = Field(1.0, ge=0, le=1e6, description="a metre costs 1 + weight x collective risk / limit")
    speed: float | None = Field(None, ge=0.5, le=150, description="cruise speed in m/s; by default the aircraft's")


class ShownJourney(Journey):
    brief: bool = Field(
        False, description="answer sooner, by leaving out the clearance, the lost link and the warnings"
    )


class JourneyFile(Journey):
    format: Literal["plan", "waypoints", "kmz", "csv", "geojson", "kml", "gpx"] = Field(
        description="format of the file: plan for QGroundControl, waypoints for Mission Planner, kmz for DJI, csv "
        "for Litchi"
    )
    autopilot: Literal["px4", "ardupilot"] | None = Field(
        None, description="autopilot that a plan or a waypoints file is written for"
    )


class Flown(Settings):
    """How a mission is flown, where its file does not say."""

    heights: Literal["ground", "home", "sea", "ellipsoid"] | None = Field(
        None, description="what the mission's heights are above, if its file does not say"
    )
    return_height: float | None = Field(
        None, ge=0, le=10_000, description="height at which the autopilot returns, in m above home"
    )
    home_height: float | None = Field(None, ge=0, le=1000, description="height of the take-off, in m above the ground")
    home: Place | None = Field(None, description="LAT,LON of the take-off")
    autopilot: Literal["px4", "ardupilot"] | None = Field(None, description="autopilot that flies the mission")


class Upload(Flown):
    name: Label


class Answers(Asked):
    """Keys of an operation's table [sora]. The dossier takes each that is left out at its worst, and asks for it."""

    edition: Literal["jarus", "easa"] | None = None
    airspace: Literal["a", "b", "c", "d", "e", "f", "g"] | None = None
    near_airport: bool | None = None
    transponder_zone: bool | None = None
    urban: bool | None = None
    within_sight: bool | None = None
    over_assemblies: bool | None = None
    largest_assembly: float | None = Field(
        None, ge=0, le=1e7, description="people in the largest outdoor assembly within 1 km"
    )
    adjacent_density: float | None = Field(None, ge=0, le=1e6, description="people per km2 in the adjacent area")


class JourneyDossier(Journey, Answers):
    format: Literal["pdf", "html"] = Field("pdf", description="format of the dossier")


class UploadDossier(Upload, Answers):
    format: Literal["pdf", "html"] = Field("pdf", description="format of the dossier")


class Depot(Settings):
    depot: Place = Field(description="place of the depot, as LAT,LON")
    range: float = Field(ge=10, le=REACH_M, description="longest flight, in m")


class Export(Settings):
    format: Literal["geotiff", "geojson", "geopackage", "kmz", "glb", "stl", "octomap", "netcdf"] = Field(
        description="format of the export"
    )
    bbox: str | None = Field(None, max_length=100, description="W,S,E,N in degrees; by default the whole terrain")


class Beginning(Asked):
    """One of `sample`, `place`, and `name` with an OpenStreetMap file as the body."""

    sample: bool = Field(False, description="whether to use the sample map of central Helsinki")
    place: str | None = Field(None, min_length=1, max_length=200, description="name of a place whose map is downloaded")
    radius: float | None = Field(
        None, ge=20, le=10_000, description="how far around the place the terrain reaches, in m"
    )
    name: Label | None = None
    aircraft: Word | None = Field(None, description="name of an aircraft that /api/app lists")
