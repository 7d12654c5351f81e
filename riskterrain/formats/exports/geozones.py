"""EUROCAE's UAS geographical zones, ED-318 and ED-269. Only a state designates zones, so these are advisory."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from riskterrain.errors import RiskTerrainError
from riskterrain.files.output import write_json
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import ABOVE_GROUND, Facts, describe, notice
from riskterrain.scenario import Hours
from riskterrain.scenario.hours import DAYS
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.slabs import Slab, slabs

_NAME = "Ground risk (advisory)"
_MESSAGE = "Advisory: computed from a model of ground risk. No authority has designated this zone."
_WEEK = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")


class _Zones(NamedTuple):
    """`schedule` is in UTC, and empty for zones that always hold."""

    slabs: list[Slab]
    schedule: list[dict[str, Any]]
    facts: Facts
    authority: str
    country: str


def _schedule(hours: Hours, offset: float, day: str) -> list[dict[str, Any]]:
    """One period for each UTC day that the hours touch, on the days of the week that the exposure is for."""

    def clock(minutes: int) -> str:
        return "23:59:59.00Z" if minutes == 1440 else f"{minutes // 60:02d}:{minutes % 60:02d}:00.00Z"

    start, end = (round(60 * (time - offset)) for time in hours)
    return [
        {
            "day": [_WEEK[(weekday + shift) % 7] for weekday in DAYS[day]],
            "startTime": clock(max(0, start - 1440 * shift)),
            "endTime": clock(min(1440, end - 1440 * shift)),
        }
        for shift in range(start // 1440, math.ceil(end / 1440))
    ]


def _zones(airspace: Airspace, options: ExportOptions) -> _Zones:
    if not re.fullmatch("[A-Za-z]{3}", options.country) or len(options.authority or "") > 200:
        raise RiskTerrainError("--country takes three letters, such as FIN, and --authority up to 200 characters.")
    (start, end), warnings, schedule = airspace.scenario.hours, [], []
    if options.utc_offset is None and end - start < 24:
        warnings.append("Zones have their hours in UTC. Without --utc-offset these are for the worst of all hours.")
        end = start + 24
    hours = Hours.spanning(start, end if end > start else start + 1)  # a lone hour lasts for one
    if options.utc_offset is not None and str(hours) != "all":
        schedule = _schedule(hours, options.utc_offset, airspace.scenario.day)
    if options.authority is None:
        warnings.append("The zones name no publisher or country. Pass --authority and --country.")
    airspace = airspace.under(hour=str(hours))
    found = slabs(airspace, step=options.step, margin=options.margin, rim=options.rim)
    facts = describe(airspace, ABOVE_GROUND, options.growth, advisory=True, zones=len(found), warnings=warnings)
    return _Zones(found, schedule, facts, options.authority or "Not named", options.country.upper())


def write_ed318(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    def text(words: str) -> list[dict[str, str]]:
        return [{"text": words, "lang": "en"}]

    zones = _zones(airspace, options)
    shared = {
        "country": zones.country,
        "name": text(_NAME),
        "type": "CONDITIONAL",
        "variant": "COMMON",
        "reason": ["POPULATION"],
        "message": text(_MESSAGE),
        "zoneAuthority": [{"name": text(zones.authority), "purpose": "INFORMATION"}],
        "extendedProperties": {"advisory": True, "localHours": zones.facts["hour"], "harm": zones.facts["harm"]},
    } | ({"limitedApplicability": [{"schedule": zones.schedule}]} if zones.schedule else {})
    datum = {"lowerReference": "AGL", "upperReference": "AGL", "uom": "m"}
    features = [
        {
            "type": "Feature",
            "geometry": {
                "type": "Polygon",
                "coordinates": slab.rings(),
                "layer": {"lower": slab.floor, "upper": slab.ceiling} | datum,
            },
            "properties": {"identifier": f"R{number:06X}"} | shared,
        }
        for number, slab in enumerate(zones.slabs, 1)
    ]
    metadata = {"provider": text(zones.authority), "description": text(zones.facts["credit"])}
    write_json(path, {"type": "FeatureCollection", "name": _NAME, "metadata": metadata, "features": features}, None)
    return zones.facts


def write_ed269(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    """It has no `extendedProperties`, on which InterUSS's parser fails."""
    zones = _zones(airspace, options)
    shared = {
        "country": zones.country,
        "name": _NAME,
        "type": "COMMON",
        "restriction": "CONDITIONAL",
        "reason": ["POPULATION"],
        "message": _MESSAGE,
        "applicability": [{"permanent": "NO", "schedule": zones.schedule} if zones.schedule else {"permanent": "YES"}],
        "zoneAuthority": [{"name": zones.authority, "purpose": "INFORMATION"}],
    }
    datum = {"uomDimensions": "M", "lowerVerticalReference": "AGL", "upperVerticalReference": "AGL"}
    features = [
        {
            "identifier": f"R{number:06X}",
            **shared,
            "geometry": [
                {"lowerLimit": math.floor(slab.floor), "upperLimit": math.ceil(slab.ceiling), **datum}
                | {"horizontalProjection": {"type": "Polygon", "coordinates": slab.rings()}}
            ],
        }
        for number, slab in enumerate(zones.slabs, 1)
    ]
    write_json(path, {"title": _NAME, "description": "; ".join(notice(zones.facts)), "features": features}, None)
    return zones.facts
