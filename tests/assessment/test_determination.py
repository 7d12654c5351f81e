import math

import pyogrio
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import riskterrain
from riskterrain import RiskTerrainError
from tests.assessment.operations import FIELD, ROTOR, RURAL, WING, asked, determined, ends, over_a_field
from tests.maps import TOWN, geojson, square, street

EDITIONS = pytest.mark.parametrize("edition", ["jarus", "easa"])
SAILS = ["I", "II", "III", "IV", "V", "VI", "outside SORA"]


@EDITIONS
@pytest.mark.parametrize(
    ("aircraft", "sora", "expected"),
    [
        (ROTOR, {}, (22.1, 113.1, 113.85)),
        (ROTOR, {"buffer": "ballistic"}, (22.1, 113.1, 48.77)),
        (WING, {"glides": False}, (195.9, 149.52, 151.02)),
        (WING | {"glide_ratio": 20}, {}, (195.9, 149.52, 2990.4)),
        (WING | {"glide_angle": f"{math.degrees(math.atan(1 / 20))} deg"}, {}, (195.9, 149.52, 2990.4)),
        (WING, {}, (195.9, 149.52, 2990.4)),
    ],
)
def test_the_worked_examples_of_annex_a(aircraft, sora, expected, edition):
    """The standard rounds the top before it multiplies that by 20."""
    found = list(over_a_field(aircraft=aircraft, edition=edition, **sora)["volumes"].values())
    assert found[:2] == approx(expected[:2], abs=0.006)
    assert found[2] == approx(expected[2], abs=0.1 if expected[2] > 1000 else 0.006)


@EDITIONS
def test_the_worked_example_of_containment(edition):
    aircraft = {"span": "2.5 m", "top_speed": "30 m/s"}
    answers = RURAL | {"adjacent_density": "4000 /km2", "largest_assembly": 3000, "edition": edition}
    result = over_a_field(40, aircraft, adjacent_shelter=True, **answers)
    step = result["steps"]["containment"]
    assert (result["sail"], step["inputs"]["adjacent_reach_m"], step["value"]) == ("III", 5400, "low")
    crowded = over_a_field(40, aircraft, **answers | {"adjacent_density": "50000 /km2"})
    assert crowded["steps"]["containment"]["value"] == "outside SORA"
    assert "outside SORA" in crowded["answer"]


@pytest.mark.parametrize(
    ("aircraft", "sora", "words"),
    [
        (WING, {"buffer": "one-to-one"}, "refused for an aircraft that glides on"),
        (WING, {"buffer": "ballistic", "glides": False}, "rotorcraft only"),
        (WING, {"manoeuvre": "stop"}, "rotorcraft only"),
        (ROTOR, {"m1a": "medium", "m1b": "high"}, "excludes m1b"),
        (ROTOR, {"over_assemblies": True, "largest_assembly": 0}, "cannot be 0"),
        (ROTOR, {"m1a": "high"}, "sora.m1a"),
        (ROTOR, {"m1b": "low"}, "sora.m1b"),
        (ROTOR, {"m1c": "medium"}, "sora.m1c"),
        (ROTOR, {"m2": "low"}, "sora.m2"),
        (ROTOR, {"airspace": "CTR"}, "sora.airspace"),
        (ROTOR, {"population": "auto"}, "needs the flight's place"),
    ],
)
def test_what_the_standard_forbids_is_refused(aircraft, sora, words):
    with pytest.raises(RiskTerrainError, match=words):
        over_a_field(aircraft=aircraft, **sora)


def test_a_parachute_redoes_the_buffer_and_narrows_it_only_if_it_ends_the_flight():
    stated = {"opening_time": "2 s", "sink_rate": "5 m/s", "wind": "1 m/s"}
    drift = 2 * 30 + 3 * 149.523 / 5
    assert over_a_field(aircraft=WING, buffer="parachute", **stated)["volumes"]["ground_buffer_m"] == approx(
        drift, abs=0.01
    )
    assert over_a_field(aircraft=WING, parachute=True, **stated)["volumes"]["ground_buffer_m"] == approx(
        2990.4, abs=0.1
    )
    windy = determined(FIELD, parachute=True, wind="8,270")
    assert windy["volumes"]["ground_buffer_m"] == approx(10 * 4 + 8 * 10**0.143 * 113.097 / 5, abs=0.01)
    assert "sora.opening_time, sink_rate, wind" in asked(windy)


def test_the_least_speed_and_size_of_a_flight_geography():
    slow = over_a_field(aircraft={"speed": "1 m/s", "span": "5 m"}, flight={"ceiling": "10 m"})["steps"]["volumes"][
        "inputs"
    ]
    assert (slow["speed"], slow["corridor"], slow["ceiling"]) == (3, 7.5, 15)
    wing = determined(FIELD | {"aircraft": {"name": "fixed-wing-3kg", "speed": "12 m/s"}})
    assert wing["steps"]["volumes"]["inputs"]["speed"] == 1.25 * 11


def test_open_questions_are_taken_at_their_worst_and_asked():
    unasked = over_a_field()
    assert (unasked["sail"], ends(unasked["steps"]["sail"])) == ("not determined", ("III", "VI"))
    assert {"sora.airspace", "sora.near_airport", "sora.transponder_zone", "sora.urban"} <= {*asked(unasked)}
    assert {row["robustness"] for row in unasked["steps"]["objectives"]["objectives"]} == {"high"}
    assert ends(unasked["steps"]["containment"]) == ("low", "outside SORA")  # a lower SAIL asks for more of it
    for key in RURAL:
        assert (
            over_a_field(**{other: value for other, value in RURAL.items() if other != key})["sail"] == "not determined"
        )
    answered = over_a_field(**RURAL, edition="easa", largest_assembly=0, adjacent_density="40 /km2")
    assert (answered["sail"], answered["missing"], answered["steps"]["tactical"]["risk_ratio"]) == ("III", [], 0.66)
    assert all({"inputs", "table", "reason"} <= step.keys() for step in answered["steps"].values())


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"segregated": True}, (12, "a", "none")),
        ({"flight": {"floor": "19 km", "ceiling": "20 km"}}, (11, "b", "low")),
        ({"flight": {"ceiling": "20 km"}, "airspace": "C"}, (3, "d", "high")),
        ({"flight": {"ceiling": "138 m"}, "edition": "jarus"}, (10, "b", "low")),  # its top is at 151.1 m
        ({"flight": {"ceiling": "138 m"}, "edition": "easa"}, (5, "c", "medium")),
        ({"people": 5000}, (9, "c", "medium")),
        ({"near_airport": True, "airspace": "A"}, (1, "d", "high")),
        ({"near_airport": True, "airspace": "D", "traffic_rating": 3}, (1, "c", "medium")),
        (
            {"near_airport": True, "airspace": "D", "traffic_rating": 3, "within_sight": True},
            (1, "c", "a written scheme"),
        ),
        ({"mapped_class": "d", "traffic_rating": 1}, (10, "d", "high")),
        ({"within_sight": True}, (10, "b", "a written scheme")),
    ],
)
def test_the_air_risk(changes, expected):
    steps = over_a_field(**RURAL | changes)["steps"]
    assert (steps["air"]["category"]["value"], steps["air"]["value"], steps["tactical"]["value"]) == expected


def test_a_strong_claim_and_a_failure_rate_too_high_for_the_sail_are_open_points():
    assert "sora.mapped_class" in asked(over_a_field(mapped_class="a"))
    rated = [determined(FIELD | {"sora": RURAL, "failure_rate": rate}) for rate in (1e-3, 2e-3)]
    assert [(each["sail"], "failure_rate" in asked(each)) for each in rated] == [("III", False), ("III", True)]


def test_sight_reaches_the_edge_of_the_contingency_volume():
    """A size of 1.5 m is seen up to 510.5 m, and the volume adds 22.1 m to the radius."""

    def air(radius, **more):
        flight = {"centre": "{},{}".format(*TOWN.at(0, 0)), "radius": f"{radius} m"}
        return over_a_field(flight=flight, **RURAL | {"urban": True, "within_sight": True} | more)["steps"]["air"]

    assert (air(486)["value"], air(489)["value"], air(486, visibility="1.5 km")["value"]) == ("b", "c", "c")
    ring = [
        "{},{}".format(*TOWN.at(600 * math.cos(turn), 600 * math.sin(turn)))
        for turn in (k * math.pi / 6 for k in range(12))
    ]
    hollow = air(600, observers=ring)
    assert (hollow["value"], hollow["sight"]["needed_m"]) == ("c", approx(600, abs=1))
    assert air(600, observers=[*ring, "{},{}".format(*TOWN.at(0, 0))])["value"] == "b"


def test_the_editions_differ_over_assemblies_and_shelter_earns_nothing_there():
    tiny = {"mass": "250 g", "span": "0.3 m"}
    assert [over_a_field(60_000, tiny, edition=each)["ground_risk"]["class"] for each in ("jarus", "easa")] == [1, 7]
    assert over_a_field(40, tiny, edition="easa", over_assemblies=True)["ground_risk"]["class"] == 7
    finals = [
        over_a_field(people, m1a="medium", m2="medium")["steps"]["mitigations"]["value"] for people in (49_000, 50_000)
    ]
    assert finals == [7 - 3, 8 - 1]
    assert over_a_field(50_000, **RURAL)["sail"] == "outside SORA"
    light = over_a_field(40, tiny | {"mass": "249 g"}, **RURAL)
    assert (light["steps"]["containment"]["value"], "sora.largest_assembly" in asked(light)) == ("low", False)


def test_an_airfield_on_the_map_raises_the_question(made):
    drawn = street()
    drawn.node(900, 200, aeroway="helipad", name="Hospital")
    drawn.way(square(380, 150, 460, 250), aeroway="aerodrome", name="Meadow")
    terrain = made(drawn, airfields=False, ceiling=20)

    def over(x, **sora):
        flight = {"centre": "{},{}".format(*TOWN.at(x, 200)), "radius": "10 m", "ceiling": "30 m"}
        return determined({"aircraft": ROTOR, "flight": flight, "sora": sora}, terrain)

    question = next(point["text"] for point in over(100)["missing"] if point["key"] == "sora.near_airport")
    assert "airfield Meadow, 248 m away; helipad Hospital, 768 m away" in question
    assert "sora.near_airport" in asked(over(100, **RURAL))
    assert over(360, **RURAL | {"airspace": "D"})["steps"]["air"]["value"] == "d"


@pytest.mark.parametrize("name", ["areas.kml", "areas.geojson", "areas.gpkg"])
def test_the_areas_around_a_polygon_and_a_corridor(tmp_path, name):
    """Steiner's formula gives the area within a distance of a convex shape."""
    line = {"type": "LineString", "coordinates": [TOWN.at(x, 2000)[::-1] for x in (0, 1000)]}
    geojson(tmp_path / "o.geojson", TOWN.polygon(0, 0, 300, 200), {"type": "Feature", "geometry": line})
    operation = FIELD | {
        "flight": {"ceiling": "100 m", "outline": tmp_path / "o.geojson"},
        "sora": {"corridor": "10 m"},
    }
    riskterrain.assess(operation, buffers=tmp_path / name)
    frames = [
        pyogrio.read_dataframe(tmp_path / name, layer=layer)
        for layer, _ in pyogrio.list_layers(tmp_path / name)
        if layer != "layer_styles"
    ]
    areas = {}
    for frame in frames:
        for title, shape in zip(frame.rename(columns=str.lower)["name"], frame.to_crs(32635).geometry, strict=True):
            areas[title] = areas.get(title, 0) + shapely.force_2d(shape).area
    assert list(areas) == ["flight geography", "contingency volume", "ground risk buffer"]
    for area, reach in zip(areas.values(), (0, 22.097, 22.097 + 113.847), strict=True):
        exact = 60_000 + 1000 * reach + math.pi * reach**2 + 2000 * (10 + reach) + math.pi * (10 + reach) ** 2
        assert 0.9999 * exact <= area <= 1.004 * exact


def test_a_bad_outline_is_refused(tmp_path, town):
    for content, words in (("not a map", "o.json"), ('{"type": "Polygon", "coordinates": [[1]]}', "cannot be read")):
        (tmp_path / "o.json").write_text(content)
        with pytest.raises(RiskTerrainError, match=words):
            over_a_field(flight={"outline": tmp_path / "o.json"})
    with pytest.raises(RiskTerrainError, match="misses the terrain"):
        determined({"flight": {"centre": "24.94,60.17", "radius": "50 m", "ceiling": "50 m"}}, town)


def test_a_mission_sets_the_speed_and_the_ceiling_and_cannot_outrun_the_top_speed(town):
    rows = [(*TOWN.at(20, 160), 60, 0), (*TOWN.at(320, 160), 75, 10)]
    steps = determined({"aircraft": {"name": "multirotor-1kg"}, "sora": {"land": "suburbs"}}, town, rows)["steps"]
    assert (steps["volumes"]["inputs"]["speed"], steps["volumes"]["inputs"]["ceiling"]) == approx((30, 75), abs=0.05)
    assert steps["intrinsic"]["inputs"]["top_speed_m_s"] == approx(30, abs=0.05)


CLAIMS = st.fixed_dictionaries(
    {},
    optional={
        "m1a": st.sampled_from(["low", "medium"]),
        "m1b": st.sampled_from(["medium", "high"]),
        "m1c": st.just("low"),
        "m2": st.sampled_from(["medium", "high"]),
        "traffic_rating": st.integers(1, 5),
        "within_sight": st.just(True),
    },
).filter(lambda claims: claims.get("m1a") != "medium" or "m1b" not in claims)
ANSWERS = st.fixed_dictionaries(
    {"edition": st.sampled_from(["jarus", "easa"])},
    optional={"airspace": st.sampled_from("ADEG")}
    | dict.fromkeys(list(RURAL)[1:], st.sampled_from([False, False, True])),
)


@settings(max_examples=150)
@given(st.tuples(*[st.floats(0, 1)] * 5), st.floats(1, 12), CLAIMS, ANSWERS)
def test_more_people_a_larger_or_faster_aircraft_or_a_claim_fewer_never_lowers_the_sail(shares, times, claims, answers):
    usual = dict(zip(("people", "span", "top_speed", "mass", "speed"), shares, strict=True))
    ranges = {"people": (1, 2e5), "span": (0.2, 12), "top_speed": (15, 80), "mass": (0.1, 30), "speed": (3, 15)}
    usual = {key: low * (high / low) ** usual[key] for key, (low, high) in ranges.items()}

    def sails(values, claims):
        units = {"span": "m", "top_speed": "m/s", "mass": "kg", "speed": "m/s"}
        aircraft = {key: f"{values[key]} {unit}" for key, unit in units.items()}
        return list(
            map(SAILS.index, ends(over_a_field(values["people"], aircraft, **claims | answers)["steps"]["sail"]))
        )

    before = sails(usual, claims)
    harder = [sails(usual | {key: usual[key] * times}, claims) for key in usual]
    harder += [sails(usual, {key: value for key, value in claims.items() if key != fewer}) for fewer in claims]
    assert all(after[0] >= before[0] and after[1] >= before[1] for after in harder)


def test_on_a_slope_the_ceiling_counts_from_the_lowest_ground_under_the_volume(hilly):
    """The ground falls by 0.112 m in each m, and the volume reaches 25.1 m from the path."""
    rows = [(*TOWN.at(x, 130), 60) for x in (100, 200)]
    assert determined({}, hilly, rows)["steps"]["volumes"]["inputs"]["ceiling"] == approx(60 + 25.1 * 0.112, abs=0.3)


def test_an_aircraft_that_is_only_assumed_is_asked_for_and_a_stated_wing_glides(town):
    rows = [(*TOWN.at(x, 130), 60) for x in (100, 200)]
    assert "aircraft.span, top_speed" in asked(determined({"aircraft": {"span": "1 m"}}, town, rows))
    assert "aircraft.span, top_speed" not in asked(determined({"aircraft": ROTOR}, town, rows))
    assert determined({"vehicle": "vtol"}, town, rows)["steps"]["volumes"]["rule"] == "glide"
