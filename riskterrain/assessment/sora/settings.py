"""The table `[sora]` of an operation. An answer that is left out is asked for, and taken at its worst until then."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from riskterrain.files import quantities as unit
from riskterrain.models.sora import Edition
from riskterrain.models.sora.ground import CREDITS, Land
from riskterrain.models.sora.volumes import Manoeuvre, Rule
from riskterrain.scenario.base import Lower, NonNegative, Settings, Text


class Sora(Settings):
    """templates/operation.toml explains each key."""

    edition: Annotated[Edition, Lower] | None = None

    corridor: unit.Size = 3.0
    gnss_error: unit.Length = 3.0
    position_error: unit.Length = 3.0
    map_error: unit.Length = 1.0
    altimeter_error: unit.Length = 1.0
    reaction: unit.Seconds = 1.0
    tilt: unit.Angle | None = Field(None, le=80)
    manoeuvre: Annotated[Manoeuvre, Lower] | None = None
    buffer: Annotated[Rule, Lower] | None = None
    least_buffer: unit.Length = 0.0
    glides: bool | None = None
    parachute: bool = False
    opening_time: unit.Seconds | None = None
    sink_rate: unit.Speed | None = None
    wind: unit.Speed | None = None

    cell: unit.Size | None = Field(None, ge=20, le=10_000)
    population: Path | None = None
    population_unit: Text | None = None
    population_columns: tuple[Text, ...] = Field((), max_length=20)
    population_url: Text | None = None
    population_complete: bool = False
    land: Annotated[Land, Lower] | None = None
    controlled: bool = False
    over_assemblies: bool | None = None

    m1a: Annotated[Literal["none", "low", "medium"], Lower] = "none"
    m1b: Annotated[Literal["none", "medium", "high"], Lower] = "none"
    m1c: Annotated[Literal["none", "low"], Lower] = "none"
    m2: Annotated[Literal["none", "medium", "high"], Lower] = "none"

    airspace: Annotated[Literal["a", "b", "c", "d", "e", "f", "g"], Lower] | None = None
    near_airport: bool | None = None
    transponder_zone: bool | None = None
    urban: bool | None = None
    segregated: bool = False
    mapped_class: Annotated[Literal["a", "b", "c", "d"], Lower] | None = None
    traffic_rating: int | None = Field(None, ge=1, le=5, strict=True)
    within_sight: bool = False
    visibility: unit.Size | None = None
    observers: tuple[Text, ...] = Field((), max_length=100)

    largest_assembly: NonNegative | None = None
    adjacent_density: unit.PerArea | None = None
    adjacent_shelter: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.m1a == "medium" and self.m1b != "none":
            raise ValueError("a medium m1a rests on the hours too, so it excludes m1b; claim a low m1a, or no m1b")
        if self.controlled and self.over_assemblies:
            raise ValueError("controlled ground has no assembly on it")
        if self.over_assemblies and self.largest_assembly == 0:
            raise ValueError("over_assemblies says that there is an assembly, so largest_assembly cannot be 0")
        return self

    @property
    def text(self) -> Edition:
        return self.edition or "jarus"

    @property
    def claims(self) -> dict[str, str]:
        return {name: level for name in CREDITS if (level := getattr(self, name)) != "none"}
