import pytest

from riskterrain import RiskTerrainError, Scenario
from riskterrain.scenario import Hours
from riskterrain.scenario.aircraft import AIRCRAFT

TEXT = '# caf\u00e9\nhour = "9-17"\nlimit = 1e-7\n\n[aircraft]\nmass = 10.5\n'


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("text", [TEXT, TEXT.replace("\n", "\r\n"), TEXT.upper()])
def test_a_file_as_people_save_it(tmp_path, caplog, encoding, text):
    (path := tmp_path / "s.toml").write_bytes(text.encode(encoding))
    assert Scenario.load(path) == Scenario(hour="9-17", limit=1e-7, aircraft={"mass": 10.5})
    assert ("save it as UTF-8" in caplog.text) == (encoding == "cp1252")


def test_flags_override_the_file(tmp_path):
    (path := tmp_path / "s.toml").write_text(TEXT, encoding="utf-8")
    scenario = Scenario.load(path, hour=22, limit=None)
    assert (scenario.hour, scenario.limit, scenario.aircraft.mass, scenario.failure_rate) == ("22", 1e-7, 10.5, 1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[aircraft]\nmass = -1", r"aircraft\.mass = -1"),
        ("limt = 1e-8", "did you mean 'limit'"),
        ("limit = nan", "limit"),
        ("limit = 1,5", "decimal point"),
        ("hour = 25", "hour"),
        ("cell = true", "should be a number"),
        ('wind = "5"', "SPEED,FROM_DEGREES"),
        ('aircraft = "multirotor-2kg"', "Choose from"),
        ("[assumptions.place_density]\nparc = 1", "no row 'parc'"),
        ("a = " + "[" * 5000 + "]" * 5000, "nested"),
        ("#" * 2_000_000, "limit for this kind of file"),
    ],
    ids=lambda value: value[:20],
)
def test_bad_settings_are_named(tmp_path, text, message):
    (path := tmp_path / "s.toml").write_text(text)
    with pytest.raises(RiskTerrainError, match=message):
        Scenario.load(path)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"modes": [{"name": "dropped-component", "rate": 1e-6}], "wind": "3,10"},
        {"aircraft": {"name": 'a "b"\n\\ \x7f'}},
    ]
    + [{"aircraft": name} for name in AIRCRAFT],
)
def test_the_template_reads_back(tmp_path, settings):
    (path := tmp_path / "s.toml").write_text(Scenario(**settings).to_toml(), encoding="utf-8")
    assert Scenario.load(path) == Scenario(**settings)


def test_one_assumption_can_be_overridden():
    densities = Scenario(assumptions={"place_density": {"park": 0.5}}).assumptions.place_density
    assert densities == Scenario().assumptions.place_density | {"park": 0.5}


@pytest.mark.parametrize(
    ("hour", "factor"), [("12", 0.5), ("17", 1), ("22", 0.1), ("17:30", 0.9), ("9-20", 1), ("22-3", 0.1), ("all", 1)]
)
def test_hours_take_the_worst_factor(hour, factor):
    assert Hours.parse(hour).peak(Scenario().assumptions.profiles["downtown_weekday"]) == pytest.approx(factor)


def test_the_day_has_a_morning_peak():
    profile = Scenario().assumptions.profiles["downtown_weekday"]
    assert profile[6] < profile[8] > profile[10]


def test_mass_size_and_speed_describe_an_aircraft():
    own = {"mass": 4, "size": 0.9, "speed": 15}
    scenario, generic = Scenario(aircraft=own), Scenario(aircraft="multirotor-4kg")
    assert scenario == Scenario().replace(aircraft=own) == Scenario.load(aircraft=own)
    assert (scenario.impact, scenario.harm, scenario.critical_area) == ("ballistic", "low-energy", "jarus")
    assert scenario.aircraft.frontal_area == pytest.approx(generic.aircraft.frontal_area, rel=0.05)
    assert Scenario(aircraft={"mass": 0.2, "size": 0.25}).harm == "shelley"
    stated = Scenario(aircraft=own | {"frontal_area": 0.3}, impact="gaussian")
    assert (stated.aircraft.frontal_area, stated.impact, stated.replace(hour=3).aircraft) == (
        0.3,
        "gaussian",
        stated.aircraft,
    )
    assert Scenario(aircraft={"mass": 10}).impact == "gaussian"


@pytest.mark.parametrize(
    ("point", "degrees"), [("N", 0), ("SW", 225), (" nnw ", 337.5), ("south-west", 225), ("East North East", 67.5)]
)
def test_a_direction_may_be_a_compass_point(tmp_path, point, degrees):
    (path := tmp_path / "s.toml").write_text(
        f'[wind]\nspeed = 5\ndirection = "{point}"\n[descent]\nheading = "{point}"'
    )
    assert Scenario.load(path) == Scenario(wind={"speed": 5, "direction": degrees}, descent={"heading": degrees})
    assert Scenario(wind=f"5,{point}").wind.direction == degrees


@pytest.mark.parametrize("direction", ["SO", "NS", "", True, -10, 361, "nan"])
def test_a_bad_direction_says_what_to_write(direction):
    with pytest.raises(RiskTerrainError, match=r"wind\.direction = .*from 0 to 360, or a compass point such as SW"):
        Scenario(wind={"speed": 5, "direction": direction})


def test_the_name_of_another_class_loads_its_values():
    light, heavy = Scenario(aircraft="multirotor-250g"), {"name": "multirotor-25kg"}
    assert light.replace(aircraft=heavy) == Scenario(aircraft=heavy)
    assert light.replace(aircraft=heavy | {"mass": 20}).aircraft == Scenario(aircraft=heavy | {"mass": 20}).aircraft
    loaded = light.replace(aircraft={"mass": 0.4})
    assert loaded.replace(aircraft={"name": "multirotor-250g"}) == loaded
    assert loaded.replace(aircraft={"name": "ours"}).aircraft.mass == 0.4


def test_a_wind_that_is_added_without_a_direction_is_warned_of(caplog):
    assert Scenario(wind="3,90").replace(wind={"speed": 5}).wind.direction == 90 and not caplog.text
    assert Scenario().replace(wind={"speed": 5}).wind.direction == 0 and "from the north" in caplog.text
