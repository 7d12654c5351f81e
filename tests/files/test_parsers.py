"""Whatever is typed gives a value or a RiskTerrainError, and what is typed rightly gives the right value."""

import math
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from riskterrain import RiskTerrainError, Scenario, assess, fit_drops
from riskterrain.assessment.operation import Craft
from riskterrain.files.coordinates import parse_point
from riskterrain.files.values import length
from riskterrain.formats.missions.table import read_mission
from riskterrain.scenario.hours import ScheduledDay
from riskterrain.sources.count_sites import read_counts
from riskterrain.sources.schedules import spans_of
from riskterrain.sources.vector_heights import level_of

BITS = [
    *"0123456789.,;:-+'\"/#eNSEWZ \t",
    "\u00b0",
    "\u2032",
    "\u00b2",
    "\u0663",
    " m",
    "ft",
    "AGL",
    "nan",
    "inf",
    "1e999",
    "FL",
]
VALUES = ["60.1", "24.9", "17", "17:00", "5 pm", "2024-03-14", "2024-03-14T10:00Z", "Monday", "Total", "", "1700000000"]
NAMES = [
    "lat",
    "lon",
    "height",
    "alt_ft",
    "unit",
    "time",
    "hour",
    "date",
    "day",
    "count",
    "vehicles",
    "distance",
    "x",
    "y",
    "period",
    "end",
    "minute",
    "mode",
    "kind",
    "year",
]
TEXT = st.lists(st.sampled_from(BITS + VALUES), max_size=10).map("".join) | st.text(max_size=8)
CELL = st.sampled_from(VALUES) | st.sampled_from(VALUES[:3]) | TEXT
HEADS = [["lat", "lon", "height"], ["hour", "count"], ["lat", "lon", "date", "count"], ["height", "distance"]]


@st.composite
def tables(draw):
    names = draw(st.sampled_from(HEADS)) + draw(st.lists(st.sampled_from(NAMES), max_size=3))
    rows = draw(st.lists(st.lists(CELL, min_size=len(names) - 1, max_size=len(names)), max_size=4))
    return "\n".join(map(draw(st.sampled_from(",;\t")).join, [names, *rows]))


@pytest.mark.long
@settings(max_examples=400)
@given(tables())
def test_any_table(tmp_path_factory, text):
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_text(text, encoding="utf-8")
    with suppress(RiskTerrainError):
        assert all(math.isfinite(point.lat + point.lon + point.height) for point in read_mission(path).waypoints)
    with suppress(RiskTerrainError):
        assert all((site.flows >= 0).all() for site in read_counts(path, "weekday", True, (60, 25)).sites)
    with suppress(RiskTerrainError):
        assert fit_drops(path).descent.alpha > 0


@settings(max_examples=600)
@given(TEXT, TEXT)
def test_any_point_quantity_height_or_schedule(one, other):
    with suppress(RiskTerrainError):
        assert all(map(math.isfinite, parse_point(f"{one} {other}", "LAT,LON", (2, 3))))
    with suppress(RiskTerrainError):
        assert 0 < Craft.checked({"span": one}, "file").span < math.inf
    with suppress(ValueError):  # which their callers turn into an error or a warning
        level = level_of({"ceiling": one, "unit": other}, "upper", 0)
        assert level is None or not math.isnan(level.metres)
    with suppress(ValueError):
        assert all(
            map(Scenario().hours.parse, spans_of({"start": one, "end": other}, ScheduledDay("weekday"), (60, 25)))
        )


@given(st.floats(-80, 80), st.floats(-179, 179))
def test_degrees_minutes_and_seconds_come_back(lat, lon):
    def written(value, letters):
        minutes, seconds = divmod(round(abs(value) * 3600, 2), 60)
        return f"{minutes // 60:.0f}\u00b0{minutes % 60:02.0f}'{seconds:05.2f}\"{letters[value < 0]}"

    assert parse_point(f"{written(lat, 'NS')} {written(lon, 'EW')}", "", (2,)) == approx((lat, lon), abs=2e-6)


@pytest.mark.parametrize(
    "text",
    [
        "-34.5, -57.25, 30.48",
        "(\u221234.5, \u221257.25) 100 ft",
        "-34,5; -57,25; 30,48",
        "-34,5, -57,25, 30,48 m",
        "34.5\u00b0 S, 57.25\u00b0 W, 100ft AGL",
        "57\u00b015\u2032W 34\u00b030\u2032S 100 ft",
        "S 34\u00b0 30.0' W 57\u00b0 15.0', 30.48",
        "34 30 00 S, 57 15 00 W, 30.48",
        "-34\u00b030'00\" -57\u00b015'00\", 30.48",
        "https://maps.example/@-34.5,-57.25,17z 30.48",
    ],
)
def test_a_point_as_a_web_map_shows_it(text):
    assert parse_point(text, "LAT,LON,HEIGHT", (3,)) == approx((-34.5, -57.25, 30.48))


@pytest.mark.parametrize(
    "text", ["34 S 57 S, 9", "34\u00b075' S 57 W, 9", "-34.5,-57.25,100 ft AMSL", "-34.5,-57.25,9 kg"]
)
def test_a_point_that_makes_no_sense(text):
    with pytest.raises(RiskTerrainError, match="is not LAT"):
        parse_point(text, "LAT,LON,HEIGHT", (3,))


@pytest.mark.parametrize(
    ("text", "metres"), [("1 234,5 m", 1234.5), ("1.234,5", 1234.5), ("1,000ft", 304.8), ("2 km", 2000)]
)
def test_lengths(text, metres):
    assert length(text)[0] == approx(metres)


@pytest.mark.parametrize("name", ["multirotor 4kg", "Multirotor-4k", "mutlirotor_4kg"])
def test_a_mistyped_aircraft_names_the_nearest_class(name):
    for attempt in (Scenario, Scenario().replace, lambda **operation: assess(operation)):
        with pytest.raises(RiskTerrainError, match="Did you mean 'multirotor-4kg'"):
            attempt(aircraft={"name": name})
    assert Scenario(aircraft={"name": name, "mass": 4, "size": 1}).aircraft.name == name
