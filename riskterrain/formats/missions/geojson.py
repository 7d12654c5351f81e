"""Missions as GeoJSON. Its own heights are ellipsoidal, so ours are properties with a datum."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from typing import Any

from riskterrain.errors import RiskTerrainError
from riskterrain.files.text import read_json
from riskterrain.files.values import datum_of, length_unit, unit_words
from riskterrain.flight.mission import DATUMS, ELLIPSOID, Mission, Waypoint
from riskterrain.flight.planned import Route
from riskterrain.formats.facts import Facts
from riskterrain.formats.geojson import write_features
from riskterrain.formats.missions.lines import Line, with_lines
from riskterrain.formats.missions.written import WriteOptions
from riskterrain.sources.vector_files import SHAPE_ERRORS, geojson_crs, geojson_features, lower_keys

_DEGREES = ("4326", "4979", "CRS84")


def write_route(route: Route, path: Path, facts: Facts, options: WriteOptions) -> None:
    line = {"type": "LineString", "coordinates": list(zip(route.lon, route.lat, strict=True))}
    datum = DATUMS["sea" if route.above_sea else "ground"]
    write_features(
        path, [(line, {"heights_m": route.elevation, "height_datum": datum, "speed_m_s": route.speed})], facts
    )


def _lines(feature: dict[str, Any], label: str) -> Iterator[Line]:
    geometry, properties = lower_keys(feature["geometry"]), lower_keys(feature.get("properties"))
    lines = {"point": [[geometry["coordinates"]]], "linestring": [geometry["coordinates"]]}
    parts: Any = lines.get(geometry["type"].lower(), geometry["coordinates"])
    places = [place for line in parts for place in line]
    heights = properties.get("heights_m") or [place[2] if len(place) > 2 else "nan" for place in places]
    units = [str(value) for key, value in properties.items() if "unit" in key and "speed" not in key]
    unit = 1.0 if properties.get("heights_m") else length_unit(unit_words(" ".join(units))) or 1.0
    stated = str(properties.get("height_datum") or "").strip()
    if (datum := datum_of(unit_words(stated))) not in (*DATUMS, ELLIPSOID) and stated:
        raise RiskTerrainError(
            f"The height_datum {stated[:40]!r} is not one of {', '.join(DATUMS.values())} or ellipsoid."
        )
    speed = float(properties.get("speed_m_s") or 0)
    points = [
        Waypoint(float(place[1]), float(place[0]), unit * float(height), datum, f"{label}point {number}", speed or None)
        for number, (place, height) in enumerate(zip(places, heights, strict=True), 1)
    ]
    own = properties.get("coordtimes") or []
    stamps = [stamp for each in own for stamp in (each if isinstance(each, list) else [each])]
    ends = [*accumulate(map(len, parts), initial=0)]
    for first, last in pairwise(ends):
        yield points[first:last], stamps[first : last if last < ends[-1] else None]


def read_mission(path: Path) -> Mission:
    """The lines, or the points as one line if there are none."""
    content, mission = read_json(path), Mission(path.name)
    if not geojson_crs(content).upper().endswith(_DEGREES):
        raise RiskTerrainError(f"{path} is not in longitude and latitude. Save it in WGS 84.")
    features = geojson_features(content, path)
    kinds = [str(lower_keys(feature.get("geometry")).get("type")).lower() for feature in features]
    wanted = {"linestring", "multilinestring"} & set(kinds) or {"point"}
    lines: list[Line] = []
    for number, (feature, kind) in enumerate(zip(features, kinds, strict=True), 1):
        try:
            if kind in wanted:
                lines += _lines(feature, f"feature {number}, " * (len(features) > 1))
            elif kind != "point":
                mission.unchecked.append(f"Feature {number} is not a line, so it is not known how it is flown.")
        except SHAPE_ERRORS:
            raise RiskTerrainError(f"{path}, feature {number}, has broken coordinates or heights.") from None
    if wanted == {"point"}:
        lines = [([point for line in lines for point in line[0]], [stamp for line in lines for stamp in line[1]])]
    return with_lines(mission, lines, kinds.count("point") * ("point" not in wanted))
