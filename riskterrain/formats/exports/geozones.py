"""EUROCAE's UAS geographical zones, ED-318 and ED-269. Only a state designates zones, so these are advisory."""

import math
import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, time, timezone
from pathlib import Path
from textwrap import shorten
from typing import Any, NamedTuple

from riskterrain.errors import RiskTerrainError
from riskterrain.files.dates import HOUR, in_utc, offsets_of, on_the_clock, time_zone
from riskterrain.files.output import write_json_list
from riskterrain.formats.exports.options import ExportOptions
from riskterrain.formats.facts import ABOVE_GROUND, Facts, conditions, describe, notice
from riskterrain.scenario import Hours
from riskterrain.scenario.hours import DAYS
from riskterrain.sources.credit import brief
from riskterrain.terrain.airspace import Airspace
from riskterrain.volume.slab import Slab
from riskterrain.volume.slabs import slabs

_NAME = "Ground risk (advisory)"
_MESSAGE = "Advisory: computed from a model of ground risk. No authority has designated this zone."
_WEEK = ("MON", "TUE", "WED", "THU", "FRI", "SAT", "SUN")


class _Zones(NamedTuple):
    """`period` is in UTC, and empty for zones that always hold."""

    slabs: Iterator[Slab]
    period: dict[str, Any]
    facts: Facts
    authority: str
    country: str


def _schedule(first: float, last: float, weekdays: Sequence[int]) -> list[dict[str, Any]]:
    """The hours from `first` to `last`, counted in UTC from the start of each weekday, as periods cut at midnight."""

    def clock(minutes: int) -> str:
        return "23:59:59.00Z" if minutes == 1440 else f"{minutes // 60:02d}:{minutes % 60:02d}:00.00Z"

    start, end = round(60 * first), round(60 * last)
    return [
        {
            "day": [_WEEK[(weekday + shift) % 7] for weekday in weekdays],
            "startTime": clock(max(0, start - 1440 * shift)),
            "endTime": clock(min(1440, end - 1440 * shift)),
        }
        for shift in range(start // 1440, math.ceil(end / 1440))
    ]


def _period(airspace: Airspace, offset: float | None) -> tuple[dict[str, Any], Hours, list[str]]:
    """When the zones hold, the local hours that this takes in, and what to say of it. A lone hour lasts for one."""
    (start, end), day = airspace.scenario.hours, airspace.scenario.scheduled_day.which
    end = end if end > start else start + 1
    zone = time_zone(*airspace.grid.place) if offset is None else timezone(offset * HOUR)
    if not isinstance(day, str):
        first, last = in_utc(day, start, end, zone)
        begins, ends = ((moment - datetime.combine(day, time(), UTC)) / HOUR for moment in (first, last))
        dates = {"startDateTime": f"{first:%Y-%m-%dT%H:%M:%S}.00Z", "endDateTime": f"{last:%Y-%m-%dT%H:%M:%S}.00Z"}
        hours = Hours.spanning(*on_the_clock(first, last, zone, day))
        return dates | {"schedule": _schedule(begins, ends, [day.weekday()])}, hours, []
    if end - start >= 24:
        return {}, Hours(0, 24), []
    least, most = min(offsets_of(zone)), max(offsets_of(zone))
    hours = Hours.spanning(start - most + least, end + most - least)
    told = [f"The zones hold at {Hours.spanning(start, end)} h in {zone} alone. --hour all makes them permanent."]
    if most > least:
        told.append(
            f"The zones' times are in UTC and must serve both winter and summer, so they are made for {hours} h. "
            "Pass --when with a date to narrow that."
        )
    return {"schedule": _schedule(start - most, end - least, DAYS[day])}, hours, told * (offset is None)


def _zones(airspace: Airspace, options: ExportOptions) -> _Zones:
    if not re.fullmatch("[A-Za-z]{3}", options.country) or len(options.authority or "") > 200:
        raise RiskTerrainError("--country takes three letters, such as FIN, and --authority up to 200 characters.")
    period, hours, warnings = _period(airspace, options.utc_offset)
    if options.authority is None:
        warnings.append("The zones name no publisher or country. Pass --authority and --country.")
    airspace = airspace.under(hour=str(hours))
    found = slabs(airspace, step=options.step, margin=options.margin, rim=options.rim)
    facts = describe(airspace, ABOVE_GROUND, options.growth, advisory=True, warnings=warnings)
    return _Zones(found, period, facts, options.authority or "Not named", options.country.upper())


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
    } | ({"limitedApplicability": [zones.period]} if zones.period else {})
    datum = {"lowerReference": "AGL", "upperReference": "AGL", "uom": "m"}
    features = (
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
    )
    credit = zones.facts["credit"]
    metadata = {"provider": text(zones.authority), "description": text(credit if len(credit) <= 200 else brief(credit))}
    metadata["technicalLimitations"] = [
        text(shorten(each, 200, placeholder=" ..."))[0] for each in conditions(zones.facts)
    ]
    head = {"type": "FeatureCollection", "name": _NAME, "metadata": metadata}
    return zones.facts | {"zones": write_json_list(path, head, "features", features)}


def write_ed269(airspace: Airspace, path: Path, options: ExportOptions) -> Facts:
    """These zones get no `extendedProperties`, because InterUSS's parser fails on those."""
    zones = _zones(airspace, options)
    shared = {
        "country": zones.country,
        "name": _NAME,
        "type": "COMMON",
        "restriction": "CONDITIONAL",
        "reason": ["POPULATION"],
        "message": _MESSAGE,
        "applicability": [{"permanent": "NO" if zones.period else "YES"} | zones.period],
        "zoneAuthority": [{"name": zones.authority, "purpose": "INFORMATION"}],
    }
    datum = {"uomDimensions": "M", "lowerVerticalReference": "AGL", "upperVerticalReference": "AGL"}
    features = (
        {
            "identifier": f"R{number:06X}",
            **shared,
            "geometry": [
                {"lowerLimit": math.floor(slab.floor), "upperLimit": math.ceil(slab.ceiling), **datum}
                | {"horizontalProjection": {"type": "Polygon", "coordinates": slab.rings()}}
            ],
        }
        for number, slab in enumerate(zones.slabs, 1)
    )
    head = {"title": _NAME, "description": "; ".join(notice(zones.facts))}
    return zones.facts | {"zones": write_json_list(path, head, "features", features)}
