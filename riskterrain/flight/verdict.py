"""Whether a flight passes. Every reading of it must pass the terrain and the tracer."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import shapely

from riskterrain.flight.flown import Flight, along, fly
from riskterrain.flight.headway import through_the_air
from riskterrain.flight.intrusions import Surroundings
from riskterrain.flight.landings import water_near
from riskterrain.flight.lost_link import lost_link
from riskterrain.flight.mission import Mission
from riskterrain.flight.setup import Margins
from riskterrain.flight.tracing import outside_envelope
from riskterrain.flight.violations import UNAVOIDABLE, Violation, findings, on_rim, place_of, unchecked, violations
from riskterrain.grid import Array, Grid
from riskterrain.terrain.airspace import Airspace

_NOTABLE_DELAY = 0.05  # of the flight's time
_BANKS = 500.0  # m from mapped water within which its missing part may lie (assumed)
Readings = list[tuple[Flight, Surroundings]]


def _path_key(mission: Mission) -> tuple[Any, ...]:
    return mission.endless, *(replace(point, cut=0.0, wing=None) for point in mission.waypoints)


def _readings(flight: Flight, margins: Margins) -> Readings:
    """Each reading's flight and the air around it. Readings with the same path share one flight.

    A planned route is judged in brief and later in full, so the flight keeps them. There None stands for the flight
    itself, because a cycle would hold its memory until the garbage collector runs.
    """
    if margins not in flight.judged:
        airspace, flights, found = flight.airspace, dict[tuple[Any, ...], Flight | None](), []
        for mission in flight.mission.readings:
            if not (is_known := (path := _path_key(mission)) in flights):
                flights[path] = fly(airspace, mission, flight.speed) if flights else None
            track = (flights[path] or flight).track
            found.append((flights[path], Surroundings(airspace, mission, track, margins, is_known)))
        flight.judged[margins] = found
    return [(other or flight, around) for other, around in flight.judged[margins]]


def _violations(readings: Readings, strict: bool) -> list[Violation]:
    """The violations of all readings, by time. One that several readings have is listed once, with their names."""
    found: dict[tuple[Any, ...], Violation] = {}
    for flight, around in readings:
        for each in violations(flight, around, strict):
            key = each["cause"], each["name"], each["where"], round(each["lat"], 4), round(each["lon"], 4)
            names = found.setdefault((*key, each["leg_to"]), each | {"readings": []})["readings"]
            names += [name for name in [around.mission.reading] if name and name not in names]
    return sorted(found.values(), key=lambda violation: violation["time_s"])


def _nearest_solid(readings: Readings) -> dict[str, Any] | None:
    if not (found := [nearest for _, around in readings if (nearest := around.nearest_solid())]):
        return None
    (distance, solid, x, y), airspace = min(found), readings[0][0].airspace
    lon, lat = airspace.grid.to_degrees(x, y)
    name = airspace.store.solids.label(solid)
    return {"distance_m": round(distance, 1), "name": name, "lat": round(lat, 7), "lon": round(lon, 7)}


def _column(flight: Flight, around: Surroundings, run: Array) -> dict[str, Any]:
    track = flight.track
    foot = run[np.argmin(track.z[run])]
    return {
        "kind": "take-off" if track.leg[run[0]] > track.column[run[0]] else "landing",
        **{key: value for key, value in place_of(flight, foot).items() if key in ("lat", "lon", "time_s")},
        "roof": around.roof_name(track.column[run[0]]),
        "top_m": round(track.z[run].max(), 1),
        "hover_s": round(track.seconds[run][~flight.climbing[run]].sum(), 1),
        "exceeds": [
            cause for cause in UNAVOIDABLE if any(mask[run].any() for mask in findings(flight, cause).values())
        ],
        "peak_individual": flight.risk("individual")[run].max(),
        "peak_collective": flight.risk("collective")[run].max(),
        "expected_harm": flight.harm(run),
    }


def _is_near_water(airspace: Airspace, column: dict[str, Any], metres: float = 0.0) -> bool:
    point = shapely.Point(airspace.grid.from_degrees(column["lon"], column["lat"]))
    around = Grid.covering(airspace.grid.crs, airspace.grid.cell, point.buffer(metres + 1).bounds)
    return not column["roof"] and bool(point.dwithin(water_near(airspace.store, around), metres).any())


def _column_warnings(airspace: Airspace, columns: list[dict[str, Any]], strict: bool) -> Iterator[str]:
    for column in columns:
        if _is_near_water(airspace, column):
            yield f"The {column['kind']} is on water, as the map has it. Move it, unless a boat or a deck is there."
        elif airspace.waters_cut and _is_near_water(airspace, column, _BANKS):
            yield f"The {column['kind']} may be on water, since the map has only a part of a lake or a river."
        if column["roof"] and column["kind"] == "landing":
            yield f"The landing is on the roof of {column['roof']}. The map does not show if that is flat and free."
        if column["exceeds"] and not strict:
            causes = ", ".join(column["exceeds"]).replace("_", " ")
            yield f"The {column['kind']} passes through no-fly air ({causes}). Keep people away."
        if column["exceeds"] and column["hover_s"] and not strict:
            yield (
                f"{column['hover_s']:,.0f} s of the {column['kind']} make no headway, and count as a hover in the "
                "flight's risk."
            )


def _wind_warnings(flight: Flight) -> Iterator[str]:
    track, scenario = flight.track, flight.airspace.scenario
    if track.delay > _NOTABLE_DELAY * track.duration:
        yield f"The wind slows the flight by {track.delay:,.0f} s, so allow for that in the battery."
    timed = np.array([point.time is not None for point in flight.mission.waypoints], bool)[track.leg]
    needed = through_the_air(flight.airspace, track.velocity[timed], track.z[timed]).max(initial=0)
    if scenario.wind.speed and needed > scenario.aircraft.top_speed:
        yield (
            f"In this wind the file's times need {needed:.0f} m/s through the air, which is over the aircraft's top "
            "speed. A real flight would be later, and would take longer."
        )


def _warnings(flight: Flight, outside: list[str], margins: Margins, link: dict[str, Any] | None) -> Iterator[str]:
    yield from flight.airspace.cautions
    yield from (warning for mission in flight.mission.readings for warning in mission.warnings)
    yield from (
        f"The flight leaves the envelope of speeds and headings that the terrain was made for: {how}. "
        "Simulated falls judge that part."
        for how in outside
    )
    if any(
        one.time is not None and one.time == other.time and one.place != other.place and not other.detached
        for one, other in pairwise(flight.mission.waypoints)
    ):
        yield "Some points share a time, so the speed between them is a guess. Give finer times, or --speed."
    if 0 <= (room := flight.airspace.scenario.legal_ceiling - flight.track.z.max(initial=0)) < margins.vertical_margin:
        yield f"The flight comes within {room:.1f} m of the legal ceiling, so an error of height may take it above."
    yield from _wind_warnings(flight)
    if link and not link["clear"]:
        yield (
            "From a part of the flight, a straight return home after a lost link is not clear. "
            "Set the aircraft to continue its mission if the radio link is lost."
        )


def _peaks(flight: Flight) -> dict[str, float | None]:
    cruise = ~flight.climbing
    return {
        f"peak_{name}": flight.risk(name)[cruise].max() if cruise.any() else None
        for name in ("individual", "collective")
    }


def median_figures(flight: Flight) -> dict[str, float | None] | None:
    """The same flight over the median of the exposure."""
    if not (airspace := flight.airspace.median) or not len(flight.track.x):
        return None
    usual = along(airspace, flight.mission, flight.track, brief=True)
    return _peaks(usual) | {"expected_harm": usual.harm()}


def verdict(
    flight: Flight, strict: bool = False, margins: Margins | None = None, *, brief: bool = False, median: bool = True
) -> dict[str, Any]:
    """The answer of `riskterrain check`. With `strict`, the limits hold in take-off and landing too.

    The figures are those of the first reading. A `brief` one has only what decides whether it passes.
    Without the `median`, which takes a second tracing, that is None.
    """
    readings, track = _readings(flight, margins := margins or Margins()), flight.track
    found = _violations(readings, strict)
    unknown = list(dict.fromkeys(text for reading in readings for text in unchecked(*reading)))
    failed = {name for violation in found for name in violation["found_by"]}
    failed |= {name for each, _ in readings for name, mask in on_rim(each).items() if mask.any()}
    answer = {
        "mission": flight.mission.name,
        "passes": not found and not unknown,
        "failed": sorted(failed),
        "violations": found,
        "unchecked": unknown,
    }
    if brief:
        return answer
    columns = [_column(*readings[0], run) for run in flight.columns]
    outside = outside_envelope(flight.airspace, track.velocity[~flight.climbing])
    (harm, error), facts, missions = flight.harm_interval(), flight.airspace.facts(), flight.mission.readings
    link = lost_link([(each, around.mission.recall) for each, around in readings], margins)
    warnings = [*_warnings(flight, outside, margins, link), *_column_warnings(flight.airspace, columns, strict)]
    return answer | {
        "readings": [mission.reading for mission in missions if mission.reading],
        "assumes": [*dict.fromkeys(text for mission in missions for text in mission.assumes), *flight.airspace.assumes],
        "margin_m": margins.margin,
        "vertical_margin_m": margins.vertical_margin,
        "nearest_solid": _nearest_solid(readings),
        "lost_link": link,
        "outside_envelope": outside,
        "columns": columns,
        "length_m": round(track.length, 1),
        "duration_s": round(track.duration, 1),
        **_peaks(flight),
        "expected_harm": harm if len(track.x) else None,
        "expected_harm_interval": [max(0.0, harm - error), harm + error] if len(track.x) else None,
        "median": median_figures(flight) if median else None,
        "height_datum": "above ground",
        **{key: facts[key] for key in ("hour", "confidence", "limits", "failure_rate", "harm", "credit", "sources")},
        "warnings": list(dict.fromkeys(warnings)),
    }
