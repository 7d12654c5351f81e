"""A mission against a terrain, each part at the time at which it is flown."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskterrain.errors import RiskTerrainError
from riskterrain.flight.mission import Mission
from riskterrain.flight.track import Track, follow
from riskterrain.grid import Array
from riskterrain.scenario import Hours
from riskterrain.terrain.airspace import Airspace
from riskterrain.terrain.points import MAX_HEIGHT, Samples, sample
from riskterrain.terrain.risk_fields import RIM_SHARE

# A take-off or landing cannot avoid these, so in its column they are reported and not held against it.
_UNAVOIDABLE = ("head_height", "individual", "collective", "collective_vehicles", "noise")
_UNDER_GROUND = -1.0  # m; a little less is rounding


@dataclass(frozen=True)
class Flight:
    """A mission as it is flown: its track, and the terrain's values at every sample."""

    airspace: Airspace
    mission: Mission
    track: Track
    samples: Samples

    def harm(self, where: Any = slice(None)) -> float:
        """The expected number of people harmed."""
        return float((self.samples.values["collective"] * self.track.seconds)[where].sum() / 3600)


def cruise_speed(airspace: Airspace, speed: float | None) -> float:
    speed = airspace.scenario.aircraft.speed if speed is None else speed
    if not 0.1 <= speed <= 400:
        raise RiskTerrainError(f"A speed of {speed:g} m/s is not between 0.1 and 400. Pass another --speed.")
    return speed


def by_minute(airspace: Airspace, mission: Mission, time: Array) -> Iterator[tuple[Array, Airspace]]:
    """The samples of each minute, and the terrain at its worst in that minute. The scenario's hour is the departure."""
    start, end = (0.0, 24.0) if mission.endless else airspace.scenario.hours
    minutes = (time // 60).astype(int) % (1 if end - start >= 24 else 1440)
    for minute in np.unique(minutes):
        hours = Hours.spanning(start + minute / 60, end + (minute + 1) / 60)
        yield np.flatnonzero(minutes == minute), airspace.under(hour=str(hours))


def fly(airspace: Airspace, mission: Mission, speed: float | None = None) -> Flight:
    """`speed` is for the legs to which the mission gives none."""
    track = follow(airspace, mission, cruise_speed(airspace, speed))
    z = np.clip(track.z, 0, MAX_HEIGHT)
    whole = Samples.empty(airspace, len(z))
    for members, then in by_minute(airspace, mission, track.time):
        whole.put(members, sample(then, track.x[members], track.y[members], z[members]))
    return Flight(airspace, mission, track, whole)


def _runs(mask: Array) -> list[Array]:
    found = np.flatnonzero(mask)
    return np.split(found, np.flatnonzero(np.diff(found) > 1) + 1) if len(found) else []


def _place(flight: Flight, index: int) -> dict[str, Any]:
    track = flight.track
    lon, lat = flight.airspace.grid.to_degrees(track.x[index], track.y[index])
    return {
        "leg_to": flight.mission.waypoints[track.leg[index]].label,
        "lat": round(lat, 7),
        "lon": round(lon, 7),
        "height_m": round(track.z[index], 1),
        "distance_m": round(track.distance[index], 1),
        "time_s": round(track.time[index], 1),
    }


def _violations(flight: Flight, strict: bool) -> list[dict[str, Any]]:
    """A violation's depth is how far the aircraft would have to climb, or under the legal ceiling to sink."""
    airspace, track, samples = flight.airspace, flight.track, flight.samples
    excused = (track.column >= 0) & (not strict)
    causes = {
        cause: (mask & ~excused if cause in _UNAVOIDABLE else mask, samples.clearance - track.z)
        for cause, mask in samples.forbids.items()
    }
    causes["legal_ceiling"] = (
        track.z > airspace.scenario.legal_ceiling + 1e-6,
        track.z - airspace.scenario.legal_ceiling,
    )
    causes["ground"] = (track.z < _UNDER_GROUND) & (track.column < 0), -track.z
    found = []
    for cause, (mask, depth) in causes.items():
        limit = airspace.scenario.limits.get(cause)
        for run in _runs(mask):
            worst = run[np.argmax((samples.values[cause] if limit else depth)[run])]
            solid = samples.solid[worst]
            found.append(
                {
                    "cause": cause,
                    "name": airspace.solids.label(solid)
                    if solid >= 0 and airspace.solids.kind[solid] == cause
                    else None,
                    **_place(flight, worst),
                    "length_m": round(track.distance[run[-1]] - track.distance[run[0]], 1),
                    "depth_m": round(float(depth[run].max()), 1),
                    "times_limit": samples.values[cause][worst] / limit if limit else None,
                }
            )
    return sorted(found, key=lambda violation: violation["time_s"])


def _unchecked(flight: Flight) -> list[str]:
    track, samples, points = flight.track, flight.samples, flight.mission.waypoints
    higher = np.array([point.or_higher for point in points], bool)[track.leg]
    found = flight.mission.unchecked + track.unchecked
    for mask, why in (
        (samples.values["landing"] > RIM_SHARE, "it is on the rim, where impacts would leave the data"),
        (higher & (track.z < samples.clearance), "no-fly air lies above it; pass the autopilot's --return-height"),
    ):
        for run in _runs(mask):
            first, last = track.distance[run[[0, -1]]]
            found.append(f"From {first:.0f} to {last:.0f} m, on the way to {points[track.leg[run[0]]].label}: {why}.")
    return found


def _column(flight: Flight, run: Array) -> dict[str, Any]:
    track, samples = flight.track, flight.samples
    foot = run[np.argmin(track.z[run])]
    return {
        "kind": "take-off" if track.leg[run[0]] > track.column[run[0]] else "landing",
        **{key: value for key, value in _place(flight, foot).items() if key in ("lat", "lon", "time_s")},
        "top_m": round(track.z[run].max(), 1),
        "exceeds": [cause for cause in _UNAVOIDABLE if samples.forbids[cause][run].any()],
        "peak_individual": samples.values["individual"][run].max(),
        "peak_collective": samples.values["collective"][run].max(),
        "expected_harm": flight.harm(run),
    }


def verdict(flight: Flight, strict: bool = False) -> dict[str, Any]:
    """The answer of `riskterrain check`. With `strict`, the limits hold in take-off and landing too."""
    track, facts = flight.track, flight.airspace.facts()
    violations, unchecked = _violations(flight, strict), _unchecked(flight)
    rising = track.leg > track.column
    runs = [run for side in (rising, ~rising) for run in _runs((track.column >= 0) & side)]
    columns = [_column(flight, run) for run in sorted(runs, key=lambda run: run[0])]
    cruise = track.column < 0
    return {
        "mission": flight.mission.name,
        "passes": not violations and not unchecked,
        "violations": violations,
        "unchecked": unchecked,
        "columns": columns,
        "length_m": round(track.length, 1),
        "duration_s": round(track.duration, 1),
        **{
            f"peak_{name}": flight.samples.values[name][cruise].max() if cruise.any() else None
            for name in ("individual", "collective")
        },
        "expected_harm": flight.harm() if len(track.x) else None,
        "height_datum": "above ground",
        **{key: facts[key] for key in ("hour", "limits", "failure_rate", "harm", "credit")},
        "warnings": flight.mission.warnings
        + [
            f"The {column['kind']} passes through no-fly air ({', '.join(column['exceeds'])}). Keep people away."
            for column in columns
            if column["exceeds"] and not strict
        ],
    }
