"""The tables of a scenario that hold the constants of the models."""

from typing import Any

from pydantic import Field, model_validator

from riskterrain.scenario.base import Name, NonNegative, Number, Positive, Settings, Share


class Air(Settings):
    """The atmosphere."""

    density: Positive = Field(1.225, le=2, description="kg/m3")
    gravity: Positive = Field(9.8, ge=9, le=10, description="m/s2")


class Wind(Settings):
    """A wind that grows with height by a power law. Forecasts give its speed at 10 m."""

    speed: NonNegative = Field(0.0, le=50, description="m/s at the height below")
    direction: NonNegative = Field(0.0, le=360, description="degrees from true north that it comes from")
    height: Positive = Field(10.0, ge=1, le=1000, description="m above ground at which it has that speed")
    shear: NonNegative = Field(0.143, le=0.6, description="the exponent; 1/7 over open land, 0 for no growth")
    speed_scatter: Share = Field(0.2, description="standard deviation as a share of the speed (assumed)")
    direction_scatter: NonNegative = Field(15.0, le=180, description="standard deviation in degrees (assumed)")

    @model_validator(mode="before")
    @classmethod
    def _needs_direction(cls, values: Any) -> Any:
        if isinstance(values, dict) and values.get("speed") and "direction" not in values:
            raise ValueError("a speed needs a direction, in degrees that the wind comes from")
        return values


class Descent(Settings):
    """How a failed aircraft comes down. The first three are Gao's; the others are assumed."""

    alpha: Positive = Field(0.0244, le=100, description="Gaussian: variance per axis / height^2")
    beta: NonNegative = Field(0.2790, le=100, description="Rayleigh: ring radius / height")
    gamma: Positive = Field(0.0918, ge=0.01, le=100, description="Rayleigh: ring width / height")
    heading: Number | None = Field(None, ge=0, le=360, description="degrees from true north; unset means any")
    min_speed: NonNegative | None = Field(None, le=400, description="m/s; the terrain holds from this speed, if set")
    max_speed: NonNegative | None = Field(
        None, le=400, description="m/s; and up to this one in place of the cruise speed"
    )
    heading_scatter: NonNegative = Field(5.0, le=180, description="standard deviation in degrees")
    speed_scatter: Share = Field(0.15, description="standard deviation of the log of the speed")
    drag_scatter: Share = Field(0.2, description="the same for drag, glide ratio and parachute speed")
    path_scatter: Positive = Field(0.05, ge=0.02, le=1, description="tumbling and gusts, in m per m of path")
    position_scatter: Positive = Field(1.0, ge=0.5, le=100, description="m of position error")
    seed: int = Field(0, ge=0, description="of the quasi-random samples")

    @model_validator(mode="after")
    def _ordered(self) -> "Descent":
        if self.max_speed is not None and (self.min_speed or 0) > self.max_speed:
            raise ValueError("min_speed should not exceed max_speed")
        return self


class Recovery(Settings):
    """Gao's parachute curve (Eq. 12)."""

    success: Share = Field(0.5, description="share of failures recovered from a great height")
    height: Number = Field(45.0, description="m around which the parachute starts to work")
    shape: Positive = Field(1.35, description="factor on the exponential")


class Injury(Settings):
    """The constants of the harm models."""

    body_mass: Positive = Field(70.0, description="kg (blunt criterion)")
    body_wall: Positive = Field(0.652, description="wall thickness coefficient (blunt criterion)")
    alpha: Positive = Field(1e6, description="J that kill half at a shelter of 0.5 (Dalamagkidis)")
    beta: Positive = Field(100.0, description="J that kill as the shelter goes to 0 (Dalamagkidis)")
    low_energy_beta: Positive = Field(34.0, description="the same for the low-energy form (Zhang)")
    shelley_energy: Positive = Field(103.0, description="J that kill half (Shelley; assumed)")
    shelley_slope: Positive = Field(0.05, description="per J (Shelley; assumed)")
    fatal_energy: Positive = Field(73.0, description="J that kill in the open (Weibel, Melnyk)")
    mitigation: Share = Field(0.0, description="share of deaths that are prevented (Weibel)")
    penetration: Share = Field(1.0, description="chance of getting through a shelter (Weibel)")
    car_roof: Positive = Field(273.0, description="J that a car roof takes (Melnyk)")
    building_roof: Positive = Field(813.0, description="J that a roof takes: 813 a house, 13558 concrete")
    indoor_deaths: Share = Field(0.3, description="share who die under a roof that gives way (Melnyk)")
    shelter_open: Share = Field(0.0, description="shelter parameter p, which is Zhang's Ps / 12 (Ps = 0)")
    shelter_trees: NonNegative = Field(10 / 12, description="the same under trees (Ps = 10, sparse trees)")
    shelter_vehicle: NonNegative = Field(10 / 12, description="the same in a vehicle (assumed as sparse trees)")
    shelter_building: NonNegative = Field(20 / 12, description="the same indoors (Ps = 20; concrete has 40)")

    @model_validator(mode="after")
    def _ordered(self) -> "Injury":
        if self.alpha <= max(self.beta, self.low_energy_beta):
            raise ValueError("alpha should be greater than beta")
        return self


class Noise(Settings):
    """The aircraft as a point source of sound."""

    sound_power: NonNegative = Field(85.0, le=160, description="dB (Gao et al.)")
    ground_absorption: Share = Field(0.1, description="1 means no reflection (Gao et al.)")
    air_absorption: NonNegative = Field(4.0, description="dB/km, about that of 1 kHz at 15 C (assumed)")
    facade_allowance: NonNegative = Field(3.0, le=20, description="dB: one fully reflecting wall (assumed)")


class Mode(Settings):
    """One way to fail."""

    name: Name
    rate: Positive = Field(le=1, description="per flight hour")
    impact: Name | None = Field(None, description="unset means what the name implies, else the scenario's")
    recovery: Share = Field(0.0, description="share of these failures that end in a safe landing")
    parachute: bool | None = Field(None, description="unset means what the name implies, else the scenario's")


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
