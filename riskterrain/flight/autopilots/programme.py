"""MAVLink items as a programme: which autopilots and kinds of aircraft may be the ones that fly them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from riskterrain.flight.autopilots import ardupilot, px4
from riskterrain.flight.autopilots import items as command
from riskterrain.flight.autopilots.items import FRAMES, Item
from riskterrain.flight.autopilots.mavlink import MavlinkPilot
from riskterrain.flight.autopilots.pilot import every_reading
from riskterrain.flight.ground import Ground
from riskterrain.flight.mission import Mission, Place
from riskterrain.flight.setup import AUTOPILOTS, Setup

_PILOTS: dict[tuple[str, str], type[MavlinkPilot]] = {
    ("ardupilot", "multirotor"): ardupilot.ArduCopter,
    ("ardupilot", "fixed-wing"): ardupilot.ArduPlane,
    ("ardupilot", "vtol"): ardupilot.QuadPlane,
    ("px4", "multirotor"): px4.Multicopter,
    ("px4", "fixed-wing"): px4.FixedWing,
    ("px4", "vtol"): px4.Vtol,
}
_OF_A_VTOL = (command.VTOL_TAKEOFF, command.VTOL_LAND, command.TRANSITION)
_NOT_ON_PX4 = (command.LOITER_TURNS, command.SPLINE, command.TAG, command.JUMP_TO_TAG)


@dataclass(frozen=True)
class MavlinkProgramme:
    """`autopilot`, `vehicle` and the speeds are what the file says, if anything."""

    items: Sequence[Item]
    autopilot: str | None = None
    vehicle: str | None = None
    hover_speed: float | None = None
    cruise_speed: float | None = None

    @property
    def first_place(self) -> Place | None:
        """None if the mission starts by taking off from wherever it stands."""
        first = next((item for item in self.items if item.command in command.MOVES), None)
        return first.place if first else None

    def _vehicles(self, has_wings: bool, warnings: list[str]) -> list[str]:
        """The file's kind. Where it has none, or its items or the terrain speak of wings, theirs."""
        is_vtol = any(item.command in _OF_A_VTOL for item in self.items)
        if self.vehicle in ("fixed-wing", "vtol"):
            return [self.vehicle]
        likely = "vtol" if is_vtol else "fixed-wing" if has_wings else "multirotor"
        if self.vehicle and likely != self.vehicle:
            warnings.append(
                f"The file is for a {self.vehicle}, but fits a {likely}, so both are checked. "
                "Pass --vehicle to say which one flies."
            )
        return list(dict.fromkeys([self.vehicle or likely, likely]))

    def readings(self, mission: Mission, ground: Ground, setup: Setup) -> Iterator[Mission]:
        has_wings, warnings = ground.airspace.scenario.aircraft.min_speed > 0, list(mission.warnings)
        autopilot = setup.autopilot or self.autopilot
        vehicles = [setup.vehicle] if setup.vehicle else self._vehicles(has_wings, warnings)
        if not has_wings and "multirotor" not in vehicles:
            warnings.append(
                "The mission is flown on the wing, but the terrain's risk is that of an aircraft that hovers. "
                "Generate the terrain with the right --aircraft."
            )
        refused = [item for item in self.items if item.command in _NOT_ON_PX4 or FRAMES.get(item.frame) == "ground"]
        if autopilot == "px4" and refused:
            warnings.append(
                f"PX4 is likely to refuse {refused[0].label}: PX4 has no terrain frame, turns, splines or tags."
            )
        for vehicle in vehicles:
            speed = self.hover_speed if vehicle == "multirotor" else self.cruise_speed
            given = speed, replace(mission, warnings=warnings), ground, setup
            for each in [autopilot] if autopilot else AUTOPILOTS:
                yield from every_reading(partial(_PILOTS[each, vehicle], self.items, *given))
