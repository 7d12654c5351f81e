"""An operation with all that was left out filled in: from its class of aircraft, its terrain and its mission."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from riskterrain.assessment.operation import Area, Craft, Operation
from riskterrain.errors import RiskTerrainError
from riskterrain.flight.flown import Flight, fly, on_its_day
from riskterrain.flight.mission import Mission
from riskterrain.flight.readings import as_flown
from riskterrain.flight.setup import Setup
from riskterrain.grid import Array
from riskterrain.models.descent import zhang_impact
from riskterrain.scenario import Scenario
from riskterrain.scenario.aircraft import AIRCRAFT, fitting_models, refuse_mistyped
from riskterrain.terrain.airspace import Airspace

Value = TypeVar("Value")
Result = dict[str, Any]
_SHARED = ("mass", "speed", "top_speed", "frontal_area", "drag_coefficient")  # keys of both kinds of aircraft
_QUANTILES = 400


class MissingError(Exception):
    """A method lacks the input that this names."""

    @property
    def result(self) -> Result:
        return {"not_determined": f"needs {self}"}


def needed(value: Value | None, name: str) -> Value:
    if value is None:
        raise MissingError(name)
    return value


def attempt(method: Callable[..., Result], *arguments: Any) -> Result:
    """A method's result, or what it needs to give one."""
    try:
        return method(*arguments)
    except MissingError as missing:
        return missing.result


@dataclass(frozen=True)
class Case:
    """`airspace` is its terrain, which it may have without a mission."""

    operation: Operation
    aircraft: Craft
    scenario: Scenario
    flight: Flight | None
    airspace: Airspace | None = None

    @property
    def known_failure_rate(self) -> float | None:
        """A mission always has one, from its terrain. Any other operation has only the one that it states."""
        return self.scenario.failure_rate if self.flight else self.operation.failure_rate

    @property
    def failure_rate(self) -> float:
        return needed(self.known_failure_rate, "failure_rate")

    @property
    def hours(self) -> float | None:
        """The flight hours of the whole operation; by default those of one flight of the mission."""
        stated = self.operation.hours or sum(area.hours or 0 for area in self.operation.areas)
        return stated or (self.flight.track.duration / 3600 if self.flight else None)

    @property
    def ceiling(self) -> float:
        return (
            float(self.flight.track.z.max()) if self.flight else needed(self.operation.flight.ceiling, "flight.ceiling")
        )

    def under(self, **settings: Any) -> "Case":
        """A case with a mission, under other keys of its scenario."""
        assert self.flight
        airspace = self.flight.airspace.under(**settings)
        return replace(
            self, scenario=airspace.scenario, flight=replace(self.flight, airspace=airspace), airspace=airspace
        )

    def stating(self, **answers: Any) -> "Case":
        """The same case with other keys of `[sora]`."""
        sora = self.operation.sora.model_copy(update=answers)
        return replace(self, operation=self.operation.model_copy(update={"sora": sora}))

    def shares(self, areas: tuple[Area, ...]) -> Array:
        """The share of the time that is flown over each area."""
        hours = np.array([area.hours or 1 for area in areas], float)
        return np.asarray(hours / hours.sum())

    def heights_at(self, quantiles: Array) -> Array:
        """The heights under which these shares of the time are flown, for an operation with no mission."""
        from scipy.stats import truncnorm

        low, high, volume = self.operation.flight.floor, self.ceiling, self.operation.flight
        if volume.mean is None or volume.spread is None:
            return low + quantiles * (high - low)
        ends = ((end - volume.mean) / volume.spread for end in (low, high))
        return np.asarray(truncnorm.ppf(quantiles, *ends, volume.mean, volume.spread))

    def altitudes(self) -> tuple[Array, Array]:
        """Heights, and the weight of each."""
        if self.flight:
            return self.flight.track.z, self.flight.track.seconds
        return self.heights_at((np.arange(_QUANTILES) + 0.5) / _QUANTILES), np.ones(_QUANTILES)

    @property
    def size(self) -> float:
        return needed(self.aircraft.size, "aircraft.span")

    @property
    def speed(self) -> float:
        return needed(self.aircraft.speed, "aircraft.speed")

    @property
    def fixed_wing(self) -> bool:
        return needed(self.aircraft.kind, "aircraft.kind") == "fixed-wing"

    def free_fall(self) -> tuple[float, float]:
        """The speed and the angle of a crash from the ceiling, as Zhang et al. have them."""
        top_speed = self.aircraft.top_speed or self.speed
        return zhang_impact(self.ceiling, top_speed, self.fixed_wing, self.scenario.air.gravity)


def _filled(craft: Craft, scenario: Scenario) -> Craft:
    """The aircraft, with the scenario's values for the keys that it leaves out."""
    own = scenario.aircraft
    kind = "fixed-wing" if own.name.startswith("fixed-wing") or own.min_speed else "multirotor"
    usual = {key: getattr(own, key) for key in _SHARED} | {"name": own.name, "kind": kind, "span": own.size}
    return craft.model_copy(update={key: value for key, value in usual.items() if not getattr(craft, key)})


def _settings(operation: Operation) -> list[dict[str, Any]]:
    """Changes to a scenario, in the order in which they are made."""
    craft = operation.aircraft
    steps: list[dict[str, Any]] = [{"aircraft": craft.name}] if craft.name.lower() in AIRCRAFT else []
    steps.append(operation.scenario)
    if operation.terrain:
        own = {key: value for key in (*_SHARED, "size", "glide_ratio") if (value := getattr(craft, key))}
        models = {key: value for key, value in operation.scenario.items() if key in fitting_models(1)}
        steps += [{"aircraft": own, **models}] + (
            [{"failure_rate": operation.failure_rate}] if operation.failure_rate else []
        )
    return steps


def prepare(
    operation: Operation, airspace: Airspace | None, mission: Mission | None, setup: Setup | None = None
) -> Case:
    if not operation.aircraft.mass:
        refuse_mistyped(operation.aircraft.name)
    scenario, craft, flight = airspace.scenario if airspace else Scenario(), operation.aircraft, None
    if airspace and mission and mission.departure:
        scenario = scenario.replace(hour=mission.departure)
        if not {"date", "when"} & {*operation.scenario}:
            airspace = on_its_day(airspace, mission)
    for step in _settings(operation):
        scenario = scenario.replace(**step)
    if airspace or craft.name.lower() in AIRCRAFT:
        craft = _filled(craft, scenario)
    airspace = airspace and airspace.under_scenario(scenario)
    if airspace and mission:
        flight = fly(airspace, as_flown(airspace, mission, setup))
        if not flight.track.seconds.sum():
            raise RiskTerrainError(f"No part of {mission.name} can be assessed. {' '.join(flight.track.unchecked[:1])}")
    return Case(operation, craft, scenario, flight, airspace)
