"""A mission as it is flown: the terrain's and the tracer's values along it, each part at its own time."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from riskterrain.files.dates import across_clock_change
from riskterrain.flight.mission import Mission
from riskterrain.flight.setup import Margins, require_speed
from riskterrain.flight.tracing import Traced, trace
from riskterrain.flight.track import Track, follow, runs_of
from riskterrain.grid import Array
from riskterrain.scenario import Hours
from riskterrain.scenario.hours import DAYS
from riskterrain.scenario.when import kind_of_day
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.amended import or_on_day
from riskterrain.terrain.points import MAX_HEIGHT, Samples, sample

UNDER_GROUND = -1.0  # m; a little less is rounding
_SLOWEST_CLIMB = 0.5  # m/s; autopilots land at about this, and the time that a slower column loses is a hover
_GRACE = 5.0  # s that a column may lose, for starting and stopping
_ON_GROUND = 0.3  # m
_RECORDED_GROUND = 1.0  # the same in a log, whose heights drift
_WOBBLE = 1.0  # m that a column may go back on its way
_MOST_TRACED_TIMES = 60


def _is_repeated(heights: Array) -> Array:
    """The samples that are not on the one way up to the highest of them, or on the one way down from it."""
    reached = np.minimum(np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1])
    return np.asarray(heights < reached - _WOBBLE)


def during(airspace: Airspace, mission: Mission, first: float, last: float) -> Hours:
    """The hours at which it may be between so many seconds into its flight. The scenario's hour is the departure."""
    start, end = (0.0, 24.0) if mission.endless else airspace.scenario.hours
    start, end = start + first // 60 / 60, end + max(math.ceil(last / 60), first // 60 + 1) / 60
    if date := mission.date or airspace.scenario.date:
        start, end = across_clock_change(
            str(date), airspace.store.grid.place, airspace.scenario.hours.start, start, end
        )
    return Hours.spanning(start, end)


def on_its_day(airspace: Airspace, mission: Mission) -> Airspace:
    """The airspace for the mission's own date.

    If the terrain is for another kind of day, it gets the people of both where it can. The mission gets a warning, or
    is not checked if the terrain lacks that day's zones and crowds.
    """
    if not mission.date:
        return airspace
    day, remedy = airspace.scenario.day, f"Generate a terrain with --when {mission.date}."
    if not airspace.has_schedules_of(mission.date):
        mission.unchecked.append(
            f"The mission is of {mission.date}, and the terrain has the zones and crowds of other days. {remedy}"
        )
    elif mission.date.weekday() not in DAYS[day] and str(mission.date) != airspace.scenario.date:
        both = or_on_day(airspace, own := kind_of_day(mission.date))
        remedy = "It is checked against the busier of the two days." if both else remedy
        mission.warnings.append(f"The mission is of a {own}, and the terrain has the people of a {day}. {remedy}")
        return both or airspace
    return airspace


def departing(airspace: Airspace, mission: Mission, stated: Collection[str]) -> Airspace:
    """The airspace at the mission's own departure and date, unless the scenario keys that are `stated` set others."""
    if {"when", "date"} & {*stated}:
        mission.date = None
    airspace, is_stated = on_its_day(airspace, mission), bool({"when", "hour"} & {*stated})
    if mission.departure and Hours.parse(mission.departure) != airspace.scenario.hours:
        then = f", but it is checked at {airspace.scenario.hour}." if is_stated else ". --hour sets another."
        mission.warnings.append(f"The mission's own times set its departure at {mission.departure}{then}")
    return airspace.under(hour=mission.departure) if mission.departure and not is_stated else airspace


def by_minute(airspace: Airspace, mission: Mission, time: Array, step: int = 1) -> Iterator[tuple[Array, Airspace]]:
    """The samples of every `step` minutes, and the terrain at its worst then."""
    start, end = (0.0, 24.0) if mission.endless else airspace.scenario.hours
    minutes = (time // 60).astype(int) % (1 if end - start >= 24 else 1440) // step * step
    for minute in np.unique(minutes):
        hours = during(airspace, mission, 60 * minute, 60 * (minute + step))
        yield np.flatnonzero(minutes == minute), airspace.under(hour=str(hours))


@dataclass(frozen=True)
class Flight:
    """A track with the terrain's values at every sample. The tracer's are found when they are first needed.

    `speed` is for the legs to which the mission gives none.
    """

    airspace: Airspace
    mission: Mission
    track: Track
    samples: Samples
    speed: float | None = None

    @property
    def is_brief(self) -> bool:
        """Whether it was flown without the clearance, which is half of the work."""
        return bool(np.isnan(self.samples.clearance).any())

    @cached_property
    def clearance(self) -> Array:
        """The clearance under each sample. A brief flight finds it only when asked."""
        return (along(self.airspace, self.mission, self.track) if self.is_brief else self).samples.clearance

    @cached_property
    def judged(self) -> dict[Margins, Any]:
        """What `verdict` has worked out with some margins, for the next verdict on this flight."""
        return {}

    @cached_property
    def _in_open_air(self) -> Array:
        return np.asarray(~self.samples.forbids["building"] & (self.track.z >= UNDER_GROUND))

    @cached_property
    def traced(self) -> Traced:
        step = math.ceil(min(1440, self.track.duration / 60 + 1) / _MOST_TRACED_TIMES)
        times = list(by_minute(self.airspace, self.mission, self.track.time, step))
        return trace(self.airspace, self.track, times, self._in_open_air)

    @cached_property
    def columns(self) -> list[Array]:
        """The samples of each take-off and landing, in their order."""
        track = self.track
        rising = track.leg > track.column
        return sorted(
            (run for side in (rising, ~rising) for run in runs_of((track.column >= 0) & side)), key=lambda run: run[0]
        )

    @cached_property
    def climbing(self) -> Array:
        """The samples of a column in which the aircraft climbs or descends its way once, or stands on the ground."""
        track, found = self.track, np.zeros(len(self.track.x), bool)
        for run in self.columns:
            lost = track.seconds[run] * np.maximum(0, 1 - np.abs(track.climb[run]) / _SLOWEST_CLIMB - 1e-6)
            lost = np.where(_is_repeated(track.z[run]), track.seconds[run], lost)
            floor = track.fixes.feet.get(track.column[run[0]], 0) if track.fixes else 0
            lost[track.z[run] <= floor + (_RECORDED_GROUND if self.mission.is_record else _ON_GROUND)] = 0
            found[run] = (lost == 0) | (np.cumsum(lost) <= _GRACE)
        return found

    def traced_over(self, measure: str, limit: float) -> Array:
        """The samples at which the tracer cannot show that a measure is under this limit."""
        return self.traced.worst(self.traced.risks.exceeds(measure, limit))

    def risk(self, measure: str) -> Array:
        """The terrain's value at each sample, or the tracer's where that is surely higher."""
        terrain, risks = self.samples.values[measure], self.traced.risks
        higher = self.traced.worst(risks.interval(measure)[0]) > terrain
        return np.where(higher, self.traced.worst(risks.values[measure]), terrain)

    def harm_interval(self, where: Any = slice(None)) -> tuple[float, float]:
        """The expected number of people harmed, by the tracer, and half the width of its 95 % interval."""
        seconds = np.zeros(len(self.track.x))
        seconds[where] = self.track.seconds[where]
        harm, error = self.traced.harm(seconds)
        return harm + float((seconds * self.samples.values["collective"])[~self._in_open_air].sum() / 3600), error

    def harm(self, where: Any = slice(None)) -> float:
        return self.harm_interval(where)[0]

    def cost(self, weight: float) -> float:
        """A metre costs 1 + weight x the terrain's collective risk / its limit."""
        ratio = self.samples.values["collective"] / self.airspace.scenario.collective_limit
        return self.track.length + weight * float(np.trapezoid(ratio, self.track.distance))


def cruise_speed(airspace: Airspace, speed: float | None) -> float:
    """The given speed, or else the aircraft's own."""
    speed = airspace.scenario.aircraft.speed if speed is None else speed
    require_speed(speed)
    return speed


def fly(airspace: Airspace, mission: Mission, speed: float | None = None, *, brief: bool = False) -> Flight:
    """Follow a mission's path through the terrain. A `brief` flight leaves the clearance until it is asked for."""
    track = follow(airspace, mission, cruise_speed(airspace, speed))
    return replace(along(airspace, mission, track, brief=brief), speed=speed)


def along(airspace: Airspace, mission: Mission, track: Track, *, brief: bool = False) -> Flight:
    """The flight of a track that has been followed already."""
    z, times = np.clip(track.z, 0, MAX_HEIGHT), list(by_minute(airspace, mission, track.time))
    return Flight(airspace, mission, track, sample(airspace, track.x, track.y, z, times, clearance=not brief))
