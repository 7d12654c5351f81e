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
    """Your answers for SORA. The dossier lists each open question, and takes it at its worst until you answer.

    The footprint is all the ground under the flight geography, the contingency volume and the ground risk buffer.
    """

    edition: Annotated[Edition, Lower] | None = Field(
        None, description="the text of SORA 2.5 that your authority applies; jarus if left out"
    )

    corridor: unit.Size = Field(3.0, description="width of the flight geography to each side of a route or a line")
    gnss_error: unit.Length = Field(3.0, description="error of satellite navigation")
    position_error: unit.Length = Field(3.0, description="error in holding a position")
    map_error: unit.Length = Field(1.0, description="error of the map")
    altimeter_error: unit.Length = Field(
        1.0, description="error in height: 1 m if it is barometric, and 4 m by satellite"
    )
    reaction: unit.Seconds = Field(1.0, description="time until the aircraft begins to stop or turn")
    tilt: unit.Angle | None = Field(
        None,
        le=80,
        description="pitch of a stop or bank of a turn; if left out, 45 deg for a multirotor and 30 for a fixed wing",
    )
    manoeuvre: Annotated[Manoeuvre, Lower] | None = Field(
        None,
        description="what keeps the aircraft in the contingency volume; if left out, a multirotor stops and a fixed "
        "wing turns",
    )
    buffer: Annotated[Rule, Lower] | None = Field(
        None, description="rule for the width of the ground risk buffer; if left out, the one that fits the aircraft"
    )
    least_buffer: unit.Length = Field(
        0.0, description="smallest width of the ground risk buffer, if you want more than the rule gives"
    )
    glides: bool | None = Field(
        None, description="whether the aircraft glides on after its flight is ended; a fixed wing does if left out"
    )
    parachute: bool = Field(False, description="whether the aircraft has a parachute")
    opening_time: unit.Seconds | None = Field(None, description="time that the parachute takes to open")
    sink_rate: unit.Speed | None = Field(None, description="rate of descent under the parachute")
    wind: unit.Speed | None = Field(None, description="strongest wind in which you fly")

    cell: unit.Size | None = Field(
        None,
        ge=20,
        le=10_000,
        description="side of the square in which people are counted, if smaller than the height calls for",
    )
    population: Path | None = Field(
        None, description='file of the residents around the flight, or "auto" to download GHS-POP'
    )
    population_unit: Text | None = Field(
        None, description='unit of that file, if it does not say: "count", "/km2" or "/ha"'
    )
    population_columns: tuple[Text, ...] = Field(
        (), max_length=20, description='which column of that file is which, such as ["population=residents"]'
    )
    population_url: Text | None = Field(None, description="address of a mirror of GHS-POP")
    population_complete: bool = Field(
        False, description="whether nobody lives wherever the population file has no data"
    )
    land: Annotated[Land, Lower] | None = Field(
        None, description="kind of land, which stands in for the density where there are no population data"
    )
    controlled: bool = Field(False, description="whether only your own people can be in the whole footprint")
    over_assemblies: bool | None = Field(
        None, description="whether an outdoor assembly of people may be in the footprint"
    )

    m1a: Annotated[Literal["none", "low", "medium"], Lower] = Field(
        "none", description="robustness that you claim for M1(A), shelter; medium excludes m1b"
    )
    m1b: Annotated[Literal["none", "medium", "high"], Lower] = Field(
        "none", description="robustness that you claim for M1(B), limits on time and place"
    )
    m1c: Annotated[Literal["none", "low"], Lower] = Field(
        "none", description="robustness that you claim for M1(C), watching the ground"
    )
    m2: Annotated[Literal["none", "medium", "high"], Lower] = Field(
        "none", description="robustness that you claim for M2, a gentler impact, as by a parachute"
    )

    airspace: Annotated[Literal["a", "b", "c", "d", "e", "f", "g"], Lower] | None = Field(
        None, description="strictest class of airspace that the operational volume touches"
    )
    near_airport: bool | None = Field(
        None, description="whether any of the operational volume is in the surroundings of an airport or heliport"
    )
    transponder_zone: bool | None = Field(
        None, description="whether any of the operational volume is where transponders are mandatory"
    )
    urban: bool | None = Field(None, description="whether any of the operational volume is over an urban area")
    segregated: bool = Field(False, description="whether the airspace is atypical or segregated")
    mapped_class: Annotated[Literal["a", "b", "c", "d"], Lower] | None = Field(
        None, description="air risk class on an official map; it overrides the answers about the airspace"
    )
    traffic_rating: int | None = Field(
        None,
        ge=1,
        le=5,
        strict=True,
        description="density of the local air traffic, if the authority accepts your data on it",
    )
    within_sight: bool = Field(False, description="whether the pilot or an observer sees the aircraft all the time")
    visibility: unit.Size | None = Field(None, description="lowest visibility in which you fly")
    observers: tuple[Text, ...] = Field(
        (),
        max_length=100,
        description='where the pilot and the observers stand, each as "LAT,LON"; at home if left out',
    )

    largest_assembly: NonNegative | None = Field(
        None, description="people in the largest outdoor assembly within 1 km while you fly"
    )
    adjacent_density: unit.PerArea | None = Field(
        None, description="mean density of people in the adjacent area, where the population data do not reach"
    )
    adjacent_shelter: bool = Field(False, description="whether the people of the adjacent area are mostly under a roof")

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
    def applied_edition(self) -> Edition:
        return self.edition or "jarus"

    @property
    def claims(self) -> dict[str, str]:
        """The robustness of each mitigation that is claimed."""
        return {name: level for name in CREDITS if (level := getattr(self, name)) != "none"}
