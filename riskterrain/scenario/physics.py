"""The tables of a scenario that hold the constants of the models."""

from typing import Any

from pydantic import Field, model_validator

from riskterrain.scenario.base import Direction, Name, NonNegative, Number, Positive, Settings, Share


class Air(Settings):
    """The air through which the aircraft falls."""

    density: Positive = Field(1.225, le=2, description="density of the air, in kg/m3")
    gravity: Positive = Field(9.8, ge=9, le=10, description="acceleration of gravity, in m/s2")


class Wind(Settings):
    """The wind, which grows with height by a power law. Forecasts give its speed at a height of 10 m."""

    speed: NonNegative = Field(0.0, le=50, description="wind speed at wind.height, in m/s")
    direction: Direction = Field(
        0.0,
        ge=0,
        le=360,
        description='where the wind comes from, in degrees from true north or like "SW"; needed with a speed',
    )
    height: Positive = Field(
        10.0, ge=1, le=1000, description="height at which the wind has that speed, in m above the ground"
    )
    shear: NonNegative = Field(
        0.143, le=0.6, description="exponent of the wind's growth with height: 1/7 over open land, 0 for no growth"
    )
    speed_scatter: Share = Field(
        0.2, description="standard deviation of the wind speed, as a share of that speed (assumed)"
    )
    direction_scatter: NonNegative = Field(
        15.0, le=180, description="standard deviation of the wind direction, in degrees (assumed)"
    )

    @model_validator(mode="before")
    @classmethod
    def _needs_direction(cls, values: Any) -> Any:
        if isinstance(values, dict) and values.get("speed") and "direction" not in values:
            raise ValueError('a speed needs a direction that the wind comes from, such as direction = 225 or "SW"')
        return values


class Descent(Settings):
    """How a failed aircraft comes down. The first three constants are from Gao et al., and the others are assumed."""

    alpha: Positive = Field(
        0.0244,
        le=100,
        description="for impact = gaussian: variance of the impacts along each axis, divided by the height squared",
    )
    beta: NonNegative = Field(
        0.2790, le=100, description="for impact = rayleigh: radius of the ring of impacts, divided by the height"
    )
    gamma: Positive = Field(
        0.0918,
        ge=0.01,
        le=100,
        description="for impact = rayleigh: width of the ring of impacts, divided by the height",
    )
    heading: Direction | None = Field(
        None,
        ge=0,
        le=360,
        description="the one heading that the terrain holds for, in degrees from true north; all if left out",
    )
    min_speed: NonNegative | None = Field(
        None, le=400, description="lowest speed that the terrain holds for, in m/s; aircraft.min_speed if left out"
    )
    max_speed: NonNegative | None = Field(
        None, le=400, description="highest speed that the terrain holds for, in m/s; the cruise speed if left out"
    )
    heading_scatter: NonNegative = Field(
        5.0, le=180, description="standard deviation of the heading at the failure, in degrees"
    )
    speed_scatter: Share = Field(0.15, description="standard deviation of the logarithm of the speed at the failure")
    drag_scatter: Share = Field(
        0.2, description="standard deviation of the logarithm of the drag, the glide ratio and the parachute speed"
    )
    path_scatter: Positive = Field(
        0.05,
        ge=0.02,
        le=1,
        description="scatter of the impact by tumbling and gusts, in m for each m of the fall's path",
    )
    position_scatter: Positive = Field(
        1.0, ge=0.5, le=100, description="scatter of the impact by the error in the aircraft's position, in m"
    )
    seed: int = Field(0, ge=0, description="seed of the quasi-random sample of falls")

    @model_validator(mode="after")
    def _ordered(self) -> "Descent":
        if self.max_speed is not None and (self.min_speed or 0) > self.max_speed:
            raise ValueError("min_speed should not exceed max_speed")
        return self


class Recovery(Settings):
    """How well a parachute works at each height (Gao et al., Eq. 12)."""

    success: Share = Field(0.5, description="share of failures that the parachute recovers from a great height")
    height: Number = Field(45.0, description="height around which the parachute starts to work, in m")
    shape: Positive = Field(
        1.35, description="factor on the exponential in that curve; a larger one makes the parachute need more height"
    )


class Injury(Settings):
    """The constants of the harm models. Each belongs to the model that is named in brackets."""

    body_mass: Positive = Field(70.0, description="mass of the person who is struck, in kg (ais3)")
    body_wall: Positive = Field(0.652, description="coefficient for the thickness of that person's body wall (ais3)")
    alpha: Positive = Field(
        1e6, description="energy in J that kills half of those struck, at a shelter of 0.5 (dalamagkidis, low-energy)"
    )
    beta: Positive = Field(100.0, description="energy in J that kills as the shelter goes to 0 (dalamagkidis)")
    low_energy_beta: Positive = Field(34.0, description="energy in J that kills as the shelter goes to 0 (low-energy)")
    shelley_energy: Positive = Field(
        103.0, description="energy in J that kills half of those struck (shelley; assumed)"
    )
    shelley_slope: Positive = Field(
        0.05, description="steepness of the curve around that energy, per J (shelley; assumed)"
    )
    fatal_energy: Positive = Field(73.0, description="energy in J that kills a person in the open (weibel, melnyk)")
    mitigation: Share = Field(0.0, description="share of the deaths that are prevented (weibel)")
    penetration: Share = Field(1.0, description="chance that the aircraft gets through a shelter (weibel)")
    car_roof: Positive = Field(273.0, description="energy in J that a car's roof absorbs (ais3, shelley, melnyk)")
    building_roof: Positive = Field(
        813.0,
        description="energy in J that a roof absorbs: 813 for a house, 13558 for concrete (ais3, shelley, melnyk)",
    )
    indoor_deaths: Share = Field(0.3, description="share of the people who die under a roof that gives way (melnyk)")
    shelter_open: Share = Field(
        0.0, description="shelter in the open; a shelter is Zhang's factor Ps divided by 12 (dalamagkidis, low-energy)"
    )
    shelter_trees: NonNegative = Field(
        10 / 12, description="shelter under trees; Ps is 10 for sparse trees (dalamagkidis, low-energy)"
    )
    shelter_vehicle: NonNegative = Field(
        10 / 12, description="shelter in a vehicle, assumed to equal that of sparse trees (dalamagkidis, low-energy)"
    )
    shelter_building: NonNegative = Field(
        20 / 12, description="shelter indoors; Ps is 20 by default, and 40 for concrete (dalamagkidis, low-energy)"
    )

    @model_validator(mode="after")
    def _ordered(self) -> "Injury":
        if self.alpha <= max(self.beta, self.low_energy_beta):
            raise ValueError("alpha should be greater than beta")
        return self


class Noise(Settings):
    """The aircraft as a point source of sound."""

    sound_power: NonNegative = Field(85.0, le=160, description="sound power level of the aircraft, in dB (Gao et al.)")
    ground_absorption: Share = Field(
        0.1, description="share of the sound that the ground absorbs; 1 means no reflection (Gao et al.)"
    )
    air_absorption: NonNegative = Field(
        4.0, description="loss in the air in dB/km; the default is about that of 1 kHz at 15 C (assumed)"
    )
    facade_allowance: NonNegative = Field(
        3.0, le=20, description="dB added for reflections from buildings; 3 is one fully reflecting wall (assumed)"
    )


class Mode(Settings):
    """One way in which the aircraft can fail. Without `failure_rate`, the rates of the modes add up to it.

    With `failure_rate`, they are scaled to it. The names `unpremeditated-descent` and `flight-into-terrain` imply
    `impact = "glide"`, and `dropped-component` implies `impact = "drop"`. The last two also imply no parachute.
    """

    name: Name = Field(description="name of the failure mode")
    rate: Positive = Field(le=1, description="failures of this mode per flight hour")
    impact: Name | None = Field(
        None, description="model of where it lands; if left out, what the name implies, or else the scenario's impact"
    )
    recovery: Share = Field(0.0, description="share of these failures that end in a safe landing")
    parachute: bool | None = Field(
        None,
        description="whether a parachute helps; if left out, what the name implies, or else the scenario's parachute",
    )


# Gao et al. name four modes; how each comes down is our assumption. An aircraft flown into the
# ground and a part that falls off get no help from a parachute.
MODE_DEFAULTS: dict[str, dict[str, Any]] = {
    "unpremeditated-descent": {"impact": "glide"},
    "flight-into-terrain": {"impact": "glide", "parachute": False},
    "dropped-component": {"impact": "drop", "parachute": False},
}

# Gao et al., Table 2 (from Petritoli et al.): failures per flight hour of a commercial drone.
SUBSYSTEM_RATES = {
    "ground-control": 2.00e-6,
    "mainframe": 2.77e-6,
    "power-plant": 9.94e-6,
    "navigation": 9.41e-6,
    "electronics": 5.01e-6,
    "payload": 1.10e-6,
}
