"""The bulk reader of PBF files, against the reader of XML."""

import numpy as np
import osmium
import pytest

from riskterrain import RiskTerrainError
from riskterrain.grid import Box
from riskterrain.sources import osm_lines, osm_pbf
from riskterrain.sources.osm_text import read_text_map
from tests.disk import room_for
from tests.maps import district, square

ODD = ["a,b=c d", "100%", "%2c%", "two\nlines", "K\u00e4pyl\u00e4 \u2028 \U0001f681", "", " Tbuilding=yes", "@"]


@pytest.fixture(scope="module")
def drawn():
    """It has over 8,000 nodes, which is more than one block holds."""
    drawn = district(reach=2100)
    for number, text in enumerate(ODD):
        drawn.node(10 * number, 5, amenity="bench", name=text, **{f"note {text}": "x"})
        drawn.way(square(10 * number, 10, 10 * number + 5, 15), leisure="park", name=text)
    drawn.way([(0, 30), None, (40, 30), (50, 35)], highway="path")
    drawn.multipolygon(square(0, 0, 90, 90), square(1500, 1500, 1510, 1510), landuse="forest")
    return drawn


def assert_same(found, expected):
    assert found.nodes == expected.nodes
    assert found.relations == expected.relations
    assert (found.buildings, found.streets, found.ways.keys()) == (
        expected.buildings,
        expected.streets,
        expected.ways.keys(),
    )
    for key, way in found.ways.items():
        assert (way.tags, way.closed) == (expected.ways[key].tags, expected.ways[key].closed)
        np.testing.assert_array_equal(way.points, expected.ways[key].points)


@pytest.mark.parametrize("piece", [1, osm_lines.PIECE_BYTES])
def test_any_tags_and_missing_nodes_in_pieces_of_any_size(drawn, tmp_path, monkeypatch, piece):
    monkeypatch.setattr(osm_lines, "PIECE_BYTES", piece)
    monkeypatch.delattr(osm_pbf, "_elements")  # the slow reader of irregular files
    found = osm_pbf.read_pbf(drawn.write(tmp_path / "map.osm.pbf"), None)
    assert [tags["name"] for tags, *_ in found.nodes.values()] == ODD
    assert_same(found, read_text_map(drawn.write(tmp_path / "map.osm")))


def test_a_box_brings_the_far_members_of_its_relations(drawn, tmp_path):
    found = osm_pbf.read_pbf(drawn.write(tmp_path / "map.osm.pbf"), Box(*drawn.box(0, 0, 90, 90)))
    (relation,) = found.relations.values()
    assert [len(found.ways[way].points) for way, _ in relation.members] == [5, 5]
    assert (len(found.ways) < 30, found.buildings) == (True, 42**2)


def test_a_node_off_the_globe_counts_as_missing(tmp_path):
    with osmium.SimpleWriter(tmp_path / "map.osm.pbf") as writer:
        for number, lat in enumerate((60.0, 60.001, 95.0), 1):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=(25, lat), tags={"natural": "tree"}))
        writer.add_way(osmium.osm.mutable.Way(id=1, nodes=[1, 2, 3], tags={"highway": "path"}))
    found = osm_pbf.read_pbf(tmp_path / "map.osm.pbf", None)
    assert (list(found.nodes), np.isnan(found.ways[1].points[:, 1]).tolist()) == ([1, 2], [False, False, True])


@pytest.mark.parametrize("ending", [b"abc\xf0", b"a\xffbc", b"\xf7\xbf\xbf\xbf"])
def test_a_tag_that_is_no_text_is_refused(tmp_path, ending):
    path = tmp_path / "map.osm.pbf"
    with osmium.SimpleWriter(osmium.io.File(str(path), "pbf,pbf_compression=none")) as writer:
        writer.add_node(osmium.osm.mutable.Node(id=1, location=(25, 60), tags={"natural": "tree", "name": "oakXXXX"}))
    path.write_bytes(path.read_bytes().replace(b"XXXX", ending))
    with pytest.raises(RiskTerrainError, match="Download it again"):
        osm_pbf.read_pbf(path, None)


def test_it_is_read_without_room_for_the_text(drawn, tmp_path):
    path = drawn.write(tmp_path / "map.osm.pbf")
    with room_for(100):
        found = osm_pbf.read_pbf(path, None)
    assert found.buildings == 42**2


def test_ids_too_large_for_a_float_tell_an_open_way_from_a_ring(tmp_path):
    ids = [2**60, 2**60 + 1, 2**60 + 2]
    with osmium.SimpleWriter(tmp_path / "map.osm.pbf") as writer:
        for step, number in enumerate(ids):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=(25 + step % 2 / 1e3, 60 + step / 1e3)))
        for number, nodes in enumerate((ids, [*ids, ids[0]], ids[:1], []), 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=nodes, tags={"highway": "path"}))
    ways = osm_pbf.read_pbf(tmp_path / "map.osm.pbf", None).ways
    assert [way.closed for way in ways.values()] == [False, True, False, False]
