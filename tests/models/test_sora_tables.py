"""Every cell of SORA 2.5's tables, and its worked examples, as JARUS and EASA print them."""

from dataclasses import replace
from itertools import product

import pytest
from pytest import approx

from riskterrain.models.sora import air, assurance, containment, ground
from riskterrain.models.sora.volumes import Sizing

EDITIONS = pytest.mark.parametrize("edition", ["jarus", "easa"])
AIRCRAFT = [(1, 25), (3, 35), (8, 75), (20, 120), (40, 200)]
WORDS = {"-": "none", "L": "low", "M": "medium", "H": "high", "X": "outside SORA"}


@pytest.mark.parametrize(
    ("densities", "classes"),
    [
        (None, [1, 1, 2, 3, 3]),
        ((0, 4.99), [2, 3, 4, 5, 6]),
        ((5, 49.9), [3, 4, 5, 6, 7]),
        ((50, 499), [4, 5, 6, 7, 8]),
        ((500, 4999), [5, 6, 7, 8, 9]),
        ((5000, 49_999), [6, 7, 8, 9, 10]),
        ((50_000, 1e6), [7, 8, None, None, None]),
    ],
)
def test_the_intrinsic_class(densities, classes):
    for row in map(ground.row_of, densities) if densities else [ground.CONTROLLED]:
        assert [ground.intrinsic_class(ground.column_of(*each), row) for each in AIRCRAFT] == classes


def test_the_first_column_that_holds_both_size_and_speed():
    larger, faster = (
        [ground.column_of(size * a, speed * b) for size, speed in AIRCRAFT] for a, b in ((1.01, 0.1), (0.1, 1.01))
    )
    assert larger == faster == [1, 2, 3, 4, None]
    assert (ground.column_of(1, 90 / 3.6 + 4e-15), ground.row_of(499.99999999999994)) == (0, 3)


def test_250_g_is_class_1_but_for_easa_not_over_assemblies():
    assert [ground.is_exempt(0.25, 25, row, "jarus") for row in range(6)] == [True] * 6
    assert [ground.is_exempt(0.25, 25, row, "easa") for row in range(6)] == [True] * 5 + [False]
    assert not any(ground.is_exempt(mass, speed, 0, "jarus") for mass, speed in ((0.251, 25), (0.25, 25.1), (None, 9)))


def test_the_cell_by_the_top_of_the_volume():
    tops, cells = [152, 305, 762, 1524, 3048, 6096, 18_288], [200, 400, 1000, 2000, 4000, 5000, 10_000]
    assert list(map(ground.map_cell, tops)) == cells
    assert [ground.map_cell(top + 1) for top in tops[:-1]] == cells[1:]


def test_the_credits_and_their_floor():
    offered = {
        (name, level): 7 - ground.final_class(7, 0, {name: level})
        for name, own in ground.CREDITS.items()
        for level in own
    }
    assert offered == {
        ("m1a", "low"): 1,
        ("m1a", "medium"): 2,
        ("m1b", "medium"): 1,
        ("m1b", "high"): 2,
        ("m1c", "low"): 1,
        ("m2", "medium"): 1,
        ("m2", "high"): 2,
    }
    everything = {"m1a": "low", "m1b": "high", "m1c": "low", "m2": "high"}
    assert [ground.final_class(2 + column, column, everything) for column in range(5)] == [1, 1, 2, 3, 3]
    assert ground.final_class(10, 4, everything) == 4
    assert ground.CRITICAL_AREAS == (6.5, 65, 650, 6500, 65_000)


@pytest.mark.parametrize(
    ("airspaces", "airport", "zone", "urban", "high", "expected"),
    [
        ("bcd", [1], [0, 1], [0, 1], [0, 1], (1, "d", 5)),
        ("efg", [1], [0, 1], [0, 1], [0, 1], (6, "c", 3)),
        ("abcdefg", [0], [1], [0, 1], [1], (2, "d", 5)),
        ("abcde", [0], [0], [0, 1], [1], (3, "d", 5)),
        ("fg", [0], [0], [1], [1], (4, "c", 3)),
        ("fg", [0], [0], [0], [1], (5, "c", 2)),
        ("abcdefg", [0], [1], [0, 1], [0], (7, "c", 3)),
        ("abcde", [0], [0], [0, 1], [0], (8, "c", 3)),
        ("fg", [0], [0], [1], [0], (9, "c", 2)),
        ("fg", [0], [0], [0], [0], (10, "b", 1)),
    ],
)
def test_the_air_risk_class(airspaces, airport, zone, urban, high, expected):
    assert {air.encounter(*each)[:3] for each in product(airspaces, airport, zone, urban, high)} == {expected}


def test_lowering_the_air_risk_class():
    by_rating = {
        number: "".join(air.by_traffic(each, rating) for rating in range(1, 6))
        for number, each in air.ENCOUNTERS.items()
    }
    assert by_rating == {1: "bbccd", 2: "bbccd", 3: "bccdd", 10: "bbbbb", 11: "bbbbb", 12: "aaaaa"} | dict.fromkeys(
        range(4, 10), "bcccc"
    )
    assert list(map(air.within_sight, "abcd")) == list("abbc")
    assert air.TACTICAL == {"a": ("none", None), "b": ("low", 0.66), "c": ("medium", 0.33), "d": ("high", 0.1)}


def test_the_range_of_sight():
    assert [
        air.range_of_sight(*each) for each in ((1, False, 5000), (1, True, 5000), (1, True, 1000), (8, True, 9000))
    ] == [347, 520, 300, 1500]


def test_the_sail():
    printed = ["I II IV VI"] * 2 + ["II II IV VI", "III III IV VI", "IV IV IV VI", "V V V VI", "VI VI VI VI"]
    assert [
        " ".join(assurance.NUMERALS[assurance.sail(final, each) - 1] for each in "abcd") for final in range(1, 8)
    ] == printed
    assert {assurance.sail(8, each) for each in "abcd"} == {None}
    assert list(map(assurance.loss_of_control, range(1, 7))) == approx([1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6])


SMALL, LARGE, HUGE = 39_000, 400_000, 400_001
FIVE = [(1e6, HUGE), (49_999, LARGE), (4999, SMALL), (499, SMALL), (49, SMALL)]


@EDITIONS
@pytest.mark.parametrize(
    ("aircraft", "shelter", "columns", "rows"),
    [
        ((1, 25), False, [(1e6, HUGE), (1e6, LARGE), (49_999, SMALL)], "HML HML MLL LLL LLL LLL"),
        ((3, 35), True, [(1e6, HUGE), (1e6, LARGE), (49_999, SMALL), (4999, SMALL)], "XHML XHML XMLL MLLL LLLL LLLL"),
        ((3, 35), False, FIVE[:4], "XHML XHML XMLL MLLL LLLL LLLL"),
        ((8, 75), True, FIVE, "XXHML XXHML XXMLL XMLLL MLLLL LLLLL"),
        ((20, 120), False, FIVE, "XXXHM XXXHM XXXML XXMLL XMLLL MLLLL"),
        ((40, 200), False, FIVE, "XXXXH XXXXH XXXXM XXXML XXMLL XMLLL"),
    ],
)
def test_containment(aircraft, shelter, columns, rows, edition):
    table = containment.table_for(*aircraft, shelter, edition)
    found = [[table.robustness(sail, table.column(*each)) for each in columns] for sail in range(1, 7)]
    assert found == [[WORDS[letter] for letter in row] for row in rows.split()]
    for at, (density, assembly) in enumerate(columns[1:], 1):
        assert table.column(density, 40_000 if assembly == SMALL else HUGE) < at
        assert density == 1e6 or table.column(density + 1, assembly) < at


def test_the_editions_head_the_table_of_20_m_with_other_speeds():
    assert [containment.table_for(20, 125, False, edition).name for edition in ("jarus", "easa")] == ["20 m", "40 m"]
    assert (containment.table_for(20, 126, False, "jarus").name, containment.table_for(41, 9, False, "easa")) == (
        "40 m",
        None,
    )
    assert list(map(containment.adjacent_reach, (10, 30, 200))) == [5000, 5400, 35_000]


@EDITIONS
def test_the_objectives(edition):
    by_sail = [  # 01 02 03 04 05 06 07 08 09 13 16 17 18 19 20 23 24
        "- - L - - - L L L L L L - - - L -",
        "L - L - - L L M L L L L - - L L -",
        "M L M - L L M H M M M M L L L M M",
        "H M M L M M M H M H M M M M M M H",
        "H H H M H H H H H H H H H M M H H",
        "H H H H H H H H H H H H H H H H H",
    ]
    if edition == "easa":
        by_sail[3:5] = "H M M M M M M H M H M M M M M M H", "H H H H H H H H H H H H H M M H H"
    assert list(assurance.OBJECTIVES) == [1, 2, 3, 4, 5, 6, 7, 8, 9, 13, 16, 17, 18, 19, 20, 23, 24]
    for sail, row in enumerate(by_sail, 1):
        assert [assurance.robustness(number, sail, edition) for number in assurance.OBJECTIVES] == list(
            map(WORDS.get, row.split())
        )


def test_the_volumes_under_a_parachute():
    sizing = Sizing(10, 1.5, 3, 7, 1, 1, "parachute", 45, ("parachute",), 20, opening_time=3, sink_rate=4, wind=6)
    assert sizing.volumes(100) == approx((7 + 10 + 30, 100 + 1 + 7 + 21, 30 + 6 * 129 / 4))
    assert replace(sizing, size=50).volumes(100).contingency_height_m == approx(150 + 29)
