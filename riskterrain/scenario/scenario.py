"""The scenario: every setting that a terrain depends on."""

from __future__ import annotations

import datetime
import logging
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field, ValidationError, field_validator, model_validator

from riskterrain.errors import RiskTerrainError, unknown_name
from riskterrain.files.text import read_toml
from riskterrain.scenario.aircraft import (
    AIRCRAFT,
    Aircraft,
    described,
    fitting_models,
    generic_class,
    is_described,
    refuse_mistyped,
)
from riskterrain.scenario.assumptions import Assumptions
from riskterrain.scenario.base import Lower, Name, NonNegative, Number, Positive, Settings, explain, merged
from riskterrain.scenario.hours import PAST_MIDNIGHT, Hours, ScheduledDay
from riskterrain.scenario.physics import (
    MODE_DEFAULTS,
    SUBSYSTEM_RATES,
    Air,
    Descent,
    Injury,
    Mode,
    Noise,
    Recovery,
    Wind,
)
from riskterrain.scenario.template import template
from riskterrain.scenario.when import spelled_out

LAYER_STEP = 2.0  # m between the layers, at any cell size
PATCH_SIDE = 2.0  # m; `individual` is the risk to a patch of this side, at any cell size
HEAD_HEIGHT = 5.0  # m above people and vehicles that is always forbidden

Limit = Annotated[Number, Field(ge=1e-15, le=1)]
_LOG = logging.getLogger("riskterrain")


class Scenario(Settings):
    """All the settings of a terrain: the aircraft, the hour, the limits and the models.

    Give the keys of a scenario file as keywords, and a table as a dictionary. A scenario is checked when it is made,
    and cannot be changed afterwards. Apart from `exposure`, the defaults are the case study of Gao et al.

    >>> Scenario(hour="9-17", aircraft={"mass": 10}).replace(failure_rate=1e-6).aircraft.mass
    10.0
    """

    hour: str = Field(
        "17", description="local time, such as 17, 17:30, 9-17 or all; a range takes the worst moment in it"
    )
    day: Annotated[Literal["weekday", "saturday", "sunday", "weekend"], Lower] = Field(
        "weekday", description="kind of day; weekend takes the busier of Saturday and Sunday"
    )
    date: str | None = Field(
        None, description="a date such as 2027-06-12; it sets the kind of day, and which timed zones and crowds apply"
    )
    measure: Annotated[Literal["both", "individual", "collective"], Lower] = Field(
        "both", description="which of the two limits close the air: both, individual or collective"
    )
    limit: Limit = Field(
        1e-8, description="highest individual risk allowed: harm per flight hour in the worst 2 m x 2 m patch of ground"
    )
    collective_limit: Limit = Field(
        1e-6, description="highest collective risk allowed: people harmed per flight hour, wherever they are"
    )
    vehicle_limit: Limit | None = Field(
        None, description="highest number of vehicles harmed per flight hour; no limit if left out"
    )
    noise_limit: Number | None = Field(
        None, gt=0, le=140, description="highest noise in dB that may reach people; no limit if left out"
    )
    failure_rate: Positive = Field(
        1e-5,
        le=1,
        description='failures per flight hour, of all modes together; "subsystems" takes the sum of Gao\'s Table 2',
    )
    parachute: bool = Field(False, description="whether the aircraft has a parachute, which recovers some failures")
    impact: Name = Field(
        "gaussian", description="model of where the aircraft lands: gaussian, rayleigh, ballistic, glide, drift or drop"
    )
    window: Positive | None = Field(
        None,
        description="window in m beyond which the individual risk ignores impacts, as in the paper; not for flying",
    )
    harm: Name = Field(
        "ais3", description="model of harm to a person: ais3, shelley, dalamagkidis, low-energy, weibel or melnyk"
    )
    vehicle_harm: Annotated[Literal["windshield", "occupants"], Lower] = Field(
        "windshield", description="what counts as harm to a vehicle: a broken windshield, or harm to its occupants"
    )
    critical_area: Name = Field(
        "patch", description="model of the ground on which one crash hits people: patch (4 m2), zhang, lum or jarus"
    )
    exposure: Annotated[Literal["activity", "downtown", "landuse"], Lower] = Field(
        "activity",
        description="how people are estimated: from the activity on the map, as downtown everywhere, or by landuse",
    )
    confidence: Number = Field(
        0.9,
        ge=0.5,
        le=0.999,
        description="with exposure = activity, the chance that a street is no busier than the estimate used",
    )
    cell: Number = Field(2.0, ge=0.5, le=32, description="side of a grid cell, in m")
    ceiling: Number = Field(
        200.0, ge=10, le=1000, description="height up to which risk is computed, in m above the ground"
    )
    legal_ceiling: NonNegative = Field(
        120.0, ge=10, description="height that flights must stay under, in m above the ground"
    )
    aircraft: Aircraft = Aircraft()
    wind: Wind = Wind()
    air: Air = Air()
    descent: Descent = Descent()
    recovery: Recovery = Recovery()
    injury: Injury = Injury()
    noise: Noise = Noise()
    modes: tuple[Mode, ...] = Field((), max_length=16)
    assumptions: Assumptions = Assumptions()

    if not TYPE_CHECKING:

        def __init__(self, /, **values: Any) -> None:
            try:
                super().__init__(**values)
            except ValidationError as error:
                raise explain(Scenario, error, "Scenario") from None

        # Keeps pydantic from routing `model_validate` through the constructor above.
        __init__.__pydantic_base_init__ = True

    @model_validator(mode="before")
    @classmethod
    def _expand(cls, values: Any) -> Any:
        return _expanded(values) if isinstance(values, dict) else values

    @field_validator("hour", mode="before")
    @classmethod
    def _one_spelling(cls, value: object) -> str:
        try:
            return str(Hours.parse(value))
        except RiskTerrainError:
            raise ValueError("should be an hour like 17, 17:30, 9-17 or all") from None

    @classmethod
    def load(cls, path: str | Path | None = None, **overrides: Any) -> Scenario:
        """Read a scenario from a TOML file. With no `path`, start from the defaults.

        Keywords override the keys of the file, and a keyword that is None is ignored.
        """
        values = read_toml(Path(path)) if path else {}
        if path:
            cls.checked(values, str(path))
        given = {key: value for key, value in overrides.items() if value is not None}
        return cls.checked(_overridden(values, given), "Bad setting")

    def replace(self, **changes: Any) -> Scenario:
        """Return a copy with some keys changed.

        A dictionary for a table changes only the keys that it has, and the table keeps its other values. The
        exception is an aircraft that names another generic class, which starts from the values of that class.
        """
        values = self.model_dump()
        aircraft = changes.get("aircraft")
        table = aircraft if isinstance(aircraft, dict) else {}
        if "mass" not in table:
            refuse_mistyped(str(table.get("name")))
        is_other_class = generic_class(table) not in (None, self.aircraft.name)
        is_class = isinstance(aircraft, str) or (is_other_class and "mass" not in table)
        is_own = is_described(table) and self.aircraft == Aircraft()
        if is_class or is_other_class or is_own:
            del values["aircraft"]
        if is_class or is_own:  # the new aircraft chooses the models that fit it
            for key in fitting_models(self.aircraft.mass):
                if values[key] == type(self).model_fields[key].default or (key != "critical_area" and is_class):
                    del values[key]
        if changes.get("modes") and "failure_rate" not in changes:
            del values["failure_rate"]
        wind, is_still = changes.get("wind"), not (self.wind.speed or self.wind.direction)
        if is_still and isinstance(wind, dict) and wind.get("speed") and "direction" not in wind:
            _LOG.warning("The wind has no direction, so it is taken to come from the north. Give its direction too.")
        return self.checked(_overridden(values, changes), "Bad setting")

    def to_toml(self) -> str:
        """Return the text of a scenario file, with a comment on each key. `load` reads it back."""
        return template(self, self.aircraft.name, self.modes)

    @property
    def hours(self) -> Hours:
        """The key `hour` as a range, with a `start` and an `end` in hours after midnight."""
        return Hours.parse(self.hour)

    @property
    def scheduled_day(self) -> ScheduledDay:
        """The date, or else the kind of day, that decides which timed zones and crowds apply."""
        which = datetime.date.fromisoformat(self.date) if self.date else self.day
        return ScheduledDay(which, max(24, self.hours.end) + PAST_MIDNIGHT)

    @property
    def stated_confidence(self) -> float | None:
        """The key `confidence`, or None if the chosen `exposure` does not use it."""
        return self.confidence if self.exposure == "activity" else None

    @property
    def failure_modes(self) -> tuple[Mode, ...]:
        """The failure modes with their defaults filled in. Each `rate` is a share of `failure_rate`."""
        modes = self.modes or (Mode(name="loss-of-control", rate=1.0),)
        total = sum(mode.rate for mode in modes)
        fallback = {"impact": self.impact, "parachute": self.parachute}
        return tuple(
            Mode.model_validate(
                fallback
                | MODE_DEFAULTS.get(mode.name.replace(" ", "-").replace("_", "-"), {})
                | mode.model_dump(exclude_none=True)
                | {"rate": mode.rate / total}
            )
            for mode in modes
        )

    @property
    def limits(self) -> dict[str, float]:
        """The limits per flight hour that are in force, by the name of their measure of risk."""
        limits = {"individual": self.limit, "collective": self.collective_limit}
        limits = {name: limit for name, limit in limits.items() if self.measure in ("both", name)}
        return limits | ({"collective_vehicles": self.vehicle_limit} if self.vehicle_limit else {})


def _overridden(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    values = dict(values)
    if isinstance(changes.get("aircraft"), Mapping) and isinstance(values.get("aircraft"), str):
        values["aircraft"] = {"name": values["aircraft"]}
    values = spelled_out(values, {})
    return merged(_wind_table(values), _wind_table(spelled_out(changes, values)))


def _wind_table(values: Mapping[str, Any]) -> dict[str, Any]:
    wind = values.get("wind")
    if not isinstance(wind, str):
        return dict(values)
    if wind.count(",") != 1:
        raise RiskTerrainError(f"The wind {wind!r} is not SPEED,FROM_DEGREES. A west wind of 5 m/s is 5,270 or 5,W.")
    return {**values, "wind": dict(zip(("speed", "direction"), map(str.strip, wind.split(",")), strict=True))}


def _expanded(values: dict[str, Any]) -> dict[str, Any]:
    """Spell out the short forms: a generic or a described aircraft, `wind = "5,270"`, `when`, the failure rate.

    A scenario that changes the densities of `downtown`, and names no exposure, gets the exposure `downtown`.
    """
    values = _wind_table(spelled_out(values, {}))
    aircraft = values.get("aircraft")
    if isinstance(aircraft, str):
        if aircraft.strip().lower() not in AIRCRAFT:
            raise unknown_name("aircraft", aircraft, AIRCRAFT)
        aircraft = {"name": aircraft}
    if isinstance(aircraft, dict) and "mass" not in aircraft:
        refuse_mistyped(str(aircraft.get("name")))
    if isinstance(aircraft, dict) and (name := generic_class(aircraft)):
        values = (
            fitting_models(AIRCRAFT[name]["mass"]) | values | {"aircraft": AIRCRAFT[name] | aircraft | {"name": name}}
        )
    elif isinstance(aircraft, dict) and is_described(aircraft):
        try:
            own = Aircraft.model_validate(aircraft)
        except ValidationError:
            return values  # the field's own validation names the key
        values = fitting_models(own.mass) | values | {"aircraft": described(own) | aircraft}
    if "exposure" not in values and isinstance(values.get("assumptions"), dict | Assumptions):
        with suppress(ValidationError):  # the field's own validation names the key
            values |= {"exposure": "downtown"} if Assumptions.model_validate(values["assumptions"]).uniform_keys else {}
    if str(values.get("failure_rate")).strip().lower() == "subsystems":
        values["failure_rate"] = round(sum(SUBSYSTEM_RATES.values()), 12)
    if "failure_rate" not in values and isinstance(values.get("modes"), list | tuple) and values["modes"]:
        try:
            values["failure_rate"] = sum(Mode.model_validate(mode).rate for mode in values["modes"])
        except ValidationError:
            return values  # the field's own validation names the mode
    return values
