"""A result leads with its answer in a sentence, and ends with a command to paste."""

import csv
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import shapely
import typer

import riskterrain
from riskterrain.cli import application
from riskterrain.cli.console import clock_time
from riskterrain.cli.next_step import next_step
from riskterrain.errors import Remedy
from tests.maps import TOWN, meadow
from tests.missions import track

COMMANDS = typer.main.get_command(application()).commands
START, GOAL = TOWN.at(20, 160), TOWN.at(80, 160)
ACROSS = ("--from", TOWN.at(200, 170), "--to", TOWN.at(200, 60))


def following(text, answer):
    """The words of the next command, of a result whose first line matches the pattern."""
    first, *details, last = [line for line in text.splitlines() if not line.startswith("Warning:")]
    assert re.search(answer, first) and first.endswith("."), first
    assert last.startswith("Next: ") and not any(line.startswith("Next:") for line in details), text
    name, *words = shlex.split(last.partition(": riskterrain ")[2])
    COMMANDS[name].make_context(name, list(words))
    return [name, *words]


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_next_steps_lead_from_a_route_to_a_dossier(cli, town_dir):
    settings = ["--hour", "22", "--failure-rate", "1e-6"]
    routed = cli("route", town_dir, "--from", START, "--to", GOAL, *settings, "-o", "it's mine.plan")
    check = following(routed.out, "^Found a route and wrote it to it's mine.plan")
    assert check == ["check", str(town_dir), "it's mine.plan", *settings]
    checked = cli(*check)
    assess = following(checked.out, "^it's mine.plan passes the check for a departure at 22:00")
    assert checked.out.count("OpenStreetMap") == 1
    assert assess[:5] == ["assess", *check[1:5]]
    without_files = assess[: assess.index("--report")]
    with_template = following(cli(*without_files).out, "^The operation .* its safety target")
    second = following(cli(*with_template).out, "^The operation .* its safety target")
    assert second == ["assess", "operation.toml", "--report", "dossier.pdf"]
    assert following(cli(*second[:2]).out, "its safety target") == second[:2]


def test_the_answer_counts_the_warnings(cli, town_dir):
    outcome = cli("query", town_dir, "--at", (*TOWN.at(200, 170), 150))
    count = outcome.err.count("Warning:")
    assert count and f", with {count} warning" in outcome.out.splitlines()[0]


def test_the_best_hour_is_the_one_that_is_checked(cli, town_dir):
    flags = ("--when", "2027-06-14", "--best-hour", "12,22", "-o", "f.plan")
    check = following(cli("route", town_dir, "--from", START, "--to", GOAL, *flags).out, "^Found")
    assert check[3:] == ["--when", "2027-06-14", "--hour", json.loads(Path("f.plan.json").read_text())["hour"]]
    assert cli(*check).status == 0


def test_no_route_offers_another_hour_but_never_another_failure_rate(cli, town_dir, monkeypatch):
    def refusing(*remedies):
        def route(*_, **__):
            raise riskterrain.NoRouteError("No route passes.", list(remedies))

        monkeypatch.setattr(riskterrain.Terrain, "route", route)
        outcome = cli("route", town_dir, *ACROSS, "--when", "2027-06-14T12:30", "--margin", 8, "-o", "f.plan")
        assert outcome.status == 1 and all(remedy in outcome.out for remedy in remedies)
        return " ".join(following(outcome.out, "^No route"))

    hour, rate = Remedy("--hour 3", "hour", "3"), Remedy("--failure-rate 1e-06", "failure_rate", "1e-06")
    assert refusing(hour, rate).endswith("-o f.plan --margin 8 --when 2027-06-14 --hour 3")
    assert refusing(rate) == f"view {town_dir} --when 2027-06-14T12:30"


def test_a_mission_that_does_not_pass(cli, town_dir):
    for name, far in (("low.csv", (200, 60)), ("out.csv", (900, 170))):
        points = [TOWN.at(200, 170), TOWN.at(*far)]
        Path(name).write_text("lat,lon,height\n" + "".join(f"{lat},{lon},40\n" for lat, lon in points))
    low = cli("check", town_dir, "low.csv", "--heights", "ground", "--hour", 12)
    view = following(low.out, r"^low.csv does not pass the check: it has \d+ violation")
    assert (low.status, view) == (
        1,
        ["view", str(town_dir), "--route", "low.csv", "--hour", "12", "--heights", "ground"],
    )
    out = cli("check", town_dir, "out.csv", "--heights", "ground")
    assert out.status == 1 and following(out.out, "^out.csv does not pass the check: .* cannot be checked")


def test_query(cli, town_dir):
    above = following(cli("query", town_dir, "--at", (*TOWN.at(201, 105), 10), "--hour", 22).out, "^No-fly: ")
    assert following(cli(*above).out, "^Allowed: ") == ["view", str(town_dir), "--hour", "22"]
    rows = [TOWN.at(200, 170), TOWN.at(201, 105)]
    Path("p.csv").write_text("lat,lon,height\n" + "".join(f"{lat},{lon},40\n" for lat, lon in rows))
    many = ("query", town_dir, "--points", "p.csv", "--heights", "ground")
    why = following(cli(*many, "-o", "a.csv").out, "^No-fly: 1 of 2 points")
    assert cli(*why).out.startswith("No-fly")
    piped = cli(*many)
    assert (following(piped.err, "^No-fly: 1 of 2 points"), piped.out) == (why, Path("a.csv").read_text("utf-8"))


@pytest.mark.long
def test_reach(cli, town_dir):
    Path("d.csv").write_text("lat,lon\n{},{}\n".format(*GOAL))
    command = ("reach", town_dir, "--from", START, "--range", 200, "--hour", 22)
    assert following(cli(*command, "-o", "a").out, "it can land on") == ["app", str(town_dir)]
    check = following(cli(*command, "--destinations", "d.csv", "-o", "b").out, "it reaches 1 of 1 destination,")
    assert (check[0], cli(*check).status) == ("check", 0)


def test_the_other_commands(cli, town_file, no_preview):
    made = cli("generate", town_file, "--bbox", TOWN.box(0, 80, 100, 180), "--ceiling", 20, "-o", "my town")
    assert following(made.out, r"^Wrote the terrain my town: \d+% of the air") == ["app", "my town"]
    assert "computed only up to 20 m" in made.out
    for command, answer, then in (
        (("export", "my town", "e.tif", "--hour", 3), "^Wrote e.tif", "view 'my town' --hour 3"),
        (("view", "my town", "--html", "v.html"), "^Wrote v.html", "app 'my town'"),
        (("scenario", "-o", "s.toml"), "^Wrote the scenario", "generate --sample --scenario s.toml -o trial"),
        (("clearance", "--no-parachute"), r"fly at least 12[45]", "generate --sample --no-parachute -o trial"),
        (("clearance", "--impact", "rayleigh"), "fly more than 200 m", "generate --sample --impact rayleigh -o trial"),
        (("doctor",), "^riskterrain .* has", "generate --sample --hour 6 -o helsinki"),
    ):
        assert shlex.join(following(cli(*command).out, answer)) == then
    assert "Next:" not in cli("scenario").out


def test_a_name_cannot_break_out_of_the_command():
    line = next_step("look", "view", "-a; $(b)\n\x1b[2J", bbox="-87.6,41,-87.5,42", hour=None, columns=("a=b", "c=d e"))
    words = ["view", "./-a; $(b)  [2J", "--bbox=-87.6,41,-87.5,42", "--columns", "a=b", "--columns", "c=d e"]
    assert following(f"Done.\n{line}", "Done") == words


@pytest.mark.parametrize(
    ("hour", "words"),
    [("6", "at 06:00"), ("22-2:30", "between 22:00 and 02:30"), ("all", "at any hour")],
)
def test_hours_are_given_by_the_clock(hour, words):
    assert clock_time(hour) == words


def test_every_answer_says_that_it_takes_the_ground_as_flat_and_the_air_as_still(cli, town_dir, hilly_dir):
    for folder, is_flat in ((town_dir, True), (hilly_dir, False)):
        for name, *flags in (
            ("query", "--at", (*START, 40)),
            ("route", "--from", START, "--to", GOAL, "-o", "f.plan", "--overwrite"),
            ("check", "f.plan"),
            ("export", "fenced.plan", "--route", "f.plan", "--overwrite"),
        ):
            text = cli(name, folder, *flags, "--hour", 22).out
            assert ("The ground is flat." in text, "The air is still" in text) == (is_flat, True), name
            stated = " ".join(json.loads(cli(name, folder, *flags, "--hour", 22, "--json").out)["assumes"])
            assert ("The ground is flat." in stated, "The air is still" in stated) == (is_flat, True), name
        assert ("The ground is flat." in riskterrain.load(folder).summary()["assumes"][0]) == is_flat


def test_the_wind_that_is_assumed_is_named(town):
    assert "4 m/s from 225 degrees" in town.replace(wind={"speed": 4, "direction": 225}).assumes[-1]


def test_no_first_line_says_yes_to_what_the_details_deny(cli, town_dir):
    assert cli("query", town_dir, "--at", (*START, 150), "--hour", 22).out.startswith("Above the legal ceiling of 120")
    cli("route", town_dir, "--from", START, "--to", GOAL, "--hour", 22, "--band", "20,30", "-o", "f.plan")
    fenced = cli("export", town_dir, "fenced.plan", "--route", "f.plan", "--hour", 22, "--band", "90,100")
    following(fenced.out, "its fence is not for the heights that the mission flies")


@pytest.mark.long
def test_the_dossier_keeps_the_legal_ceiling_and_tells_what_it_leaves_out(cli, town_dir):
    cli("route", town_dir, "--from", START, "--to", GOAL, "--hour", 22, "--band", "20,30", "-o", "f.plan")
    checked = cli("check", town_dir, "f.plan", "--hour", 22, "--legal-ceiling", 90, "--margin", 3.5).out
    assert "without your --margin." in checked and "--legal-ceiling 90" in " ".join(following(checked, "passes"))
    following(cli("assess", town_dir, "f.plan", "--hour", 22, "--failure-rate", 1e-9).out, "meets .* nobody indoors")
    Path("o.toml").write_text('target = 1e-15\n[sora]\nwind = "10 m/s"')
    over_the_street = track(Path("across.csv"), (200, 170, 40), (200, 60, 40))
    flags = "--terrain", town_dir, "--mission", over_the_street, "--legal-ceiling", 15, "--report", "d.html"
    following(cli("assess", "o.toml", *flags).out, "does not meet .* the mission does not pass its check")
    page = Path("d.html").read_text(encoding="utf-8")
    assert page.index("The mission does not pass its check") < page.index("box sail")
    assert all(words in page for words in ("up to 10 m/s of wind", "The ground is flat."))


def test_the_rim_and_the_air_above_the_legal_ceiling_never_read_as_open(cli, town_dir, tmp_path):
    calm = ("--hour", 3, "--failure-rate", 1e-9)
    assert cli("query", town_dir, "--at", (*TOWN.at(398, 20), 100), *calm).out.startswith("Not known to be open")
    points = track(tmp_path / "p.csv", (150, 20, 100), (150, 20, 130), (398, 20, 100))
    text = cli("query", town_dir, "--points", points, "-o", tmp_path / "a.csv", *calm).out
    assert text.count("not open either: 1 of the others") == 2
    rows = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert [row["above_legal_ceiling"] for row in rows] == ["false", "true", "false"]
    assert len(json.loads((tmp_path / "a.csv.json").read_text())["warnings"]) == 2


def test_the_open_share_off_the_rim_is_that_of_single_points(town):
    part = town.replace(hour=3, bbox=TOWN.box(385, 0, 400, 60))
    west, south, east, north = part._airspace.grid.bounds
    x, y, height = np.random.default_rng(0).uniform((west, south, 0), (east, north, 120), (4000, 3)).T
    lon, lat = part._airspace.grid.to_degrees(x, y)
    found, summary = town.query(lat, lon, height, hour=3), part.summary()
    is_open = (height >= found["clearance_m"]) & ~found["on_rim"]
    assert summary["open_share_off_rim"] == pytest.approx(is_open.mean(), abs=0.03)
    assert summary["open_share_off_rim"] < summary["open_share"] - 0.1


def test_a_fence_says_that_its_mission_fails(cli, town_dir, tmp_path):
    mission = track(tmp_path / "high.csv", (40, 160, 130), (80, 160, 130))
    command = ("export", town_dir, tmp_path / "f.plan", "--route", mission, "--hour", 22, "--overwrite")
    assert "does not pass its check" in cli(*command).out.splitlines()[0]
    assert cli(*command, "--legal-ceiling", 150, "--json").json["mission_passes"]


def test_exports_do_not_free_the_air_between_a_low_ceiling_and_the_legal_one(made, tmp_path):
    terrain = made(meadow(), (300, 0, 400, 100), ceiling=40)
    assert "closes all the air between" in terrain.export(tmp_path / "z.geojson")["warnings"][-1]
    slabs, corner = json.loads((tmp_path / "z.geojson").read_text())["features"], shapely.Point(TOWN.at(301, 99)[::-1])
    over = [each["properties"] for each in slabs if shapely.geometry.shape(each["geometry"]).covers(corner)]
    assert [(each["floor_m"], each["ceiling_m"]) for each in over] == [(40, 120)]
    assert "Do not take the air between for free" in terrain.export(tmp_path / "c.tif")["warnings"][-1]
    assert not terrain.export(tmp_path / "d.tif", legal_ceiling=40)["warnings"]
