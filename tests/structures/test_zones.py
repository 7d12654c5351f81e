"""Zones over the square from 100,200 to 140,240, as their publishers write them."""

import json
import math
import zipfile

import numpy as np
import pyogrio
import pytest
import shapely
from pytest import approx

from riskterrain import RiskTerrainError
from tests.maps import TOWN, geojson, street

FT, SKY = 0.3048, math.inf


def zone(**properties):
    return TOWN.polygon(100, 200, 140, 240, **properties)


@pytest.mark.parametrize(
    ("properties", "expected"),
    [
        ({"floor": 200, "ceiling": 400, "unit": "ft"}, (200 * FT, 400 * FT)),
        ({"min_alt_ft": 200, "max_alt_ft": "1,400"}, (200 * FT, 1400 * FT)),
        ({"Floor": "Surface", "Ceiling": "400' AGL"}, (0, 400 * FT)),
        ({"lower": "30,5 m", "upper": "UNL"}, (30.5, SKY)),
        ({"LOWER_VAL": 100, "LOWER_UOM": "FT", "LOWER_CODE": "SFC", "UPPER_VAL": 90, "UPPER_UOM": "M"}, (100 * FT, 90)),
        ({"lowerLimit": {"value": 100, "unit": 1, "referenceDatum": 0}}, (100 * FT, SKY)),
        ({"CEILING": 100, "UNIT": "Feet", "APT1_NAME": "X"}, (100 * FT, SKY)),
        ({"CEILING": 0, "UNIT": "Feet", "APT1_NAME": "X"}, (0, SKY)),
        (
            {"geometry": {"uomDimensions": "FT", "lowerLimit": 0, "upperLimit": 500}, "upper": "see NOTAM"},
            (0, 500 * FT),
        ),
        ({"upperLimit": 99999, "upperVerticalReference": "AMSL"}, (0, SKY)),
        ({"floor": 200, "ceiling": 400, "altitude_u": "ft"}, (200 * FT, 400)),
    ],
    ids=range(11),
)
def test_heights(read, tmp_path, properties, expected):
    city, spans = read(street(), zones=[geojson(tmp_path / "z.json", zone(**properties))])
    assert (spans(120, 220), city.warnings) == ([approx(expected)], [])


@pytest.mark.parametrize(
    ("properties", "words"),
    [
        ({"floor_m": 150, "ceiling_m": 300, "height_datum": "above sea level"}, "need --dem"),
        ({"floor": 50, "ceiling": 60, "unit": "furlong"}, "unknown unit"),
        ({"floor": 50, "ceiling": "1.500 ft"}, "thousands separator"),
        ({"floor": 50, "ceiling": "low"}, "ceiling = 'low'"),
    ],
)
def test_what_cannot_be_read_holds_at_every_height_and_is_named(read, tmp_path, properties, words):
    city, spans = read(street(), zones=[geojson(tmp_path / "z.json", zone(name="Palace", **properties))])
    assert (spans(120, 220), words in city.warnings[0], "Palace" in city.warnings[0]) == ([(0, SKY)], True, True)


def test_heights_above_sea_level_with_a_dem(read, tmp_path):
    zones = [geojson(tmp_path / "z.json", zone(lower="1100 ft AMSL", upper="FL20"))]
    _, spans = read(street(), zones=zones, dem=TOWN.raster(tmp_path / "d.tif", lambda x, y: 300))
    assert spans(120, 220) == [approx((1100 * FT, 2000 * FT + 500))]


def kml(tmp_path, ending):
    ring = " ".join(f"{lon},{lat},70" for lon, lat in zone()["geometry"]["coordinates"][0])
    text = (
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Folder><Placemark><Polygon><extrude>1</extrude>'
        "<altitudeMode>relativeToGround</altitudeMode><outerBoundaryIs><LinearRing>"
        f"<coordinates>{ring}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></Folder></kml>"
    )
    (tmp_path / "doc.kml").write_text(text)
    return tmp_path / "doc.kml" if ending == "kml" else zipped(tmp_path / "z.kmz", tmp_path / "doc.kml")


def zipped(path, *files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, f"../Data/{file.name.upper()}")
    return path


def shapefile(tmp_path, _):
    shape, layer = shapely.geometry.shape(zone()["geometry"]), {"geometry_type": "Polygon", "crs": "EPSG:4326"}
    pyogrio.raw.write(tmp_path / "a.shp", np.array([shape.wkb], object), [np.array([70])], ["HEIGHT"], **layer)
    return zipped(tmp_path / "z.zip", *tmp_path.glob("a.*"))


@pytest.mark.parametrize("role", ["zones", "buildings"])
@pytest.mark.parametrize(("write", "ending"), [(kml, "kml"), (kml, "kmz"), (shapefile, "zip")])
def test_every_format_serves_every_role(read, tmp_path, role, write, ending):
    assert read(street(), **{role: write(tmp_path, ending)})[1](120, 220) == [(0, 70)]


def test_features_that_are_not_used_are_named(read, tmp_path):
    pin = {
        "type": "Feature",
        "properties": {"name": "Pin"},
        "geometry": {"type": "Point", "coordinates": TOWN.at(9, 9)[::-1]},
    }
    far, broken = TOWN.polygon(9000, 0, 9100, 100, name="Far"), {"type": "Feature", "geometry": None}
    city, spans = read(street(), zones=[geojson(tmp_path / "z.json", zone(), pin, far, broken)])
    assert [text.rpartition(": ")[2] for text in city.warnings] == ["Pin, feature 4.", "Far."]
    assert (city.notes["features_outside"], spans(120, 220)) == (1, [(0, SKY)])


def test_a_swapped_feature_or_a_cut_reply_is_refused(read, tmp_path):
    swapped = zone()
    swapped["geometry"]["coordinates"] = np.flip(swapped["geometry"]["coordinates"], -1).tolist()
    with pytest.raises(RiskTerrainError, match=r"feature 2.*swapped"):
        read(street(), zones=[geojson(tmp_path / "z.json", zone(), swapped)])
    (tmp_path / "z.json").write_text(json.dumps({"features": [zone()], "exceededTransferLimit": True}))
    with pytest.raises(RiskTerrainError, match="first page"):
        read(street(), zones=[tmp_path / "z.json"])


@pytest.mark.parametrize(("crs", "east"), [(32760, 819_000), (32701, 180_700)], ids=["west of it", "east of it"])
def test_beside_and_across_the_antimeridian(read, tmp_path, crs, east):
    drawn = street(crs=crs, origin=(east, 8_140_000), bounds=(-300, -300, 600, 600))
    lat = drawn.at(0, 0)[0]
    ring = [[179.9, lat], [-179.9, lat], [-179.9, lat + 0.01], [179.9, lat + 0.01], [179.9, lat]]
    across = {"properties": {"ceiling": 10}, "geometry": {"type": "Polygon", "coordinates": [ring]}}
    circle = {
        "properties": {"ceiling": 20, "radius": "3 NM"},
        "geometry": {"type": "Point", "coordinates": [-179.99, lat]},
    }
    zones = [geojson(tmp_path / "z.json", across, circle, drawn.polygon(100, 200, 140, 240, ceiling=30))]
    assert read(drawn, zones=zones)[1](120, 220) == [(0, 10), (0, 20), (0, 30)]


def period(days, start, end, **dates):
    return {"limitedApplicability": [{"schedule": [{"day": days, "startTime": start, "endTime": end}], **dates}]}


@pytest.mark.parametrize(
    ("properties", "day", "hours"),
    [
        ({"hours": "9-12, 22-2"}, "weekday", ["9-12,22-2"]),
        ({"start": "7 pm", "end": "23:30", "days": "Mon-Fri"}, "weekday", ["19-23:30"]),
        (period(["ANY"], "08:00:00Z", "16:00:00Z"), "weekday", ["10-19"]),  # Helsinki is 2 or 3 hours ahead
        (period(["FRI"], "23:00:00Z", "23:30:00Z"), "saturday", ["1-1:30,2-2:30"]),
        (period(["SUN"], "08:00:00Z", "16:00:00Z"), "weekday", []),
        (period(["ANY"], "08:00:00Z", "16:00:00Z", endDateTime="2020-01-01T00:00:00Z"), "weekday", []),
        ({"applicability": [{"permanent": "YES"}]}, "sunday", [""]),
        (
            {"limitedApplicability": [{"schedule": [{"day": ["ANY"], "startEvent": "SR", "endEvent": "SS"}]}]},
            "sunday",
            [""],
        ),
        ({"hours": "by NOTAM"}, "sunday", [""]),
        *(({"hours": hours}, "sunday", [""]) for hours in ("24h", 24, "06:00-06:00", "0-24")),
        ({"start": "19:00", "hours": 4}, "sunday", [""]),
        ({"hours": "0800-1700", "days": "Mo-Fr", "tz": "UTC"}, "weekday", ["10-20"]),
        ({"hours": "8am-5pm"}, "weekday", ["8-17"]),
    ],
    ids=range(16),
)
def test_schedules(read, tmp_path, properties, day, hours):
    city, _ = read(street(), day, zones=[geojson(tmp_path / "z.json", zone(**properties))])
    assert city.solids.hours.tolist() == hours
    assert hours or "LEFT OUT" in city.warnings[0]


@pytest.mark.parametrize("made_at", [7, 10])
def test_a_zone_holds_in_its_hours_and_for_a_flight_that_arrives_in_them(made, tmp_path, made_at):
    terrain = made(street(), zones=[geojson(tmp_path / "z.json", zone(hours="9-12"))], hour=made_at, ceiling=40)
    place = {"x": TOWN.origin[0] + 121, "y": TOWN.origin[1] + 221}
    for hour, is_closed in ((7, False), (10, True), ("8-9:30", True), (13, False)):
        then = terrain.replace(hour=hour)
        assert then.query(*TOWN.at(120, 220), 30)["no_fly"] == math.isinf(then.clearance().sel(place)) == is_closed
    mission = [(*TOWN.at(390, 220), 30), (*TOWN.at(20, 220), 30)]
    assert [terrain.check(mission, speed=1, hour=hour)["passes"] for hour in ("8:50", "8:58")] == [True, False]


@pytest.mark.parametrize(
    ("properties", "columns"),
    [({"radius": 0.2, "radiusUnits": "km"}, ()), ({"radius": 0.2, "unit": "km"}, ()), ({"R_km": 0.2}, "radius=R_km")],
)
def test_the_unit_of_a_radius(read, tmp_path, properties, columns):
    point = {"properties": properties, "geometry": {"type": "Point", "coordinates": TOWN.at(100, 200)[::-1]}}
    _, spans = read(street(), zones=[geojson(tmp_path / "z.json", point)], columns=columns)
    assert (spans(298, 200), spans(304, 200)) == ([(0, SKY)], [])


@pytest.mark.parametrize("second", ["zones_a.geojson", "Zones-A.geojson", "more.json", "+.geojson"])
def test_every_file_of_an_archive_is_read(read, tmp_path, second):
    with zipfile.ZipFile(tmp_path / "z.zip", "w") as archive:
        archive.writestr("zones-a.geojson", json.dumps(zone(ceiling=50)))
        archive.writestr(second, json.dumps(TOWN.polygon(200, 200, 240, 240, ceiling=70)))
        archive.writestr("about.json", json.dumps({"type": "dataset", "title": "Zones"}))
    city, spans = read(street(), zones=[tmp_path / "z.zip"])
    assert (spans(120, 220), spans(220, 220), city.warnings) == ([(0, 50)], [(0, 70)], [])
