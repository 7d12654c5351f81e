import io
import re
import unicodedata

import numpy as np
import pytest
from lxml import html
from pypdf import PdfReader
from pytest import approx

import riskterrain
from riskterrain.api.assessment import read_case
from riskterrain.assessment.sora.determination import Determination
from riskterrain.report.sora_maps import area_maps
from tests.assessment.operations import FIELD, WING
from tests.assessment.test_papers import EXAMPLES
from tests.maps import TOWER_NAME, TOWN, town
from tests.missions import track

NAME = f"{TOWER_NAME} **b** {{nb}} $x^2$"
STREET = "<b>$A^2$ & katu"
HEADINGS = [
    "What is still missing",
    "Where the aircraft flies",
    "The determination, step by step",
    "Evidence for the claims",
    "What would lower the SAIL",
    "The risk along the route",
    "The objectives, as a checklist",
    "Terms",
    "Sources, versions and inputs",
    "Appendix: the risk by published methods",
]


def texts(pdf):
    return [" ".join(page.extract_text().split()) for page in PdfReader(pdf).pages]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder, drawn = tmp_path_factory.mktemp("dossier"), town()
    drawn.way([(-200, 160), (400, 160)], highway="secondary", name=STREET)
    people = TOWN.raster(folder / "people.tif", lambda x, y: 1)
    source = riskterrain.Source(drawn.write(folder / "t.osm"), bbox=drawn.box(0, 0, 400, 300), population=people)
    terrain = riskterrain.generate(
        source, riskterrain.Scenario(aircraft="multirotor-1kg", cell=4, ceiling=100, hour=22)
    )
    mission = track(folder / "m.csv", (250, 120, 0), (250, 120, 61), (200, 110, 70), (60, 40, 90))
    operation = {
        "name": NAME,
        "simulation": {"flights": 5000},
        "sora": {"m2": "medium", "parachute": True, "airspace": "G"},
    }
    result = riskterrain.assess(operation, mission, terrain=terrain, report=[folder / "d.html", folder / "d.pdf"])
    return folder, result, Determination.of(read_case(operation, terrain, mission))


@pytest.mark.long
def test_the_page_needs_no_other_file_has_the_same_numbers_and_text_stays_text(written):
    folder, result, _ = written
    page = html.parse(folder / "d.html").getroot()
    assert page.findtext(".//h1") == NAME
    assert [link[:14] for _, _, link, _ in page.iterlinks()] == ["data:,"] + ["data:image/png"] * 4
    assert f"{result['verdict']['deaths_per_hour']:.3g}" in page.find_class("verdict")[0].text_content()
    assert result["sora"]["answer"] in page.find_class("sail")[0].text_content()
    assert [heading.text for heading in page.iter("h2")] == HEADINGS
    assert all(words in page.text_content() for words in ("no approval", "ODbL", "people.tif", "riskterrain 0."))
    assert len(page.find_class("checklist")[0].findall("tr")) == 17
    assert page.find_class("on")[0].text == str(result["sora"]["ground_risk"]["class"])
    for table in page.iter("table"):
        assert {len(row) for row in table.iter("tr")} == {len(table.findall(".//col"))}


@pytest.mark.long
@pytest.mark.parametrize("printer", ["own", "chromium"])
def test_page_one_has_the_answer_and_no_word_is_lost_in_print(written, printer, request):
    folder, result, _ = written
    pdf = folder / "d.pdf"
    if printer == "chromium":
        browser = request.getfixturevalue("browser")
        browser.goto((folder / "d.html").as_uri())
        pdf = io.BytesIO(browser.pdf(prefer_css_page_size=True))
        browser.set_viewport_size({"width": 673, "height": 1000})  # the width of A4 within its margins
        browser.emulate_media(media="print")
        cut = "[...document.querySelectorAll('html, td, th')].filter(it => it.scrollWidth > it.clientWidth + 1).length"
        assert (browser.evaluate(cut), browser.errors, [url for url in browser.asked if url[:4] == "http"]) == (
            0,
            [],
            [],
        )
    pages = [re.sub(r"\s", "", unicodedata.normalize("NFKC", text)) for text in texts(pdf)]
    for words in (
        NAME,
        result["sora"]["answer"],
        "What is still missing",
        *(point["key"] for point in result["sora"]["missing"]),
    ):
        assert re.sub(r"\s", "", words) in pages[0]
    assert ("Wheretheaircraftflies" in pages[0], "Wheretheaircraftflies" in pages[1]) == (False, True)
    for cell in html.parse(folder / "d.html").getroot().iter("td", "h3"):
        words = re.sub(r"\s", "", unicodedata.normalize("NFKC", cell.text_content()))
        assert any(words in page for page in pages), words


@pytest.mark.long
def test_the_map_has_names_a_true_scale_bar_north_and_the_three_areas(written):
    (_, figure), *closer = area_maps(written[2])
    axes = figure.axes[0]
    labels = {each.get_text(): each for each in axes.texts}
    assert (closer, labels[STREET].get_parse_math(), labels[STREET].get_position()[1]) == (
        [],
        False,
        approx(6_672_160, abs=1),
    )
    legend = [each.get_text() for each in figure.legends[0].texts]
    assert {"flight geography", "contingency volume", "ground risk buffer", "highest density"} <= {*legend}
    assert len(legend) == len({*legend})
    bar = next(text for text in labels if re.fullmatch(r"\d+ m", text))
    assert np.ptp(axes.lines[0].get_xdata()) == int(bar[:-2])
    corners = axes.transData.transform([(0, 0), (100, 100)])
    assert np.ptp(corners[:, 0]) == approx(np.ptp(corners[:, 1]), rel=1e-3)
    foot, tip = (TOWN.to_degrees(*point) for point in (labels[""].xyann, labels[""].xy))
    assert (tip[0], tip[1] > foot[1]) == (approx(foot[0], abs=2e-6), True)


@pytest.mark.long
def test_the_listed_inputs_give_the_same_answer(written, tmp_path):
    folder, result, found = written
    table = next(each for each in html.parse(folder / "d.html").iter("table") if each.findtext(".//th") == "Table")
    lines = [
        f"[{row[0].text}]\n" * (row[0].text != "general") + row[1].text.replace(";  ", "\n")
        for row in table.findall("tr")
    ]
    (tmp_path / "again.toml").write_text("\n".join(lines), encoding="utf-8")
    again = riskterrain.assess(tmp_path / "again.toml", folder / "m.csv", terrain=found.case.airspace.store.path)
    assert (again["name"], again["verdict"], again["sora"]) == (NAME, result["verdict"], result["sora"])


@pytest.mark.long
@pytest.mark.parametrize("name", ["border-patrol", "denmark", "danish-traffic", "san-diego"])
def test_the_dossier_shows_what_is_not_determined(cli, tmp_path, name):
    assert (
        cli("assess", EXAMPLES / f"{name}.toml", "--report", tmp_path / "r.html", "--report", tmp_path / "r.pdf").status
        == 0
    )
    assert "Not determined: it needs" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "Not determined: it needs" in " ".join(texts(tmp_path / "r.pdf"))


@pytest.mark.long
def test_text_that_the_pdf_cannot_draw_gets_a_warning_and_a_control_code_does_no_harm(tmp_path):
    flight = {"ceiling": "100 m", "centre": "60.17,24.94", "radius": "200 m"}
    operation = FIELD | {"name": "Wing \x07\U0010fffd", "aircraft": WING, "flight": flight}
    assert "stands for 1 of the characters" in riskterrain.assess(operation, report=tmp_path / "r.pdf")["warnings"][-1]
    assert texts(tmp_path / "r.pdf")[0].startswith("Wing \ufffd")
    hebrew = riskterrain.assess(FIELD | {"name": "\u05e9\u05dc\u05d5\u05dd"}, report=tmp_path / "h.pdf")
    assert "right to left" in hebrew["warnings"][-1]
