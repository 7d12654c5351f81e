"""Population, crowds, buildings, elevation and zones from the user's files."""

import json

import numpy as np
import pyogrio
import pytest
import shapely
import trimesh
from pytest import approx

from riskterrain import RiskTerrainError
from tests.maps import TOWN, geojson, hill, square, street

SMALL = {"ceiling": 40}


def residents(terrain):
    airspace = terrain._airspace
    means = airspace.store.read("mean", airspace.store.outer).sum(axis=(1, 2)) * airspace.grid.cell**2
    return {
        layer.name.split()[-1]: total for layer, total in zip(airspace.store.layers, means, strict=True) if layer.adds
    }


def population_file(tmp_path, kind):
    """1,000 people in the square from 160,160 to 240,240."""
    if kind == "tif":
        return TOWN.raster(tmp_path / "p.tif", lambda x, y: 62.5 * ((abs(x - 200) < 40) & (abs(y - 200) < 40)))
    if kind == "geojson":
        return geojson(tmp_path / "p.geojson", TOWN.polygon(160, 160, 240, 240, Population=1000))
    lon, lat = np.radians(TOWN.lonlat(*np.transpose(square(160, 160, 240, 240))))
    shape = shapely.Polygon(6378137 * np.column_stack([lon, np.arctanh(np.sin(lat))]))
    layer = {"driver": "GPKG", "geometry_type": "Polygon", "crs": "EPSG:3857"}
    pyogrio.raw.write(tmp_path / "p.gpkg", np.array([shape.wkb], object), [np.array([1000])], ["pop"], **layer)
    return tmp_path / "p.gpkg"


@pytest.mark.parametrize("kind", ["tif", "geojson", "gpkg"])
def test_a_population_is_conserved(made, tmp_path, kind):
    terrain = made(TOWN, population=population_file(tmp_path, kind), assumptions={"outdoor_share": 0.25}, **SMALL)
    assert residents(terrain) == approx({"outdoors": 250, "indoors": 750}, rel=0.01)


def test_residents_beyond_the_map_are_not_squeezed_into_its_buildings(made, tmp_path):
    drawn = street(bounds=(-300, -300, 300, 600), origin=(500_000, 6_672_000))
    drawn.way(square(240, 200, 290, 250), building="yes", height=9)
    terrain = made(
        drawn, population=geojson(tmp_path / "p.json", drawn.polygon(200, 150, 400, 300, population=3000)), **SMALL
    )
    indoors = [layer.target for layer in terrain._airspace.store.layers].index("indoors")
    assert terrain._airspace.store.read("peak", terrain._airspace.grid)[indoors].max() == approx(
        0.9 * 1500 / 2500, rel=0.05
    )


@pytest.mark.parametrize("role", ["population", "dem"])
@pytest.mark.parametrize(
    ("changes", "message"), [({"crs": None}, "which CRS"), ({"edges": (9000, 9000, 9400, 9400)}, "no data in the area")]
)
def test_a_raster_without_a_crs_or_off_the_area(made, tmp_path, role, changes, message):
    with pytest.raises(RiskTerrainError, match=message):
        made(TOWN, **{role: TOWN.raster(tmp_path / "r.tif", hill, **changes)}, **SMALL)


def test_polygons_with_swapped_or_projected_coordinates(made, tmp_path):
    swapped, projected = (TOWN.polygon(0, 0, 50, 50, population=5) for _ in range(2))
    swapped["geometry"]["coordinates"] = np.flip(swapped["geometry"]["coordinates"], -1).tolist()
    projected["geometry"]["coordinates"] = [np.add(square(0, 0, 50, 50), TOWN.origin).tolist()]
    for feature, message in ((swapped, "longitude comes before"), (projected, "which CRS")):
        with pytest.raises(RiskTerrainError, match=message):
            made(TOWN, population=geojson(tmp_path / "p.geojson", feature), **SMALL)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_crowd_is_there_during_its_hours(made, tmp_path, encoding):
    feature = TOWN.polygon(100, 150, 200, 250, DENSITY="2,0", Hours="20-23", name="F\u00eate")
    (path := tmp_path / "crowd.geojson").write_bytes(
        json.dumps(feature, ensure_ascii=False, indent=1).replace("\n", "\r\n").encode(encoding)
    )
    terrain = made(street(), crowd=path, **SMALL)
    risks = [
        terrain.replace(hour=hour).query(*TOWN.at(150, 200), 30)["collective"] for hour in (19, 21, "9-20:30", 23.5)
    ]
    assert risks == approx([0, 8e-5, 8e-5, 0], rel=1e-3, abs=1e-10)


def own_buildings(tmp_path, kind):
    """A box from 100,200 to 130,220 that is 55 m high."""
    if kind == "geojson":
        return {"buildings": geojson(tmp_path / "b.geojson", TOWN.polygon(100, 200, 130, 220, height=55))}
    box = trimesh.creation.box(bounds=[(0, 0, 0), (30, 20, 55)])
    if kind == "cityjson":
        solid = {"type": "Solid", "lod": "1", "boundaries": [box.faces[:, None].tolist()]}
        content = {
            "type": "CityJSON",
            "metadata": {"referenceSystem": "https://www.opengis.net/def/crs/EPSG/0/32635"},
            "transform": {"scale": [1, 1, 1], "translate": [385_100, 6_672_200, 12]},
            "vertices": box.vertices.tolist(),
            "CityObjects": {"hall": {"type": "Building", "geometry": [solid]}},
        }
        (tmp_path / "b.city.json").write_text(json.dumps(content))
        return {"buildings": tmp_path / "b.city.json"}
    box.vertices = box.vertices[:, [0, 2, 1]] * (1, 1, -1) if kind == "glb" else box.vertices
    box.export(tmp_path / f"b.{kind}")
    return {"buildings": tmp_path / f"b.{kind}", "mesh_origin": TOWN.at(100, 200)}


@pytest.mark.parametrize("kind", ["geojson", "cityjson", "obj", "glb"])
def test_own_buildings(made, tmp_path, kind):
    terrain = made(street(), **own_buildings(tmp_path, kind), **SMALL)
    heights = [
        terrain.query(*TOWN.at(*place), 1)["clearance_m"] for place in ((104, 204), (126, 216), (136, 210), (115, 226))
    ]
    assert heights == [55, 55, 0, 0]


def test_buildings_stand_on_the_highest_ground_under_them(hilly):
    answer = hilly.query(*TOWN.at(101, 201), 100)
    assert answer["ground_above_sea_m"] == approx(hill(101, 201), abs=0.01)
    assert answer["clearance_m"] == approx(260 + hill(120, 220) - hill(101, 201), abs=0.02)


def test_a_void_in_the_dem_takes_the_highest_ground_on_its_edge(made, tmp_path):
    dem = TOWN.raster(
        tmp_path / "d.tif", lambda x, y: np.where(np.hypot(x - 210, y - 210) < 5, -32768, hill(x, y)), nodata=-32768
    )
    assert made(street(), dem=dem, **SMALL).query(*TOWN.at(209, 209), 5)["ground_above_sea_m"] == approx(
        hill(230, 230), abs=0.6
    )


def zone_file(tmp_path, kind):
    """From 30 to 60 m above the square from 100,200 to 140,240."""
    feature = TOWN.polygon(100, 200, 140, 240, name="Palace", floor=30, ceiling=60)
    if kind == "stl":
        trimesh.creation.box(bounds=[(0, 0, 30), (40, 40, 60)]).export(tmp_path / "Palace.stl")
        return tmp_path / "Palace.stl"
    if kind == "ed318":
        layer = {"lower": 98.4, "upper": 196.9, "lowerReference": "AGL", "upperReference": "AGL", "uom": "ft"}
        feature |= {"geometry": feature["geometry"] | {"layer": layer}, "properties": {"name": [{"text": "Palace"}]}}
    if kind == "ed269":
        circle = {"type": "Circle", "center": TOWN.at(120, 220)[::-1], "radius": 20}
        volume = {"uomDimensions": "M", "lowerLimit": 30, "upperLimit": 60, "horizontalProjection": circle}
        feature = {"name": "Palace", "restriction": "PROHIBITED", "geometry": [volume]}
    return geojson(tmp_path / "zones.json", feature)


@pytest.mark.parametrize("kind", ["geojson", "ed318", "ed269", "stl"])
def test_zones_are_no_fly_and_are_named(made, tmp_path, kind):
    terrain = made(street(), zones=[zone_file(tmp_path, kind)], mesh_origin=TOWN.at(100, 200), **SMALL)
    answers = [terrain.query(*TOWN.at(x, 220), z) for x, z in ((120, 25), (136, 35), (120, 65), (146, 35))]
    assert [answer["reasons"] for answer in answers] == [[], ["zone"], [], []]
    assert "Palace" in answers[1]["explanations"][0]


@pytest.mark.realdata
def test_real_files(shared, made):
    from pyproj import Transformer

    content = json.loads((shared / "data/cityjson/delft_lod1.city.json").read_text())
    middle = np.mean(content["vertices"], axis=0) * content["transform"]["scale"] + content["transform"]["translate"]
    drawn = street(crs=32631, origin=np.subtract(Transformer.from_crs(28992, 32631).transform(*middle[:2]), (200, 200)))
    assert len(made(drawn, buildings=shared / "data/cityjson/delft_lod1.city.json", **SMALL)._airspace.solids) > 10
    with pytest.raises(RiskTerrainError, match="which CRS"):
        made(drawn, buildings=shared / "data/cityjson/rotterdam_lod2_no_crs.city.json", **SMALL)
