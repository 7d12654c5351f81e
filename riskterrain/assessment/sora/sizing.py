"""The inputs of Annex A for an aircraft: its manoeuvre, and the rules that its buffer may follow."""

import math
from collections.abc import Iterator

from riskterrain.assessment.case import Case, prepare
from riskterrain.assessment.operation import Operation
from riskterrain.assessment.sora.step import OpenPoint
from riskterrain.errors import RiskTerrainError
from riskterrain.flight.density_limit import DensityLimit
from riskterrain.models.sora.volumes import LEAST_SIZES, LEAST_SPEED, LEAST_WIND, OVER_STALL, Rule, Sizing
from riskterrain.models.wind import speed_at
from riskterrain.scenario.aircraft import Aircraft
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.density import People
from riskterrain.volume.voxels import highest_flight

_GLIDE_RATIO = 20.0  # that of the standard's example, for a wing that states none
_OPENING_TIME = 4.0  # s, assumed


def has_parachute(case: Case) -> bool:
    given, modes = case.operation.sora, case.scenario.failure_modes
    is_stated = given.parachute or "parachute" in (given.buffer, given.manoeuvre)
    return is_stated or any(mode.parachute or mode.impact == "drift" for mode in modes)


def _glide_ratios(case: Case) -> list[float]:
    """The ratios that are stated. A scenario's default is no statement, unless the scenario lets the aircraft glide."""
    craft, own = case.aircraft, case.scenario.aircraft.glide_ratio
    by_angle = craft.glide_angle and max(1.0, 1 / math.tan(math.radians(craft.glide_angle)))
    is_set = own != Aircraft().glide_ratio or case.scenario.impact == "glide"
    return [ratio for ratio in (craft.glide_ratio or own * is_set, by_angle) if ratio]


def _rules(case: Case, has_wings: bool) -> tuple[Rule, ...]:
    """A parachute that is not the stated way to end the flight can only widen the buffer."""
    given = case.operation.sora
    glides = has_wings or case.scenario.impact == "glide" if given.glides is None else given.glides
    if has_wings and (given.buffer == "ballistic" or given.manoeuvre == "stop"):
        key = "buffer = 'ballistic'" if given.buffer == "ballistic" else "manoeuvre = 'stop'"
        raise RiskTerrainError(f"sora.{key} is for rotorcraft only, and this aircraft has wings. Leave it out.")
    if glides and given.buffer in ("one-to-one", "ballistic"):
        raise RiskTerrainError(
            f"The {given.buffer} rule is refused for an aircraft that glides on. Leave out sora.buffer, or state "
            "sora.glides = false if ending the flight stops the glide, as a spiral or a deep stall does."
        )
    rule: Rule = given.buffer or ("glide" if glides else "one-to-one")
    if rule == "glide" and not glides:
        return rule, "one-to-one", *(("parachute",) if has_parachute(case) else ())
    return (rule, "parachute") if has_parachute(case) and rule != "parachute" else (rule,)


def sizing_of(case: Case, speed: float, has_wings: bool, ceiling: float) -> Sizing:
    """`speed` is the highest that is flown. The wind is the scenario's at the ceiling, unless more is stated."""
    given, own, wind = case.operation.sora, case.scenario.aircraft, case.scenario.wind
    aloft = float(speed_at(max(ceiling, wind.height), wind.speed, wind.height, wind.shear))
    return Sizing(
        speed=max(speed, LEAST_SPEED, OVER_STALL * own.min_speed),
        size=case.size,
        corridor=max(given.corridor, LEAST_SIZES * case.size / 2),
        errors=given.gnss_error + given.position_error + given.map_error,
        altimeter_error=given.altimeter_error,
        reaction=given.reaction,
        manoeuvre=given.manoeuvre or ("turn" if has_wings else "stop"),
        tilt=given.tilt or (30 if has_wings else 45),
        rules=_rules(case, has_wings),
        glide_ratio=max(_glide_ratios(case), default=_GLIDE_RATIO),
        opening_time=_OPENING_TIME if given.opening_time is None else given.opening_time,
        sink_rate=given.sink_rate or own.parachute_speed,
        wind=max(LEAST_WIND, given.wind or 0, aloft),
        least_buffer=given.least_buffer,
    )


def assumed(case: Case, sizing: Sizing) -> Iterator[OpenPoint]:
    """The inputs of the buffer that the operation does not state."""
    given, craft = case.operation.sora, case.aircraft
    if "glide" in sizing.rules and not (craft.glide_ratio or craft.glide_angle):
        yield OpenPoint("aircraft.glide_ratio", f"State the best glide ratio. {sizing.glide_ratio:g} is assumed.")
    if has_parachute(case) and None in (given.opening_time, given.sink_rate, given.wind):
        yield OpenPoint(
            "sora.opening_time, sink_rate, wind",
            f"State the parachute's opening time and sink rate, and the strongest wind that you fly in. "
            f"{sizing.opening_time:g} s, {sizing.sink_rate:g} m/s and {sizing.wind:.3g} m/s are assumed.",
        )


def density_limit(airspace: Airspace, most: float, speed: float | None) -> DensityLimit:
    """The limit of `route --max-density`, for the terrain's aircraft and an operation's default volumes."""
    case, ceiling = prepare(Operation(), airspace, None), highest_flight(airspace)
    sizing = sizing_of(case, max(speed or 0, airspace.scenario.aircraft.speed), case.fixed_wing, ceiling)
    return DensityLimit(People.of(airspace), most, sizing, ceiling)
